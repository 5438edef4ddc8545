"""The whole hand: it follows, stops, flattens, recovers, and never shows skin inside an object."""

from functools import cache

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from handwire.hand.motion import angle_motion
from handwire.hand.rig_files import load_rig
from handwire.scene.scene_format import parse_object
from handwire.softhand.build.tetrahedra import enclosed_volume
from handwire.world.hand import AT_ORIGIN
from handwire_loadtest.benchmarks.contact.soft_contact import (
    grasp,
    grasped_objects,
    in_the_palm,
    making_a_fist,
)
from handwire_loadtest.benchmarks.contact.soft_scenes import (
    Motion,
    curled,
    sampled_gaps,
    sized_rig,
    soft_hand,
)
from handwire_loadtest.benchmarks.contact.soft_tissue import ABLATION, pressing, replay, sag

RIG, ORIGIN = load_rig("weart-right"), np.array(AT_ORIGIN)
FLAT = curled(RIG, np.zeros((1, 1)))[0]
BALL = {"shape": "sphere", "radius": 0.03}


def gaps(hand, k=0):
    return sampled_gaps(hand.skin_vertices(), hand.faces, hand.shapes, k)


def stay(hand, angles=FLAT, palm=ORIGIN, frames=10):
    for _ in range(frames):
        hand.step(angles, palm, 1 / 90)


@cache
def lowest_point():
    hand = soft_hand(RIG)
    hand.step(FLAT, ORIGIN, 0.0)
    return hand.skin_vertices()[:, 1].min()


def test_a_free_hand_is_on_its_target_through_jumps_in_tracking():
    random, times = np.random.default_rng(0), np.arange(20) / 30
    palms = np.hstack([random.normal(0, 0.5, (20, 3)), Rotation.random(20, random).as_quat()])
    motion, hand = Motion(times, angle_motion(RIG, times), palms), soft_hand(RIG)
    for step, points in zip(motion.steps(), motion.points(RIG), strict=True):
        hand.step(*step)
        assert hand.solver.posture.world_points() == pytest.approx(points, abs=1e-3)
    assert hand.resets == 0


def test_a_fist_keeps_its_volume_and_the_hand_returns_to_its_shape():
    figures = replay(RIG, making_a_fist(RIG, 20, 30.0))
    assert -4 < figures["least_%"] <= figures["most_%"] < 4
    assert figures["left_mm"] < 0.05


def test_a_jump_to_a_fist_keeps_the_volume_at_once():
    hand = soft_hand(RIG)
    for closure in (0.0, 1.2, 1.2, 0.0, 0.0):
        stay(hand, curled(RIG, np.array([[closure]]))[0], frames=1)
        assert enclosed_volume(hand.skin_vertices(), hand.faces) == pytest.approx(
            hand.solver.rest_volume, rel=0.04
        )


def test_attachment_and_smoothness_each_help():
    plain, attached, smooth = (sag(RIG, material) for material in list(ABLATION.values())[:3])
    assert attached[0] < 0.95 * plain[0]
    assert smooth[1] < 0.8 * attached[1]


@pytest.mark.parametrize("name", grasped_objects())
def test_a_grasp_leaves_no_skin_inside(name):
    assert grasp(RIG, grasped_objects()[name], "refined", measured=2).deepest_um < 1.0


def test_vertex_queries_let_a_corner_through():
    assert grasp(RIG, grasped_objects()["box"], "vertex-sdf", measured=2).deepest_um > 50


@pytest.mark.parametrize("rate", [20.0, 500.0])
def test_bones_stop_and_forces_are_capped_however_far_the_fingers_close(rate):
    hand, motion = soft_hand(RIG, [in_the_palm(RIG, BALL)]), making_a_fist(RIG, int(0.32 * rate), rate)
    for step in motion.steps():
        hand.step(*step)
    centre, skeleton = hand.object_poses()[0, :3], hand.solver.flesh.x[hand.layers.free_count :]
    assert np.linalg.norm(motion.points(RIG)[-1] - centre, axis=1).min() < 0.025
    assert np.linalg.norm(skeleton - centre, axis=1).min() > 0.031
    assert 3 < hand.touches.forces.max() < 15
    assert enclosed_volume(hand.skin_vertices(), hand.faces) == pytest.approx(
        hand.solver.rest_volume, rel=0.05
    )


def test_a_pressed_fingertip_flattens_more_with_more_force():
    presses = [press for press, _ in pressing(RIG, (0.001, 0.004, 0.015))]
    assert all(np.diff([press.force for press in presses]) > 0.5)
    assert all(np.diff([press.area_mm2 for press in presses]) > 5)
    assert 1 < presses[-1].dent_mm < 4


