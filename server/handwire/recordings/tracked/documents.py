"""Reading JSON: Leap's frames, and any list of frames whose keys name coordinates as a header would."""

import json
import re
from collections.abc import Iterator
from itertools import islice, zip_longest
from pathlib import Path
from typing import Any

import numpy as np

from handwire.errors import RecordingError
from handwire.hand.trackers import STANDARD
from handwire.recordings.columns import parse_column
from handwire.recordings.names import UNSTATED, side_in, words_of
from handwire.recordings.table import Table
from handwire.recordings.tracked.conventions import Hints
from handwire.recordings.tracked.reader import samples_in
from handwire.recordings.tracked.samples import FEWEST_IN_HAND, Samples
from handwire.textfile import explaining_json_errors

_LEAP_JOINTS = ("mcpPosition", "pipPosition", "dipPosition", "btipPosition")
_MOST_CELLS = 2**27
_MOST_COLUMNS = 5000
_MOST_IN_FRAME = 4  # two hands, in the image and in the world


def is_json(text: str) -> bool:
    """A CSV file may start with a bracket too, so one of those counts only if JSON's marks follow."""
    return bool(re.match(r'\s*(\{\s*["}]|\[\s*[\[{])', text))


def read_json_samples(path: Path, text: str, hints: Hints) -> Samples:
    frames = _parse_frames(path, text)
    return _read_leap(path, frames) if '"pointables"' in text else samples_in(_table_of(path, frames), hints)


def _parse_frames(path: Path, text: str) -> list[Any]:
    """Return the frames of one document, or of several that follow one another."""
    decoder, documents, at = json.JSONDecoder(), [], 0
    with explaining_json_errors(path, RecordingError):
        while start := re.compile(r"[^\s,]").search(text, at):
            document, at = decoder.raw_decode(text, start.start())
            documents.append(document)
    if len(documents) > 1:
        return documents
    return documents[0] if isinstance(documents[0], list) else _frames_in(documents[0])


def _frames_in(document: dict[str, Any]) -> list[Any]:
    """An object holds runs of frames, or frames under their numbers or names, or is one frame itself."""
    if isinstance(document.get("frames"), list):
        return document["frames"]
    if "pointables" in document:
        return [document]
    lists = {key: value for key, value in document.items() if isinstance(value, list)}
    runs = {key: value for key, value in lists.items() if key != "hands" and any(map(_may_hold_hand, value))}
    are_hands = any(side_in(words) or "world" in words for words in map(words_of, runs))
    if len(runs) > (_MOST_IN_FRAME if are_hands else 1):
        return [frame for run in runs.values() for frame in run]  # such as the takes of each sign
    if runs:  # side by side, and with any list of times
        count = max(map(len, runs.values()))
        columns = {key: value for key, value in lists.items() if key in runs or len(value) == count}
        if len(columns) == 1 and not are_hands:
            return next(iter(runs.values()))
        return [dict(zip(columns, row, strict=True)) for row in zip_longest(*columns.values())]
    frames = {key: value for key, value in document.items() if _may_hold_hand(value)}
    if len(frames) > _MOST_IN_FRAME or (frames and all(re.search(r"\d", key) for key in frames)):
        return list(frames.values())
    rows = [value for key, value in lists.items() if key != "hands"]
    return [document] if len(frames) > 1 or not rows else max(rows, key=len)


def _may_hold_hand(value: Any) -> bool:
    return next(islice(_flatten(value, ""), FEWEST_IN_HAND - 1, None), None) is not None


