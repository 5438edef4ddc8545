"""The lines that Hand Tracking Streamer, a Quest app, sends. Feeds and saved logs both read them here."""

import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

HAND_LINE = re.compile(r'((?a:left|right))\s((?a:wrist|landmarks))([^:\r\n]{0,80}):"?(.*)', re.IGNORECASE)


class Line(NamedTuple):
    side: str
    is_wrist: bool
    stamp: float
    """The headset's clock, or NaN if the line has none."""
    numbers: NDArray[np.float64]
    """A wrist's position and quaternion, or 63 coordinates relative to the wrist in the line before."""


def parse_line(text: str) -> Line:
    """Read a line with decimal points or decimal commas. Raises `ValueError` with the cause."""
    if not (match := HAND_LINE.search(text)):
        raise ValueError("neither a wrist nor landmarks")
    side, kind, label, rest = (part.lower().replace("\u2212", "-") for part in match.groups())
    cells = re.findall(r'[^\s";|,]+' if "." in rest else r'[^\s";|,]+(?:,\d+)?', rest)
    if len(cells) != (size := 7 if kind == "wrist" else 63):
        raise ValueError(f"{len(cells)} numbers, where {kind} has {size}")
    stamp = re.search(r"\bt\s*=\s*(\d{1,30})", label)
    numbers = np.array([float(cell.replace(",", ".")) for cell in cells])
    return Line(side, kind == "wrist", float(stamp[1]) if stamp else np.nan, numbers)


def place_landmarks(landmarks: Line, wrist: Line | None) -> NDArray[np.float64]:
    """Return (21, 3) points in the world. Without a usable wrist, they stay relative to it."""
    points = landmarks.numbers.reshape(21, 3)
    if wrist is None or not 0.5 < np.linalg.norm(wrist.numbers[3:]) < 2.0:
        return points
    return Rotation.from_quat(wrist.numbers[3:]).apply(points) + wrist.numbers[:3]
