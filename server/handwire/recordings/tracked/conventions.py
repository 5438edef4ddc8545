"""Working out the order, axes and unit of a file's points. Each guess is tested on a hand's proportions."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from handwire.errors import RecordingError
from handwire.hand.proportions import CLEAR_SIDE, survey
from handwire.hand.trackers import RIGHT_HANDED, STANDARD, TRACKERS, UNITY_AXES, Y_DOWN, Order, Tracker
from handwire.kernels.compiling import Floats
from handwire.recordings.names import SIDES
from handwire.recordings.tracked.samples import (
    LIKE_A_HAND,
    Samples,
    is_tracked,
    mean_misfit,
    orders_of,
    some_tracked,
)

_HAND_LENGTHS = (0.11, 0.27)  # metres, from a child's to the WEART rig's
_USUAL_HAND = 0.19  # metres
_UNITS = {1.0: "metres", 1e-2: "centimetres", 1e-3: "millimetres"}
_STEADY = 0.12  # how much a hand's length may vary in a real unit; in an image it varies with distance
_CENTRED, _NO_DEPTH = 0.12, 0.005  # hand lengths
_IMAGE_SIZES = ((640, 480), (1280, 720), (1920, 1080), (3840, 2160))
_LARGEST_IN_IMAGE = 5.0  # image widths; a longer hand is in pixels


@dataclass(frozen=True)
class Hints:
    """What the user has said about a file."""

    tracker: Tracker | None = None
    aspect: float | None = None
    image_width: float | None = None
    """In pixels."""
    hand: str | None = None
    """The hand to read, `left` or `right`."""
    rig_side: str = "left"
    """The rig's side settles the hand and the axes where nothing else does."""


class Space(NamedTuple):
    factors: Floats
    """Multiplied by these three, the file's x, y and z are in Unity's axes and in metres or image widths."""
    description: str


def find_order(path: Path, samples: Samples, tracker: Tracker | None) -> Order:
    """Return the order that the names or the tracker give, unless only another makes hands of the points."""
    count = samples.points.shape[1]
    if (
        samples.order
        and samples.order is not STANDARD
        and mean_misfit(samples.points, samples.order) < LIKE_A_HAND
    ):
        return samples.order
    stated = samples.order or (tracker.order if tracker and tracker.order.count == count else None)
    orders = [*([stated] if stated else []), *orders_of(count)]
    if not orders:
        raise RecordingError(f"{path}: {count} joints are no hand that Handwire knows")
    scores = [mean_misfit(samples.points, order) for order in orders]
    best = int(np.argmin(scores))
    return orders[best] if scores[best] < min(LIKE_A_HAND, scores[0] / 2) else orders[0]


def _lengths(landmarks: Floats) -> Floats:
    """Measure each hand along its bones, from the wrist to the middle fingertip."""
    return np.linalg.norm(np.diff(landmarks[:, [0, 9, 10, 11, 12]], axis=1), axis=-1).sum(axis=1)


def find_space(samples: Samples, landmarks: Floats, order: Order, hints: Hints) -> Space:
    """Work out the axes and the unit of `landmarks`, which are the samples' points in the standard order."""
    some = some_tracked(landmarks)
    some = some[(abs(some) < 1e9).all(axis=(1, 2)) & (_lengths(some) > 0.0)]
    if not len(some):
        return Space(np.ones(3), "no tracked hand")
    size = float(np.median(_lengths(some)))
    fitting = [unit for unit in _UNITS if _HAND_LENGTHS[0] < size * unit < _HAND_LENGTHS[1]]
    metres = samples.metres or (fitting[0] if fitting else None)

    tracker = hints.tracker
    if tracker and tracker.in_image:
        return _image_space(some, size, hints)
    if tracker:
        metres = metres or abs(tracker.axes[0])
        return Space(np.sign(tracker.axes) * metres, f"{tracker.name}'s axes, in {_UNITS[metres]}")

    may_be_mediapipe = order.count == 21 and samples.tracker in (None, "mediapipe") and not samples.metres
    if may_be_mediapipe and (space := _mediapipe_space(some, metres, bool(samples.tracker), hints)):
        return space
    axes, reason = _find_axes(samples, landmarks, order, hints)
    scaled = f"no known unit, so scaled to a hand of {100 * _USUAL_HAND:.0f} cm"
    return Space(
        np.array(axes) * (metres or _USUAL_HAND / size), f"in {_UNITS.get(metres or 0, scaled)}, {reason}"
    )


