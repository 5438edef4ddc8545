"""Scores a pick-up: whether its object is carried and set down, and how far the skin hops."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from handwire.hand.rig import Rig
from handwire.kernels.compiling import Floats
from handwire.pose import Pose
from handwire.recordings.poses import PoseRecording
from handwire.scene.objects import Scene
from handwire.simulation.pictures import Film
from handwire.simulation.run import Run

ROWS = 174
"""Of one pick-up, at 60 Hz."""
HOP = 0.02
"""Metres. A larger hop counts as a snap."""
_CARRIED = {90: (0.0, 0.12, 0.05), 102: (0.0, 0.12, 0.093)}  # the object's way at these rows
_SET_DOWN = (0.0, 0.0, 0.1)
_CARRIED_WITHIN, _SET_DOWN_WITHIN = 0.04, 0.05


class Score(NamedTuple):
    carried: bool
    set_down: bool
    hop: float
    """Metres: the skin's largest second difference between rows, less that in an empty scene."""
    gripped_rows: int


def motion_of(times: Floats, poses: Iterable[Pose]) -> PoseRecording:
    solved = list(poses)
    palms = np.array([[*pose.palm_position, *pose.palm_rotation] for pose in solved], np.float64)
    return PoseRecording(times, palms, np.array([pose.angles for pose in solved], np.float64), ())


def part_of(motion: PoseRecording, rows: slice) -> PoseRecording:
    return PoseRecording(motion.times[rows], motion.palms[rows], motion.angles[rows], ())


def rows_of(run: Run, rows: slice) -> Run:
    per_row = "t", "skin", "object_positions", "object_rotations", "grip", "step_seconds"
    return {**run, **{name: run[name][rows] for name in per_row}}


def largest_jerk(run: Run) -> float:
    return float(np.linalg.norm(np.diff(run["skin"], 2, axis=0), axis=2).max())


def score(run: Run, empty: Run, scene: Scene, object_id: int) -> Score:
    """Both runs hold the rows of one pick-up. `empty` is the same motion without objects."""
    column = run["object_ids"].tolist().index(object_id)
    moved, grips = run["object_positions"][:, column] - scene.objects[column].position, run["grip"][:, column]
    carried = all(np.linalg.norm(moved[row] - way) <= _CARRIED_WITHIN for row, way in _CARRIED.items())
    set_down = carried and not grips[-1] and np.linalg.norm(moved[-1] - _SET_DOWN) <= _SET_DOWN_WITHIN
    hop = largest_jerk(run) - largest_jerk(empty)
    return Score(carried, bool(set_down), hop, int(np.count_nonzero(grips)))


def totals(scores: Sequence[Score]) -> dict[str, int]:
    return {
        "trials": len(scores),
        "carried": sum(s.carried for s in scores),
        "set_down": sum(s.set_down for s in scores),
        "hops": sum(s.hop > HOP for s in scores),
    }


def draw(path: Path, run: Run, scene: Scene, rig: Rig, motion: PoseRecording) -> None:
    """Six moments of one trial, with only the objects that are near it."""
    places = run["object_positions"][0]
    near = np.linalg.norm(places - run["skin"][0].mean(axis=0), axis=1) < 0.6
    near |= [item.shape == "plane" for item in scene.objects]
    shown = {**run, **{name: run[name][:, near] for name in ("object_positions", "object_rotations", "grip")}}
    objects = tuple(item for item, kept in zip(scene.objects, near, strict=True) if kept)
    Film(shown, replace(scene, objects=objects), rig, motion).save_picture(path)
