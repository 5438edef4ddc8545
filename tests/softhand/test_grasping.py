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


@cache
def picking(edge):
    return script(RIG, generated_pinch(), edge, "optimizer")


@pytest.mark.parametrize("edge", CUBES)
def test_a_cube_is_carried_by_friction_and_released(edge):
    outcome = pick(RIG, picking(edge), edge)
    assert outcome.lifted
    assert outcome.released
    assert outcome.slip < 0.003


def lifted(edge, objects):
    """Return an unassisted hand just after its pinch has risen by 5 cm."""
    hand = soft_hand(RIG, objects, assist=False)
    for step in picking(edge).steps()[:95]:
        hand.step(*step)
    return hand


@pytest.mark.parametrize("edge", CUBES)
def test_without_friction_it_is_not(edge):
    assert lifted(edge, cube_on_post(edge, friction=0.0)).object_poses()[0, 1] < 0.01


def test_a_pinched_bead_does_not_roll_out():
    cube, *supports = cube_on_post(0.01, 0.8)
    hand = lifted(0.01, [{"shape": "sphere", "radius": 0.005, "mass": cube["mass"]}, *supports])
    hand.step(*picking(0.01).steps()[94][:2], 0.5)
    assert hand.object_poses()[0, 1] > 0.03


def test_a_lifted_cube_is_gripped_weighs_on_the_fingers_and_does_not_creep():
    hand, last, heights = lifted(0.06, cube_on_post(0.06, 0.8)), picking(0.06).steps()[94], []
    for dt in (*[0.05] * 12, 1.0):  # the squeeze first eases from the lift's load to the weight alone
        hand.step(*last[:2], dt)
        heights.append(hand.object_poses()[0, 1])
    assert heights[0] > 0.03
    assert abs(heights[-1] - heights[-2]) < 2e-4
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
    for shift in np.linspace(0, 0.1, 30):
        palm[0] = shift
        hand.step(angles, palm, 1 / 90)
    assert 0.06 < hand.object_poses()[0, 0] - start < 0.1


def test_a_recorded_pinch_touches_a_ball_without_entering_it():
    rig = load_rig(shared_file("rigs/webxr-right.json"))
    times, points = recording(DATA, "leap_right_pinch")
    closed = np.linalg.norm(points[:, 4] - points[:, 8], axis=1) < 0.015
    rows = slice(max(closed.argmax() - 20, 0), np.flatnonzero(closed)[-1] + 1, 2)
    touching, gripping, deepest_um, _ = pinch(rig, retargeted(rig, times[rows], points[rows]), closed[rows])
    assert min(touching, gripping) >= 0.9
    assert deepest_um < 1.0


@pytest.mark.parametrize("side", ["left", "right"])
def test_recordings_keep_the_volume_and_the_shape(side):
    """The recordings of one side follow each other. They are sped up, which is harder and cheaper."""
    rig, names, frames = load_rig(f"weart-{side}"), [name for name in TRACKED if f"_{side}_" in name], []
    for name in names:
        shared_file(f"tracked/{name}.csv")
        points = recording(DATA, name)[1]
        frames += list(points[:: len(points) // 40])
    figures = replay(rig, retargeted(rig, np.arange(len(frames)) / 90, frames))
    assert -5 < figures["least_%"] <= figures["most_%"] < 5
    assert figures["left_mm"] < 0.1
    assert figures["resets"] == 0
