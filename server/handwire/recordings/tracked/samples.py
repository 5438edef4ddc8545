"""The form that every kind of landmark file is read into, and a measure of how like hands its points are."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from handwire.errors import RecordingError
from handwire.hand.proportions import survey
from handwire.hand.trackers import ORDERS, Order
from handwire.kernels.compiling import Array, Floats

POINT_COUNTS = sorted({order.count for order in ORDERS})
FEWEST_IN_HAND = 42  # numbers: 21 points without depth
LIKE_A_HAND = 0.5
"""Below this mean misfit, most frames are hands."""

_MOST_JUDGED = 400  # hands, in testing a guess


class NoLandmarksError(RecordingError):
    """Nothing in the file looks like landmarks, so it may be meant as another kind of recording."""


@dataclass(frozen=True, eq=False)
class Samples:
    """These are n tracked hands. Two that were tracked at once are two samples of one frame."""

    points: Floats
    """(n, count, 3), in the file's order, axes and unit."""
    sides: Array
    """(n,) LEFT, RIGHT or UNSTATED, as the file labels them."""
    frames: Array
    """(n,) numbers that never fall."""
    lines: Array
    """(n,) where each starts in the file: its line, or its row from 1 in a file without lines."""
    times: Floats | None = None
    """(n,) seconds."""
    order: Order | None = None
    """This is known if the file names its joints."""
    tracker: str | None = None
    """This is known if the file's kind or its joints' names tell it."""
    metres: float | None = None
    """The length of the file's unit, where it states one."""
    notices: list[str] = field(default_factory=list)

    def take(self, chosen: Array) -> "Samples":
        return replace(
            self,
            points=self.points[chosen],
            sides=self.sides[chosen],
            frames=self.frames[chosen],
            lines=self.lines[chosen],
            times=None if self.times is None else self.times[chosen],
        )


def side_by_side(
    hands: Sequence[Floats], sides: Sequence[int | Array], lines: Array, times: Floats | None = None
) -> Samples:
    """Make samples of rows that each hold these hands, each of which is (rows, count, 3) points."""
    rows = np.repeat(np.arange(len(lines)), len(hands))
    points = np.stack(hands, axis=1).reshape(len(rows), -1, 3)
    labels = np.stack([np.broadcast_to(side, len(lines)) for side in sides], axis=1).ravel()
    return Samples(points, labels, rows, lines[rows], None if times is None else times[rows])


def is_tracked(points: Floats) -> Array:
    """Tell which hands were tracked. For the others a tracker writes nothing, or one filler such as 0."""
    flat = points.reshape(-1, points.shape[1] * points.shape[2])
    return np.fmin.reduce(flat, axis=1) < np.fmax.reduce(flat, axis=1)


def some_tracked(points: Floats) -> Floats:
    """Choose a few hundred of the tracked hands, from all over the file."""
    rows = np.flatnonzero(is_tracked(points))
    return points[rows[:: 1 + len(rows) // _MOST_JUDGED]]


def mean_misfit(points: Floats, order: Order) -> float:
    """Say how unlike hands (n, count, 3) points are in an order. A frame that is no hand counts 1."""
    judged = survey(order.landmarks(some_tracked(points)))
    misfits = np.where(judged.usable, judged.misfits.clip(max=0.5), 1.0)
    return float(misfits.mean()) if len(misfits) else 1.0


def orders_of(count: int) -> list[Order]:
    return [order for order in ORDERS if order.count == count]


def least_misfit(points: Floats) -> float:
    """Return the mean misfit in the known order that suits the points best."""
    return min((mean_misfit(points, order) for order in orders_of(points.shape[1])), default=1.0)


def no_depth(where: object) -> RecordingError:
    return RecordingError(
        f"{where}: the landmarks have x and y but no depth, and a bent finger cannot be told from a short "
        "one without it; record z as well"
    )
