"""What a set of grip rules is given, and what it decides."""

from dataclasses import dataclass, field
from typing import NamedTuple

from handwire.grasp.gestures import Gesture
from handwire.kernels.compiling import Array, Floats
from handwire.scene.shapes import Shapes

MOST_GRIPS = 8


@dataclass
class Grip:
    kind: Gesture
    finger: int
    """The finger that opposes the thumb, or else the one that leads the grip."""
    opening: bool = field(default=False, kw_only=True)
    """Whether the fingers are on their way to letting go."""


class HandFrame(NamedTuple):
    """One frame of a hand."""

    shown: Floats
    tracked: Floats
    """(15, 3) coordinates each: stopped at surfaces, and as the tracker has them."""
    palm: Floats
    """(7,), as shown."""
    contacts: Array
    """These are `CONTACT` records, including those that are only near."""
    shapes: Shapes
    dt: float
