"""Turning a tracker's file into one hand's landmarks, in the protocol's order and axes."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from handwire.errors import RecordingError
from handwire.hand.trackers import STANDARD
from handwire.recordings.columns import LANDMARK_COLUMNS, listed
from handwire.recordings.table import Table
from handwire.recordings.tracked.choosing import choose_hand
from handwire.recordings.tracked.conventions import Hints, find_order, find_space
from handwire.recordings.tracked.long import read_long
from handwire.recordings.tracked.samples import FEWEST_IN_HAND, NoLandmarksError, Samples, is_tracked
from handwire.recordings.tracked.wide import read_wide


def samples_in(table: Table, hints: Hints) -> Samples:
    """Return every hand in a table, whether its rows are frames or joints."""
    if not len(table.lines):
        raise NoLandmarksError(f"{table.path}: no complete rows of numbers")
    read = read_wide if len(table.columns) >= FEWEST_IN_HAND else read_long
    return read(table, prefer_image=bool(hints.tracker and hints.tracker.in_image))


def interpret(path: Path, samples: Samples, hints: Hints) -> tuple[Samples, str]:
    """Return one sample for each frame, of 21 landmarks in Unity's axes, and say how the file was read."""
    if not is_tracked(samples.points).any():
        raise RecordingError(f"{path}: no row holds a tracked hand; the landmarks are all zero or empty")
    order = find_order(path, samples, hints.tracker)
    landmarks = order.landmarks(samples.points)
    if empty := [LANDMARK_COLUMNS[k] for k in np.flatnonzero(np.isnan(landmarks).all(axis=0))]:
        raise RecordingError(f"{path}: the landmarks have no numbers for {listed(empty)}")
    space = find_space(samples, landmarks, order, hints)
    converted = replace(samples, points=landmarks * space.factors + 0.0, order=STANDARD)
    rows, which_hand = choose_hand(path, converted, hints)
    parts = [f"{order.count} joints in {order.name}", space.description, which_hand]
    return converted.take(rows), "; ".join(filter(None, parts))
