"""Objects are pushed, lifted by friction alone, and dropped."""

from functools import cache

import numpy as np
import pytest

from handwire import Retargeter
from handwire.hand.kinematics import pose_points
from handwire.hand.rig_files import load_rig
from handwire_loadtest.benchmarks.contact.soft_pick import CUBES, closing_of, cube_on_post, pick, script
from handwire_loadtest.benchmarks.contact.soft_scenes import (
    curled,
    recording,
    retargeted,
    sampled_gaps,
    soft_hand,
)
from handwire_loadtest.benchmarks.contact.soft_tissue import pinch, replay
from tests.shared_data import DATA, TRACKED, shared_file

RIG = load_rig("weart-right")


@cache
def generated_pinch():
    """Landmarks of the rig's own thumb and index closing along a line, from 12 cm to 5 mm."""
    tips = pose_points(RIG, curled(RIG, np.array([[0.6, 0.45, 0.0, 0.0, 0.0]]))[0])[4::4]
    middle, way = tips[:2].mean(axis=0), (tips[1] - tips[0]) / np.linalg.norm(tips[1] - tips[0])
    retargeter, frames = Retargeter(rig=RIG), []
    for gap in np.linspace(0.12, 0.005, 30):
        tips[:2] = middle - way * gap / 2, middle + way * gap / 2
        frames.append(pose_points(RIG, retargeter.tips(tips).angles))
    return 0.18 * closing_of(np.array(frames))


@pytest.mark.parametrize("edge", CUBES)
def test_a_cube_is_carried_by_friction_and_released(edge):
    outcome = pick(RIG, script(RIG, generated_pinch(), edge, "optimizer"), edge)
    assert outcome.lifted
    assert outcome.released
    assert outcome.slip < 0.003


@pytest.mark.parametrize("edge", CUBES)
def test_without_friction_it_is_not(edge):
    assert not pick(RIG, script(RIG, generated_pinch(), edge, "optimizer"), edge, friction=0.0).lifted


def test_a_lifted_cube_is_gripped_weighs_on_the_fingers_and_does_not_creep():
    steps = script(RIG, generated_pinch(), 0.06, "optimizer").steps()[:95]
    hand = soft_hand(RIG, cube_on_post(0.06, 0.8), assist=False)
    for step in steps:
        hand.step(*step)
    heights = []
    for _ in range(4):
        hand.step(*steps[-1][:2], 0.5)
        heights.append(hand.object_poses()[0, 1])
    assert heights[0] > 0.03
    assert abs(heights[-1] - heights[1]) < 2e-4
    assert hand.grips.tolist()[0] > 0
    contacts = hand.solver.contacts
    assert contacts.forces[: contacts.used[0]].sum(axis=0) == pytest.approx([0, -0.981, 0], abs=0.1)
    assert sampled_gaps(hand.skin_vertices(), hand.faces, hand.shapes, 0).min() >= 0


def test_a_hand_pushes_a_box_along_the_floor():
    angles, palm = curled(RIG, np.zeros((1, 1)))[0], np.array([0, 0, 0, 0, 0, 0, 1.0])
    points = pose_points(RIG, angles)
    floor, start = points[:, 1].min() - 0.1, points[:, 0].max() + 0.23
    box = {
        "shape": "box",
        "size": [0.4, 0.4, 0.4],
        "position": [start, floor + 0.2, 0],
        "mass": 0.3,
        "friction": 0.3,
    }
    hand = soft_hand(RIG, [box, {"shape": "plane", "position": [0, floor, 0]}])
    for shift in np.linspace(0, 0.1, 45):
        palm[0] = shift
        hand.step(angles, palm, 1 / 90)
    assert 0.06 < hand.object_poses()[0, 0] - start < 0.1


def test_a_recorded_pinch_touches_a_ball_without_entering_it():
    rig = load_rig(shared_file("rigs/webxr-right.json"))
    times, points = recording(DATA, "leap_right_pinch")
    closed = np.linalg.norm(points[:, 4] - points[:, 8], axis=1) < 0.015
    touching, gripping, deepest_um, _ = pinch(rig, retargeted(rig, times, points), closed)
    assert min(touching, gripping) >= 0.9
    assert deepest_um < 1.0


@pytest.mark.parametrize("name", TRACKED)
def test_recordings_keep_the_volume_and_the_shape(name):
    shared_file(f"tracked/{name}.csv")
    rig = load_rig("weart-left" if "_left_" in name else "weart-right")
    times, points = recording(DATA, name)
    every = len(times) // 100  # sped up, which is harder and cheaper
    figures = replay(rig, retargeted(rig, times[: len(times[::every])], points[::every]))
    assert -5 < figures["least_%"] <= figures["most_%"] < 5
    assert figures["left_mm"] < 0.1
    assert figures["resets"] == 0
