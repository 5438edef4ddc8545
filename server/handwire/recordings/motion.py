"""Glove and landmark recordings. Rows that show a tracking loss are kept: the solver holds its pose there."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from handwire.errors import RecordingError
from handwire.hand.trackers import DEFAULT_TRACKER, TRACKERS
from handwire.kernels.compiling import Array, Floats
from handwire.recordings.columns import GLOVE_INPUTS, LANDMARK_COLUMNS, has_own_landmarks, key_of, listed
from handwire.recordings.source import Source, read_bytes, read_text
from handwire.recordings.table import Table, read_table
from handwire.recordings.times import DEFAULT_RATE, read_times, repair_times, spread_within_seconds
from handwire.recordings.tracked.arrays import is_numpy, read_arrays
from handwire.recordings.tracked.conventions import Hints
from handwire.recordings.tracked.documents import is_json, read_json_samples
from handwire.recordings.tracked.reader import interpret, samples_in
from handwire.recordings.tracked.samples import NoLandmarksError, Samples
from handwire.recordings.tracked.streamer import is_streamer_log, read_streamer_log

NO_HINTS = Hints()

_HAND_COLUMNS = ("hand", "handedness", "side")
_LONGEST_PALM = 1.0  # metres


@dataclass(frozen=True, eq=False)
class GloveRecording:
    times: Floats
    """(n,) seconds."""
    values: Floats
    """(n, inputs), in the order asked for."""
    notices: tuple[str, ...]
    lines: Array
    """(n,) each row's line in the file."""
    taken_for: str = "glove values"
    side: str | None = None
    """The hand's side, if a column states it."""


@dataclass(frozen=True, eq=False)
class LandmarkRecording:
    times: Floats
    """(n,) seconds."""
    points: Floats
    """(n, 21, 3), in the protocol's order and Unity's axes: metres, or widths of a camera's image."""
    notices: tuple[str, ...]
    lines: Array
    """(n,) each frame's line in the file, or its row from 1 in a file without lines."""
    taken_for: str = "Handwire's own landmark columns, in Unity's axes"


def read_glove(path: Source, inputs: Sequence[str] = GLOVE_INPUTS) -> GloveRecording:
    return _glove(read_table(path, inputs), inputs)


@np.errstate(all="ignore")
def read_motion(
    path: Source, inputs: Sequence[str] = GLOVE_INPUTS, hints: Hints = NO_HINTS
) -> GloveRecording | LandmarkRecording:
    """Read whichever of the two a file holds. One that holds both in full is read as landmarks."""
    table = _read_any_format(Path(path), inputs, hints)
    if isinstance(table, Samples):
        return _trackers_landmarks(Path(path), table, hints)
    glove_share = np.mean([table.has(name) for name in inputs]) if inputs else 0.0
    if glove_share > np.mean([table.has(name) for name in LANDMARK_COLUMNS]):
        return _one_glove(table, _glove(table, inputs), hints)
    if glove_share == 1.0:
        table.notices.append(f"{path}: holds both landmarks and glove values; the landmarks were read")
    if has_own_landmarks({column.key for column in table.columns}) and hints.tracker is None:
        if hints.hand is None and not {"left", "right"} <= set(_hand_labels(table)):
            return _own_landmarks(table)
        # Handwire's own columns are in Unity's axes, whichever hand is chosen from them.
        hints = replace(hints, tracker=TRACKERS[DEFAULT_TRACKER])
    try:
        return _trackers_landmarks(table.path, samples_in(table, hints), hints)
    except NoLandmarksError as error:
        gloves = f"no glove columns ({listed(list(inputs))}) and " if inputs else ""
        neither = table.lacks(f"{gloves}no landmark columns ({listed(list(LANDMARK_COLUMNS), 4)})")
        cause = str(error).removeprefix(f"{path}: ")
        raise RecordingError(f"{neither}. Nor is it a tracker's file: {cause}") from None


