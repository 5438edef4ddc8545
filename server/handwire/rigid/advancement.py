"""Conservative advancement: a hand moves a few millimetres at a time, so that it stops at what it meets."""

import math

import numpy as np

from handwire.kernels.compiling import Floats
from handwire.rigid.collider import HandCollider
from handwire.rigid.contact_solver import step_towards
from handwire.rigid.pose import HandPose, straight_pose
from handwire.rigid.speed_limits import Plan
from handwire.rigid.tuning import CONTACTS
from handwire.skin.contacts import CONTACT, least_gap

_OVERTIME = 16_000  # this much work past the limit may go into getting clear of an object
_MOST_STEPS, _CORRECTIONS = 24, 4


class Advancement:
    def __init__(self, collider: HandCollider) -> None:
        self.collider, self.pose = collider, straight_pose()
        self.contacts = np.zeros(0, CONTACT)
        """The contacts of `pose`, up to a stride away."""
        self.objects = np.empty(0, np.int64)
        """The rows of the objects that are near enough to meet."""
        self.work_limit = math.inf
        """The `HandCollider.work` at which this frame's budget is spent."""
        self._cache: tuple[bytes, Floats, Floats] | None = None
        """The poses of the hand and the objects that `contacts` were found for, and the clearances then."""

    @property
    def over_budget(self) -> bool:
        return self.collider.work > self.work_limit

    @property
    def out_of_overtime(self) -> bool:
        return self.collider.work > self.work_limit + _OVERTIME

    def invalidate(self) -> None:
        """Call it when the shapes or the loads have changed."""
        self._cache = None

    def update_contacts(self) -> float:
        """Bring `contacts` up to date, and return the least gap."""
        collider, obstacles, shapes = self.collider, self.collider.obstacles, self.collider.shapes
        poses = *self.pose, shapes.positions.take(self.objects, 0), shapes.rotations.take(self.objects, 0)
        key = b"".join([array.tobytes() for array in (self.objects, *poses)])
        if self._cache and self._cache[0] == key:
            _, obstacles.world_clearances[:], obstacles.carried_clearances[:] = self._cache
            collider.pose_bones(self.pose)
        else:
            self.contacts = collider.find_contacts(self.pose, self.objects)
            self._cache = key, obstacles.world_clearances.copy(), obstacles.carried_clearances.copy()
        return least_gap(self.contacts)

    def advance(self, plan: Plan, way: float = math.inf) -> bool:
        """Step towards the plan's aim, at most `way` metres off, and return whether the hand ends clear."""
        pose, stride = self.pose, self.collider.search.margin
        least_allowed = -CONTACTS.allowed_overlap * self.collider.length
        gap, last_clear = self.update_contacts(), None
        for _ in range(int(min(way / stride + 2, _MOST_STEPS))):
            if gap >= 0.0 or (last_clear is None and gap > least_allowed):
                last_clear = pose.copy()
            arrived = self._step(plan, plan.aim, gap)
            gap = self.update_contacts()
            if arrived or self.over_budget:
                break
        gap = self._correct(plan, gap)
        if gap >= 0.0 or last_clear is None:
            return gap > least_allowed
        # Fingers that jam must not halt the palm.
        pose.joints[:] = last_clear.joints
        self.update_contacts()
        carried = self.collider.obstacles.carried[self.contacts["object"]]
        if self._correct(plan, least_gap(self.contacts[~carried])) <= least_allowed:
            pose.assign(last_clear)
            self.update_contacts()
        return True

    def _step(self, plan: Plan, aim: HandPose, gap: float) -> bool:
        collider = self.collider
        stride = max(collider.search.margin, -2 * gap)
        return step_towards(collider.linkage, self.contacts, collider.obstacles, plan, aim, stride, self.pose)

    def _correct(self, plan: Plan, gap: float) -> float:
        """Remove the overlap that the linearised steps have left, and return the least gap."""
        for _ in range(_CORRECTIONS):
            if gap >= 0.0 or self.out_of_overtime:
                break
            self._step(plan, self.pose.copy(), gap)
            gap = self.update_contacts()
        return gap
