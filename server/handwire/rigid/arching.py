"""Raises the palm for fingers that close on a table, as a real hand arches.

A flat finger has to pass through the table to curl. Its joints alone cannot get it past that.
"""

import math

import numpy as np

from handwire.grasp.tuning import GRIP
from handwire.hand.skeleton import PALM
from handwire.kernels.compiling import Array, Floats
from handwire.rigid.pose import POSITION, HandPose
from handwire.rigid.tuning import MOTION


class Arching:
    def __init__(self, size: float) -> None:
        self._size, self._height, self._up = size, 0.0, np.zeros(3)

    def raised(self, tracked: HandPose) -> HandPose:
        palm = tracked.palm.copy()
        palm[POSITION] += self._size * self._height * self._up
        return HandPose(tracked.joints, palm)

    def update(self, contacts: Array, lags: Floats, frictions: Floats, palm_lag: Floats, dt: float) -> None:
        """Rise while a finger is stuck on something that it should slide on, and otherwise sink."""
        self._height = max(self._height - MOTION.sinking_speed * dt, 0.0)
        if not len(contacts):
            return
        sliding = (frictions[contacts["object"]] == 0.0) & (contacts["segment"] < PALM)
        for i in np.flatnonzero(sliding & (contacts["gap"] < GRIP.touch_gap * self._size)).tolist():
            lag, normal = lags[i] - palm_lag, contacts["normal"][i]
            depth = -float(lag @ normal)
            if math.hypot(*(lag + depth * normal)) > max(MOTION.arch_lag * self._size, 2.0 * depth):
                rise = (MOTION.sinking_speed + MOTION.rising_speed) * dt
                self._height, self._up = min(self._height + rise, MOTION.arch_height), normal.copy()
                return
