"""The returned pose rests on surfaces, and carried objects go with it."""

import numpy as np
import pytest
import trimesh
from scipy.spatial.transform import Rotation

from handwire.hand.anatomy import anatomy_of
from handwire.scene.scene_format import parse_object
from tests.grasp.hands import (
    AT_ORIGIN,
    DT,
    FIST,
    PINCH,
    RIG,
    aligned,
    angles_of,
    changes,
    closing,
    hand_among,
    least_gap,
    mesh_object,
    pinched_ball,
    place,
    play,
    touching,
)
from tests.rigs import reframed

TOLERANCE = -2e-5
OUT_OF_PALM = anatomy_of(RIG).palm_axes[:, 2]
OPEN_HAND = angles_of(FIST, closure=0.0)
QUAD = trimesh.Trimesh(
    0.04 * np.array([[1, 0, 1], [1, 0, -1], [-1, 0, -1], [-1, 0, 1]]), [[0, 1, 2], [0, 2, 3]]
)
OBSTACLES = {
    "sphere": {"shape": "sphere", "radius": 0.025},
    "cube": {"shape": "box", "size": [0.04] * 3},
    "card": {"shape": "box", "size": [0.08, 0.001, 0.05]},
    "pencil": {"shape": "capsule", "radius": 0.003, "height": 0.15},
    "cylinder": {"shape": "cylinder", "radius": 0.015, "height": 0.06},
    "cone": {"shape": "cone", "radius": 0.02, "height": 0.06},
    "torus": mesh_object(trimesh.creation.torus(0.025, 0.007)),
    "sheet": mesh_object(QUAD),
}


def moved(shifts):
    return AT_ORIGIN + np.pad(shifts, ((0, 0), (0, 4)))


@pytest.mark.parametrize("name", OBSTACLES)
@pytest.mark.parametrize("frames", [20, 2, 1], ids=["closing", "in one frame", "already closed"])
def test_a_fist_rests_on_any_shape_and_the_angles_say_so(name, frames):
    hand = hand_among(
        {**OBSTACLES[name], "position": place([0.0, 0.55, 0.27]), "rotation": aligned([1, 0.2, 0.3])}
    )
    poses = closing(FIST, frames=frames, still=4)[frames == 1 :]
    assert play(hand, poses)[1].min() > TOLERANCE
    skin = hand.collider.skin
    assert TOLERANCE < least_gap(hand.shapes, skin.posed(hand.angles, hand.palm), skin.faces) < 0.001
    assert hand.tracker.depths.max() > 0.001
    play(hand, closing(FIST, frames=20, still=0)[::-1] + [OPEN_HAND] * 60)
    assert np.array_equal(hand.angles, OPEN_HAND) and np.allclose(hand.palm, AT_ORIGIN)


def test_contacts_lie_on_the_surface_and_depth_grows_with_the_squeeze():
    ball, depths = pinched_ball(), []
    hand = hand_among(ball)
    play(hand, closing(PINCH, still=0)[:-3])
    for closure in (0.95, 1.0, 1.1):
        angles = angles_of(PINCH, closure=closure)
        play(hand, [angles] * 3)
        depths.append(hand.tracker.depths.copy())
        assert np.array_equal(hand.angles[18:], angles[18:]) and np.array_equal(hand.palm, AT_ORIGIN)
    contacts = hand.tracker.contacts
    assert len(contacts) >= 2
    assert np.allclose(contacts["point"], ball["position"] + 0.012 * contacts["normal"], atol=5e-4)
    assert (np.diff(depths, axis=0)[:, :2] > 0.001).all() and not np.any(np.array(depths)[:, 2:])


def test_a_hand_that_starts_in_a_slot_too_narrow_for_it_backs_out():
    slab = {"shape": "box", "size": [0.2, 0.04, 0.3], "rotation": aligned([0, 0, 1])}
    hand = hand_among(*({**slab, "position": place([0, 0.6, out])} for out in (-0.13, 0.13)))
    hand.step(OPEN_HAND, AT_ORIGIN, DT)
    assert min(least_gap(hand.shapes, hand.skin_vertices(), hand.faces, k) for k in (0, 1)) > -5e-4


def test_a_table_stops_the_palm_and_lets_it_slide():
    hand = hand_among({"shape": "plane", "position": place([0, 0, 0.4]), "rotation": aligned([0, 0, -1])})
    across = anatomy_of(RIG).palm_axes[:, 0]
    down = np.linspace(0, 0.15, 20)[:, None] * OUT_OF_PALM
    shifts = np.concatenate([down, down[-1] + np.linspace(0, 0.2, 20)[:, None] * across])
    gaps = play(hand, [OPEN_HAND] * 40, moved(shifts))[1]
    assert gaps.min() > TOLERANCE and gaps[20:].max() < 0.001
    assert hand.palm[:3] @ OUT_OF_PALM < 0.09
    assert hand.palm[:3] @ across == pytest.approx(0.2, abs=0.005)


