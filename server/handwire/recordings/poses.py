"""Pose files: what `handwire retarget` writes and `handwire simulate` reads."""

import csv
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from handwire.errors import RecordingError
from handwire.hand.layout import ANGLE_NAMES
from handwire.kernels.compiling import Floats
from handwire.recordings.atomic import replacing
from handwire.recordings.columns import PALM_COLUMNS
from handwire.recordings.source import Source
from handwire.recordings.table import read_table
from handwire.recordings.times import read_times

_NO_PALM = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0)


@dataclass(frozen=True, eq=False)
class PoseRecording:
    times: Floats
    """(n,) seconds."""
    palms: Floats
    """(n, 7): world position in metres, and a unit quaternion x, y, z, w."""
    angles: Floats
    """(n, 45) degrees in (−180, 180]."""
    notices: tuple[str, ...]


def wrap_degrees(angles: Floats) -> Floats:
    """Bring angles into (−180, 180]. Those that are there already keep every digit."""
    return angles - 360.0 * np.ceil((angles - 180.0) / 360.0)


def read_poses(path: Source) -> PoseRecording:
    """Read a pose file, which needs every number. Without palm columns, the palm stays at the origin."""
    table = read_table(path)
    has_palm = any(map(table.has, PALM_COLUMNS))
    names = ANGLE_NAMES + (PALM_COLUMNS if has_palm else ())
    values = table.read_named(names, "a pose file")
    times = read_times(table, values)
    for row, column in np.argwhere(~(abs(values) < 1e9))[:1]:
        raise RecordingError(
            f"{table.path}, line {table.lines[row]}, column {names[column]}: "
            "empty, not finite or far too large; a pose needs every number"
        )
    palms = values[:, 45:].copy() if has_palm else np.tile(_NO_PALM, (len(times), 1))
    norms = np.linalg.norm(palms[:, 3:], axis=1)
    for row in np.flatnonzero(abs(norms - 1.0) > 0.05)[:1]:
        raise RecordingError(
            f"{table.path}, line {table.lines[row]}, columns palm_qx to palm_qw: "
            f"a quaternion of length {norms[row]:.3g}; it must be 1"
        )
    palms[:, 3:] /= norms[:, None]
    return PoseRecording(times, palms, wrap_degrees(values[:, :45]), tuple(table.notices))


def write_poses(
    path: Source,
    times: ArrayLike,
    palms: ArrayLike,
    values: ArrayLike,
    joints: Sequence[str] = (),
    further: Mapping[str, ArrayLike] = {},
) -> None:
    """Write (n,) seconds, (n, 7) palms, a rig's angles or a robot's `joints`, and further (n,) columns.

    Joints keep every digit, so that none is rounded past a limit. Nine digits give a float32 back.
    """
    if taken := {*joints} & {"t", *PALM_COLUMNS, *further}:
        raise RecordingError(
            f"the joint {min(taken)!r} has the name of another column; rename it in the URDF"
        )
    # A spreadsheet would run a name that starts like a formula.
    names = [f"'{name}" if name[0] in "=+-@" else name for name in joints or ANGLE_NAMES]
    formats = ["%.6f", *["%.9g"] * 7, *["%s" if joints else "%.9g"] * len(names), *["%.9g"] * len(further)]
    rows = np.column_stack([times, palms, values, *further.values()]).astype(np.float64) + 0.0
    with replacing(path) as temporary, temporary.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerow(["t", *PALM_COLUMNS, *names, *further])
        np.savetxt(file, rows, fmt=formats, delimiter=",")
