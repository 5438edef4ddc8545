"""Reading NumPy's .npy and .npz files. Nothing is unpickled."""

import io
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from handwire.errors import RecordingError
from handwire.kernels.compiling import Array, Floats
from handwire.recordings.columns import UNNAMED
from handwire.recordings.names import UNSTATED, side_in, words_of
from handwire.recordings.source import LARGEST_FILE
from handwire.recordings.table import Table
from handwire.recordings.tracked.context import names_time, to_seconds
from handwire.recordings.tracked.samples import POINT_COUNTS, Samples, least_misfit, no_depth, side_by_side
from handwire.recordings.tracked.wide import HOLISTIC_WIDTHS, read_wide

_HANDS_IN_A_ROW = ((42, 3), (75, 3))  # two hands, alone or after a body


def is_numpy(data: bytes) -> bool:
    return data.startswith(b"\x93NUMPY") or (data.startswith(b"PK\x03\x04") and b".npy" in data[:300])


def read_arrays(path: Path, data: bytes) -> Samples:
    arrays = _load(path, data)
    found, errors = {}, []
    for name, values in arrays.items():
        try:
            found[name] = _samples(path, values)
        except RecordingError as error:
            errors.append(error)
    if not found:
        shapes = ", ".join(f"{name!r:.40} {values.shape}" for name, values in list(arrays.items())[:6])
        telling = [error for error in errors if "depth" in str(error) or len(arrays) == 1]
        raise telling[0] if telling else RecordingError(f"{path}: none of its arrays holds hands: {shapes}")
    samples = _most_like_hands(path, found)
    for name, values in arrays.items():
        if names_time(name) and values.size == samples.frames[-1] + 1:
            times, notice = to_seconds(values.ravel().astype(float), name)
            samples.notices.extend([f"{path}: {notice}"] if notice else [])
            return replace(samples, times=times[samples.frames])
    return samples


def _most_like_hands(path: Path, found: dict[str, Samples]) -> Samples:
    """Choose the best of a file's arrays. If its name has a side, the other side's array is read with it."""
    ranked = sorted(found, key=lambda name: round(least_misfit(found[name].points), 2))
    samples, chosen = found[ranked[0]], ranked[:1]
    if side_in(words_of(ranked[0])):
        alike = [name for name in ranked if found[name].points.shape == samples.points.shape]
        by_side = {side: name for name in reversed(alike) if (side := side_in(words_of(name)))}
        chosen = list(by_side.values())
        samples = side_by_side([found[name].points for name in chosen], list(by_side), samples.lines)
    if len(found) > len(chosen):
        names = " and ".join(map(repr, chosen))
        samples.notices.append(f"{path}: of several arrays, {names:.80} looked most like hands")
    return samples


def _load(path: Path, data: bytes) -> dict[str, Array]:
    """Return the file's arrays of numbers, by name."""
    arrays, faults = {}, []
    for name, member in (_unzip(path, data) if data.startswith(b"PK") else {"": data}).items():
        try:
            values = np.lib.format.read_array(io.BytesIO(member), allow_pickle=False)
        except Exception as error:  # numpy's header parser lets through whatever Python's own raises
            pickled = "it needs pickle, which could run code; save a plain array"
            faults.append(pickled if "pickle" in str(error) else f"{error!s:.200}")
            continue
        if values.dtype.kind in "fiu" and values.size:
            arrays[name] = values
    if not arrays:
        raise RecordingError(": ".join([str(path), "no array of numbers could be read", *faults[:1]]))
    return arrays


def _unzip(path: Path, data: bytes) -> dict[str, bytes]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) <= LARGEST_FILE:
                return {name.removesuffix(".npy"): archive.read(name) for name in archive.namelist()}
    except Exception as error:  # each method of compression has errors of its own
        raise RecordingError(f"{path}: a damaged .npz file: {error}") from None
    raise RecordingError(f"{path}: over {LARGEST_FILE // 2**30} GiB when unpacked; split it")


def _positions(values: Floats) -> Floats | None:
    """Return (..., joints, 3) positions, whether the last axes hold them alone, in poses or in matrices."""
    if values.shape[-2:] == (4, 4):
        values = values.reshape(*values.shape[:-2], 16)
    if values.ndim < 2:
        return None
    if values.shape[-2] == 3 and values.shape[-1] in POINT_COUNTS:
        return values.swapaxes(-1, -2)
    if values.shape[-2] not in POINT_COUNTS or values.shape[-1] > 16:
        return None
    if values.shape[-1] == 16:  # a matrix, by rows or by columns
        in_last_column = values[..., 3:12:4]
        return in_last_column if np.nan_to_num(in_last_column).any() else values[..., 12:15]
    if values.shape[-1] == 7 and np.nanmedian(abs(np.linalg.norm(values[..., :4], axis=-1) - 1.0)) < 1e-3:
        return values[..., 4:]
    return values[..., :3]


def _samples(path: Path, values: Array) -> Samples:
    if values.ndim > 2 and values.shape[-2:] in _HANDS_IN_A_ROW:
        values = values.reshape(*values.shape[:-2], -1)
    points = _positions(values.astype(float))
    if points is None or points.shape[-1] < 2:
        rows = np.atleast_2d(values).astype(float)
        rows = rows.reshape(-1, rows.shape[-1])
        if not 42 <= rows.shape[1] <= 400 and rows.shape[1] not in HOLISTIC_WIDTHS:
            raise RecordingError(
                f"{path}: an array of shape {values.shape}; hands are (frames, 21, 3), or of 25 or 26 joints"
            )
        return read_wide(Table(path, [UNNAMED] * rows.shape[1], rows, 1 + np.arange(len(rows))))
    if points.shape[-1] == 2:
        raise no_depth(path)
    hands = 2 if points.ndim > 3 and points.shape[-3] == 2 else 1
    points = points.reshape(-1, hands, *points.shape[-2:])
    return side_by_side(list(points.swapaxes(0, 1)), [UNSTATED] * hands, 1 + np.arange(len(points)))
