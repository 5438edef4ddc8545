"""Keeps a finger still once it has come to rest on what it grips, as skin does that sticks to a surface."""

import numpy as np

from handwire.grasp.tuning import GRIP
from handwire.hand.skeleton import FINGER_OF, PALM
from handwire.kernels.compiling import Array
from handwire.rigid.pose import BONES_OF, FINGERS, HandPose, straight_pose
from handwire.rigid.speed_limits import Plan, SpeedLimiter
from handwire.rigid.tuning import MOTION


class Sticking:
    def __init__(self, limiter: SpeedLimiter, size: float) -> None:
        self._limiter, self._size, self._anchors = limiter, size, straight_pose()
        self.seconds = np.zeros(FINGERS)
        """How long each tracked finger has stayed near its anchor, with the proxy's on a gripped object."""

    def hold_still(self, plan: Plan, tracked: HandPose, contacts: Array, gripped: Array, dt: float) -> None:
        """Take the motion of such fingers out of a plan. `gripped` tells for each object whether it is."""
        if not gripped.any():
            self._anchors.assign(tracked)
            return
        on = gripped[contacts["object"]] & (contacts["segment"] < PALM)
        on &= contacts["gap"] < GRIP.touch_gap * self._size
        ranges = np.full(FINGERS, -1.0)
        each = np.where(contacts["depth"][on] > 0.0, MOTION.still_pressing, MOTION.still_touching)
        np.maximum.at(ranges, FINGER_OF[contacts["segment"][on]], each)
        still = self._limiter.travel(self._anchors, tracked)[:FINGERS] <= ranges * self._size
        self.seconds = (self.seconds + dt) * still
        for finger, own in enumerate(BONES_OF):
            if not still[finger]:
                self._anchors.joints[own] = tracked.joints[own]
            elif self.seconds[finger] > MOTION.still_seconds:
                plan.aim.joints[own], plan.allowed[finger] = plan.start.joints[own], 0.0
