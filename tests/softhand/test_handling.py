"""A fist takes, throws and presses objects, with assistance and without."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from handwire.errors import SceneError
from handwire.hand.skeleton import SEGMENTS
from handwire.scene.scene_format import parse_object, parse_scene
from handwire.softhand.pressures import Pressures
from handwire_loadtest.benchmarks.contact.soft_handling import (
    BALL,
    BAR,
    OBSTACLES,
    TABLE,
    is_lifted,
    on_the_table,
    play,
    press_held,
    press_table,
    taking,
    throw,
)
from handwire_loadtest.benchmarks.contact.soft_scenes import sized_rig, soft_hand

RIG = sized_rig(0.18)


def holding(item, assist=True):
    hand, motion = soft_hand(RIG, [on_the_table(item), TABLE], assist=assist), taking(RIG, item, 0.65)
    play(hand, motion)
    return hand, motion.steps()[-1]


@pytest.mark.parametrize(("speed", "assist"), [(1.0, True), (4.0, True), (4.0, False)])
def test_a_ball_leaves_the_fist_at_its_speed(speed, assist):
    assert throw(RIG, BALL, speed, assist) == pytest.approx(speed, rel=0.15)


@pytest.mark.parametrize("assist", [False, True])
def test_without_friction_nothing_is_lifted(assist):
    assert not is_lifted(RIG, {**BALL, "friction": 0}, assist)


def test_the_squeeze_follows_the_weight():
    hands = [holding({**BALL, "mass": mass}, assist=False)[0] for mass in (0.05, 0.4)]
    assert all(hand.grips[0] and hand.object_poses()[0, 1] > 0.1 for hand in hands)
    assert hands[1].touches.forces.sum() > 1.3 * hands[0].touches.forces.sum()


@pytest.mark.parametrize("fields", [{"friction": 0.05}, {"mass": 20}], ids=["slippery", "heavy"])
def test_a_grip_that_cannot_lift_is_not_reported(fields):
    hand = soft_hand(RIG, [on_the_table({**BAR, **fields}), TABLE], assist=False)
    pressed = 0.0
    for step in taking(RIG, BAR, 0.6).steps():
        assert hand.step(*step).hands[0].grips_begun == 0
        assert not hand.grips.any()
        pressed = max(pressed, hand.touches.forces[1:5].sum())
    assert pressed > 2


def test_an_assisted_grip_ends_when_its_object_is_too_slippery_for_its_weight():
    hand = soft_hand(RIG, [on_the_table({**BALL, "friction": 0.05, "mass": 1.5}), TABLE])
    assert sum(hand.step(*step).hands[0].grips_begun for step in taking(RIG, BALL, 0.8).steps()) > 0
    assert hand.object_poses()[0, 1] < 0.04
    assert not hand.grips.any()


def test_a_grip_outlasts_an_edit_of_the_scene_but_not_its_object():
    hand, step = holding(BALL)
    ball, other = hand.objects.items[0], parse_object({"id": 9, **BALL, "position": [5, 0, 0]})
    place = hand.object_poses()[0]
    hand.edit([other, ball])
    hand.step(*step[:2], 0.1)
    assert hand.object_poses()[1] == pytest.approx(place, abs=0.01)
    assert (hand.grips > 0).tolist() == [False, True]
    hand.edit([other])
    hand.step(*step)
    assert not hand.grips.any()
    assert hand.object_poses()[0, 0] == 5


@pytest.mark.parametrize("assist", [False, True])
def test_a_teleported_hand_takes_its_ball_along_and_hits_nothing_on_the_way(assist):
    hand, (angles, palm, _) = holding(BALL, assist)
    place, about = hand.object_poses()[0, :3], Rotation.from_euler("y", 90, degrees=True)
    wall = parse_object({"id": 9, "shape": "box", "size": [0.02, 2, 2], "position": [0.5, 0, 0]})
    hand.edit([*hand.objects.items, wall])
    moved = np.array(
        [*about.apply(palm[:3]) + np.eye(3)[0], *(about * Rotation.from_quat(palm[3:])).as_quat()]
    )
    for _ in range(8):
        hand.step(angles, moved, 1 / 60)
    assert hand.object_poses()[0, :3] == pytest.approx(about.apply(place) + np.eye(3)[0], abs=0.003)
    assert hand.grips[0]


def test_a_carried_bar_stops_at_the_edge_of_a_table():
    assert abs(press_held(RIG, BAR, OBSTACLES["table's edge"], assist=True)) < 0.001


def test_a_table_holds_a_press_of_8_cm():
    assert 0 <= press_table(RIG) < 1e-4


@pytest.mark.parametrize(
    ("tilt", "offset", "enough"), [(0, 0, True), (0, 0.003, True), (45, 0, False), (0, 0.1, False)]
)
def test_a_pinch_can_carry_only_within_its_friction(tilt, offset, enough):
    """Two pads lean over a body, whose centre of mass is off their line."""
    forces, points, normals = np.zeros(SEGMENTS), np.zeros((SEGMENTS, 3)), np.zeros((SEGMENTS, 3))
    for segment, side in ((2, -1), (5, 1)):
        forces[segment], points[segment, 0] = 1.0, 0.01 * side
        normals[segment, :2] = side * np.cos(np.radians(tilt)), np.sin(np.radians(tilt))
    pressures = Pressures(forces, points, normals, np.array([0, 0, offset]), supported=True)
    pushes, carried = pressures.carrying(np.array([0, 2.0, 0]), friction=0.8)
    assert (carried and abs(pushes).max() < 10) == enough
    if enough:
        assert pushes.sum(axis=0) == pytest.approx([0, 2, 0], abs=0.05)
        assert pushes[2, 0] > pushes[2, 1] / 0.8


def test_assist_must_be_true_or_false():
    assert parse_scene({"format": 1}).assist
    with pytest.raises(SceneError, match="assist is 'no'; it must be true or false"):
        parse_scene({"format": 1, "assist": "no"})
