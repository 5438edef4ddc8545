"""Recorded hands that close, cut out of tracker and glove recordings. All are made right hands."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from handwire import Retargeter
from handwire.hand.kinematics import pose_points
from handwire.hand.layout import KNUCKLES, TIPS
from handwire.hand.palm import hand_length, palm_axes
from handwire.hand.rig import Rig
from handwire.kernels.compiling import Floats
from handwire.recordings.motion import read_glove
from handwire_loadtest.benchmarks.harness import data_file
from handwire_loadtest.benchmarks.real_motion import GLOVE_RECORDING
from handwire_loadtest.motion import read_landmarks

STAGES = 25
_RECORDINGS = (
    "harder/manus_right_fingers",
    "harder/leap_right_top_down",
    "harder/leap_right_throw",
    "harder/video_right_pick_up",
    "tracked/quest_left_gestures",
    "tracked/quest_right_gestures",
    "tracked/visionpro_left_pinches_fists",
    "tracked/visionpro_right_pinches_fists",
    "tracked/mediapipe_right_gestures",
)
_LONGEST = 1.5  # seconds
# Hand lengths when open and when closed: the fingertips from the wrist, and the index tip from the thumb's.
_FIST, _PINCH = (0.82, 0.6), (0.35, 0.12)
_APART = 0.3  # in an open hand, no other finger pinches either


class Closing(NamedTuple):
    source: str
    is_pinch: bool
    points: Floats
    """(STAGES, 21, 3), from open to closed, in hand lengths. Y runs along the hand and Z out of its palm."""
    glove: Floats | None = None
    """(STAGES, inputs), if a glove made it."""


def palm_frame(points: Floats) -> tuple[Floats, Floats]:
    """The centre of a right hand's palm, and a rotation from the frame of `Closing.points`."""
    return points[[0, *KNUCKLES]].mean(axis=0), np.array(palm_axes(points, -1.0)).T * [-1, 1, 1]


def in_palm(frames: Floats) -> Floats:
    frames = np.ascontiguousarray(frames)
    local = np.array([(points - palm_frame(points)[0]) @ palm_frame(points)[1] for points in frames])
    return local / np.median([hand_length(points) for points in frames])


def at_stages(stages: Floats, closures: Floats) -> Floats:
    """Interpolate along the first axis, for closures from 0 to 1."""
    place = np.clip(closures, 0.0, 1.0) * (len(stages) - 1)
    first = np.minimum(place.astype(int), len(stages) - 2)
    share = (place - first).reshape(-1, *[1] * (stages.ndim - 1))
    return (1 - share) * stages[first] + share * stages[first + 1]


def _cut(source: str, times: Floats, points: Floats, glove: Floats | None = None) -> list[Closing]:
    local, found = in_palm(points), []
    reaches = np.linalg.norm(local[:, TIPS[1:]] - local[:, :1], axis=2)
    from_thumb = np.linalg.norm(local[:, TIPS[1:]] - local[:, TIPS[:1]], axis=2)
    gaps = from_thumb[:, 0]
    for is_pinch, measure, opened, closed in (
        (False, reaches.mean(axis=1), reaches.min(axis=1) > 0.9 * _FIST[0], reaches.max(axis=1) < _FIST[1]),
        (True, gaps, gaps > _PINCH[0], (gaps < _PINCH[1]) & (reaches[:, 0] > _FIST[1])),
    ):
        opened &= (is_pinch | (measure > _FIST[0])) & (from_thumb.min(axis=1) > _APART)
        last_end = 0
        for end in np.flatnonzero(closed[1:] & ~closed[:-1]) + 1:
            starts = last_end + np.flatnonzero(
                opened[last_end:end] & (times[last_end:end] > times[end] - _LONGEST)
            )
            if not len(starts):
                continue
            # From where it was widest just before, to where it is tightest just after.
            before = starts[times[starts] > times[starts[-1]] - 0.3]
            after = np.flatnonzero(closed & (times >= times[end]) & (times < times[end] + 0.3))
            rows, last_end = (
                slice(before[measure[before].argmax()], after[measure[after].argmin()] + 1),
                int(end),
            )
            progress = np.minimum.accumulate(measure[rows])
            even = np.interp(
                np.linspace(-progress[0], -progress[-1], STAGES), -progress, np.linspace(0, 1, len(progress))
            )
            values = None if glove is None else at_stages(glove[rows], even)
            found.append(Closing(source, is_pinch, at_stages(local[rows], even), values))
    return found


def tracked_closings(data: Path) -> list[Closing]:
    closings = []
    for name in _RECORDINGS:
        recording = read_landmarks(data_file(data, f"{name}.csv"))
        points = recording.points * [1.0 if "right" in name else -1.0, 1.0, 1.0]
        seen = np.isfinite(points).all(axis=(1, 2)) & points.any(axis=(1, 2))
        closings += _cut(Path(name).name, recording.times[seen], points[seen])
    return closings


def glove_closings(data: Path, rig: Rig) -> list[Closing]:
    """As the shipped model shows them on a rig. Its user steers by what the rig does."""
    hand = Retargeter(rig)
    recording = read_glove(data_file(data, GLOVE_RECORDING), hand.inputs)
    values = recording.values[:4000]
    angles = np.array([hand.glove(row, 0.0).angles for row in values], np.float64)
    return _cut("glove", np.arange(len(values)) / 20, pose_points(rig, angles), values)
