"""Limits how far the hand may move in one frame, so that it never snaps.

A free hand moves exactly as the tracked one. A part that was held back makes up its lag at a limited
speed, which it gains gradually.
"""

import math
from typing import NamedTuple

import numpy as np

from handwire.geometry.motors import between, from_pose, rotation, translation
from handwire.geometry.rotations import turn_between
from handwire.geometry.vectors import length, load, sub
from handwire.hand.skeleton import BONES, FINGER_OF, FIRST_BONES, FLEX, SIDE, Skeleton
from handwire.kernels.compiling import Floats, kernel
from handwire.rigid.pose import FINGERS, PARTS, SHIFT, TURN, HandPose, store_palm, straight_pose
from handwire.rigid.tuning import CONTACTS, MOTION
from handwire.skin.contacts import set_vector, vector


class Plan(NamedTuple):
    """The bounds of one frame's motion."""

    start: HandPose
    aim: HandPose
    """The tracked pose, except that the fingers and the palm's turn go only as far as they are allowed."""
    lowest: Floats
    highest: Floats
    """(15, 3): how far objects may turn the joints."""
    friction_shares: Floats
    """(5,): from 0 for a finger that is opening to 1 for one that is not."""
    allowed: Floats
    """(PARTS,): how many metres each part may move a fingertip."""


def _empty_plan() -> Plan:
    lowest, highest = np.zeros((2, BONES, 3))
    return Plan(straight_pose(), straight_pose(), lowest, highest, np.ones(FINGERS), np.zeros(PARTS))


class SpeedLimiter:
    def __init__(self, skeleton: Skeleton, levers: Floats, size: float) -> None:
        self._bounds, self._levers, self._size = (skeleton.lower, skeleton.upper, levers), levers, size
        self._plan, self._last_tracked, self._last_step = _empty_plan(), straight_pose(), np.zeros(PARTS)
        self.lag = np.zeros(PARTS)
        """The metres from the last plan's start to its tracked pose."""

    def plan(self, pose: HandPose, tracked: HandPose, dt: float) -> Plan:
        """Plan a frame's motion from `pose`. Call it once in each frame; it overwrites the last plan."""
        plan = self._plan
        self.lag = _allow(
            self._levers, self._size, self._last_tracked, self._last_step, tracked, pose, dt, plan
        )
        self._last_tracked.assign(tracked)
        plan.start.assign(pose)
        _fill_plan(*self._bounds, tracked, self.lag, plan)
        return plan

    def all_the_way(self, pose: HandPose, tracked: HandPose) -> Plan:
        """Plan a motion that is not shown, and so has no limits on its speed."""
        plan = _empty_plan()._replace(start=pose.copy(), allowed=np.full(PARTS, 1e9))
        _fill_plan(*self._bounds, tracked, np.zeros(PARTS), plan)
        return plan

    def travel(self, start: HandPose, end: HandPose) -> Floats:
        return measure_travel(self._levers, self._size, start, end)


@kernel
def _allow(
    levers: Floats,
    size: float,
    last_tracked: HandPose,
    last_step: Floats,
    tracked: HandPose,
    pose: HandPose,
    dt: float,
    plan: Plan,
) -> Floats:
    """Update the last frame's `plan.allowed` and `last_step`, and return each part's lag."""
    step, lag = (
        measure_travel(levers, size, last_tracked, tracked),
        measure_travel(levers, size, pose, tracked),
    )
    last_move = measure_travel(levers, size, plan.start, pose)
    for part in range(PARTS):
        top_speed = step[part] + lag[part] * dt / MOTION.catch_up_seconds
        # A part goes as far as it last did, plus whatever speed the tracked one has gained since.
        reachable = last_move[part] + max(step[part] - last_step[part], 0.0)
        reachable += MOTION.palm_agility * step[part] if part >= SHIFT else 0.0
        plan.allowed[part] = min(top_speed, reachable) + MOTION.catch_up_speed * size * dt
        last_step[part] = step[part]
    return lag


@kernel
def measure_travel(levers: Floats, size: float, start: HandPose, end: HandPose) -> Floats:
    """Return the most metres that each of the `PARTS` moves a fingertip. `size` is the hand's length."""
    travel = np.zeros(PARTS)
    for bone in range(BONES):
        turn = sub(load(end.joints, bone), load(start.joints, bone))
        travel[FINGER_OF[bone]] += levers[bone] * length(turn)
    first, second = from_pose(start.palm), from_pose(end.palm)
    travel[SHIFT] = length(sub(translation(second), translation(first)))
    travel[TURN] = size * length(turn_between(rotation(first), rotation(second)))
    return travel


@kernel
def _fill_plan(
    lower: Floats, upper: Floats, levers: Floats, tracked: HandPose, lag: Floats, plan: Plan
) -> None:
    """Fill in the rest of a plan that has its `start` and `allowed`."""
    plan.friction_shares.fill(1.0)
    for bone in range(BONES):
        finger = FINGER_OF[bone]
        share = min(1.0, plan.allowed[finger] / lag[finger])
        give = 0.5 * max(plan.allowed[finger], plan.allowed[SHIFT]) / levers[FIRST_BONES[finger]]
        for axis in range(3):
            start, wanted = plan.start.joints[bone, axis], tracked.joints[bone, axis]
            aim = least = greatest = start + share * (wanted - start)
            if axis == FLEX or (axis == SIDE and bone == FIRST_BONES[finger]):
                back = wanted - CONTACTS.most_deflection
                if axis == FLEX:
                    back = min(wanted, 0.0) - CONTACTS.most_hyperextension if finger else -math.inf
                least = max(lower[bone, axis], start - give, back)
                greatest = min(upper[bone, axis], start + give, wanted + CONTACTS.most_deflection)
            plan.aim.joints[bone, axis] = aim
            plan.lowest[bone, axis] = min(least, start, aim)
            plan.highest[bone, axis] = max(greatest, start, aim)
        closing = tracked.joints[bone, FLEX] - plan.start.joints[bone, FLEX]
        plan.friction_shares[finger] += closing / CONTACTS.frictionless_opening
    for finger in range(FINGERS):
        plan.friction_shares[finger] = min(max(plan.friction_shares[finger], 0.0), 1.0)
    share = min(1.0, plan.allowed[TURN] / lag[TURN])
    store_palm(plan.aim.palm, between(from_pose(plan.start.palm), from_pose(tracked.palm), share))
    set_vector(plan.aim.palm, vector(tracked.palm))
