"""Recordings to train or score a model on: glove values beside the angles that they should give."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from handwire.errors import RecordingError
from handwire.hand.layout import ANGLE_NAMES
from handwire.kernels.compiling import Array, Floats
from handwire.recordings.columns import GLOVE_INPUTS, KNOWN_KEYS, TIME_COLUMNS, key_of
from handwire.recordings.poses import wrap_degrees
from handwire.recordings.source import Source
from handwire.recordings.table import Table, read_table
from handwire.recordings.times import read_times

_OVERSHOOT = 0.25  # how far a sensor may stray outside 0 to 1 before the value counts as wrong
_LARGEST_ANGLE = 720.0  # degrees


@dataclass(frozen=True, eq=False)
class Examples:
    path: Path
    inputs: tuple[str, ...]
    values: Floats
    """(n, inputs), 0 to 1."""
    angles: Floats
    """(n, 45) degrees in (−180, 180]; (n, 27) where only thumb, index and middle were recorded."""
    notices: tuple[str, ...]
    times: Floats | None = None
    """(n,) seconds, where the file has a clock that can be read."""


def read_examples(path: Source, inputs: Sequence[str] | None = None) -> Examples:
    """Read a recording's usable rows. Without `inputs`, every column of values from 0 to 1 is an input."""
    table = read_table(path, inputs or ())
    inputs = tuple(inputs or _find_inputs(table))
    angle_names = ANGLE_NAMES if any(map(table.has, ANGLE_NAMES[27:])) else ANGLE_NAMES[:27]
    numbers = table.read_named((*inputs, *angle_names), "the model")
    usable = _usable_rows(table, numbers, inputs)
    values, angles = np.hsplit(numbers[usable], [len(inputs)])
    if clamped := (abs(values - 0.5) > 0.501).any(axis=1).sum():
        table.notices.append(
            f"{table.path}: {clamped} row(s) have inputs a little outside 0 to 1; they were clamped"
        )
    times = None
    if any(map(table.has, TIME_COLUMNS)):
        with suppress(RecordingError):  # a clock is only a help to training, so a bad one needs no word
            times = read_times(replace(table, notices=[]), numbers)[usable]
    values, angles = values.clip(0.0, 1.0), wrap_degrees(angles)
    return Examples(table.path, inputs, values, angles, tuple(table.notices), times)


def _usable_rows(table: Table, numbers: Floats, inputs: tuple[str, ...]) -> Array:
    """Tell which rows of inputs and angles are in range. If over a tenth are not, the scale is wrong."""
    values, angles = np.hsplit(numbers, [len(inputs)])
    wrong = ~np.hstack([abs(values - 0.5) <= 0.5 + _OVERSHOOT, abs(angles) <= _LARGEST_ANGLE])
    usable = np.asarray(~wrong.any(axis=1))
    if not usable.all():
        column = wrong.sum(axis=0).argmax()
        row = wrong[:, column].argmax()
        allowed = "inputs run from 0 to 1" if column < len(inputs) else "angles are degrees"
        cause = (
            f"{table.path}, line {table.lines[row]}, column {(*inputs, *ANGLE_NAMES)[column]}: "
            f"{numbers[row, column]:g} is unusable ({allowed})"
        )
        if not usable.any() or (wrong & np.isfinite(numbers)).any(axis=1).mean() > 0.1:
            raise RecordingError(f"{cause}, as in {wrong[:, column].sum()} of {len(wrong)} rows")
        table.notices.append(f"{cause}; {(~usable).sum()} such row(s) were dropped")
    return usable


def _find_inputs(table: Table) -> list[str]:
    """List the inputs in the file's order, except that WEART's keep the order in which clients send them."""
    weart = {key_of(name): name for name in GLOVE_INPUTS}
    inputs = []
    for place, column in enumerate(table.columns):
        if column.key in weart:
            inputs.append(weart[column.key])
        elif column.key and column.key not in KNOWN_KEYS:
            values = table.numbers[~np.isnan(table.numbers[:, place]), place]
            if (
                place not in table.texts
                and len(values)
                and np.mean(abs(values - 0.5) > 0.5 + _OVERSHOOT) <= 0.1
            ):
                inputs.append(column.name)
            else:
                table.notices.append(
                    f"{table.path}: column {column.name!r:.60} is no input: its values are not 0 to 1"
                )
    if not inputs:
        raise table.lacks(
            f"no column of glove values from 0 to 1, such as {GLOVE_INPUTS[0]}; "
            "scale raw sensor readings to that range"
        )
    return sorted(inputs, key=GLOVE_INPUTS.index) if set(inputs) <= set(GLOVE_INPUTS) else inputs
