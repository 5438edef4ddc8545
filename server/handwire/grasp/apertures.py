"""Measures how open each finger is, and whether it has just closed. Apertures are in hand lengths."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from handwire.geometry.motors import apply, load_motor
from handwire.geometry.vectors import length, load, sub
from handwire.grasp.pads import Pads
from handwire.grasp.tuning import CLOSING
from handwire.hand.skeleton import FIRST_BONES, FLEX, LAST_BONES
from handwire.kernels.compiling import Floats, kernel

FINGERS = (1, 2, 3, 4)
PINCH, CURL = range(2)
"""A finger has two apertures: the gap from its tip to the thumb's, and its bend, which counts negative."""


def curl_of(bend: float) -> float:
    return -CLOSING.curl_per_radian * bend


RELAXED = CLOSING.relaxed_gap, curl_of(CLOSING.relaxed_bend)


@kernel
def measure_apertures(pads: Pads, motors: Floats, coordinates: Floats) -> Floats:
    """Return the (5, 2) apertures of the pose that these motors came from. The thumb's are zero."""
    thumb, apertures = pads.tips[0], np.zeros((len(pads.tips), 2))
    thumb_tip = apply(load_motor(motors, pads.segments[thumb]), load(pads.centres, thumb))
    for finger in FINGERS:
        own = pads.tips[finger]
        span = length(sub(apply(load_motor(motors, pads.segments[own]), load(pads.centres, own)), thumb_tip))
        apertures[finger, PINCH] = (span - pads.radii[thumb] - pads.radii[own]) / pads.length
        for bone in range(FIRST_BONES[finger], LAST_BONES[finger] + 1):
            apertures[finger, CURL] -= CLOSING.curl_per_radian * coordinates[bone, FLEX]
    return apertures


@dataclass(slots=True)
class Closing:
    """The recent history of one tracked aperture."""

    widest: float
    now: float = np.nan
    _low: float = np.inf
    _idle: float = 0.0
    _palm: Sequence[float] = (0.0, 0.0, 0.0)
    """The last three are the aperture, the seconds since and the palm when the finger last made progress."""

    @property
    def travel(self) -> float:
        """Return how far the aperture has closed lately, since the palm last moved on."""
        return self.widest - self.now

    @property
    def stalled(self) -> bool:
        return self._idle > CLOSING.stall_seconds

    @property
    def under_way(self) -> bool:
        return self.travel > CLOSING.jitter and self._idle < 2 * CLOSING.stall_seconds

    def update(self, aperture: float, palm: Sequence[float], dt: float) -> None:
        """Take this frame's aperture, and the palm's position in hand lengths."""
        before = aperture if math.isnan(self.now) else self.now
        self.now = now = before + (aperture - before) * dt / (dt + CLOSING.smoothing)
        self._idle += dt
        if now < self._low - CLOSING.progress:
            self._low, self._idle, self._palm = now, 0.0, palm
        elif math.dist(palm, self._palm) > CLOSING.palm_travel:
            self._low, self.widest, self._palm = now, now, palm
        self._low = max(self._low, now - CLOSING.jitter)
        self.widest = max(now, self.widest + (now - self.widest) * dt / CLOSING.forgetting)

    def forget(self) -> None:
        self.widest = self.now
