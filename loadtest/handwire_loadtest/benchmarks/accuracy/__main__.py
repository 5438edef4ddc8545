"""How well tracked hands are retargeted: every recording on every rig, through a real server.

A rig of the other side is mirrored. Each recording runs as it is, and turned, moved and resized.
"""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from handwire import Client, Rig, load_rig
from handwire.hand.layout import FINGERS
from handwire.kernels.compiling import Floats
from handwire_loadtest.benchmarks.accuracy.scores import Score, disguised, score
from handwire_loadtest.benchmarks.accuracy.wrong_poses import WrongPoses
from handwire_loadtest.benchmarks.harness import DEFAULT_DATA, DataOption, command, data_file
from handwire_loadtest.motion import read_landmarks
from handwire_loadtest.own_server import own_server

_SOLVERS = ("optimizer", "naive")


def _files(data: Path, folders: Sequence[str], pattern: str) -> list[Path]:
    return [path for folder in folders for path in sorted(data_file(data, folder).glob(pattern))]


def _play(client: Client, rig: Rig, solver: str, frames: Floats) -> Score:
    hand = client.open(rig=rig, solver=solver)
    poses = [hand.landmarks(frame) for frame in frames]
    hand.close()
    return score(rig, frames, poses)


def _worst(scores: list[Score]) -> list[str]:
    pinches = np.fmax.reduce([s.pinch_mm for s in scores])
    angles = np.max([(s.bone_degrees, s.limit_degrees, s.jump_degrees) for s in scores], axis=0)
    return [*("–" if np.isnan(mm) else f"{mm:.2f}" for mm in pinches), *(f"{value:.1f}" for value in angles)]


def _totals(scores: list[Score]) -> list[str]:
    wrong = np.hstack([s.wrong for s in scores])
    frames = [len(s.wrong.jumped) for s in scores]
    pinches = np.hstack([s.pinch_mm for s in scores])
    return [
        f"{wrong.shape[1]:,}",
        *map(str, wrong.sum(axis=1)),
        f"{wrong.any(axis=0).mean():.3%}",
        "–" if np.isnan(pinches).all() else f"{np.nanmean(pinches):.2f}",
        f"{np.average([s.bone_degrees for s in scores], weights=frames):.2f}",
    ]


def _print_table(columns: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    print("\n|", " | ".join(columns), "|\n" + "|---" * len(columns) + "|")
    for row in rows:
        print("|", " | ".join(row), "|")


def main(data: DataOption = DEFAULT_DATA) -> None:
    """Print Markdown tables: each recording's worst figures over all rigs, and the counts of wrong poses."""
    rigs = [load_rig(path) for path in _files(data, ("rigs", "more-rigs"), "*.json")]
    runs: dict[tuple[str, str], list[Score]] = {}
    with own_server() as server, Client(f"tcp://127.0.0.1:{server.target.port}") as client:
        for path in _files(data, ("tracked", "harder"), "*.csv"):
            points = read_landmarks(path).points
            sided = [rig if rig.side in path.stem else rig.mirrored() for rig in rigs]
            for solver in _SOLVERS:
                runs[path.stem, solver] = [
                    _play(client, rig, solver, frames)
                    for seed, rig in enumerate(sided)
                    for frames in (points, disguised(points, seed))
                ]
    _print_table(
        ["recording", "solver", *(f"{name} mm" for name in FINGERS[1:]), "bones °", "limit °", "jump °"],
        [[*run, *_worst(scores)] for run, scores in runs.items()],
    )
    for solver in _SOLVERS:
        runs["all", solver] = [s for run, scores in runs.items() if solver in run for s in scores]
    _print_table(
        ["recording", "solver", "frames", *WrongPoses._fields, "any", "pinch mm", "bones °"],
        [[*run, *_totals(scores)] for run, scores in runs.items()],
    )


if __name__ == "__main__":
    command(main)