def test_an_object_that_is_moved_into_the_hand_pushes_it_aside():
    hand = hand_among({"shape": "sphere", "radius": 0.02, "position": [5, 5, 5]})
    for out in [0.4, *np.linspace(0.3, 0.0, 15)]:
        hand.move_objects(dict.fromkeys([1, 99], (*place([0, 0.7, out]), 0, 0, 0, 1)))
        assert play(hand, [OPEN_HAND])[1][0] > TOLERANCE
    assert touching(hand)


@pytest.mark.parametrize("size", [1, 10])
def test_a_pinched_object_with_mass_follows_the_hand_until_release(size):
    rig = reframed(RIG, 0, size)[0]
    ball = pinched_ball(rig, mass=0.05, radius=0.012 * size)
    hand, poses = hand_among(ball, rig=rig), closing(PINCH, rig)
    grips = list(play(hand, poses)[0])
    start, way = hand.shapes.positions[0].copy(), np.linspace(0, 1, 20)[:, None]
    assert np.allclose(start, ball["position"], atol=0.003 * size)
    turns = Rotation.from_rotvec(way * [0.5, 2.0, -1.0])
    palms = np.hstack([way * [0.5, 0.3, -0.2] * size, turns.as_quat()])
    palms[-1, 0] += size  # a teleport
    carrying, gaps = play(hand, [poses[-1]] * 20, palms)
    assert gaps.min() > TOLERANCE and gaps.max() < 0.001 * size
    assert np.allclose(hand.shapes.positions[0], turns[-1].apply(start) + palms[-1, :3], atol=5e-4 * size)
    assert np.allclose(hand.shapes.rotations[0], turns[-1].as_matrix())
    grips += [*carrying, *play(hand, poses[::-1], [palms[-1]] * len(poses))[0]]
    left_at = hand.shapes.positions[0].copy()
    play(hand, [poses[0]], [AT_ORIGIN])
    assert changes(grips) == [0, 2, 0] and np.array_equal(hand.shapes.positions[0], left_at)


def test_a_fixed_object_reports_the_grip_and_stays():
    hand = hand_among(pinched_ball())
    assert play(hand, closing(PINCH))[0][-1] == 2
    grips, gaps = play(hand, [angles_of(PINCH)] * 40, moved(np.linspace(0, -0.15, 40)[:, None] * OUT_OF_PALM))
    assert changes(grips) == [2, 0] and gaps.min() > TOLERANCE
    assert hand.shapes.positions[0].tolist() == pinched_ball()["position"]


def test_a_grip_outlasts_other_objects_coming_and_going_but_not_its_own_removal():
    ball, other = (
        parse_object(pinched_ball(mass=1)),
        parse_object({**pinched_ball(), "id": 2, "position": [1, 1, 1]}),
    )
    hand = hand_among(pinched_ball(mass=1))
    play(hand, closing(PINCH))
    hand.edit([other, ball])
    hand.step(angles_of(PINCH), moved([[0.05, 0, 0]])[0], DT)
    assert list(hand.tracker.grips) == [1]
    assert np.allclose(hand.shapes.positions[1], ball.position + np.array([0.05, 0, 0]), atol=0.003)
    hand.edit([other])
    play(hand, [angles_of(PINCH)] * 3)
    assert not hand.tracker.grips and np.array_equal(hand.angles, angles_of(PINCH))


def test_among_many_near_objects_the_nearest_count():
    crowd = [
        {"shape": "sphere", "radius": 0.005, "position": place([0.01 * k - 0.3, 0.5, -0.3])}
        for k in range(60)
    ]
    hand = hand_among(*crowd, pinched_ball(id=99))
    play(hand, closing(PINCH))
    assert list(hand.tracker.grips) == [99]


@pytest.mark.parametrize("name", ["cube", "card", "sheet"])
def test_a_hand_that_is_always_over_budget_still_gets_clear_over_some_frames(name):
    hand = hand_among(
        {**OBSTACLES[name], "position": place([0.0, 0.5, 0.1]), "rotation": aligned([1, 0.2, 0.3])}
    )
    gaps = []
    for _ in range(60):
        hand.step(angles_of(FIST), AT_ORIGIN, DT, budget=-np.inf)
        gaps.append(least_gap(hand.shapes, hand.skin_vertices(), hand.collider.skin.faces))
    assert gaps[0] < 0 and min(gaps[30:]) > -5e-4 and gaps[-1] < 0.001
