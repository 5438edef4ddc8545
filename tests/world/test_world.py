"""The store and the holding policy, which must be the same for both kinds of hand."""

import copy

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from handwire.errors import SceneError
from handwire.rigid.hand import RigidHand
from handwire.scene.scene_format import parse_object, parse_scene
from handwire.softhand.hand import SoftHand
from handwire.world.world import World
from handwire_loadtest.benchmarks.contact.soft_handling import BALL, TABLE, on_the_table, taking
from handwire_loadtest.benchmarks.contact.soft_scenes import sized_rig

RIG, DT = sized_rig(0.18), 1 / 60
KINDS = {"rigid": RigidHand, "soft": SoftHand}
TAKING = taking(RIG, BALL, 0.65)
FLAT, FIST, LIFTED = TAKING.angles[0], TAKING.angles[-1], TAKING.palms[-1]
X = np.eye(7)[0]
FAR = {"id": 9, **BALL, "position": [5, 0, 0], "mass": 0}


def world_of(kind, *objects):
    numbered = [{"id": k + 1, **item} for k, item in enumerate(objects)]
    return World(parse_scene({"format": 1, "hand": kind, "objects": numbered}), dynamics=True)


class Holder:
    """A hand that has taken ball 1 from table 2, and lifted it."""

    def __init__(self, kind):
        self.world = world_of(kind, on_the_table(BALL), TABLE)
        self.hand = self.world.add_hand(RIG, KINDS[kind])
        states = [self.step(*step).hands[0] for step in TAKING.steps()]
        assert sum(state.grips_begun for state in states) == 1
        self.ball, self.table = self.world.objects.items
        self.place = self.world.snapshot().poses[0, :3]
        assert self.place[1] > 0.1

    def step(self, angles=FIST, palm=LIFTED, dt=DT):
        self.world.set_target(self.hand, angles, palm)
        return self.world.step(dt)

    def edit(self, *items):
        self.world.apply(self.world.prepare(items))


@pytest.fixture(params=KINDS)
def holder(request):
    return Holder(request.param)


def test_a_grip_outlasts_edits_and_a_replacement_but_not_a_removal(holder):
    other, bigger = parse_object(FAR), parse_object({"id": 1, **BALL, "radius": 0.0301})
    for shift, ball in ((0.01, holder.ball), (0.02, bigger)):
        holder.edit(other, ball)
        for _ in range(5):
            last = holder.step(palm=LIFTED + shift * X)
            assert (last.grip_kinds() > 0).tolist() == [False, True] and not last.hands[0].grips_begun
        assert last.poses[1, :3] == pytest.approx(holder.place + shift * X[:3], abs=0.003)
    holder.edit(other)
    assert not len(holder.world.snapshot().hands[0].grips)
    assert not len(holder.step().hands[0].contacts)


def test_a_client_moves_free_objects_but_not_held_or_unknown_ones(holder):
    holder.world.move_objects(np.array([1, 2, 77]), np.array([[3, 0, 0, 0, 0, 0, 1.0]] * 3))
    last = holder.step()
    assert last.poses[0, :3] == pytest.approx(holder.place, abs=0.002) and last.poses[1, 0] == 3
    assert last.hands[0].grips[["id", "carried"]].tolist() == [(1, 1)]


def test_a_teleported_hand_takes_its_ball_along_and_hits_nothing_on_the_way(holder):
    about = Rotation.from_euler("y", 90, degrees=True)
    shelf = {"id": 3, **TABLE, "position": (holder.place + np.array([0.5, -0.05, 0])).tolist()}
    between = {"id": 4, **BALL, "position": (holder.place + np.array([0.5, 0.0001, 0])).tolist()}
    holder.edit(holder.ball, parse_object(shelf), parse_object(between))
    moved = [*about.apply(LIFTED[:3]) + X[:3], *(about * Rotation.from_quat(LIFTED[3:])).as_quat()]
    for _ in range(6):
        last = holder.step(palm=moved)
    assert last.poses[0, :3] == pytest.approx(about.apply(holder.place) + X[:3], abs=0.003)
    assert last.poses[2, :3] == pytest.approx(between["position"], abs=0.001) and last.grip_kinds()[0]


