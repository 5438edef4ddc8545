"""Finds a resting pose when there is no way to it from the last one, so that it has to jump."""

import math

import numpy as np
from scipy.spatial.transform import Rotation

from handwire.hand.skeleton import FIRST_BONES, FLEX, SIDE
from handwire.kernels.compiling import Floats
from handwire.rigid.advancement import Advancement
from handwire.rigid.collider import EXACT
from handwire.rigid.pose import BONES_OF, FINGERS, POSITION, ROTATION, HandPose
from handwire.rigid.speed_limits import SpeedLimiter
from handwire.skin.contacts import LOAD, least_gap

_RETREATS, _RETREAT = 8, 0.16  # tries in each direction, and hand lengths between them
_OPEN_THUMB = math.radians(-30.0), math.radians(-5.0)  # FLEX and SIDE
_SQUEEZING, _CAUGHT, _OPEN_FINGER = math.radians(10.0), math.radians(20.0), math.radians(30.0)
_PATIENCE = 0.25  # seconds for which a finger is caught before it is let through


class Recovery:
    def __init__(self, advancement: Advancement, limiter: SpeedLimiter, backwards: Floats) -> None:
        """`backwards` is (2, 3), in the palm's frame: behind the hand, and up the arm."""
        self._advancement, self._collider, self._limiter, self._backwards = (
            advancement,
            advancement.collider,
            limiter,
            backwards,
        )
        self.retreat: tuple[int, Floats] | None = None
        """The attempt and the offset with which a search that ran out of budget goes on."""
        self._caught_for = np.zeros(FINGERS)

    def start_over(self, tracked: HandPose) -> None:
        """With no clear pose to come from, open the hand, back it away, and close it again."""
        advancement, collider = self._advancement, self._collider
        advancement.pose.assign(tracked)
        advancement.objects = collider.nearby(tracked, tracked)
        if advancement.look() > -EXACT * collider.length and self._go(tracked):
            self.retreat = None
            return
        opened, contacts = tracked.copy(), advancement.contacts
        # Inside something larger than the hand, all normals agree, and the fingers can stay as they are.
        if (
            not collider.loads
            and (collider.shapes.bounds[contacts["object"][contacts["gap"] < 0.0]] < collider.length).any()
        ):
            opened.joints[:, FLEX] = np.minimum(opened.joints[:, FLEX], 0.0)
            thumb, (flex, side) = opened.joints[FIRST_BONES[0]], _OPEN_THUMB
            thumb[FLEX], thumb[SIDE] = min(thumb[FLEX], flex), side
        if not (self._back_away(opened) and self._go(opened) and self._go(tracked) and self._go(tracked)):
            # Nothing fits, as in a slot narrower than the hand. The tracked pose is the least surprising.
            advancement.pose.assign(tracked)
            advancement.look()

    def is_clear(self, tracked: HandPose) -> bool:
        """Whether the tracked hand, without its loads, is outside what touches the resting one."""
        collider, contacts = self._collider, self._advancement.contacts
        rows = np.unique(contacts["object"][contacts["gap"] < EXACT * collider.length])
        found = collider.find_contacts(tracked, rows[~collider.obstacles.carried[rows]])
        return (
            least_gap(found[(found["segment"] != LOAD) & ~collider.obstacles.carried[found["object"]]]) >= 0.0
        )

    def free_fingers(self, tracked: HandPose, dt: float) -> bool:
        """Put each finger that is caught behind something in its tracked pose, if that is clear."""
        advancement = self._advancement
        lags, bends = (tracked.joints - advancement.pose.joints).reshape(FINGERS, -1), tracked.joints[:, FLEX]
        # A closing finger that is blocked is squeezing, however far its tracked pose has gone through.
        squeezing = lags[:, FLEX::3].sum(axis=1) > _SQUEEZING
        squeezing &= bends.reshape(FINGERS, -1).sum(axis=1) > _OPEN_FINGER
        caught = ((lags * lags).sum(axis=1) > _CAUGHT**2) & ~squeezing
        self._caught_for = (self._caught_for + dt) * caught
        finger = self._caught_for.argmax()
        if self._caught_for[finger] < _PATIENCE:
            return False
        self._caught_for[finger] = 0.0
        trial, own = advancement.pose.copy(), BONES_OF[finger]
        trial.joints[own] = tracked.joints[own]
        if least_gap(self._collider.find_contacts(trial, advancement.objects)) < 0.0:
            return False
        advancement.pose.assign(trial)
        advancement.look()
        return True

    def _go(self, aim: HandPose) -> bool:
        return self._advancement.go(self._limiter.all_the_way(self._advancement.pose, aim))

    def _back_away(self, start: HandPose) -> bool:
        """Find a clear place: along the deepest contact's normal, or behind the hand, or up the arm."""
        advancement, collider = self._advancement, self._collider
        backwards = Rotation.from_quat(start.palm[ROTATION]).apply(self._backwards)
        (first, offset), self.retreat = self.retreat or (0, np.zeros(3)), None
        for attempt in range(first, (1 + len(backwards)) * _RETREATS):
            if attempt > first and advancement.overdue:
                self.retreat = attempt, offset
                break
            way, steps = divmod(attempt, _RETREATS)
            if way:
                offset = (1 + steps) * _RETREAT * collider.length * backwards[way - 1]
            advancement.pose.assign(start)
            advancement.pose.palm[POSITION] += offset
            advancement.objects = collider.nearby(advancement.pose, start)
            advancement.look()
            contacts = advancement.contacts[~collider.obstacles.carried[advancement.contacts["object"]]]
            if least_gap(contacts) >= 0.0:
                return True
            deepest = contacts[contacts["gap"].argmin()]
            offset = offset + deepest["normal"] * (EXACT * collider.length - deepest["gap"])
        return False
