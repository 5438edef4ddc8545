"""Allegro, LEAP and Shadow following the tracked recordings: Handwire, dex-retargeting and dexi-rs."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from time import thread_time_ns
from typing import Annotated, Any

import numpy as np
from scipy.spatial.transform import Rotation
from typer import Option

from handwire import Retargeter, Robot, load_robot
from handwire.kernels.compiling import Floats
from handwire_loadtest.benchmarks.accuracy.robot_scores import Scores
from handwire_loadtest.benchmarks.contenders import robots as peers
from handwire_loadtest.benchmarks.contenders.retargeters import PEERS, installed_peers
from handwire_loadtest.benchmarks.harness import (
    DEFAULT_DATA,
    DataOption,
    JsonOption,
    command,
    data_file,
    save_json,
)
from handwire_loadtest.motion import read_landmarks
from handwire_loadtest.plan import LoadError
from handwire_loadtest.report import print_table

HANDS = ("allegro", "leap", "shadow")
# A filter trades jerk for lag, so each side also runs at about the other's lag. The peers' filter counts
# frames. As shipped it lags slow motion by four, and abrupt motion by under two.
_LIGHT_ALPHA, _SMOOTHED_FRAMES = 0.6, (1, 3)
_SMOOTHING_LAG = 0.175  # seconds that a smoothing of 1 adds
_FILTERS = ("no filter", "light filter", "shipped filter")
_LEAD_IN, _CLIP = 15, 45  # frames: those in which every solver and filter settles, and those that are scored
_SCALES, _NORMAL_DELTA = (0.85, 1.0, 1.15), 4e-4  # times the shipped scale; a tenth of the default
_SLOW_PEER_EVERY = 10  # clips. dexi-rs is a port of dex-retargeting, and `disagreement` shows how faithful.
_COLUMNS = {
    "lag_frames": "lag, frames",
    "gap_mm": "pinch gap mm",
    "through_percent": "through %",
    "jerk_degrees": "jerk °",
    "direction_degrees": "direction °",
    "p50_us": "p50 µs",
}

Clip = tuple[Floats, Floats]


def clips_of(data: Path, every: int) -> Iterator[Clip]:
    """Times and right-handed landmarks: one clip in each `every` frames of each recording."""
    for path in sorted([*data_file(data, "tracked").glob("*.csv"), *data_file(data, "harder").glob("*.csv")]):
        recording = read_landmarks(path)
        points = recording.points * [-1.0 if "left" in path.stem else 1.0, 1.0, 1.0]
        for first in range(0, len(points) - 2 * _LEAD_IN, every):
            rows = slice(first, first + _LEAD_IN + _CLIP)
            yield recording.times[rows], points[rows]


class Table:
    """One robot's rows. All solvers take each clip in turn, so that a busy machine slows them alike."""

    def __init__(self, hand: str, urdf: Path) -> None:
        self.hand, self.urdf, self.robot = hand, urdf, load_robot(urdf)
        self.scores: dict[str, Scores] = defaultdict(Scores)
        self.nanoseconds: dict[str, list[int]] = defaultdict(list)
        self.disagreement: list[float] = []
        """Degrees between the two peers' joints, for each clip that both have solved."""

    def _timed(self, row: str, solve: Callable[..., Any], *arguments: Sequence[Any]) -> list[Any]:
        results = []
        for frame in zip(*arguments, strict=True):
            before = thread_time_ns()
            results.append(solve(*frame))
            self.nanoseconds[row].append(thread_time_ns() - before)
        del self.nanoseconds[row][-len(results) : -len(results) + _LEAD_IN]
        return results

    def add_handwire(self, row: str, times: Floats, landmarks: Floats, smoothing: float) -> None:
        hand = Retargeter(self.robot, smoothing=smoothing)
        poses = self._timed(row, hand.landmarks, list(landmarks.astype("f4")), times.tolist())[_LEAD_IN:]
        joints = np.array([pose.joints for pose in poses])
        palms = Rotation.from_quat([pose.palm_rotation for pose in poses]).as_matrix()
        posed = self.robot.points(joints) @ palms[:, None].swapaxes(-1, -2)
        self.scores[row].add(joints, posed, landmarks)

    def _solve(self, row: str, peer: str, config: dict[str, Any], landmarks: Floats) -> Floats:
        solver = peers.peer_solver(peer, self.robot, self.urdf, config)
        return solver.joints(self._timed(row, solver.solve, solver.prepare(landmarks)))

    def add_peer(self, row: str, config: dict[str, Any], landmarks: Floats) -> Floats:
        solved = self._solve(f"{row}, {_FILTERS[0]}", "dexi-rs", config, landmarks)
        for kind, alpha in zip(_FILTERS, (1.0, _LIGHT_ALPHA, config["low_pass_alpha"]), strict=True):
            self.nanoseconds[f"{row}, {kind}"] = self.nanoseconds[f"{row}, {_FILTERS[0]}"]
            joints = peers.low_pass(solved, alpha)[_LEAD_IN:]
            self.scores[f"{row}, {kind}"].add(
                joints, _in_base(self.robot, joints), peers.in_base_frame(landmarks)
            )
        return solved

    def add(self, times: Floats, landmarks: Floats, sweep: bool, slow_peer: bool) -> None:
        self.add_handwire("Handwire, default", times, landmarks, 0.0)
        for frames in _SMOOTHED_FRAMES:
            smoothing = min(frames * float(np.median(np.diff(times))) / _SMOOTHING_LAG, 1.0)
            self.add_handwire(f"Handwire, smoothed by {frames}", times, landmarks, smoothing)
        for mode in peers.MODES:
            config = peers.shipped_config(self.hand, mode)
            joints = self.add_peer(f"dexi-rs, {mode}", config, landmarks)
            if slow_peer:
                original = self._solve(f"dex-retargeting, {mode}", "dex-retargeting", config, landmarks)
                self.disagreement.append(float(np.degrees(abs(original - joints)).mean()))
            for scale in _SCALES if sweep else ():
                changed = {"scaling_factor": scale * config["scaling_factor"], "normal_delta": _NORMAL_DELTA}
                self.add_peer(f"sweep {mode} {scale}", config | changed, landmarks)

    def rows(self) -> dict[str, dict[str, float]]:
        """The sweep becomes a row of the best figure in each column, whichever setting of dexi-rs gave it."""
        rows = {
            name: (self.scores[name].means() if name in self.scores else {})
            | {"p50_us": np.median(times) / 1e3}
            for name, times in self.nanoseconds.items()
        }
        tried = {name: row for name, row in rows.items() if name.startswith(("sweep", "dexi-rs"))}
        for kind in _FILTERS:
            chosen = [row for name, row in tried.items() if name.endswith(kind)]
            rows[f"best of each column, {kind}"] = {key: min(row[key] for row in chosen) for key in _COLUMNS}
        return {name: row for name, row in rows.items() if not name.startswith("sweep")}


