"""Where a frame's time goes inside the solvers, without a socket: the profile behind the round trips."""

from collections.abc import Callable, Sequence
from functools import partial
from time import perf_counter_ns
from typing import Any

import numpy as np

from handwire.hand.rig_files import load_rig
from handwire.recordings.motion import read_glove
from handwire.solvers.frame import LANDMARK_VALUES
from handwire.solvers.neural.bundle import load_model, shipped_models
from handwire.solvers.pipeline import Pipeline
from handwire_loadtest.benchmarks import harness
from handwire_loadtest.benchmarks.harness import DEFAULT_DATA, DataOption, JsonOption, data_file
from handwire_loadtest.benchmarks.real_motion import GLOVE_RECORDING, TRACKED_RECORDING
from handwire_loadtest.machine import save_json
from handwire_loadtest.motion import pack_frames, read_landmarks
from handwire_loadtest.report import print_table

_TURN = 250
Step = tuple[Callable[[bytes, float], object], Sequence[bytes]]


def _network_alone(name: str) -> Callable[[bytes, float], object]:
    network = load_model(name).bind()
    return lambda frame, time: network.run()


def measure_steps(glove: list[bytes], landmarks: list[bytes], rounds: int) -> list[dict[str, Any]]:
    rig, default = load_rig(), load_model()
    steps: dict[str, Step] = {"an empty call": (lambda frame, time: None, glove)}
    for name in shipped_models():
        steps[f"{name}: onnxruntime alone"] = _network_alone(name), glove
        model = load_model(name)
        widened = [(2 * frame)[: 4 * len(model.inputs)] for frame in glove]  # further inputs repeat the first
        steps[f"{name}: glove frame"] = Pipeline(rig, model).glove, widened
    steps["glove frame, then the optimizer"] = Pipeline(rig, default, "optimizer").glove, glove
    for solver in ("naive", "optimizer"):
        solve = partial(Pipeline(rig, default, solver).solve, LANDMARK_VALUES)
        steps[f"landmarks frame, {solver}"] = solve, landmarks
    durations: dict[str, list[int]] = {name: [] for name in steps}
    with harness.pinned(harness.cores()[0]):
        for turn in range(rounds):
            for name, (step, frames) in steps.items():
                for index in range(turn * _TURN, (turn + 1) * _TURN):
                    frame = frames[index % len(frames)]
                    before = perf_counter_ns()
                    step(frame, 0.0)
                    durations[name].append(perf_counter_ns() - before)
    return [
        {"step": name, "p50_us": np.percentile(times, 50) / 1e3, "p99_us": np.percentile(times, 99) / 1e3}
        for name, times in durations.items()
    ]


def main(data: DataOption = DEFAULT_DATA, json: JsonOption = None) -> None:
    glove = pack_frames(read_glove(data_file(data, GLOVE_RECORDING)).values)
    landmarks = pack_frames(read_landmarks(data_file(data, TRACKED_RECORDING)).points)
    rows = measure_steps(glove, landmarks, rounds=20)
    print_table("One step, caches warm", ["step", "p50 µs", "p99 µs"], [list(row.values()) for row in rows])
    if json:
        save_json(json, "frame_cost", {"steps": rows})


if __name__ == "__main__":
    harness.command(main)