def _read_leap(path: Path, frames: list[Any]) -> Samples:
    """Read frames of the Leap service's WebSocket, or a LeapJS Playback recording of them."""
    rows = []
    try:
        if frames and isinstance(frames[0], list):
            frames = [_unpack(frames[0], frame) for frame in frames[1:]]
        for number, frame in enumerate(frame for frame in frames if "pointables" in frame):
            time = 1e-6 * frame.get("timestamp", np.nan)
            for hand in frame["hands"]:
                rows.append(
                    (_leap_points(hand, frame), side_in(words_of(hand.get("type") or "")), number, time)
                )
            if not frame["hands"]:
                rows.append((np.zeros((21, 3)), UNSTATED, number, time))
    except KeyError as error:
        raise RecordingError(
            f"{path}: a Leap frame has no {error}; record with skeletal tracking, version 2 or later"
        ) from None
    except (TypeError, ValueError, AttributeError, IndexError, OverflowError, RecursionError):
        raise RecordingError(f"{path}: not Leap's frames of hands and pointables") from None
    if not rows:
        raise RecordingError(f"{path}: it holds no Leap frames")
    points, sides, numbers, times = map(np.array, zip(*rows, strict=True))
    return Samples(points, sides, numbers, numbers + 1, times, STANDARD, tracker="leap", metres=1e-3)


def _unpack(template: list[Any], values: list[Any]) -> dict[str, Any]:
    """Playback writes the keys once, as its first frame, and only values after it."""
    frame = {}
    for key, value in zip(template, values, strict=False):
        if isinstance(key, str):
            frame[key] = value
            continue
        ((name, inner),) = key.items()
        if isinstance(inner[0], list):
            frame[name] = [_unpack(inner[0], item) for item in value or []]
    return frame


def _leap_points(hand: dict[str, Any], frame: dict[str, Any]) -> Any:
    own = [
        finger for finger in frame["pointables"] if finger["handId"] == hand["id"] and not finger.get("tool")
    ]
    points = np.full((21, 3), np.nan)
    for finger in own:
        points[1:].reshape(5, 4, 3)[finger["type"]] = [finger[joint] for joint in _LEAP_JOINTS]
    if hand.get("wrist") is not None:
        points[0] = hand["wrist"]
    elif own:
        # Early versions have no arm. The wrist lies a seventh of a metacarpal behind their bases.
        bases = np.mean([finger["carpPosition"] for finger in own if finger["type"]], axis=0)
        points[0] = bases + (bases - points[5::4].mean(axis=0)) / 7
    return points


def _flatten(value: Any, name: str, depth: int = 0) -> Iterator[tuple[str, Any]]:
    """Yield each number and string in a value, after the path to it, such as `landmarks 4 x`."""
    if isinstance(value, dict) and depth < 8:
        for key, item in value.items():
            yield from _flatten(item, f"{name} {key}", depth + 1)
    elif isinstance(value, list) and depth < 8:
        is_position = len(value) in (2, 3) and all(isinstance(item, int | float) for item in value)
        for key, item in zip("xyz" if is_position else range(len(value)), value, strict=False):
            yield from _flatten(item, f"{name} {key}", depth + 1)
    elif isinstance(value, str | int | float):
        yield name.strip(), value


def _table_of(path: Path, frames: list[Any]) -> Table:
    """Make a table with a row for each frame, and a column for each path to a value."""
    rows = [dict(_flatten(frame, "")) for frame in frames]
    labels = list(dict.fromkeys(label for row in rows for label in row))
    if not labels or len(labels) > _MOST_COLUMNS or len(rows) * len(labels) > _MOST_CELLS:
        raise RecordingError(f"{path}: this JSON is no list of frames that each hold landmarks")
    numbers, texts, faults = np.full((len(rows), len(labels)), np.nan), {}, {}
    for column, label in enumerate(labels):
        cells = [row.get(label, np.nan) for row in rows]
        try:
            numbers[:, column] = cells
        except (ValueError, OverflowError):
            texts[column] = [str(row.get(label, "")) for row in rows]
            faults[column] = f"{path}: {label!r:.60} is not a number in every frame"
    return Table(path, list(map(parse_column, labels)), numbers, 1 + np.arange(len(rows)), texts, faults)
