"""Raises the palm for fingers that close on a table, as a real hand arches.

A flat finger has to pass through the table to curl. Its joints alone cannot get it past that.
"""

import math

import numpy as np

from handwire.grasp.tuning import GRIP
from handwire.hand.skeleton import PALM
from handwire.kernels.compiling import Array, Floats
from handwire.rigid.pose import POSITION, HandPose

# In hand lengths.
_STUCK = 0.06  # by which a finger lags along the surface
_RISING, _SINKING = 1.6, 1.0  # a second
_HIGHEST = 0.22


class Arching:
    def __init__(self, size: float) -> None:
        self._size, self._height, self._up = size, 0.0, np.zeros(3)

    def raised(self, tracked: HandPose) -> HandPose:
        if not self._height:
            return tracked
        palm = tracked.palm.copy()
        palm[POSITION] += self._size * self._height * self._up
        return HandPose(tracked.joints, palm)

    def update(self, contacts: Array, lags: Floats, frictions: Floats, palm_lag: Floats, dt: float) -> None:
        """`frictions` has zeros for the objects that fingers should slide on."""
        self._height = max(self._height - _SINKING * dt, 0.0)
        if not len(contacts) or frictions[contacts["object"]].all():
            return
        sliding = (contacts["gap"] < GRIP.touch_gap * self._size) & (contacts["segment"] < PALM)
        for i in np.flatnonzero(sliding & (frictions[contacts["object"]] == 0.0)).tolist():
            lag, normal = lags[i] - palm_lag, contacts["normal"][i]
            depth = -float(lag @ normal)
            if math.hypot(*(lag + depth * normal)) > max(_STUCK * self._size, 2.0 * depth):
                self._height, self._up = (
                    min(self._height + (_SINKING + _RISING) * dt, _HIGHEST),
                    normal.copy(),
                )
                return
