"""The proxy of haptic rendering: a hand that follows the tracked one, but rests on surfaces.

Tracked fingers close through virtual objects. The proxy never does: in each frame it moves from where it was
towards the tracked pose, and stops at what it meets. It is also the hand that is shown, unless it has had to
jump. The shown hand then glides after it.
"""

import numpy as np

from handwire.geometry.motors import apply, load_motor, reverse
from handwire.geometry.vectors import dot, load, store, sub
from handwire.hand.skeleton import PALM
from handwire.kernels.compiling import Array, Floats, kernel
from handwire.rigid.advancement import Advancement
from handwire.rigid.arching import Arching
from handwire.rigid.collider import HandCollider
from handwire.rigid.pose import FINGERS, POSITION, SHIFT, TURN, HandPose, straight_pose
from handwire.rigid.recovery import Recovery
from handwire.rigid.speed_limits import Plan, SpeedLimiter
from handwire.rigid.sticking import Sticking
from handwire.rigid.tuning import CONTACTS, MOTION
from handwire.skin.contacts import vector


class Proxy:
    def __init__(self, collider: HandCollider) -> None:
        self.collider, self._advancement = collider, Advancement(collider)
        self.pose, self.shown = self._advancement.pose, straight_pose()
        self.lags = np.empty((0, 3))
        """For each contact, the way from its point to the same point of the tracked hand."""
        self._limiter = SpeedLimiter(collider.skeleton, collider.levers, collider.length)
        self._recovery = Recovery(self._advancement, self._limiter)
        self._arching, self._sticking = Arching(collider.length), Sticking(collider.levers, collider.length)
        self._plan: Plan | None = None
        self._glide: HandPose | None = None
        """The shown pose less the proxy's."""
        self._glided = 0.0

    @property
    def contacts(self) -> Array:
        """The proxy's contacts up to a stride away, with their depths."""
        return self._advancement.contacts

    @property
    def objects(self) -> Array:
        """The rows of the objects that were near in the last frame."""
        return self._advancement.objects

    def loads_changed(self) -> None:
        """Call it when the loads have changed, or moved in the hand."""
        self._advancement.invalidate()
        self._sticking.seconds[:] = 0.0

    def objects_changed(self) -> None:
        """Call it when the objects' rows have changed."""
        self.loads_changed()
        self._advancement.contacts, self._advancement.objects = self.contacts[:0], self.objects[:0]

    def follow(self, tracked: HandPose, closing: bool, dt: float, teleported: bool, budget: float) -> None:
        """Go as near to the tracked pose as the objects let. Past `budget`, stop at a clear pose."""
        self._advancement.work_limit = self.collider.work + budget
        self._plan = self._limiter.plan(self.pose, self._arching.raised(tracked), dt)
        self._sticking.hold_still(self._plan, tracked, self.contacts, self.collider.gripped, dt)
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
        clear = (
            len(self.contacts) > 0 and not self._advancement.over_budget and self._recovery.is_clear(tracked)
        )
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
        """Advance along the plan, and return whether the proxy had to jump."""
        advancement, collider = self._advancement, self.collider
        advancement.objects = collider.nearby(self.pose, tracked)
        ways = np.minimum(plan.allowed, self._limiter.lag).tolist()
        if not len(advancement.objects) and not collider.loads and ways == self._limiter.lag.tolist():
            self.pose.assign(tracked)
            advancement.contacts, self._recovery.retreat = advancement.contacts[:0], None
            advancement.invalidate()
            return False
        buried = advancement.update_contacts() < -CONTACTS.buried_hand * collider.length
        way = max(ways[:FINGERS]) + ways[SHIFT] + ways[TURN]
        if self._recovery.retreat or not advancement.advance(plan, way):
            self._recovery.start_over(tracked)
            return True
        return buried

    def _free_fingers(self, tracked: HandPose, dt: float) -> bool:
        """Let a finger of an empty hand through what it is caught behind. Return whether one jumped."""
        held_back = len(self.contacts) > 0 and not self._advancement.over_budget
        return held_back and not self.collider.loads and self._recovery.free_fingers(tracked, dt)

    def _start_glide(self) -> None:
        self._glide = HandPose(self.shown.joints - self.pose.joints, self.shown.palm - self.pose.palm)
        self._plan = None

    def _advance_glide(self, dt: float) -> None:
        """Bring the shown hand nearer to the proxy. The palm's turn never jumps, so it needs no glide."""
        if self._glide is None:
            self._glided = 0.0
            return
        self._show()
        travel = self._limiter.travel(self.shown, self.pose)
        left = travel[:FINGERS].max() + travel[SHIFT]
        self._glided = min(self._glided, left * dt / MOTION.catch_up_seconds)
        self._glided += MOTION.catch_up_speed * self.collider.length * dt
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
        """Measure the contacts' lags and depths, and bring the shown hand and the loads up to date."""
        collider = self.collider
        self.lags = np.empty((len(self.contacts), 3))
        if len(self.contacts):
            collider.pose_bones(tracked)
            tracked_motors = collider.motors.copy()
            collider.pose_bones(self.pose)
            carried = collider.obstacles.carried
            _measure_lags(self.contacts, carried, collider.motors, tracked_motors, self.lags)
        self._show()
        collider.move_loads(self.pose)
        collider.update_embedded()


@kernel
def _measure_lags(contacts: Array, carried: Array, proxy: Floats, tracked: Floats, lags: Floats) -> None:
    """Write the lags, and as each contact's depth how far its lag reaches beyond the surface."""
    for i, contact in enumerate(contacts):
        segment, point = min(contact.segment, PALM), vector(contact.point)
        wanted = apply(load_motor(tracked, segment), apply(reverse(load_motor(proxy, segment)), point))
        if carried[contact.object]:  # the tracked hand would have taken the object along
            wanted = apply(load_motor(proxy, PALM), apply(reverse(load_motor(tracked, PALM)), wanted))
        store(lags, i, sub(wanted, point))
        contact.depth = max(-dot(load(lags, i), vector(contact.normal)) - contact.gap, 0.0)
