"""How each tracker sends a hand: the number and order of its points, their axes and their unit.

Live frames and files share this table. It is plain data, so that a kernel can apply it too.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from handwire.errors import SolverError
from handwire.kernels.compiling import Array, Floats

DEFAULT_TRACKER = "unity"
DEFAULT_ASPECT = 4 / 3  # 640 × 480, which OpenCV and browsers ask of a webcam
_NARROWEST, _WIDEST = 0.1, 10.0


class Blend(NamedTuple):
    """A blend is a landmark that lies `share` of the way from one of the tracker's points to another."""

    start: int
    end: int
    share: float


@dataclass(frozen=True, eq=False)
class Order:
    """A joint order says where the protocol's 21 landmarks are among a tracker's points."""

    name: str
    """The name completes the sentence "The landmarks are in ..."."""
    count: int
    starts: Array
    ends: Array
    shares: Floats
    """(21,) each: the fields of each landmark's `Blend`."""

    def landmarks(self, points: Floats) -> Floats:
        """Pick (..., 21, 3) landmarks from (..., count, 3) points. Unused points may hold anything."""
        landmarks = points[..., self.starts, :]
        for k in np.flatnonzero(self.shares):
            landmarks[..., k, :] += self.shares[k] * (points[..., self.ends[k], :] - landmarks[..., k, :])
        return landmarks


def order_of(name: str, count: int, sources: Sequence[int | Blend]) -> Order:
    """Make an order. `sources` gives, for each of the 21 landmarks, a point's number or a blend of two."""
    blends = [source if isinstance(source, Blend) else Blend(source, source, 0.0) for source in sources]
    return Order(name, count, *map(np.array, zip(*blends, strict=True)))


def thumb_base_between(wrist: int, second_joint: int) -> Blend:
    """Place the thumb's base for a tracker whose thumb has only two joints."""
    return Blend(wrist, second_joint, 0.5)


def _past_metacarpals(wrist: int, thumb: int) -> list[int]:
    """Number a hand with four thumb points and five for each finger, whose first lies inside the palm."""
    return [wrist, *(thumb + 5 * finger + joint for finger in range(5) for joint in range(4))]


def _tips_apart(wrist: int, bases: Sequence[int], tips: Sequence[int]) -> list[int]:
    """Number a hand with three joints in a row for each finger, thumb first, and the tips elsewhere."""
    fingers = zip(bases, tips, strict=True)
    return [wrist, *(point for base, tip in fingers for point in (base, base + 1, base + 2, tip))]


_MANO_BASES = (13, 1, 4, 10, 7)

STANDARD = order_of("MediaPipe's order", 21, range(21))
WEBXR = order_of("WebXR's and visionOS's order", 25, _past_metacarpals(wrist=0, thumb=1))
OPENXR = order_of("OpenXR's order, palm first", 26, _past_metacarpals(wrist=1, thumb=2))
XR_HANDS = order_of("XR Hands' order, wrist first", 26, _past_metacarpals(wrist=0, thumb=2))
MANO = order_of("MANO's order", 21, _tips_apart(0, _MANO_BASES, range(16, 21)))
ARIA = order_of(
    "Aria's order", 21, [5, thumb_base_between(5, 6), *_tips_apart(5, (5, 8, 11, 14, 17), range(5))[2:]]
)

ORDERS = (
    STANDARD,
    MANO,
    # MANO itself has no fingertips, and its users append them in either of two orders.
    order_of("MANO's order with the thumb's tip last", 21, _tips_apart(0, _MANO_BASES, (20, 16, 17, 19, 18))),
    ARIA,
    # Hand Tracking Streamer. The pinky's tip is not sent; its last bone is about as long as the one before.
    order_of(
        "an order whose pinky starts at its metacarpal", 21, [*range(17), 18, 19, 20, Blend(20, 19, -1.0)]
    ),
    order_of(
        "InterHand's order, tips first",
        21,
        [20, *(4 * finger + 3 - joint for finger in range(5) for joint in range(4))],
    ),
    order_of(
        "RHD's order, tips first",
        21,
        [0, *(4 * finger + 4 - joint for finger in range(5) for joint in range(4))],
    ),
    order_of("the order from pinky to thumb", 21, [0, *(17 - 4 * f + j for f in range(5) for j in range(4))]),
    order_of("MSRA's order, thumb last", 21, [0, *range(17, 21), *range(1, 17)]),
    order_of(
        "FPHA's order, knuckles first",
        21,
        [0, *(point for f in range(5) for point in (1 + f, *range(6 + 3 * f, 9 + 3 * f)))],
    ),
    order_of("SHREC's order, with a palm after the wrist", 22, [0, *range(2, 22)]),
    order_of("OVRSkeleton's order", 24, _tips_apart(0, (3, 6, 9, 12, 16), range(19, 24))),
    WEBXR,
    OPENXR,
    XR_HANDS,
    order_of("visionOS's order, with the forearm last", 27, _past_metacarpals(wrist=0, thumb=1)),
)
"""These are all the orders that can be recognised by a hand's proportions."""


@dataclass(frozen=True)
class Tracker:
    name: str
    order: Order
    axes: tuple[float, float, float]
    """These factors take x, y and z to Unity's axes, in metres or image widths."""
    in_image: bool = False
    """This is true if y is in image heights, so that it depends on the image's aspect."""

    def factors(self, aspect: float | None = None) -> Floats:
        """Return `axes` for an image whose width over its height is `aspect`."""
        return np.divide(self.axes, (1.0, (aspect or DEFAULT_ASPECT) if self.in_image else 1.0, 1.0))


UNITY_AXES, RIGHT_HANDED, Y_DOWN = (1.0, 1.0, 1.0), (1.0, 1.0, -1.0), (1.0, -1.0, 1.0)

TRACKERS = {
    tracker.name: tracker
    for tracker in (
        Tracker("unity", STANDARD, UNITY_AXES),
        Tracker("mediapipe", STANDARD, Y_DOWN),
        Tracker("mediapipe-image", STANDARD, Y_DOWN, in_image=True),
        Tracker("webxr", WEBXR, RIGHT_HANDED),
        Tracker("visionpro", WEBXR, RIGHT_HANDED),
        Tracker("openxr", OPENXR, RIGHT_HANDED),
        Tracker("xr-hands", XR_HANDS, UNITY_AXES),
        # The wrist, then the far end of each digit's four bones, in millimetres.
        Tracker("leap", STANDARD, (1e-3, 1e-3, -1e-3)),
        Tracker("mano", MANO, RIGHT_HANDED),
        Tracker("aria", ARIA, RIGHT_HANDED),
    )
}


def tracker_named(name: object) -> Tracker:
    if not isinstance(name, str) or name not in TRACKERS:
        raise SolverError(f"unknown tracker {name!r:.60}; choose one of {', '.join(TRACKERS)}")
    return TRACKERS[name]


def checked_aspect(aspect: object) -> float:
    if (
        isinstance(aspect, int | float | np.floating)
        and aspect is not True
        and _NARROWEST <= aspect <= _WIDEST
    ):
        return float(aspect)
    raise SolverError(
        f"aspect is {aspect!r:.60}; it must be the image's width over its height, such as 1.778 for 16:9"
    )
