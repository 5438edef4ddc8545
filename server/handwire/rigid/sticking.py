"""Keeps a finger still once it has come to rest on what it grips, as skin does that sticks to a surface."""

import numpy as np

from handwire.geometry.vectors import length, load, store, sub
from handwire.grasp.tuning import GRIP
from handwire.hand.skeleton import BONES, FINGER_OF, FIRST_BONES, LAST_BONES, PALM
from handwire.kernels.compiling import Array, Floats, kernel
from handwire.rigid.pose import BONES_OF, FINGERS
from handwire.rigid.speed_limits import Plan

# In hand lengths at the fingertip: a tracked finger that wanders by no more than this is still.
_STILL_PRESSING, _STILL_TOUCHING = 0.06, 0.025
_SETTLING = 0.04  # seconds


class Sticking:
    def __init__(self, levers: Floats, size: float) -> None:
        self._levers, self._size = levers, size
        self._anchors, self._seconds = np.zeros((BONES, 3)), np.zeros(FINGERS)

    def loosen(self) -> None:
        self._seconds[:] = 0.0

    def hold_still(self, plan: Plan, tracked: Floats, contacts: Array, gripped: Array, dt: float) -> None:
        """Take the motion of such fingers out of a plan. `gripped` tells for each object whether it is."""
        self._seconds += dt
        _watch(self._levers, self._size, tracked, contacts, gripped, self._anchors, self._seconds)
        for finger, seconds in enumerate(self._seconds.tolist()):
            if seconds > _SETTLING:
                plan.aim.joints[BONES_OF[finger]] = plan.start.joints[BONES_OF[finger]]
                plan.allowed[finger] = 0.0


@kernel
def _watch(
    levers: Floats,
    size: float,
    tracked: Floats,
    contacts: Array,
    gripped: Array,
    anchors: Floats,
    seconds: Floats,
) -> None:
    """Start the clock again for each finger that is off the object, or has wandered from its anchor."""
    for finger in range(FINGERS):
        allowed, bones = -1.0, range(FIRST_BONES[finger], LAST_BONES[finger] + 1)
        for contact in contacts:
            if (
                contact.segment < PALM
                and FINGER_OF[contact.segment] == finger
                and gripped[contact.object]
                and contact.gap < GRIP.touch_gap * size
            ):
                allowed = max(allowed, _STILL_PRESSING if contact.depth > 0.0 else _STILL_TOUCHING)
        wandered = 0.0
        for bone in bones:
            wandered += levers[bone] * length(sub(load(tracked, bone), load(anchors, bone)))
        if wandered > allowed * size:
            seconds[finger] = 0.0
            for bone in bones:
                store(anchors, bone, load(tracked, bone))
