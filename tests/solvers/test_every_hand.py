"""What must hold for any hand that an optimizer poses: rigs, four-fingered rigs and URDFs alike."""

from functools import cache

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from handwire import Status, pose_points
from handwire.hand.anatomy import anatomy_of
from handwire.hand.layout import TIPS
from handwire.hand.motion import angle_motion, glove_motion
from tests.solvers.hands import (
    EVERY_HAND,
    ONE_OF_EACH_KIND,
    RATE,
    RIGHT,
    Hand,
    hand_named,
    motion,
    varied_poses,
)

KINDS = ("landmarks", "glove", "tips")
MOTION = motion(80)
OPEN, FIST = MOTION[[0, 40]]


# What happens before and after the solve does not depend on a hand's shape, so fewer hands show it.
every_hand = pytest.mark.parametrize("hand", EVERY_HAND, indirect=True)
each_kind_of_hand = pytest.mark.parametrize("hand", ONE_OF_EACH_KIND, indirect=True)


@pytest.fixture
def hand(request):
    return hand_named(request.param)


def apart(first, second):
    return np.linalg.norm(first - second, axis=-1)


@cache
def moving(hand, kind):
    """Return smooth frames of any kind. The fingertips are ones that this hand can reach."""
    if kind == "glove":
        return glove_motion(np.arange(len(MOTION)) / RATE)
    frames = hand.on_its_side(MOTION)
    return frames if kind == "landmarks" else hand.as_targets(hand.tips(hand.follow(frames)))


def varied(hand, kind, count, rng):
    if kind == "glove":
        return rng.random((count, 4))
    frames = hand.on_its_side(rng.choice(varied_poses(), count))
    return frames if kind == "landmarks" else hand.as_targets(hand.tips(hand.follow(frames, interval=1.0)))


@pytest.mark.parametrize(("kind", "jumps"), [("landmarks", 30), ("glove", 4), ("tips", 4)])
@every_hand
def test_ten_frames_after_a_jump_no_finger_is_stuck(hand, kind, jumps):
    poses = varied(hand, kind, jumps, np.random.default_rng(0))
    after_jumps = hand.follow(poses.repeat(10, axis=0), kind)[9::10]
    settled = [hand.follow([pose] * 10, kind)[-1] for pose in poses]
    assert apart(hand.tips(after_jumps), hand.tips(settled)).max() < 0.01


def corrupted(frame, rng):
    """Make a frame noisy, flipped along an axis, with one point astray, or in another order."""
    astray = np.outer(np.arange(len(frame)) == rng.integers(len(frame)), rng.normal(0, 0.05, 3))
    noise = rng.normal(0, rng.uniform(0.005, 0.04), frame.shape)
    return [frame + noise, frame * rng.permutation([1, 1, -1]), frame + astray, rng.permutation(frame)]


@pytest.mark.parametrize("kind", ["landmarks", "tips"])
@each_kind_of_hand
def test_a_corrupted_frame_leaves_no_trace_ten_frames_later(hand, kind):
    rng, clean = np.random.default_rng(1), moving(hand, kind)
    rows, expected = [*range(3, len(clean) - 10, 11)], hand.follow(clean, kind)
    for fault in range(4):
        frames = clean.copy()
        frames[rows] = [corrupted(frame, rng)[fault] for frame in clean[rows]]
        later = hand.tips(hand.follow(frames, kind)[13::11] + expected[13::11])
        assert apart(*np.split(later, 2)).max() < 0.003


@every_hand
def test_any_input_gives_a_finite_pose_within_the_limits_and_the_same_one_each_time(hand):
    rng, solvers = np.random.default_rng(2), [hand.open(), hand.open()]
    rows = []
    for time in np.cumsum(rng.choice([0.0, 0.002, 0.016, 0.05, 0.7], 100)):
        noise = rng.choice([0, 0.002, 0.01, 1, 1e5, 1e20, np.nan], p=[0.35, 0.3, 0.15, *[0.05] * 4])
        kind = KINDS[rng.integers(3)]
        values = moving(hand, kind)[rng.integers(len(MOTION))]
        values = values + noise * rng.normal(size=values.shape)
        rows.append([getattr(solver, kind)(values, time) for solver in solvers])
    poses, again = zip(*rows, strict=True)
    numbers = [
        [[*p.angles, *p.joints, *p.palm_position, *p.palm_rotation, p.residual] for p in run]
        for run in (poses, again)
    ]
    assert np.isfinite(numbers).all()
    assert np.array_equal(*numbers)
    assert hand.limit_excess(poses) < (1e-300 if hand.is_robot else 2e-4)  # a rig's angles are float32
    assert np.ptp(hand.tips(poses), axis=0).max() > 0.2 * hand.length


@every_hand
def test_the_pose_is_continuous(hand):
    """Halving an interval leaves a leap as large as it was, and shrinks mere motion to nothing."""
    anatomy = anatomy_of(RIGHT)
    start, end = np.random.default_rng(3).uniform(anatomy.lower, anatomy.upper, (2, 5, 7))
    for _ in range(4):
        path = np.linspace(start, end, 40)
        frames = hand.on_its_side(pose_points(RIGHT, anatomy.angles(path)))
        points = hand.points(hand.follow(frames, interval=1.0))  # as separate poses, which no filter blends
        steps = apart(points[1:], points[:-1]).max(axis=(1, 2))
        start, end = path[steps.argmax() :][:2]
    assert steps.max() < 5e-4


