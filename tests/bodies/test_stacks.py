"""Stacks come to rest, any two primitives stop at each other, and what is out of balance still falls."""

from itertools import product

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from handwire.hand.rig_files import load_rig
from handwire_loadtest.benchmarks.contact.soft_contact import fluted_bowl
from handwire_loadtest.benchmarks.contact.soft_scenes import soft_hand
from handwire_loadtest.benchmarks.contact.stacks import CUBE, GROUNDS, settle, stack, stacks
from tests.bodies.scenes import Loose

STACKS = {
    name: items for name, items in stacks(seed=7).items() if "20 cubes" not in name and "55" not in name
}
SHAPES = {
    "box": {"shape": "box", "size": [0.05, 0.03, 0.04]},
    "sphere": {"shape": "sphere", "radius": 0.02},
    "capsule": {"shape": "capsule", "radius": 0.01, "height": 0.08},
    "cylinder": {"shape": "cylinder", "radius": 0.025, "height": 0.06},
    "cone": {"shape": "cone", "radius": 0.025, "height": 0.05},
}


@pytest.mark.parametrize(("name", "ground"), [*product(STACKS, ["table"]), ("10 cubes, at random", "plane")])
def test_a_stack_sleeps_within_2_s_and_moves_by_under_1_mm(name, ground):
    rest = settle([*STACKS[name], GROUNDS[ground]], seconds=2.0)
    assert rest.seconds <= 2.0
    assert rest.moved_mm < 1.0


def test_ten_cubes_rest_beside_a_soft_hand():
    rig, cubes = load_rig(), STACKS["10 cubes, offset by 1 mm"]
    hand = soft_hand(rig, [*cubes, GROUNDS["table"]])
    for dt in (0.0, 0.5):
        hand.step(rig.rest_angles, np.array([0, 5, 0, 0, 0, 0, 1.0]), dt)
    assert hand.solver.bodies.asleep[:10].all()
    assert hand.object_poses()[9, :3] == pytest.approx(cubes[9]["position"], abs=1e-4)


@pytest.mark.parametrize("gap", [0.001, -0.0003])
def test_cubes_that_start_apart_or_overlapping_settle_into_a_stack(gap):
    cubes = stack([CUBE] * 10, 0.003, seed=7)
    placed = np.array([cube["position"] for cube in cubes])
    starts = placed + np.outer(np.arange(1, 11), [0, gap, 0])
    scene = Loose(
        [*({**c, "position": p.tolist()} for c, p in zip(cubes, starts, strict=True)), GROUNDS["plane"]]
    )
    assert scene.run(1.0).bodies.asleep[:10].all()
    assert scene.positions[:10] == pytest.approx(placed, abs=5e-4)


@pytest.mark.parametrize(("offset", "falls"), [(0.0195, False), (0.0205, True)])
def test_a_cube_falls_only_if_its_centre_overhangs(offset, falls):
    assert (Loose([*stack([CUBE] * 2, offset), GROUNDS["plane"]]).run(0.7).positions[1, 1] < 0.04) == falls


@pytest.mark.parametrize(("upper", "lower"), list(product(SHAPES, repeat=2)))
def test_a_tilted_primitive_stops_at_another(upper, lower):
    random = np.random.default_rng(list((upper + lower).encode()))
    first, second = Rotation.random(2, rng=random).as_quat().tolist()
    falling = {**SHAPES[upper], "position": [0.002, 0.09, 0.001], "rotation": first, "mass": 0.1}
    scene = Loose([falling, {**SHAPES[lower], "rotation": second}])
    assert abs(min(scene.run(1 / 60).gap(0, 1) for _ in range(15))) < 5e-4


def test_crossed_bars_rest_on_each_other():
    bar, across = {"shape": "box", "size": [0.3, 0.004, 0.004]}, Rotation.from_euler("y", 3, degrees=True)
    upper = {**bar, "position": [0, 0.005, 0], "rotation": across.as_quat().tolist(), "mass": 0.1}
    assert Loose([upper, bar]).run(0.4).positions[0] == pytest.approx([0, 0.004, 0], abs=1e-4)


@pytest.mark.parametrize("name", SHAPES)
def test_two_objects_in_one_place_part_without_flying_off(name):
    scene = Loose([{**SHAPES[name], "mass": 0.1}] * 2, gravity=0.0).run(1.0)
    assert scene.gap(0, 1) > -3e-4
    assert np.linalg.norm(scene.positions[0] - scene.positions[1]) < 0.15


def test_a_card_that_is_crushed_against_a_table_stays_there():
    card = {**CUBE, "size": [0.08, 0.001, 0.05]}
    scene = Loose([*stack([card, {**CUBE, "size": [0.1, 0.04, 0.1]}], 0.002), GROUNDS["table"]])
    scene.carried[1] = True
    scene.run(0.15, 1, (0, -0.03, 0)).run(0.3).run(0.2, 1, (0, 0.3, 0))
    assert scene.positions[0] == pytest.approx([0, 0.0005, 0], abs=0.002)


def test_a_ball_rests_in_a_loose_bowl_on_a_table():
    ball = {"shape": "sphere", "radius": 0.008, "position": [0.003, 0.02, 0], "mass": 0.02}
    scene = Loose([ball, {**fluted_bowl(), "position": [0, 0.033, 0], "mass": 0.2}, GROUNDS["table"]]).run(
        1.0
    )
    assert abs(scene.gap(0, 1)) < 1e-3
    assert abs(scene.gap(1, 2)) < 1e-3
    assert np.linalg.norm(scene.positions[0] - scene.positions[1]) < 0.022
