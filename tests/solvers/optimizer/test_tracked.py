"""What holds for five-fingered rigs alone, on generated motion. `test_recordings.py` has real hands."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from handwire import Retargeter, Status, load_rig, pose_points
from handwire.hand.anatomy import anatomy_of
from handwire.hand.joints import FLEX_2, FLEX_3
from handwire.hand.layout import TIPS
from handwire.hand.motion import angle_motion, landmark_motion
from handwire_loadtest.benchmarks.accuracy.scores import limit_excess, score
from tests.rigs import reframed, reposed, reproportioned

LEFT = load_rig()
OTHER = reproportioned(LEFT)
TIMES = np.arange(0, 4, 1 / 60)


def follow(rig, frames, kind="landmarks", **options):
    solve = getattr(Retargeter(rig, **options), kind)
    return [solve(frame) for frame in frames]


def angles(poses):
    return np.array([pose.angles for pose in poses])


def pinch_motion(finger):
    """The default rig closing its thumb on a finger, by way of fingertip targets."""
    start = LEFT.points[TIPS]
    closed = pose_points(LEFT, angle_motion(LEFT, [0.75])[0])[TIPS]
    end = start.copy()
    end[[0, finger]] = 0.35 * closed[0] + 0.65 * closed[finger]
    targets = start + np.linspace(0, 1, 60)[:, None, None] ** 0.7 * (end - start)
    return pose_points(LEFT, angles(follow(LEFT, targets, "tips")))


@pytest.mark.parametrize("finger", range(1, 5))
def test_every_pinch_survives_other_proportions_where_the_naive_one_does_not(finger):
    frames = pinch_motion(finger)
    ours, naive = (score(OTHER, frames, follow(OTHER, frames, solver=s)) for s in ("optimizer", "naive"))
    assert ours.pinch_mm[finger - 1] < 0.3
    assert naive.pinch_mm[finger - 1] > 3
    assert naive.bone_degrees < 0.01


def test_the_palm_pose_lays_the_rig_on_a_hand_of_its_own_shape():
    rig, _ = reframed(LEFT, 3)
    frames = landmark_motion(LEFT, TIMES) @ Rotation.random(rng=5).as_matrix() + [3, 1, -2]
    for frame, pose in zip(frames, follow(rig, frames), strict=True):
        placed = Rotation.from_quat(pose.palm_rotation).apply(pose_points(rig, pose.angles))
        miss = np.linalg.norm(placed + pose.palm_position - frame, axis=1)
        assert miss[TIPS].max() < 0.0003
        assert miss.max() < 0.003


def test_a_mirrored_hand_gives_the_mirrored_pose():
    frames = landmark_motion(LEFT, TIMES)
    left = pose_points(OTHER, angles(follow(OTHER, frames)))
    right = pose_points(OTHER.mirrored(), angles(follow(OTHER.mirrored(), frames * [-1, 1, 1])))
    assert np.allclose(left * [-1, 1, 1], right, atol=1e-6)


def test_the_rigs_rest_pose_does_not_matter():
    fist = reposed(OTHER, angle_motion(OTHER, [4 / 3])[0])
    frames = landmark_motion(LEFT, TIMES)
    shapes = [pose_points(rig, angles(follow(rig, frames))) for rig in (OTHER, fist)]
    assert np.linalg.norm(shapes[0] - shapes[1], axis=-1).mean() < 0.001


def test_an_open_hand_opens_a_rig_with_longer_fingers():
    anatomy = anatomy_of(LEFT)
    flat = anatomy.rest.copy()
    flat[:, [FLEX_2, FLEX_3]] = 0
    rig = reproportioned(LEFT, [1.15] * 5)
    pose = follow(rig, [*landmark_motion(LEFT, TIMES[:80]), pose_points(LEFT, anatomy.angles(flat))])[-1]
    assert np.degrees(anatomy_of(rig).coordinates(pose.angles)[:, [FLEX_2, FLEX_3]]).max() < 8


@pytest.mark.parametrize("seed", range(4))
def test_tips_posed_anywhere_within_the_limits_are_reached(seed):
    rig, _ = reframed(OTHER if seed % 2 else LEFT.mirrored(), seed)
    anatomy, rng = anatomy_of(rig), np.random.default_rng(seed)
    time = np.arange(300)[:, None, None] / 30
    waves = 0.5 + 0.5 * np.sin(time * rng.uniform(0.5, 3, (5, 7)) + rng.uniform(0, 6, (5, 7)))
    targets = pose_points(rig, anatomy.angles(anatomy.lower + waves * (anatomy.upper - anatomy.lower)))[
        :, TIPS
    ]
    poses = follow(rig, targets, "tips")
    miss = np.linalg.norm(pose_points(rig, angles(poses))[:, TIPS] - targets, axis=-1)
    assert miss.mean() < 0.0005
    assert np.allclose([pose.residual for pose in poses], miss.mean(axis=1), atol=1e-6)
    assert limit_excess(rig, angles(poses)) < 0.01


def test_a_rigs_pose_depends_on_the_present_frame_alone():
    rng, frames = np.random.default_rng(0), landmark_motion(LEFT, TIMES[::4])
    far_tips = LEFT.points[TIPS] + rng.normal(0, 0.3, (60, 5, 3))
    for kind, values in (("landmarks", frames), ("tips", far_tips)):
        order = rng.permutation(len(values))
        assert np.array_equal(
            angles(follow(OTHER, values[order], kind)), angles(follow(OTHER, values, kind))[order]
        )


@pytest.mark.parametrize("solver", ["optimizer", "naive"])
def test_a_rig_rests_until_there_is_a_hand_to_follow(solver):
    [pose] = follow(LEFT, [np.zeros((21, 3))], solver=solver)
    assert pose.status == Status.HELD
    assert np.allclose(pose.angles, LEFT.rest_angles, atol=1e-4)
