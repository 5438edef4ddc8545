"""Reading the columns beside the coordinates that say when a row was tracked, and of which hand."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from handwire.errors import RecordingError
from handwire.kernels.compiling import Array, Floats
from handwire.recordings.columns import SECONDS, unit_of
from handwire.recordings.names import LEFT, RIGHT, UNSTATED, coordinate_in, side_in, words_of
from handwire.recordings.table import Table

_TIME_WORDS = {"time", "times", "timestamps", "ts", "stamp", "seconds", "datetime", "elapsed"}
_HAND_WORDS = {"hand", "handedness", "side", "chirality"}
_GESTURE_WORDS = {"gesture", "direction", "sign", "action", "command"}  # which may be "left" too
_FRAME_WORDS = {"frame", "capture", "sample", "image"}
_NUMBER_WORDS = {"id", "index", "idx", "no", "num", "number", "count", "name", "label", "type"}
_EPOCH = (1e9, 2.5e9)  # seconds since 1970 of the years 2001 to 2049
_DOTNET_TICKS = (6.3e17, 6.5e17)  # 100 ns since the year 1, of the same years
_LONGEST_STEP = 2.0  # seconds between frames; more is a finer unit


class Context(NamedTuple):
    """These have a value for each row, or are None where no column tells."""

    sides: Array
    """LEFT, RIGHT or UNSTATED."""
    times: Floats | None
    hands: Array | None
    """Each hand's number, where the file numbers the hands in view."""
    frames: Array | None


def read_context(table: Table, coordinates: Sequence[int] | Array) -> Context:
    """`coordinates` are the places of the columns that are known to be something else."""
    hands = [
        column
        for column in _columns_about(table, _HAND_WORDS)
        if not table.is_fractional(column)
        and not any(side_in(words_of(cell)) for cell in set(table.texts.get(column, ())))
    ]
    numbers = [
        numbered(table, each[0]) if each else None for each in (hands, _columns_about(table, _FRAME_WORDS))
    ]
    return Context(_find_sides(table), _find_times(table, 0 in np.ravel(coordinates)), *numbers)


def names_time(label: str) -> bool:
    words = [word for word in words_of(label) if word == "seconds" or not unit_of(word)]
    return words == ["t"] or (not _TIME_WORDS.isdisjoint(words) and {"delta", "dt"}.isdisjoint(words))


def to_seconds(times: Floats, label: str) -> tuple[Floats, str | None]:
    """Convert a clock by the unit in its name, or else by its size or its steps. A guess gives a notice."""
    stated = [factor for word in words_of(label) if (factor := SECONDS.get(unit_of(word)))]
    finite = times[np.isfinite(times)]
    if stated or not len(finite):
        return times * (stated or [1.0])[-1], None
    steps, middle = np.diff(finite), np.median(finite)
    step = np.median(steps[steps > 0]) if (steps > 0).any() else 0.0
    units = {"seconds": 1.0, "milliseconds": 1e-3, "microseconds": 1e-6, "nanoseconds": 1e-9}
    if _DOTNET_TICKS[0] < middle < _DOTNET_TICKS[1]:
        return times * 1e-7, None
    for factor in units.values():
        if _EPOCH[0] < middle * factor < _EPOCH[1] and step * factor < 1e3:
            return times * factor, None
    name = next((name for name, factor in units.items() if step * factor < _LONGEST_STEP), "nanoseconds")
    notice = f"the times were taken as {name}, being {step:g} apart; a name such as t_s or t_ms settles it"
    return times * units[name], None if name == "seconds" else notice


def _find_times(table: Table, starts_with_coordinate: bool) -> Floats | None:
    """Return each row's seconds. A column of numbers is preferred to one of dates, being finer."""
    columns = [k for k, label in enumerate(table.labels) if names_time(label) and not coordinate_in(label)]
    if not any(table.labels):
        columns = [k for k, cells in table.texts.items() if re.search(r"\d:\d\d:\d\d", cells[0])]
        steps = np.diff(table.numbers[:, 0])
        # An unnamed first column is a clock if it only ever rises, and by more than counting.
        rises = len(steps) > 8 and (steps > 0).all() and (table.is_fractional(0) or steps.min() > 1)
        columns += [0] if rises and not starts_with_coordinate else []
    for column in sorted(columns, key=lambda k: k in table.texts):
        if column in table.texts:
            try:
                return table.read_clock(column)
            except RecordingError as error:
                table.notices.append(f"{error}; the column was not used")
                continue
        times, notice = to_seconds(table.read_clock(column), table.labels[column])
        # A duration such as `inference_time` often falls. Rows four apart allow for a clock in each hand.
        if 4 * np.count_nonzero(times[4:] < times[:-4]) <= len(times):
            table.notices.extend([f"{table.path}: {notice}"] if notice else [])
            return times
        cause = f"{table.labels[column]!r:.60} keeps going back, so it was not taken for the clock"
        table.notices.append(f"{table.path}, column {column + 1}: {cause}")
    return None


def _columns_about(table: Table, subjects: set[str]) -> list[int]:
    """List the columns whose names are one of these words, as in `hand`, `hand_id` or `Hand Label`."""
    rests = [set(words_of(label)) - _NUMBER_WORDS for label in table.labels]
    return [k for k, words in enumerate(rests) if words and words <= subjects]


def _find_sides(table: Table) -> Array:
    """Return each row's side, from a flag such as `is_left` or else from a column of labels."""
    for column, label in enumerate(table.labels):
        words = set(words_of(label))
        if "is" in words and side_in(list(words)) and words <= {"is", "left", "right", "hand"}:
            cells = table.texts.get(column)
            truth = np.char.lower(cells) == "true" if cells else table.numbers[:, column] == 1
            return np.where(truth, 1, -1) * side_in(list(words))
    for column, cells in table.texts.items():
        spellings = {cell: words_of(cell) for cell in set(cells) if cell}
        sides = {cell: side_in(words) for cell, words in spellings.items()}
        # Among the signs of an alphabet, L and R are no sides.
        only_sides = all({*words} - {"hand"} in ({"left"}, {"right"}) for words in spellings.values())
        names_hands = any(
            sides[cell] and "hand" in words and len(words) <= 3 for cell, words in spellings.items()
        )
        if (
            _GESTURE_WORDS.isdisjoint(words_of(table.labels[column]))
            and {LEFT, RIGHT} & set(sides.values())
            and (only_sides or names_hands or column in _columns_about(table, _HAND_WORDS))
        ):
            return np.array([sides.get(cell, UNSTATED) for cell in cells])
    return np.full(len(table.lines), UNSTATED)


def numbered(table: Table, column: int) -> Array:
    """Return a column's values as whole numbers that are equal where the cells are."""
    return np.unique(table.texts.get(column, table.numbers[:, column]), return_inverse=True)[1]


def frames_of(clock: Array | None, hands: Array) -> Array:
    """Number the frames of samples in file order. One ends when the clock moves or a hand comes again."""
    frames, frame = np.empty(len(hands), int), 0
    seen: set[int] = set()
    for k, hand in enumerate(hands.tolist()):
        if hand in seen or (k and clock is not None and clock[k] != clock[k - 1]):
            frame, seen = frame + 1, set()
        seen.add(hand)
        frames[k] = frame
    return frames