def test_a_slam_does_not_pass_a_thin_plate():
    plate = {"shape": "box", "size": [1, 0.001, 1], "position": [0, lowest_point() - 0.02, 0]}
    hand = soft_hand(RIG, [plate])
    stay(hand, frames=1)
    for _ in range(20):
        hand.step(FLAT, ORIGIN - np.eye(7)[1] * 0.09, 1 / 90)
        assert hand.skin_vertices()[:, 1].min() > plate["position"][1]
    assert gaps(hand).min() < 1e-4


def test_a_hand_left_far_behind_an_obstacle_catches_up():
    hand = soft_hand(RIG, [{"shape": "box", "size": [2, 0.01, 2], "position": [0, lowest_point() - 0.02, 0]}])
    stay(hand, frames=1)
    for depth in (0.05, 0.1, 0.15):
        stay(hand, palm=ORIGIN - np.eye(7)[1] * depth, frames=2)
    assert hand.palm[1] > -0.1
    for depth in (0.3, 0.45, 0.6):
        stay(hand, palm=ORIGIN - np.eye(7)[1] * depth, frames=1)
    assert hand.palm[:3] == pytest.approx([0, -0.6, 0], abs=1e-4)


@pytest.mark.parametrize("how", ["from the start", "added", "moved"])
def test_an_object_in_the_hand_moves_the_hand_out(how):
    ball = {"id": 1, **BALL, "position": RIG.points[9].tolist()}
    hand = soft_hand(
        RIG, {"from the start": [ball], "added": [], "moved": [{**ball, "position": [5, 0, 0]}]}[how]
    )
    stay(hand, frames=1)
    if how == "added":
        hand.edit([parse_object(ball)])
    elif how == "moved":
        hand.move_objects({1: [*ball["position"], 0, 0, 0, 1]})
    stay(hand, frames=int(how != "from the start"))
    assert 0 <= gaps(hand).min() < 2e-4
    assert np.linalg.norm(hand.solver.flesh.x - RIG.points[9], axis=1).min() > 0.03
    assert hand.resets == 0


def test_a_fixed_object_that_is_moved_pushes_the_hand():
    floor = lowest_point() - 0.002
    hand = soft_hand(RIG, [{"shape": "plane", "position": [0, floor, 0]}])
    for frame in range(12):
        hand.move_objects({1: np.array([0, floor + 0.002 * frame, 0, 0, 0, 0, 1])})
        stay(hand, frames=1)
        assert gaps(hand).min() >= 0
    assert hand.object_poses()[0, 1] == pytest.approx(floor + 0.022)
    assert hand.touches.forces.sum() > 2


def test_a_diverged_step_resets_the_hand_and_is_counted():
    hand = soft_hand(RIG, [{**in_the_palm(RIG, BALL), "mass": 0.1}], gravity=0.0)
    stay(hand)
    skin, ball = hand.skin_vertices().copy(), hand.object_poses()
    hand.solver.flesh.x[5] = hand.solver.bodies.velocities[0] = np.nan
    stay(hand)
    assert hand.resets == 1
    assert hand.skin_vertices() == pytest.approx(skin, abs=1e-4)
    assert hand.object_poses() == pytest.approx(ball, abs=1e-4)


def test_an_unusable_pose_or_time_holds_the_hand():
    hand = soft_hand(RIG)
    stay(hand)
    skin = hand.skin_vertices().copy()
    for step in (
        (FLAT * np.nan, ORIGIN, 0.01),
        (FLAT, ORIGIN * 0, 0.01),
        (FLAT, ORIGIN, np.nan),
        (FLAT, ORIGIN, -1),
    ):
        hand.step(*step)
    assert hand.skin_vertices() == pytest.approx(skin, abs=1e-4)
    assert hand.resets == 0


@pytest.mark.parametrize("length", [0.05, 2.0])
def test_tiny_and_giant_rigs_behave_alike(length):
    rig, scale = sized_rig(length), length / 0.2288
    ball = {
        **BALL,
        "radius": 0.03 * scale,
        "position": (scale * np.array(in_the_palm(RIG, BALL)["position"])).tolist(),
    }
    hand = soft_hand(rig, [ball])
    for step in making_a_fist(rig, 16, 45.0).steps():
        hand.step(*step)
    assert hand.resets == 0
    assert 3 < hand.touches.forces.max() < 15
    assert gaps(hand).min() >= 0
