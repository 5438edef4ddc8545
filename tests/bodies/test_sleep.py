"""Resting bodies sleep and wake, beside a soft hand and without one."""

import numpy as np
import pytest

from handwire.hand.rig_files import load_rig
from handwire.rigid.impulses import push_body
from handwire.skin.contacts import CONTACT
from handwire_loadtest.benchmarks.contact.soft_scenes import soft_hand
from tests.bodies.scenes import Loose

RIG, AWAY = load_rig(), np.array([0, 5, 0, 0, 0, 0, 1.0])
FLOOR = {"shape": "plane"}
SHELF = {"shape": "box", "size": [0.1, 0.02, 0.1], "position": [0, 0.09, 0]}


def cube(x, y):
    return {"shape": "box", "size": [0.04] * 3, "position": [x, y, 0], "mass": 0.1}


def sleeping_beside_a_hand():
    hand = soft_hand(RIG, [cube(0, 0.12), cube(0, 0.16), cube(1, 0.02), SHELF, FLOOR])
    for dt in (0.0, 0.4):
        hand.step(RIG.rest_angles, AWAY, dt)
    assert hand.solver.bodies.asleep[:3].all()
    assert hand.solver.contacts.used[0] == 0
    return hand


@pytest.mark.parametrize("change", ["removed", "moved away", "lowered"])
def test_a_stack_wakes_when_its_shelf_goes(change):
    hand = sleeping_beside_a_hand()
    if change == "removed":
        hand.edit([item for item in hand.objects.items if item.id != 4])
    else:
        hand.move_objects({4: np.array([0, 0.06, 0, 0, 0, 0, 1.0]) if change == "lowered" else AWAY * 2})
    hand.step(RIG.rest_angles, AWAY, 0.2)
    drop = 0.03 if change == "lowered" else 0.1
    assert hand.object_poses()[:2, 1] == pytest.approx(np.array([0.12, 0.16]) - drop, abs=0.003)
    assert hand.solver.bodies.asleep[2]


def test_a_sleeper_that_is_put_in_the_air_falls():
    hand = sleeping_beside_a_hand()
    hand.move_objects({3: np.array([1, 0.1, 0, 0, 0, 0, 1.0])})
    hand.step(RIG.rest_angles, AWAY, 0.2)
    assert hand.object_poses()[2, 1] == pytest.approx(0.02, abs=0.001)


def test_the_hand_wakes_what_it_touches():
    hand = sleeping_beside_a_hand()
    for x in np.linspace(0.8, 1.0, 30):
        hand.step(RIG.rest_angles, np.array([x, 0.03, 0, 0, 0, 0, 1.0]), 1 / 90)
    assert np.linalg.norm(hand.object_poses()[2, :3] - [1, 0.02, 0]) > 0.01
    assert hand.solver.bodies.asleep[:2].all()


def test_a_falling_body_wakes_the_one_that_it_hits():
    scene = Loose([cube(0, 0.02), cube(0.01, 1.0), FLOOR]).run(0.35)
    assert scene.bodies.asleep.tolist() == [True, False, False]
    assert not scene.run(0.15).bodies.asleep.any()
    assert scene.run(1.0).bodies.asleep[:2].all()
    assert scene.positions[:2, 1].min() == pytest.approx(0.02, abs=1e-4)


@pytest.mark.parametrize(("gravity", "speed"), [(0.001, 0.0), (0.0, 1e-4)])
def test_a_slow_body_does_not_fall_asleep_in_the_air(gravity, speed):
    scene = Loose([cube(0, 0)], gravity)
    scene.bodies.throw(0, np.array([0, -speed, 0]), np.zeros(3))
    assert scene.run(1.0).positions[0, 1] == pytest.approx(-gravity / 2 - speed, rel=0.01)


def test_a_carried_body_takes_along_what_lies_on_it_and_leaves_at_its_speed():
    scene = Loose([cube(0, 0.02), cube(0, 0.06), FLOOR]).run(0.4)
    scene.carried[0] = True
    assert scene.run(0.5, velocity=(0, 0.1, 0)).positions[:2, 1] == pytest.approx([0.07, 0.11], abs=2e-4)
    scene.run(0.05, velocity=(2, 0, 0)).carried[0] = False
    assert scene.run(0.05).positions[0, 0] == pytest.approx(0.2, abs=0.002)


def test_a_support_that_is_written_elsewhere_drops_its_load():
    scene = Loose([cube(0, 0.02), cube(0, 0.06), FLOOR]).run(0.4)
    scene.positions[0, 0] = 1.0
    assert scene.run(0.3).positions[:2] == pytest.approx(np.array([[1, 0.02, 0], [0, 0.02, 0]]), abs=2e-4)


def test_a_push_on_an_edge_wakes_a_body_and_shares_its_speed_with_a_spin():
    # Along the push, the edge of a cube yields 2.5 times as readily as its middle.
    scene = Loose([cube(0, 0) | {"friction": 0}], gravity=0.0).run(0.3)
    contact = np.zeros(1, CONTACT)
    contact["point"], contact["normal"] = (-0.02, 0.02, 0), (-1, 0, 0)
    assert scene.bodies.asleep[0]
    push_body(scene.bodies, 0, contact, np.array([[0.25, 0, 0]]), 1 / 60)
    assert scene.run(0.1).positions[0] == pytest.approx([0.01, 0, 0])


def test_a_rolling_ball_comes_to_rest():
    scene = Loose([{"shape": "sphere", "radius": 0.03, "position": [0, 0.03, 0], "mass": 0.1}, FLOOR])
    scene.bodies.throw(0, np.array([0.1, 0, 0]), np.array([0, 0, -0.1 / 0.03]))
    assert 0.02 < scene.run(1.5).positions[0, 0] < 0.06
    assert scene.bodies.asleep[0]
