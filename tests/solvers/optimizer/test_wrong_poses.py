"""Poses that a person would call wrong, on generated hands."""

import numpy as np
import pytest

from handwire import Retargeter, load_rig, pose_points
from handwire.hand.anatomy import anatomy_of
from handwire.hand.joints import FLEX_1, FLEX_2, FLEX_3, SPREAD
from handwire.hand.layout import TIPS
from handwire.hand.motion import landmark_motion
from handwire_loadtest.benchmarks.accuracy.scores import score
from handwire_loadtest.benchmarks.accuracy.wrong_poses import (
    at_standard_size,
    find_wrong_poses,
    finger_distances,
    straightness,
)
from tests.rigs import reproportioned

LEFT = load_rig()
ANATOMY = anatomy_of(LEFT)
OTHER = reproportioned(LEFT)
THUMB, INDEX, MIDDLE, RING, PINKY = range(5)
FRAMES = landmark_motion(LEFT, np.arange(0, 8, 1 / 60))


def hand_with(degrees, rig=LEFT):
    """The points of a flat hand but for some coordinates, whatever their limits."""
    coordinates = anatomy_of(rig).rest.copy()
    coordinates[1:, [FLEX_1, SPREAD, FLEX_2, FLEX_3]] = 0
    for place, value in degrees.items():
        coordinates[place] = np.radians(value)
    return pose_points(rig, anatomy_of(rig).angles(coordinates))


def posed(rig, frames, kind="landmarks", **options):
    solve = getattr(Retargeter(rig, **options), kind)
    return pose_points(rig, [solve(frame).angles for frame in frames])


def distances(points):
    return finger_distances(at_standard_size(points))


def test_the_measure_sees_each_fault_and_no_other():
    flat, curled = hand_with({}), hand_with({(RING, FLEX_2): 100, (RING, FLEX_3): 70})
    tracked = np.array([flat, curled, flat, flat, flat])
    shown = np.array([flat, flat, curled, flat, hand_with({(INDEX, SPREAD): 25})])
    wrong = find_wrong_poses(tracked, shown, np.array([14, 0, 0, 16, 0]))
    assert np.array_equal(wrong, np.eye(5, dtype=bool)[1:])


@pytest.mark.parametrize("middle", range(-160, -80, 15))
@pytest.mark.parametrize("last", [-70, -20, 50])
def test_a_finger_that_is_seen_folded_backwards_is_curled(middle, last):
    frame = hand_with({(MIDDLE, FLEX_1): 10, (MIDDLE, FLEX_2): middle, (MIDDLE, FLEX_3): last})
    assert straightness(posed(OTHER, [frame]))[0, MIDDLE] < 0.85


def test_a_thumb_that_bends_backwards_as_thumbs_can_is_not_curled():
    angles = Retargeter().landmarks(hand_with({(THUMB, FLEX_3): -45})).angles
    assert np.degrees(ANATOMY.coordinates(angles)[THUMB, FLEX_3]) < -20


@pytest.mark.parametrize("seed", range(3))
def test_generated_motion_gives_no_wrong_pose_on_other_proportions(seed):
    rig = reproportioned(LEFT, np.random.default_rng(seed).uniform(0.8, 1.2, 5))
    hand = Retargeter(rig)
    assert not np.any(score(rig, FRAMES, [hand.landmarks(frame) for frame in FRAMES]).wrong)


def test_converging_fingers_stay_apart_on_a_rig_whose_longer_ones_would_meet():
    frames = np.array([hand_with({(INDEX, SPREAD): turn, (MIDDLE, SPREAD): -turn}) for turn in (6, 7, 8)])
    rig = reproportioned(LEFT, [1.0, 1.4, 1.4, 1.0, 1.0])
    assert distances(posed(rig, frames, solver="naive")).min() < 0.5 * distances(frames).min()
    assert np.all(distances(posed(rig, frames)) > np.minimum(distances(frames), 0.013) - 0.002)


@pytest.mark.parametrize(("front", "back"), [(INDEX, MIDDLE), (MIDDLE, INDEX)])
def test_crossed_fingers_stay_crossed_with_the_same_one_in_front(front, back):
    frame = hand_with({(INDEX, SPREAD): 22, (MIDDLE, SPREAD): -14, (front, FLEX_1): 20, (back, FLEX_1): -3})
    for points in (frame, posed(OTHER, [frame])[0]):
        across, _, out_of_palm = (points[TIPS] @ ANATOMY.palm_axes).T
        assert across[INDEX] < across[MIDDLE]
        assert out_of_palm[front] > out_of_palm[back]
        assert distances(points[None]).min() > 0.01


@pytest.mark.parametrize("rig", [LEFT, OTHER], ids=["the model's rig", "another"])
def test_a_gloves_thumb_is_taken_out_of_the_fingers(rig):
    values = np.random.default_rng(0).random((1500, 4))
    inside = [
        (distances(posed(rig, values, "glove", solver=s)) < 0.008).any(axis=1)
        for s in ("neural", "optimizer")
    ]
    assert inside[0].mean() > 0.05
    assert inside[1].mean() < 0.25 * inside[0].mean()