@pytest.mark.parametrize("kind", ["landmarks", "glove"])
@every_hand
def test_the_fingers_open_and_close(hand, kind):
    frames = [[0, 0, 0, 0.44], [1, 1, 1, 0.44]]
    if kind == "landmarks":
        glove = Hand(RIGHT).follow(frames, "glove")
        frames = hand.on_its_side(pose_points(RIGHT, [pose.angles for pose in glove]))
    opened, closed = hand.points(hand.follow(frames, kind, interval=1.0))[:, 1:]
    lengths = np.linalg.norm(np.diff(opened, axis=1), axis=-1).sum(axis=1)
    assert (apart(opened[:, 3], opened[:, 0]) > 0.9 * lengths).all()
    assert (apart(closed[:, 3], opened[:, 3]) > 0.5 * lengths).all()


@cache
def pinch():
    """Return a right hand that closes its thumb on its index finger, and stays so."""
    start, closed = RIGHT.points[TIPS], pose_points(RIGHT, angle_motion(RIGHT, [0.75])[0])[TIPS]
    end = start.copy()
    end[:2] = 0.35 * closed[0] + 0.65 * closed[1]
    targets = start + np.minimum(np.arange(30) / 20, 1)[:, None, None] * (end - start)
    return pose_points(RIGHT, [pose.angles for pose in Hand(RIGHT).follow(targets, "tips")])


@pytest.mark.parametrize("hand", [name for name in EVERY_HAND if name != "flat claw"], indirect=True)
def test_a_pinch_closes(hand):
    """The flat claw is left out, because its tips cannot meet."""
    tips = hand.tips(hand.follow(hand.on_its_side(pinch())))
    gaps = apart(tips[:, 0], tips[:, 1])
    assert gaps[0] > 0.2 * hand.length
    assert gaps[-1] < 0.002


@every_hand
def test_fingertips_within_reach_are_reached_and_the_residual_is_their_miss(hand):
    targets = moving(hand, "tips")
    poses = hand.follow(targets, "tips")
    misses = apart(hand.tips(poses), targets[:, : hand.fingers]).mean(axis=1)
    assert misses.mean() < 0.001
    np.testing.assert_allclose([pose.residual for pose in poses], misses, atol=1e-6)


@each_kind_of_hand
def test_the_tracked_hands_size_place_and_side_do_not_matter(hand):
    frames = moving(hand, "landmarks")[:40]
    moved = frames @ Rotation.random(rng=1).as_matrix() + [1, 2, 3]
    others = 0.01 * moved, 0.8 * moved, 1000 * moved, frames * [-1, 1, 1]
    expected = hand.points(hand.follow(frames))
    for other in others:
        assert apart(hand.points(hand.follow(other)), expected).max() < 0.001


NO_HANDS = (
    FIST * 0,
    FIST * 0 + 0.3,
    FIST * np.nan,
    np.vstack([FIST[:20], [np.inf, 0, 0]]),
    FIST * 1e30,
    np.linspace(0, 0.2, 63).reshape(21, 3),
)


@pytest.mark.parametrize("smoothing", [0.0, 0.5])
@each_kind_of_hand
def test_lost_tracking_holds_the_pose_until_the_hand_is_back(hand, smoothing):
    opened, fist = hand.on_its_side(np.array([OPEN, FIST]))
    poses = hand.follow([NO_HANDS[0], *[opened] * 30, *NO_HANDS, *[fist] * 40], smoothing=smoothing)
    good, held = poses[30], poses[31 : 31 + len(NO_HANDS)]
    assert [pose.status for pose in (poses[0], good, poses[-1])] == [Status.HELD, Status.GOOD, Status.GOOD]
    for pose in held:
        assert pose.status == Status.HELD
        for field in ("angles", "joints", "palm_position", "palm_rotation"):
            assert np.array_equal(getattr(pose, field), getattr(good, field))
    assert apart(*hand.tips([poses[-1], *hand.follow([fist])])).max() < 0.002


@each_kind_of_hand
def test_a_stray_landmark_holds_its_finger_alone(hand):
    frames = moving(hand, "landmarks")[:45].copy()
    frames[10:, 8] = 0  # the index fingertip
    poses = hand.follow(frames)
    assert [pose.status for pose in poses[9:]] == [Status.GOOD, Status.HELD] + [Status.CLAMPED] * 34
    travels = np.ptp(hand.tips(poses[9:]), axis=0).max(axis=1)
    assert travels[1] < 1e-6
    assert travels[2] > 0.1 * hand.length


@pytest.mark.parametrize(("kind", "noise"), [("landmarks", 0.001), ("glove", 0.01), ("tips", 0.001)])
@each_kind_of_hand
def test_more_smoothing_means_less_jitter(hand, kind, noise):
    frames = moving(hand, kind)
    still = frames[20] + np.random.default_rng(0).normal(0, noise, frames.shape)
    runs = [hand.follow(still, kind, 1 / 90, smoothing=amount)[20:] for amount in (0, 0.5, 1)]
    off, half, full = (np.diff(hand.tips(poses), axis=0).std() for poses in runs)
    assert full < half / 1.5 < off / 3


@pytest.mark.parametrize("interval", [0.0, np.nan, -1e300])
@each_kind_of_hand
def test_a_broken_clock_does_not_freeze_the_hand(hand, interval):
    frames = [[0, 0, 0, 0.4], *[[1, 1, 1, 0.4]] * 80]
    last = hand.follow(frames, "glove", interval, smoothing=0.5)[-1]
    assert apart(*hand.tips([last, *hand.follow(frames[-1:], "glove")])).max() < 1e-4


@each_kind_of_hand
def test_a_clock_that_is_not_in_seconds_gets_one_notice(hand):
    def codes(interval):
        poses = hand.follow(moving(hand, "landmarks")[:20], interval=interval, smoothing=0.2)
        return [notice.code for pose in poses for notice in pose.notices]

    assert codes(1000 / 120) == codes(1e9 / 60) == ["clock"]
    assert codes(1 / 120) == codes(1.0) == []
