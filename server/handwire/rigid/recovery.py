"""Finds a clear pose for the proxy to jump to, when it cannot get there by moving."""

import numpy as np
from scipy.spatial.transform import Rotation

from handwire.hand.anatomy import anatomy_of
from handwire.hand.skeleton import FIRST_BONES, FLEX, SIDE
from handwire.kernels.compiling import Floats
from handwire.rigid.advancement import Advancement
from handwire.rigid.pose import BONES_OF, FINGERS, POSITION, ROTATION, HandPose
from handwire.rigid.speed_limits import SpeedLimiter
from handwire.rigid.tuning import RECOVERY
from handwire.skin.contacts import LOAD, least_gap

_RETREATS = 8  # tries in each direction


class Recovery:
    def __init__(self, advancement: Advancement, limiter: SpeedLimiter) -> None:
        self._advancement, self._collider, self._limiter = advancement, advancement.collider, limiter
        self.retreat: tuple[int, Floats] | None = None
        """A search that ran out of budget goes on with this attempt and offset in the next frame."""
        self._caught_for = np.zeros(FINGERS)

    def start_over(self, tracked: HandPose) -> None:
        """With no clear pose to come from, open the hand, back it away, and close it again."""
        advancement, collider = self._advancement, self._collider
        advancement.pose.assign(tracked)
        advancement.objects = collider.nearby(tracked, tracked)
        if advancement.update_contacts() > -collider.search.exact and self._reach(tracked):
            self.retreat = None
            return
        opened = self._opened(tracked)
        if not (self._back_away(opened) and all(self._reach(aim) for aim in (opened, tracked, tracked))):
            # Nothing fits, as in a slot narrower than the hand. The tracked pose is the least surprising.
            advancement.pose.assign(tracked)
            advancement.update_contacts()

    def is_clear(self, tracked: HandPose) -> bool:
        """Tell whether the tracked hand, without its loads, is outside the objects that touch the proxy."""
        collider, contacts = self._collider, self._advancement.contacts
        carried = collider.obstacles.carried
        rows = np.unique(contacts["object"][contacts["gap"] < collider.search.exact])
        found = collider.find_contacts(tracked, rows[~carried[rows]])
        return least_gap(found[(found["segment"] != LOAD) & ~carried[found["object"]]]) >= 0.0

    def free_fingers(self, tracked: HandPose, dt: float) -> bool:
        """Put a finger that is caught behind something in its tracked pose, and return whether one moved."""
        advancement = self._advancement
        lags, bends = (tracked.joints - advancement.pose.joints).reshape(FINGERS, -1), tracked.joints[:, FLEX]
        # A closing finger that is blocked is squeezing, however far its tracked pose has gone through.
        squeezing = lags[:, FLEX::3].sum(axis=1) > RECOVERY.squeezing_lag
        squeezing &= bends.reshape(FINGERS, -1).sum(axis=1) > RECOVERY.squeezing_bend
        caught = ((lags * lags).sum(axis=1) > RECOVERY.caught_lag**2) & ~squeezing
        self._caught_for = (self._caught_for + dt) * caught
        finger = self._caught_for.argmax()
        if self._caught_for[finger] < RECOVERY.caught_seconds:
            return False
        self._caught_for[finger] = 0.0
        trial, own = advancement.pose.copy(), BONES_OF[finger]
        trial.joints[own] = tracked.joints[own]
        if least_gap(self._collider.find_contacts(trial, advancement.objects)) < 0.0:
            return False
        advancement.pose.assign(trial)
        advancement.update_contacts()
        return True

    def _opened(self, tracked: HandPose) -> HandPose:
        """Return the pose with open fingers, unless they carry something or only large objects overlap."""
        collider, contacts, opened = self._collider, self._advancement.contacts, tracked.copy()
        # Inside something larger than the hand, all normals agree, and the fingers can stay as they are.
        small = collider.shapes.bounds[contacts["object"][contacts["gap"] < 0.0]] < collider.length
        if small.any() and not collider.loads:
            opened.joints[:, FLEX] = np.minimum(opened.joints[:, FLEX], 0.0)
            thumb, (flex, side) = opened.joints[FIRST_BONES[0]], RECOVERY.open_thumb
            thumb[FLEX], thumb[SIDE] = min(thumb[FLEX], flex), side
        return opened

    def _reach(self, aim: HandPose) -> bool:
        return self._advancement.advance(self._limiter.all_the_way(self._advancement.pose, aim))

    def _back_away(self, start: HandPose) -> bool:
        """Find a clear place: along the deepest contact's normal, or behind the hand, or up the arm."""
        advancement, collider = self._advancement, self._collider
        _, along, out_of_palm = anatomy_of(collider.skin.rig).palm_axes.T
        backwards = Rotation.from_quat(start.palm[ROTATION]).apply(-np.array([out_of_palm, along]))
        (first, offset), self.retreat = self.retreat or (0, np.zeros(3)), None
        for attempt in range(first, (1 + len(backwards)) * _RETREATS):
            if attempt > first and advancement.out_of_overtime:
                self.retreat = attempt, offset
                break
            way, steps = divmod(attempt, _RETREATS)
            if way:
                offset = (1 + steps) * RECOVERY.retreat_step * collider.length * backwards[way - 1]
            advancement.pose.assign(start)
            advancement.pose.palm[POSITION] += offset
            advancement.objects = collider.nearby(advancement.pose, start)
            advancement.update_contacts()
            contacts = advancement.contacts[~collider.obstacles.carried[advancement.contacts["object"]]]
            if least_gap(contacts) >= 0.0:
                return True
            deepest = contacts[contacts["gap"].argmin()]
            offset = offset + deepest["normal"] * (collider.search.exact - deepest["gap"])
        return False