def _mediapipe_space(
    landmarks: Floats, metres: float | None, has_its_names: bool, hints: Hints
) -> Space | None:
    """MediaPipe measures an image's depth from the wrist, and the middle of its world is that of the hand."""
    lengths, wrists = _lengths(landmarks), landmarks[:, 0]
    size = float(np.median(lengths))
    world = Space(np.array(Y_DOWN), "MediaPipe's world landmarks (--tracker mediapipe)")
    off_centre = min(
        np.median(np.linalg.norm(each, axis=1)) for each in (landmarks[:, 9], landmarks.mean(axis=1))
    )
    if metres == 1.0 and off_centre < _CENTRED * size and landmarks[:, 9].any():
        return world
    if np.median(abs(wrists[:, 2])) < _NO_DEPTH * size:
        if np.median(wrists[:, :2], axis=0).min() > 0.0:
            return _image_space(landmarks, size, hints)
        if hints.aspect or not metres or np.ptp(np.percentile(lengths, [25, 75])) > _STEADY * size:
            # Classifiers are trained on image landmarks less the wrist, often scaled too.
            return _image_space(abs(landmarks), size, hints, " relative to the wrist,")
    return world if has_its_names and metres == 1.0 else None


def _image_space(landmarks: Floats, size: float, hints: Hints, origin: str = "") -> Space:
    """MediaPipe's image landmarks are in fractions of the image, or in pixels if the hand is too long."""
    if size < _LARGEST_IN_IMAGE:
        aspect = f"{hints.aspect:.3g}:1" if hints.aspect else "4:3 (--aspect gives another)"
        kind = f"MediaPipe's image landmarks{origin or ' (--tracker mediapipe-image)'}"
        return Space(TRACKERS["mediapipe-image"].factors(hints.aspect), f"{kind} of an image of {aspect}")
    reach = np.percentile(landmarks[..., :2], 95, axis=(0, 1))
    width = hints.image_width or next(
        (w for w, h in _IMAGE_SIZES if (reach < (1.1 * w, 1.1 * h)).all()), reach.max()
    )
    kind = f"MediaPipe's image landmarks in pixels, of an image {width:.0f} wide"
    kind += "" if hints.image_width else " (--aspect WIDTHxHEIGHT gives another)"
    # Many scripts multiply x and y by the image's size, and leave z in image widths.
    if np.median(np.ptp(landmarks[..., 2], axis=1)) < 0.01 * size:
        return Space(np.array([1 / width, -1 / width, 1.0]), f"{kind}, with z in image widths")
    return Space(np.array(Y_DOWN) / width, kind)


def _find_axes(
    samples: Samples, landmarks: Floats, order: Order, hints: Hints
) -> tuple[tuple[float, ...], str]:
    """Choose left-handed or right-handed axes. A right hand in one has a left hand's shape in the other."""
    rows = np.flatnonzero(is_tracked(landmarks))
    rows = rows[:: 1 + len(rows) // 1000]
    leftness, labels = survey(landmarks[rows]).leftness, samples.sides[rows]
    name = samples.tracker or next(
        (each.name for each in TRACKERS.values() if each.order is order is not STANDARD), None
    )
    agreement = 0.0
    if labels.any():
        agreement, reason = float(np.median((leftness * labels)[labels != 0])), "as the hands' labels show"
    elif hints.hand and abs(np.sign(leftness[leftness != 0]).sum()) > 0.8 * np.count_nonzero(leftness):
        agreement = float(np.median(leftness)) * SIDES[hints.hand]
        reason = f"in which it is a {hints.hand} hand"
    if abs(agreement) < CLEAR_SIDE / 2:
        if name:
            agreement, reason = TRACKERS[name].axes[2], f"as with --tracker {name}"
        else:
            agreement = float(np.median(leftness)) * SIDES[hints.rig_side]
            reason = f"in which it is a {hints.rig_side} hand like the rig (--hand or --tracker settles it)"
    if agreement < 0:
        return RIGHT_HANDED, f"in right-handed axes, {reason}"
    return UNITY_AXES, f"in Unity's axes, {reason}"