@pytest.mark.parametrize("speed", [1, 4])
def test_a_throw_has_the_speed_at_which_the_fingers_began_to_open(holder, speed):
    """The hand is already slowing when the fingers are open enough to let go."""
    speeds = speed * np.interp(np.arange(30), [0, 12, 15, 22], [0, 1, 1, 0])
    closures = np.interp(np.arange(30), [14, 20], [18, 0]).round().astype(int)
    ways = [
        holder.step(TAKING.angles[closure], LIFTED + way * np.eye(7)[2]).poses[0, 2]
        for closure, way in zip(closures, np.cumsum(speeds) * DT, strict=True)
    ]
    assert (ways[-1] - ways[-2]) / DT == pytest.approx(speed, rel=0.08)


def test_a_hand_that_is_left_far_behind_lets_go_and_passes_through(holder):
    gripped = [
        holder.step(palm=LIFTED - depth * np.eye(7)[1]).grip_kinds()[0] for depth in np.arange(40) / 80
    ]
    for _ in range(30):
        last = holder.step(palm=LIFTED - 0.5 * np.eye(7)[1])
    assert gripped[16] and not gripped[-1]
    assert last.hands[0].palm[1] == pytest.approx(LIFTED[1] - 0.5, abs=0.002)
    assert last.poses[0, 1] == pytest.approx(BALL["radius"], abs=0.002)


def test_an_unusable_target_or_time_leaves_the_hand_where_it_was(holder):
    for step in ((FIST * np.nan, LIFTED), (FIST, LIFTED * 0), (FIST, LIFTED, np.nan), (FIST, LIFTED, -1)):
        last = holder.step(*step)
    assert last.poses[0, :3] == pytest.approx(holder.place, abs=0.002) and last.grip_kinds()[0]


def test_a_snapshot_does_not_change_with_later_steps(holder):
    first = holder.step()
    kept = copy.deepcopy((first.poses, first.hands))
    holder.step(FLAT, LIFTED + 0.02 * X)
    np.testing.assert_equal((first.poses, first.hands), kept)


def test_suspended_contact_forgets_no_pose():
    holder = Holder("rigid")
    holder.world.suspend_contact()
    holder.world.move_objects(np.array([2]), np.array([[0, -0.05, 0, 0, 0, 0, 1.0]]))
    state = [holder.step() for _ in range(20)][-1].hands[0]
    assert np.allclose(state.angles, FIST) and not len(state.contacts) and not len(state.grips)
    holder.edit(holder.table)
    assert holder.step().poses[0, 1] == -0.05


def test_two_rigid_hands_share_a_world_and_one_at_a_time_carries_an_object():
    apart = {**on_the_table(BALL), "position": [1, BALL["radius"], 0]}
    world = world_of("rigid", on_the_table(BALL), apart, {"shape": "plane"})
    hands = [world.add_hand(RIG, RigidHand) for _ in range(3)]
    for angles, palm, dt in TAKING.steps():
        for hand, shift in zip(hands, (0 * X, X, 0 * X), strict=True):
            world.set_target(hand, angles, palm + shift)
        last = world.step(dt)
    assert [state.grips["id"].tolist() for state in last.hands] == [[1], [2], [1]]
    assert [len(hand.collider.loads) for hand in hands] == [1, 1, 0]
    assert last.poses[1, :3] == pytest.approx(last.poses[0, :3] + X[:3], abs=0.001) and last.poses[0, 1] > 0.1


def test_a_soft_hand_does_not_share_its_world():
    world = world_of("soft")
    world.add_hand(RIG, SoftHand)
    with pytest.raises(SceneError, match="cannot share its world"):
        world.add_hand(RIG, SoftHand)
