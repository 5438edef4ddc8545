"""A reader that asks for `interpolate`, on the server's kernels and a simulated clock."""

import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from handwire import Retargeter, Status, load_rig
from handwire.geometry.rotations import rotation_error
from handwire.hand.motion import landmark_motion
from handwire_loadtest.benchmarks.speed.interpolation import SimulatedFeed, smoothness, walking, watch

AT_20_HZ, AT_30_HZ = np.arange(0, 6, 1 / 20), np.arange(0, 6, 1 / 30)
EVEN_STEP = 1 / 90
POINTS = load_rig().points


def palms(poses):
    return np.array([pose.palm_position[0] for pose in poses])


@pytest.mark.parametrize(
    ("link", "most_still", "most_added_ms"), [("loopback", 0, 30), ("good", 1, 35), ("busy", 3, 60)]
)
@pytest.mark.parametrize("frame_times", [AT_20_HZ, AT_30_HZ], ids=["20 Hz", "30 Hz"])
def test_steps_become_even_for_a_delay_that_suits_the_link(frame_times, link, most_still, most_added_ms):
    stepping, smooth = (
        smoothness(*watch(SimulatedFeed(on), walking, frame_times, (link, "loopback")))
        for on in (False, True)
    )
    assert stepping.still_percent > 60
    assert smooth.still_percent <= most_still
    assert smooth.step_p99_mm < 1.15e3 * EVEN_STEP
    assert 0 < smooth.delay_ms - stepping.delay_ms < most_added_ms


def test_a_gloves_fingers_pass_through_the_values_between_its_frames():
    def closing(time):
        return [time, time, time, 0.442]

    times, poses = watch(SimulatedFeed(), closing, np.arange(0, 1, 1 / 20))
    delay = 0.004 + 4 * EVEN_STEP  # the first frame is held until the second comes
    hand = Retargeter()
    for time, pose in list(zip(times, poses, strict=True))[10:]:
        assert rotation_error(pose.angles, hand.glove(closing(time - delay)).angles).max() < 1.0
    assert len({pose.angles.tobytes() for pose in poses[10:]}) == len(poses[10:])


@pytest.mark.parametrize(("rig", "side"), [("weart-left", 1), ("weart-right", -1)])
def test_tracked_fingers_are_those_of_the_moment_that_the_palm_shows(rig, side):
    def gesturing(time):
        points = landmark_motion(load_rig(), [time])[0]
        return points - points[0] + walking(time)[0]

    _, poses = watch(SimulatedFeed(rig=rig), gesturing, AT_20_HZ[:40])
    hand = Retargeter(rig)
    for pose in poses:
        expected = hand.landmarks(gesturing(side * pose.palm_position[0]) * [side, 1, 1])
        assert rotation_error(pose.angles, expected.angles).max() < 1.0
    assert (side * np.diff(palms(poses))[10:]).min() > 0.5 * EVEN_STEP


ODD_CLOCKS = {
    "in milliseconds": lambda time: 1e3 * time,
    "at half speed": lambda time: time / 2,
    "since 1970": lambda time: 1.8e9 + time,
    "standing still": lambda time: 0.0,
    "not a number": lambda time: math.nan,
    "infinite": lambda time: math.inf,
    "looping": lambda time: time % 1.3,
    "jumping ahead": lambda time: time + 3600 * (time // 1.3),
}


@pytest.mark.parametrize("whose", ["publisher_clock", "reader_clock"])
@pytest.mark.parametrize("clock", ODD_CLOCKS)
def test_any_clock_gives_smooth_motion(whose, clock):
    run = watch(SimulatedFeed(), walking, AT_30_HZ, ("good", "loopback"), **{whose: ODD_CLOCKS[clock]})
    assert smoothness(*run).still_percent < 2
    assert smoothness(*run).delay_ms < 55
    assert np.diff(palms(run[1])).min() > -1e-6


def test_a_gap_is_crossed_without_a_leap_and_its_delay_goes_again():
    times, poses = watch(SimulatedFeed(), walking, AT_30_HZ[(AT_30_HZ < 1) | (AT_30_HZ > 1.35)])
    assert np.diff(palms(poses)).max() < 4 * EVEN_STEP
    delays = times - palms(poses)
    assert delays[times > 1.55].max() < 0.17
    assert delays[-1] < 0.06


def test_a_feed_that_was_stale_begins_again_at_its_newest_frame():
    times, poses = watch(SimulatedFeed(), walking, AT_30_HZ[(AT_30_HZ < 1) | (AT_30_HZ > 1.99)])
    assert {pose.status for pose, time in zip(poses, times, strict=True) if 1.5 < time < 2} == {Status.HELD}
    assert not ((palms(poses) > 0.98) & (palms(poses) < 1.999)).any()


@pytest.mark.parametrize("lost", [0.0, math.nan, -1.0])
def test_no_pose_is_made_of_a_hand_and_a_lost_one(lost):
    def losing(time):
        return np.full((21, 3), lost) if 0.5 < time < 0.7 else POINTS + np.array([0.2, 0.1, 0.0])

    _, poses = watch(SimulatedFeed(), losing, AT_20_HZ[:25])
    np.testing.assert_allclose(palms(poses), 0.2, atol=1e-4)
    assert (poses[55].status, poses[-1].status) == (Status.HELD, Status.GOOD)


def test_a_hand_that_lacks_a_finger_still_moves_smoothly():
    def without_a_tip(time):
        points = walking(time + 1)
        points[20] *= time < 0.3
        return points

    _, poses = watch(SimulatedFeed(), without_a_tip, AT_20_HZ[:25])
    assert {pose.status for pose in poses[50:]} == {Status.CLAMPED}
    assert np.diff(palms(poses[50:])).min() > 0.5 * EVEN_STEP


@pytest.mark.parametrize(
    "after",
    [
        POINTS + np.array([3, 0, 0]),
        Rotation.from_euler("y", 170, True).apply(POINTS),
        POINTS * [-1, 1, 1],
        [1] * 4,
    ],
    ids=["teleport", "about-turn", "other hand", "glove"],
)
def test_a_leap_has_no_poses_between(after):
    def shown(interpolate):
        _, poses = watch(
            SimulatedFeed(interpolate), lambda time: POINTS if time < 0.5 else after, AT_20_HZ[:20]
        )
        return np.array([[*pose.palm_position, *pose.palm_rotation, pose.status] for pose in poses])

    ends = shown(False)[[0, -1]]
    assert np.abs(shown(True)[:, None] - ends).max(axis=2).min(axis=1).max() < 1e-4
    np.testing.assert_allclose(shown(True)[-1], ends[1], atol=1e-4)


def test_a_new_publishers_hand_is_not_blended_with_the_last_ones():
    feed = SimulatedFeed()
    watch(feed, lambda time: POINTS, AT_20_HZ[:10])
    feed.open_publisher()
    _, poses = watch(feed, lambda time: walking(0.1), AT_20_HZ[10:20])
    np.testing.assert_allclose(palms(poses), 0.1, atol=1e-4)


def test_the_queue_is_bounded_however_fast_frames_come():
    feed, times, shown = SimulatedFeed(), [0.0, *np.arange(0.3, 0.5, 0.001)], []
    for time in times:
        feed.publish(walking(time), time, time)
        shown.append(feed.poll(time, time).palm_position[0])
    assert np.diff(shown).min() >= 0
    assert shown[-1] == pytest.approx(times[-1], abs=0.033)
