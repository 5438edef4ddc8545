"""Moves a hand along a plan, a few millimetres at a time, so that it stops at what it meets."""

import math

import numpy as np

from handwire.kernels.compiling import Floats
from handwire.rigid.collider import HandCollider
from handwire.rigid.contact_solver import step_towards
from handwire.rigid.pose import HandPose, straight_pose
from handwire.rigid.speed_limits import Plan
from handwire.skin.contacts import CONTACT, least_gap

_OVERTIME = 16_000  # work past the limit that may go into getting clear of an object
_MOST_STEPS, _CORRECTIONS = 24, 4
_GRAZING = 0.002  # hand lengths of overlap that are better left to the next frame than a halt


class Advancement:
    def __init__(self, collider: HandCollider) -> None:
        self.collider, self.pose = collider, straight_pose()
        self.contacts = np.zeros(0, CONTACT)
        """Those of `pose`, up to a stride away."""
        self.objects = np.empty(0, np.int64)
        """The rows that count."""
        self.limit = math.inf
        """The `HandCollider.work` at which this frame's budget is spent."""
        self._known: tuple[bytes, Floats, Floats] | None = None
        """The situation that `contacts` are for, and its clearances."""

    @property
    def late(self) -> bool:
        return self.collider.work > self.limit

    @property
    def overdue(self) -> bool:
        return self.collider.work > self.limit + _OVERTIME

    def forget(self) -> None:
        """The shapes or the loads have changed."""
        self._known = None

    def look(self) -> float:
        """Bring `contacts` up to date, and return the least gap."""
        collider, obstacles, situation = self.collider, self.collider.obstacles, self._situation()
        if self._known and self._known[0] == situation:
            _, obstacles.world_clearances[:], obstacles.carried_clearances[:] = self._known
            collider.pose_bones(self.pose)
        else:
            self.contacts = collider.find_contacts(self.pose, self.objects)
            self._known = situation, obstacles.world_clearances.copy(), obstacles.carried_clearances.copy()
        return least_gap(self.contacts)

    def go(self, plan: Plan, way: float = math.inf) -> bool:
        """Step towards the plan's aim, at most `way` metres off. Returns whether the hand ends clear."""
        pose, stride = self.pose, self.collider.search.margin
        grazing = -_GRAZING * self.collider.length
        gap, fallback = self.look(), None
        for _ in range(int(min(way / stride + 2, _MOST_STEPS))):
            if gap >= 0.0 or (fallback is None and gap > grazing):
                fallback = pose.copy()
            arrived = self._step(plan, plan.aim, gap)
            gap = self.look()
            if arrived or self.late:
                break
        gap = self._correct(plan, gap)
        if gap >= 0.0 or fallback is None:
            return gap > grazing
        # Fingers that jam must not halt the palm.
        pose.joints[:] = fallback.joints
        self.look()
        carried = self.collider.obstacles.carried[self.contacts["object"]]
        if self._correct(plan, least_gap(self.contacts[~carried])) <= grazing:
            pose.assign(fallback)
            self.look()
        return True

    def _step(self, plan: Plan, aim: HandPose, gap: float) -> bool:
        collider = self.collider
        stride = max(collider.search.margin, -2 * gap)
        return step_towards(collider.linkage, self.contacts, collider.obstacles, plan, aim, stride, self.pose)

    def _correct(self, plan: Plan, gap: float) -> float:
        """Undo what linearising has left of overlap. Returns the least gap."""
        for _ in range(_CORRECTIONS):
            if gap >= 0.0 or self.overdue:
                break
            self._step(plan, self.pose.copy(), gap)
            gap = self.look()
        return gap

    def _situation(self) -> bytes:
        shapes, objects = self.collider.shapes, self.objects
        arrays = *self.pose, objects, shapes.positions.take(objects, 0), shapes.rotations.take(objects, 0)
        return b"".join([array.tobytes() for array in arrays])
