"""Objects with mass, against textbook mechanics. The hand is far away."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from handwire.bodies.solids import mass_spread
from handwire.hand.rig_files import load_rig
from handwire.scene.scene_format import parse_object
from handwire.scene.shapes import distances
from handwire.scene.surfaces import surface_of
from handwire_loadtest.benchmarks.contact.soft_contact import fluted_bowl, grasped_objects
from handwire_loadtest.benchmarks.contact.soft_scenes import soft_hand

RIG, AWAY = load_rig(), np.array([0, 5, 0, 0, 0, 0, 1.0])
FLOOR = {"shape": "plane"}
TABLE = {"shape": "box", "size": [1, 0.02, 1], "position": [0, -0.01, 0]}
SHAPES = {**grasped_objects(), "capsule": {"shape": "capsule", "radius": 0.01, "height": 0.06}}


def cube(edge, height, **fields):
    return {"shape": "box", "size": [edge] * 3, "position": [0, height, 0], "mass": 0.1, **fields}


def run(objects, seconds):
    hand = soft_hand(RIG, objects)
    for dt in (0.0, seconds):
        hand.step(RIG.rest_angles, AWAY, dt)
    assert hand.resets == 0
    return hand


def test_free_fall():
    assert run([cube(0.05, 0)], 0.5).object_poses()[0, 1] == pytest.approx(-0.5 * 9.81 * 0.25, rel=0.01)


@pytest.mark.parametrize("ground", [FLOOR, TABLE], ids=["plane", "thin box"])
@pytest.mark.parametrize("name", SHAPES)
def test_a_dropped_shape_lands_and_stays_on_top(name, ground):
    tilted = {"position": [0, 0.5, 0], "rotation": Rotation.from_rotvec([0.2, 0.3, 0.1]).as_quat().tolist()}
    hand = run([{**SHAPES[name], **tilted, "mass": 0.2}, ground], 1.0)
    shapes = hand.shapes
    surface = surface_of(hand.objects.items[0])[0] @ shapes.rotations[0].T + shapes.positions[0]
    assert abs(distances(shapes, 1, surface).min()) < 1e-3
    assert surface[:, 1].min() > -1e-3


def test_a_stack_stands_still():
    stack = [cube(0.04, 0.02), cube(0.04, 0.06), cube(0.01, 0.085, mass=0.001)]
    hand = run([*stack, TABLE], 1.0)
    assert hand.object_poses()[:3, :3] == pytest.approx(np.array([c["position"] for c in stack]), abs=2e-4)
    assert abs(hand.solver.bodies.velocities).max() < 1e-3


def test_a_wide_box_rests_on_a_narrow_post():
    post = {"shape": "cylinder", "radius": 0.004, "height": 0.1, "position": [0, -0.05, 0]}
    assert run([cube(0.06, 0.03), post], 1.0).object_poses()[0, :3] == pytest.approx([0, 0.03, 0], abs=2e-4)


def test_a_ball_settles_inside_a_concave_mesh():
    ball = {"shape": "sphere", "radius": 0.008, "position": [0.01, 0.02, 0], "mass": 0.05, "friction": 0}
    x, y, z = run([ball, fluted_bowl()], 1.0).object_poses()[0, :3]
    assert y < -0.005
    assert np.linalg.norm([x, y, z]) < 0.022


@pytest.mark.parametrize("friction", [0.0, 0.2, 0.5])
def test_a_block_on_a_slope_obeys_coulomb(friction):
    slope = Rotation.from_euler("z", -20, degrees=True)
    tilt, start = {"rotation": slope.as_quat().tolist()}, slope.apply([0, 0.02, 0])
    hand = run([cube(0.04, 0, friction=friction, position=start.tolist(), **tilt), {**FLOOR, **tilt}], 0.5)
    pull = max(np.sin(np.radians(20)) - friction * np.cos(np.radians(20)), 0.0)
    slid = np.linalg.norm(hand.object_poses()[0, :3] - start)
    assert slid == pytest.approx(0.5 * 9.81 * pull * 0.25, rel=0.02, abs=1e-4)


def test_overlapping_objects_part_gently():
    hand = run([cube(0.04, 0.015), FLOOR], 0.3)
    assert hand.object_poses()[0, 1] == pytest.approx(0.02, abs=1e-4)


@pytest.mark.parametrize(
    ("fields", "centre", "inertia"),
    [
        ({"shape": "box", "size": [1, 2, 3]}, 0.0, np.array([13, 10, 5]) / 12),
        ({"shape": "sphere", "radius": 1}, 0.0, [0.4] * 3),
        ({"shape": "cone", "radius": 1, "height": 2}, -0.5, [0.3] * 3),
    ],
)
def test_inertia_matches_the_closed_forms(fields, centre, inertia):
    found = mass_spread(parse_object({"id": 1, **fields}))
    assert found[0] == pytest.approx([0, centre, 0], abs=1e-9)
    assert found[1] == pytest.approx(np.diag(inertia), abs=0.006)