def _in_base(robot: Robot, joints: Floats) -> Floats:
    """A peer may turn the Shadow's wrist, and that counts towards its directions."""
    return robot._points_in(robot._mechanism.urdf.root, joints)


def main(
    data: DataOption = DEFAULT_DATA,
    every: Annotated[int, Option(min=_CLIP, help="Frames from one clip's start to the next.")] = 240,
    sweep: Annotated[bool, Option(help="Also try a grid of the peers' settings.")] = True,
    json: JsonOption = None,
) -> None:
    if missing := set(PEERS) - set(installed_peers()):
        raise LoadError(f"{min(missing)} is not installed: pip install 'handwire[bench]'")
    clips, figures = list(clips_of(data, every)), {}
    for hand in HANDS:
        table = Table(hand, data_file(data, f"robots/{hand}_right.urdf"))
        for number, (times, landmarks) in enumerate(clips):
            table.add(times, landmarks, sweep, number % _SLOW_PEER_EVERY == 0)
        figures[hand], counts = table.rows(), next(iter(table.scores.values())).samples
        print_table(
            f"{hand}: {len(counts['through_percent']):,} frames, {len(counts['gap_mm'])} of them pinching",
            ["solver", *_COLUMNS.values()],
            [
                (name, *(f"{row[key]:.2f}" if key in row else "" for key in _COLUMNS))
                for name, row in figures[hand].items()
            ],
        )
        print(
            f"The two peers' joints differ by {np.mean(table.disagreement):.2f}° on average",
            flush=True,
        )
    if json:
        save_json(json, "robots", {"every": every, "robots": figures})


if __name__ == "__main__":
    command(main)
