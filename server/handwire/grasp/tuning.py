"""The values that tune the grip rules."""

from typing import NamedTuple


class GripTuning(NamedTuple):
    """These values decide when a hand takes and releases an object."""

    touch_gap: float = 0.004
    """Skin that is within this many hand lengths of an object touches it."""


GRIP = GripTuning()
