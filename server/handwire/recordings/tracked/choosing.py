"""Choosing one hand from a file that holds two, or that mixes left and right hands."""

from pathlib import Path

import numpy as np

from handwire.errors import RecordingError
from handwire.hand.proportions import CLEAR_SIDE, survey
from handwire.kernels.compiling import Array
from handwire.recordings.names import LEFT, RIGHT, SIDES, UNSTATED
from handwire.recordings.tracked.conventions import Hints
from handwire.recordings.tracked.samples import Samples, is_tracked

_NAMES = {number: name for name, number in SIDES.items()}
_RARE = 0.25  # of the other side's count; MediaPipe gives a few frames of any hand the wrong label


def choose_hand(path: Path, samples: Samples, hints: Hints) -> tuple[Array, str]:
    """Return which samples to keep, and describe that hand. A frame without any stays, as a tracking loss."""
    tracked = is_tracked(samples.points)
    if samples.sides[tracked].any():
        return _by_label(path, samples, tracked, hints)
    leftness = survey(samples.points).leftness
    shapes = np.where(abs(leftness) > CLEAR_SIDE, np.sign(leftness), UNSTATED)
    in_view = np.bincount(samples.frames, tracked)
    if in_view.max() <= 1 and not hints.hand:
        is_mixed = min(np.mean(shapes == LEFT), np.mean(shapes == RIGHT)) > 0.05
        description = "left and right hands mixed (--hand chooses)" if is_mixed else ""
        return _best_of_each_frame(samples, tracked), description
    side = _wanted_side(shapes, hints)
    rows = _best_of_each_frame(samples, np.where(tracked, side * leftness, -np.inf))
    is_other = shapes[rows] == -side
    if in_view.max() <= 1 and not ((shapes == side).any() and is_other.any()):
        return rows, ""  # one hand throughout, if perhaps in a mirror
    return rows[~is_other], f"the hand whose shape is a {_NAMES[side]} one's{_how_to_read_other(side)}"


def _by_label(path: Path, samples: Samples, tracked: Array, hints: Hints) -> tuple[Array, str]:
    labels = np.where(tracked, samples.sides, UNSTATED)
    side = _wanted_side(labels, hints)
    if side not in labels:
        raise RecordingError(
            f"{path}: no hand is labelled {_NAMES[side]}, only {_NAMES[-side]}; give --hand "
            f"{_NAMES[-side]}, or none. MediaPipe swaps the labels unless its image is mirrored"
        )
    rows = _best_of_each_frame(samples, (samples.sides == side) * (1 + tracked))
    is_empty = np.bincount(samples.frames, samples.sides != UNSTATED)[samples.frames[rows]] == 0
    # A frame without any label is a tracking loss or, in a file of one hand, that hand.
    rows = rows[(samples.sides[rows] == side) | (is_empty & (~tracked[rows] | (-side not in labels)))]
    others = int(np.count_nonzero(labels == -side))
    return rows, f"the hand labelled {_NAMES[side]}{_how_to_read_other(side, others) if others else ''}"


def _how_to_read_other(side: int, count: int | None = None) -> str:
    return f" (--hand {_NAMES[-side]} reads the other{f', in {count} frames' if count else ''})"


def _wanted_side(sides: Array, hints: Hints) -> int:
    """Return the side that the user named, or else the rig's, unless the file hardly has that one."""
    side = SIDES[hints.hand or hints.rig_side]
    return side if hints.hand or np.sum(sides == side) >= _RARE * np.sum(sides == -side) else -side


def _best_of_each_frame(samples: Samples, scores: Array) -> Array:
    ranked = np.lexsort((-scores.astype(float), samples.frames))
    return ranked[np.unique(samples.frames[ranked], return_index=True)[1]]
