"""How far the hand may move in one frame. This is why it never snaps.

A free hand moves exactly as the tracked one. A part that was held back makes up its lag at a limited
speed, which it gains gradually.
"""

import math
from typing import NamedTuple

import numpy as np

from handwire.geometry.motors import between, from_pose
from handwire.hand.skeleton import BONES, FINGER_OF, FIRST_BONES, FLEX, SIDE, Skeleton
from handwire.kernels.compiling import Floats, kernel
from handwire.rigid.pose import (
    FINGERS,
    PARTS,
    SHIFT,
    TURN,
    HandPose,
    levers_of,
    measure_travel,
    store_palm,
    straight_pose,
)

CATCH_UP = 2.0
"""Hand lengths a second."""
CATCH_UP_SECONDS = 0.15
"""A long lag shrinks faster, with this time constant."""
_PALM_AGILITY = 0.3  # a palm that was stopped regains this share of the tracked speed in each frame
# How far an object may turn a joint beyond its tracked pose, and bend a finger back past straight.
_BEYOND, _BACKWARDS = math.radians(25.0), math.radians(10.0)
_OPENING = math.radians(10.0)


class Plan(NamedTuple):
    """The bounds of one frame's motion."""

    start: HandPose
    aim: HandPose
    """The tracked pose, but for the fingers and the palm's turn only as much of the way as they may go."""
    lowest: Floats
    highest: Floats
    """(15, 3): how far objects may turn the joints."""
    squeezes: Floats
    """(5,): from 0 for a finger that opens to 1 for one that does not."""
    allowed: Floats
    """(PARTS,) metres; see `measure_travel`."""


class _Travels(NamedTuple):
    """(PARTS,) metres each."""

    tracked: Floats
    tracked_before: Floats
    shown_before: Floats
    lag: Floats


def _empty_plan() -> Plan:
    joints = np.zeros((BONES, 3))
    return Plan(straight_pose(), straight_pose(), joints, joints.copy(), np.ones(FINGERS), np.zeros(PARTS))


class SpeedLimiter:
    def __init__(self, skeleton: Skeleton, size: float) -> None:
        self._skeleton, self._size, self._levers = skeleton, size, levers_of(skeleton)
        self._plan, self._unhurried, self._tracked = _empty_plan(), _empty_plan(), straight_pose()
        self._travels = _Travels(*np.zeros((len(_Travels._fields), PARTS)))

    @property
    def lag(self) -> Floats:
        """(PARTS,): from the last plan's start to its tracked pose."""
        return self._travels.lag

    def plan(self, pose: HandPose, tracked: HandPose, dt: float) -> Plan:
        """Call it once in each frame. The next call overwrites the result."""
        plan = self._plan
        _allow(self._levers, self._size, self._tracked, tracked, pose, dt, self._travels, plan)
        _bound(self._skeleton.lower, self._skeleton.upper, self._levers, tracked, self._travels.lag, plan)
        return plan

    def all_the_way(self, pose: HandPose, tracked: HandPose) -> Plan:
        """A plan without limits on speed, for a motion that is not shown."""
        plan = self._unhurried
        plan.start.assign(pose)
        plan.allowed[:] = 1e9
        _bound(self._skeleton.lower, self._skeleton.upper, self._levers, tracked, np.zeros(PARTS), plan)
        return plan

    def travel(self, start: HandPose, end: HandPose) -> Floats:
        travel = np.empty(PARTS)
        measure_travel(self._levers, self._size, start, end, travel)
        return travel


@kernel
def _allow(
    levers: Floats,
    size: float,
    last_tracked: HandPose,
    tracked: HandPose,
    pose: HandPose,
    dt: float,
    travels: _Travels,
    plan: Plan,
) -> None:
    measure_travel(levers, size, last_tracked, tracked, travels.tracked)
    measure_travel(levers, size, plan.start, pose, travels.shown_before)
    measure_travel(levers, size, pose, tracked, travels.lag)
    for part in range(PARTS):
        step, gained = travels.tracked[part], max(travels.tracked[part] - travels.tracked_before[part], 0.0)
        fastest = step + travels.lag[part] * dt / CATCH_UP_SECONDS
        soonest = travels.shown_before[part] + gained + (_PALM_AGILITY * step if part >= SHIFT else 0.0)
        plan.allowed[part] = min(fastest, soonest) + CATCH_UP * size * dt
        travels.tracked_before[part] = step
    for source, copy in ((tracked, last_tracked), (pose, plan.start)):
        for i in range(len(source.palm)):
            copy.palm[i] = source.palm[i]
        for bone in range(BONES):
            for axis in range(3):
                copy.joints[bone, axis] = source.joints[bone, axis]


@kernel
def _bound(lower: Floats, upper: Floats, levers: Floats, tracked: HandPose, lag: Floats, plan: Plan) -> None:
    """Fill in the rest of a plan that has its `start` and `allowed`."""
    plan.squeezes[:] = 1.0
    for bone in range(BONES):
        finger = FINGER_OF[bone]
        share = min(1.0, plan.allowed[finger] / lag[finger])
        give = 0.5 * max(plan.allowed[finger], plan.allowed[SHIFT]) / levers[FIRST_BONES[finger]]
        for axis in range(3):
            start, wanted = plan.start.joints[bone, axis], tracked.joints[bone, axis]
            aim = least = greatest = start + share * (wanted - start)
            if axis == FLEX or (axis == SIDE and bone == FIRST_BONES[finger]):
                back = wanted - _BEYOND if axis == SIDE else min(wanted, 0.0) - _BACKWARDS
                least = max(
                    lower[bone, axis], start - give, -math.inf if finger == 0 and axis == FLEX else back
                )
                greatest = min(upper[bone, axis], start + give, wanted + _BEYOND)
            plan.aim.joints[bone, axis] = aim
            plan.lowest[bone, axis], plan.highest[bone, axis] = (
                min(least, start, aim),
                max(greatest, start, aim),
            )
        plan.squeezes[finger] += (tracked.joints[bone, FLEX] - plan.start.joints[bone, FLEX]) / _OPENING
    for finger in range(FINGERS):
        plan.squeezes[finger] = min(max(plan.squeezes[finger], 0.0), 1.0)
    share = min(1.0, plan.allowed[TURN] / lag[TURN])
    store_palm(plan.aim.palm, between(from_pose(plan.start.palm), from_pose(tracked.palm), share))
    for axis in range(3):
        plan.aim.palm[axis] = tracked.palm[axis]