def _read_any_format(path: Path, inputs: Sequence[str], hints: Hints) -> Table | Samples:
    """Return a table, which may hold anything, or the hands of a format that only trackers write."""
    data = read_bytes(path)
    if is_numpy(data):
        return read_arrays(path, data)
    text = read_text(path, data)
    del data  # it is as large as the text
    if is_streamer_log(text):
        return read_streamer_log(path, text)
    return read_json_samples(path, text, hints) if is_json(text) else read_table(path, inputs, text)


def _hand_labels(table: Table) -> list[str]:
    """Return each row's cell in the column that tells left from right. Without one, the list is empty."""
    columns = [table.texts.get(k, []) for k, each in enumerate(table.columns) if each.key in _HAND_COLUMNS]
    spellings = [{cell: key_of(cell) for cell in set(cells)} for cells in columns]
    found = (list(map(keys.__getitem__, cells)) for cells, keys in zip(columns, spellings, strict=True))
    return next((labels for labels in found if "left" in labels or "right" in labels), [])


def _glove(table: Table, inputs: Sequence[str]) -> GloveRecording:
    times, values = _read_own_columns(table, inputs, "the model")
    outside = (abs(values - 0.5) > 0.501) & np.isfinite(values)
    for row, column in np.argwhere(outside)[:1]:
        table.notices.append(
            f"{table.path}, line {table.lines[row]}: {inputs[column]} is {values[row, column]:g}, but "
            f"glove values run from 0 to 1; {outside.any(axis=1).sum()} row(s) will be clamped"
        )
    return GloveRecording(times, values, tuple(table.notices), table.lines)


def _one_glove(table: Table, glove: GloveRecording, hints: Hints) -> GloveRecording:
    """Keep the rows of one hand, if the file has both."""
    labels = _hand_labels(table)
    sides = {"left", "right"} & set(labels)
    if len(sides) < 2:
        return replace(glove, side=min(sides, default=None))
    side = hints.hand or hints.rig_side
    rows = np.array([label == side for label in labels])
    taken_for = f"glove values of the hand labelled {side} (--hand chooses)"
    return GloveRecording(
        glove.times[rows], glove.values[rows], glove.notices, glove.lines[rows], taken_for, side
    )


def _own_landmarks(table: Table) -> LandmarkRecording:
    times, values = _read_own_columns(table, LANDMARK_COLUMNS, "a landmark file")
    points = values.reshape(-1, 21, 3)
    palms = np.linalg.norm(points[:, 9] - points[:, 0], axis=1)
    palms = palms[(palms > 0.0) & (palms < 1e30)]
    if len(palms) and (palm := np.median(palms)) > _LONGEST_PALM:
        table.notices.append(
            f"{table.path}: the palm is {palm:.3g} m long; if the unit is not metres, "
            "name the columns like 'wrist_x (mm)'"
        )
    return LandmarkRecording(times, points, tuple(table.notices), table.lines)


def _read_own_columns(table: Table, names: Sequence[str], needed_by: str) -> tuple[Floats, Floats]:
    """Return the times and the named values. Rows may have gaps, but no column may be all gaps."""
    values = table.read_named(names, needed_by)
    times, present = read_times(table, values), np.isfinite(values)
    empty = [name for name, column in zip(names, present.T, strict=True) if not column.any()]
    if empty and present.any():
        raise table.lacks(f"column {listed(empty)} has no numbers")
    _note_gaps(table.path, table.lines[~present.all(axis=1)], table.notices)
    return times, values


def _trackers_landmarks(path: Path, samples: Samples, hints: Hints) -> LandmarkRecording:
    samples, taken_for = interpret(path, samples, hints)
    times = (samples.frames - samples.frames[0]) / DEFAULT_RATE
    if samples.times is not None:
        times = repair_times(path, spread_within_seconds(samples.times), samples.lines, samples.notices)
    _note_gaps(path, samples.lines[~np.isfinite(samples.points).all(axis=(1, 2))], samples.notices)
    return LandmarkRecording(times, samples.points, tuple(samples.notices), samples.lines, taken_for)


def _note_gaps(path: Path, lines: Array, notices: list[str]) -> None:
    if len(lines):
        notices.append(
            f"{path}, line {lines[0]}: {len(lines)} row(s) have empty, NaN or infinite cells; "
            "they count as a tracking loss"
        )
