"""Keeps a finger still once it has come to rest on what it grips, as skin does that sticks to a surface."""

import numpy as np

from handwire.geometry.vectors import load, store
from handwire.grasp.tuning import GRIP
from handwire.hand.skeleton import BONES, FINGER_OF, PALM
from handwire.kernels.compiling import Array, Floats, kernel
from handwire.rigid.pose import BONES_OF, FINGERS, HandPose, straight_pose
from handwire.rigid.speed_limits import Plan, measure_travel
from handwire.rigid.tuning import MOTION


class Sticking:
    def __init__(self, levers: Floats, size: float) -> None:
        self._levers, self._size, self._anchors = levers, size, straight_pose()
        self.seconds = np.zeros(FINGERS)
        """How long each tracked finger has stayed near its anchor, with the proxy's on a gripped object."""

    def hold_still(self, plan: Plan, tracked: HandPose, contacts: Array, gripped: Array, dt: float) -> None:
        """Take the motion of such fingers out of a plan. `gripped` tells for each object whether it is."""
        still = _find_still(self._levers, self._size, self._anchors, tracked, contacts, gripped)
        self.seconds = (self.seconds + dt) * still
        for finger, seconds in enumerate(self.seconds.tolist()):
            if seconds > MOTION.still_seconds:
                own = BONES_OF[finger]
                plan.aim.joints[own], plan.allowed[finger] = plan.start.joints[own], 0.0


@kernel
def _find_still(
    levers: Floats, size: float, anchors: HandPose, tracked: HandPose, contacts: Array, gripped: Array
) -> Array:
    """Return which fingers are on a gripped object and near their anchors. Move the others' anchors."""
    wandered, still = measure_travel(levers, size, anchors, tracked), np.zeros(FINGERS, np.bool_)
    for contact in contacts:
        if contact.segment < PALM and gripped[contact.object] and contact.gap < GRIP.touch_gap * size:
            allowed = MOTION.still_pressing if contact.depth > 0.0 else MOTION.still_touching
            still[FINGER_OF[contact.segment]] |= wandered[FINGER_OF[contact.segment]] <= allowed * size
    for bone in range(BONES):
        if not still[FINGER_OF[bone]]:
            store(anchors.joints, bone, load(tracked.joints, bone))
    return still
