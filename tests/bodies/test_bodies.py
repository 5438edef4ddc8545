"""Objects with mass, against textbook mechanics."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from handwire.bodies.solids import mass_spread
from handwire.scene.scene_format import parse_object
from handwire_loadtest.benchmarks.contact.soft_contact import fluted_bowl, grasped_objects
from tests.bodies.scenes import Loose

FLOOR = {"shape": "plane"}
TABLE = {"shape": "box", "size": [1, 0.02, 1], "position": [0, -0.01, 0]}
SHAPES = {**grasped_objects(), "capsule": {"shape": "capsule", "radius": 0.01, "height": 0.06}}


def cube(edge, height, **fields):
    return {"shape": "box", "size": [edge] * 3, "position": [0, height, 0], "mass": 0.1, **fields}


def test_free_fall():
    assert Loose([cube(0.05, 0)]).run(0.5).positions[0, 1] == pytest.approx(-0.5 * 9.81 * 0.25, rel=0.01)


@pytest.mark.parametrize("ground", [FLOOR, TABLE], ids=["plane", "thin box"])
@pytest.mark.parametrize("name", SHAPES)
def test_a_dropped_shape_lands_and_stays_on_top(name, ground):
    tilted = {"position": [0, 0.5, 0], "rotation": Rotation.from_rotvec([0.2, 0.3, 0.1]).as_quat().tolist()}
    scene = Loose([{**SHAPES[name], **tilted, "mass": 0.2}, ground]).run(0.7)
    assert abs(scene.gap(0, 1)) < 1e-3
    assert scene.positions[0, 1] > 0.005


def test_a_stack_stands_still():
    stack = [cube(0.04, 0.02), cube(0.04, 0.06), cube(0.01, 0.085, mass=0.001)]
    scene = Loose([*stack, TABLE]).run(0.5)
    assert scene.positions[:3] == pytest.approx(np.array([c["position"] for c in stack]), abs=2e-4)
    assert scene.bodies.asleep[:3].all()


def test_a_wide_box_rests_on_a_narrow_post():
    post = {"shape": "cylinder", "radius": 0.004, "height": 0.1, "position": [0, -0.05, 0]}
    assert Loose([cube(0.06, 0.03), post]).run(1.0).positions[0] == pytest.approx([0, 0.03, 0], abs=2e-4)


def test_a_ball_settles_inside_a_concave_mesh():
    ball = {"shape": "sphere", "radius": 0.008, "position": [0.01, 0.02, 0], "mass": 0.05, "friction": 0}
    x, y, z = Loose([ball, fluted_bowl()]).run(1.0).positions[0]
    assert y < -0.005
    assert np.linalg.norm([x, y, z]) < 0.022


@pytest.mark.parametrize("friction", [0.0, 0.2, 0.5])
def test_a_block_on_a_slope_obeys_coulomb(friction):
    slope = Rotation.from_euler("z", -20, degrees=True)
    tilt, start = {"rotation": slope.as_quat().tolist()}, slope.apply([0, 0.02, 0])
    scene = Loose([cube(0.04, 0, friction=friction, position=start.tolist(), **tilt), {**FLOOR, **tilt}])
    pull = max(np.sin(np.radians(20)) - friction * np.cos(np.radians(20)), 0.0)
    slid = np.linalg.norm(scene.run(0.5).positions[0] - start)
    assert slid == pytest.approx(0.5 * 9.81 * pull * 0.25, rel=0.02, abs=1e-4)


def test_overlapping_objects_part_gently():
    scene = Loose([cube(0.04, 0.015), FLOOR])
    heights = [scene.run(1 / 60).positions[0, 1] for _ in range(18)]
    assert heights[-1] == pytest.approx(0.02, abs=1e-4)
    assert max(heights) < 0.021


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
