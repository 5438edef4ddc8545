"""The pose that rests on surfaces.

Tracked fingers close through virtual objects. The resting hand never does: each frame it moves from where
it was towards the tracked pose, and stops at what it meets. It is also the hand that is shown, unless it
has had to jump; the shown one then glides after it.
"""

import numpy as np

from handwire.geometry.motors import apply, load_motor, reverse
from handwire.geometry.vectors import dot, load, store, sub
from handwire.hand.anatomy import anatomy_of
from handwire.hand.skeleton import PALM
from handwire.kernels.compiling import Array, Floats, kernel
from handwire.rigid.advancement import Advancement
from handwire.rigid.arching import Arching
from handwire.rigid.collider import HandCollider
from handwire.rigid.pose import FINGERS, POSITION, SHIFT, TURN, HandPose, levers_of, straight_pose
from handwire.rigid.recovery import Recovery
from handwire.rigid.speed_limits import CATCH_UP, CATCH_UP_SECONDS, Plan, SpeedLimiter
from handwire.rigid.sticking import Sticking
from handwire.skin.contacts import vector

# In hand lengths.
_BURIED = 0.05  # an object that turns up this deep in the hand is cleared gradually


class Proxy:
    def __init__(self, collider: HandCollider) -> None:
        self.collider, self.shown = collider, straight_pose()
        self.lags = np.empty((0, 3))
        """For each contact, from its point to where the tracked hand has that."""
        self._advancement, self._limiter = (
            Advancement(collider),
            SpeedLimiter(collider.skeleton, collider.length),
        )
        _, along, out_of_palm = anatomy_of(collider.skin.rig).palm_axes.T
        self._recovery = Recovery(self._advancement, self._limiter, -np.array([out_of_palm, along]))
        self._arching = Arching(collider.length)
        self._sticking = Sticking(levers_of(collider.skeleton), collider.length)
        self._tracked_motors = np.empty_like(collider.motors)
        self._plan: Plan | None = None
        self._glide: HandPose | None = None
        """The shown pose less the resting one."""
        self._glided = 0.0

    @property
    def pose(self) -> HandPose:
        return self._advancement.pose

    @property
    def contacts(self) -> Array:
        """Those of the resting pose, with their depths, up to a stride away."""
        return self._advancement.contacts

    @property
    def objects(self) -> Array:
        """The rows that were near in the last frame."""
        return self._advancement.objects

    def loads_changed(self) -> None:
        """The loads have changed, or moved in the hand."""
        self._advancement.forget()
        self._sticking.loosen()

    def objects_changed(self) -> None:
        """The objects' rows have changed."""
        self.loads_changed()
        self._advancement.contacts, self._advancement.objects = self.contacts[:0], self.objects[:0]

    def follow(self, tracked: HandPose, closing: bool, dt: float, teleported: bool, budget: float) -> None:
        """Go as near to the tracked pose as the objects let. Past `budget`, stop at a clear pose."""
        self._advancement.limit = self.collider.work + budget
        self._plan = self._limiter.plan(self.pose, self._arching.raised(tracked), dt)
        self._sticking.hold_still(self._plan, tracked.joints, self.contacts, self.collider.gripped, dt)
        if teleported:
            self._teleport(tracked)
        elif self._move(tracked, self._plan) or self._free_fingers(tracked, dt):
            self._start_glide()
        self._advance_glide(dt)
        self._finish(tracked)
        palm_lag = tracked.palm[POSITION] - self.pose.palm[POSITION]
        contacts = self.contacts if closing else self.contacts[:0]
        self._arching.update(contacts, self.lags, self.collider.obstacles.frictions, palm_lag, dt)

    def settle(self, tracked: HandPose) -> None:
        """Go on with this frame's motion, since objects have moved."""
        if self._plan is not None and self._move(tracked, self._plan):
            self._start_glide()
        self._finish(tracked)

    def can_catch_up(self, tracked: HandPose) -> bool:
        """Return whether objects hold the hand back, and the tracked pose is clear of them."""
        clear = len(self.contacts) > 0 and not self._advancement.late and self._recovery.is_clear(tracked)
        self.collider.move_loads(self.pose)  # the trial took them to the tracked pose
        return clear

    def catch_up(self, tracked: HandPose) -> None:
        """Jump to the tracked pose, and let the shown hand glide after."""
        self._recovery.start_over(tracked)
        self._start_glide()
        self._finish(tracked)

    def _teleport(self, tracked: HandPose) -> None:
        fingers = self.pose.joints.copy() if self.collider.loads else tracked.joints
        self._recovery.start_over(HandPose(fingers, tracked.palm))
        self._glide = self._plan = None

    def _move(self, tracked: HandPose, plan: Plan) -> bool:
        """Returns whether the resting pose had to jump."""
        advancement, collider = self._advancement, self.collider
        advancement.objects = collider.nearby(self.pose, tracked)
        ways = np.minimum(plan.allowed, self._limiter.lag).tolist()
        if not len(advancement.objects) and not collider.loads and ways == self._limiter.lag.tolist():
            self.pose.assign(tracked)
            advancement.contacts, self._recovery.retreat = advancement.contacts[:0], None
            advancement.forget()
            return False
        buried = advancement.look() < -_BURIED * collider.length
        if self._recovery.retreat or not advancement.go(plan, max(ways[:FINGERS]) + ways[SHIFT] + ways[TURN]):
            self._recovery.start_over(tracked)
            return True
        return buried

    def _free_fingers(self, tracked: HandPose, dt: float) -> bool:
        """Let a finger of an empty hand through what it is caught behind. Return whether one jumped."""
        held_back = len(self.contacts) > 0 and not self._advancement.late
        return held_back and not self.collider.loads and self._recovery.free_fingers(tracked, dt)

    def _start_glide(self) -> None:
        self._glide = HandPose(self.shown.joints - self.pose.joints, self.shown.palm - self.pose.palm)
        self._plan = None

    def _advance_glide(self, dt: float) -> None:
        """The palm's turn never jumps, so only its position and the joints glide."""
        if self._glide is None:
            self._glided = 0.0
            return
        self._show()
        travel = self._limiter.travel(self.shown, self.pose)
        left = travel[:FINGERS].max() + travel[SHIFT]
        self._glided = min(self._glided, left * dt / CATCH_UP_SECONDS) + CATCH_UP * self.collider.length * dt
        if self._glided >= left:
            self._glide = None
        else:
            for offsets in self._glide:
                offsets *= 1.0 - self._glided / left

    def _show(self) -> None:
        self.shown.assign(self.pose)
        if self._glide is not None:
            self.shown.joints[:] += self._glide.joints
            self.shown.palm[POSITION] += self._glide.palm[POSITION]

    def _finish(self, tracked: HandPose) -> None:
        collider = self.collider
        self.lags = np.empty((len(self.contacts), 3))
        if len(self.contacts):
            collider.pose_bones(tracked)
            self._tracked_motors[:] = collider.motors
            collider.pose_bones(self.pose)
            _measure_lags(
                self.contacts, collider.obstacles.carried, collider.motors, self._tracked_motors, self.lags
            )
        self._show()
        collider.move_loads(self.pose)
        collider.update_embedded()


@kernel
def _measure_lags(contacts: Array, carried: Array, resting: Floats, tracked: Floats, lags: Floats) -> None:
    """Write the lags, and as each contact's depth how far its lag reaches beyond the surface."""
    for i, contact in enumerate(contacts):
        segment, point = min(contact.segment, PALM), vector(contact.point)
        wanted = apply(load_motor(tracked, segment), apply(reverse(load_motor(resting, segment)), point))
        if carried[contact.object]:  # the tracked hand would have taken the object along
            wanted = apply(load_motor(resting, PALM), apply(reverse(load_motor(tracked, PALM)), wanted))
        store(lags, i, sub(wanted, point))
        contact.depth = max(-dot(load(lags, i), vector(contact.normal)) - contact.gap, 0.0)
