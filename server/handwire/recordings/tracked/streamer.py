"""Reading a saved log of the lines that Hand Tracking Streamer sends."""

import re
from pathlib import Path

import numpy as np

from handwire.errors import RecordingError
from handwire.recordings.names import SIDES
from handwire.recordings.source import PADDING, numbered_lines
from handwire.recordings.tracked.context import frames_of, to_seconds
from handwire.recordings.tracked.samples import Samples
from handwire.streamer_lines import HAND_LINE, Line, parse_line, place_landmarks


def is_streamer_log(text: str) -> bool:
    return bool(
        re.search(r'(left|right)\slandmarks[^:\r\n]{0,80}:[\s",;|]*-?\d', text[:100_000], re.IGNORECASE)
    )


def read_streamer_log(path: Path, text: str) -> Samples:
    wrists: dict[str, Line] = {}
    rows, notices = [], []
    lines = [(number, each) for number, each in numbered_lines(path, text) if each.strip(PADDING)]
    if others := [number for number, each in lines if not (HAND_LINE.search(each) or "Head pose" in each)]:
        notices.append(f"{path}: passed over {len(others)} line(s) of text, from line {others[0]}")
    lines = [(number, each) for number, each in lines if HAND_LINE.search(each)]
    for number, content in lines:
        try:
            line = parse_line(content)
        except ValueError as error:
            if number < lines[-1][0]:
                raise RecordingError(f"{path}, line {number}: {error}") from None
            notices.append(f"{path}, line {number}: cut short, so it was dropped")
            break
        if line.is_wrist:
            wrists[line.side] = line
        else:
            rows.append((place_landmarks(line, wrists.get(line.side)), SIDES[line.side], number, line.stamp))
    if not rows:
        raise RecordingError(f"{path}: no complete line of landmarks")
    points, sides, starts, times = map(np.array, zip(*rows, strict=True))
    seconds = to_seconds(times, "")[0] if np.isfinite(times).any() else None
    return Samples(
        points, sides, frames_of(None, sides), starts, seconds, tracker="unity", metres=1.0, notices=notices
    )
