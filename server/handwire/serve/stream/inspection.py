"""What reports tell of a hand beside its pose: its slowest recent frames, and its input as it came."""

import math
from typing import Any

import numpy as np

from handwire.kernels.compiling import Array
from handwire.serve.stream.answering import Served
from handwire.solvers.frame import GLOVE_VALUES, LANDMARK_VALUES, TIP_VALUES
from handwire.solvers.pipeline import Pipeline

_KINDS = {GLOVE_VALUES: "glove", LANDMARK_VALUES: "landmarks", TIP_VALUES: "tips"}


def tail_of(name: str, micros: Array) -> dict[str, float | None]:
    """Return the 99th percentile, by nearest rank, and the worst value. Both are None without samples."""
    p99 = worst = None
    if len(micros):
        ascending = np.sort(micros)
        p99, worst = (round(ascending.item(at), 1) for at in (math.ceil(0.99 * len(micros)) - 1, -1))
    return {f"{name}_p99_us": p99, f"{name}_worst_us": worst}


def _numbers(values: Array) -> list[float | None]:
    """Round values for JSON, which has no NaN and no infinity, so those become None."""
    return [value if math.isfinite(value) else None for value in values.round(6).ravel().tolist()]


def describe_input(served: Served, pipeline: Pipeline) -> dict[str, Any] | None:
    """Describe the last frame's values as they were before any clamping, smoothing or repair."""
    if not served.input_size:
        return None
    kind, order = served.input_kind, pipeline.tracker.order
    with np.errstate(all="ignore"):
        values = served.input[: served.input_size // 4].astype(np.float64)
        described: dict[str, Any] = {"kind": _KINDS[kind], "values": _numbers(values)}
        if kind == GLOVE_VALUES:
            described["names"] = pipeline.model.inputs
        elif kind == LANDMARK_VALUES and len(values) == 3 * order.count:
            landmarks = order.landmarks(values.reshape(-1, 3)) * pipeline.hand.intake.factors
            described["landmarks"] = _numbers(landmarks)
    return described
