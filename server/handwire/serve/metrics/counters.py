"""Every count of the server, in one block of doubles that its processes share.

Each process writes only its own row, so nothing is locked, a frame costs a few additions, any worker
can answer for all, and counts outlive the worker that made them.
"""

import math
from bisect import bisect_left, bisect_right
from typing import Any

import numpy as np
from numpy.typing import NDArray

from handwire.kernels.compiling import Floats, kernel
from handwire.pose import NOTICE_CODES, SOLVER_NAMES
from handwire.wire.refusals import CODES

TRANSPORTS = ("plain", "tcp", "websocket")
SOLVERS = tuple(SOLVER_NAMES.values())

_STEPS = (1.0, 1.2, 1.4, 1.7, 2.0, 2.5, 3.0, 3.5, 4.0, 5.0, 6.0, 7.0, 8.5)
EDGES_US = [round(step * 10**power, 1) for power in range(7) for step in _STEPS] + [1e7]
"""A histogram has a bucket up to each of these edges, then one for the rest, then a cell for the sum."""
SUM_AT = len(EDGES_US) + 1

BUDGETS_HZ = (60, 72, 90, 120, 200, 1000)
"""Latencies are compared with a frame's time at these rates. Histograms have no edge at most of them."""
END_TO_END = ("round_trip", "frame")
"""Users feel these latencies, so their worst value and their counts over each budget are kept exactly."""

LATENCIES = ("frame", "queue", "solve", "round_trip", "loop_lag", "contact", "soft_step")
KERNEL_GROUPS = ("solver", "rigid", "soft", "robot")
GAUGES = (
    *("connections", "hands", "scene_hands", "soft_hands", "feeds"),
    *("reserved_bytes", "workers", "pid", "started"),
    *(f"compiling/{group}" for group in KERNEL_GROUPS),
    "plain_inputs",
    *(f"worst/{name}" for name in END_TO_END),  # microseconds, since the history last took it
)
_COUNTERS = (
    *("skipped", "held", "clamped", "refused", "connections_accepted", "hands_opened", "cpu_seconds"),
    *("reloads/ok", "reloads/failed", "worker_restarts", "grips", "soft_resets", "soft_skipped"),
    *("feed_changes", "stalls"),
    *(f"late/{name}/{rate}" for name in END_TO_END for rate in BUDGETS_HZ),
    *(f"errors/{code}" for code in CODES),
    *(f"notices/{code}" for code in NOTICE_CODES),
)
_HISTOGRAMS = (
    *("queue", "round_trip", "loop_lag", "contact", "soft_step"),
    *(f"solve/{solver}" for solver in SOLVERS),
    *(f"frame/{solver}/{transport}" for solver in SOLVERS for transport in TRANSPORTS),
)
_NUMBERS = {name: at for at, name in enumerate(GAUGES + _COUNTERS)}
_SPANS = {
    name: slice(len(_NUMBERS) + k * (SUM_AT + 1), len(_NUMBERS) + (k + 1) * (SUM_AT + 1))
    for k, name in enumerate(_HISTOGRAMS)
}
CELLS = _NUMBERS | {name: span.start for name, span in _SPANS.items()}
"""This gives the place in a row of each number, and of each histogram's first cell."""
ROW_CELLS = len(_NUMBERS) + len(_HISTOGRAMS) * (SUM_AT + 1)
# After its counts, a row has a table each for `addresses.py`, `stream/feeds.py` and `history.py`.
_ADDRESS_TABLE, _FEED_TABLE, _HISTORY_TABLE = (8192, 4), (256, 360), (904, 64)
_FEEDS_AT = ROW_CELLS + math.prod(_ADDRESS_TABLE)
_HISTORY_AT = _FEEDS_AT + math.prod(_FEED_TABLE)
_WHOLE_ROW = _HISTORY_AT + math.prod(_HISTORY_TABLE)
ROW_BYTES = 8 * _WHOLE_ROW  # the block has a row for each process
_EDGES = np.array(EDGES_US)
_BUCKET_BOUNDS = np.array([0.0, *EDGES_US, EDGES_US[-1]])
_BUDGETS_US = 1e6 / np.array(BUDGETS_HZ)


@kernel
def observe_cells(cells: Floats, micros: float) -> None:
    """Do `Counters.observe` in a kernel. Counting the edges takes no branch, so it beats bisecting."""
    below = 0
    for k in range(len(_EDGES)):
        below += _EDGES[k] < micros
    cells[below] += 1.0
    cells[SUM_AT] += micros


@kernel
def observe_late(worst: Floats, late: Floats, micros: float) -> None:
    """Do `Counters.observe_late` in a kernel, for one sample."""
    worst[0] = max(worst[0], micros)
    for k in range(len(_BUDGETS_US)):
        late[k] += micros > _BUDGETS_US[k]


class Snapshot:
    """A snapshot adds up all rows. A name also stands for everything under it, as `frame/neural` does."""

    def __init__(self, cells: NDArray[np.float64]) -> None:
        self._cells = cells

    def __sub__(self, earlier: "Snapshot") -> "Snapshot":
        return Snapshot(self._cells - earlier._cells)

    def number(self, name: str) -> float:
        if name in _NUMBERS:
            return float(self._cells[_NUMBERS[name]])
        return float(sum(self._cells[at] for key, at in _NUMBERS.items() if key.startswith(name + "/")))

    def histogram(self, name: str) -> tuple[NDArray[np.float64], float]:
        """Return the count in each bucket, and the sum in microseconds."""
        if name in _SPANS:
            cells = self._cells[_SPANS[name]]
        else:
            cells = np.sum(
                [self._cells[at] for key, at in _SPANS.items() if key.startswith(name + "/")], axis=0
            )
        return cells[:SUM_AT], float(cells[SUM_AT])

    def percentiles(self, name: str) -> dict[str, float | None]:
        """Summarise a histogram in microseconds. Percentiles are interpolated within its buckets."""
        counts, sum_us = self.histogram(name)
        running = counts.cumsum()
        if not (total := int(running[-1])):
            return {"count": 0, "mean": None, "p50": None, "p95": None, "p99": None}
        summary: dict[str, float | None] = {"count": total, "mean": round(sum_us / total, 1)}
        for percent in (50, 95, 99):
            bucket = running.searchsorted(rank := total * percent / 100)
            low, high = _BUCKET_BOUNDS[bucket : bucket + 2]
            share_above = (running[bucket] - rank) / counts[bucket]
            summary[f"p{percent}"] = round(float(high - share_above * (high - low)), 1)
        return summary


class Counters:
    """A process writes its row of the block and reads all rows. Write a name from one thread at a time."""

    def __init__(self, block: Any, row: int) -> None:
        whole = np.frombuffer(block, np.float64).reshape(-1, _WHOLE_ROW)
        self.row_number, self.rows, self.row = row, whole[:, :ROW_CELLS], whole[row, :ROW_CELLS]
        self.feed_slots = whole[:, _FEEDS_AT:_HISTORY_AT].reshape(-1, *_FEED_TABLE).view(np.uint8)
        self.address_tables = whole[:, ROW_CELLS:_FEEDS_AT].reshape(-1, *_ADDRESS_TABLE)
        self.history_tables = whole[:, _HISTORY_AT:].reshape(-1, *_HISTORY_TABLE)
        """Their shape is (processes, seconds, columns). A worker's death leaves its table as it is."""
        self._cells: Any = self.row.data
        self._histograms: dict[str, Any] = {name: self._cells[span] for name, span in _SPANS.items()}

    def add(self, name: str, n: float = 1) -> None:
        self._cells[_NUMBERS[name]] += n

    def set(self, name: str, value: float) -> None:
        self._cells[_NUMBERS[name]] = value

    def own(self, name: str) -> float:
        return self._cells[_NUMBERS[name]]

    def each(self, name: str) -> list[float]:
        """Return each process's value."""
        return self.rows[:, _NUMBERS[name]].tolist()

    def total(self, name: str) -> float:
        return sum(self.each(name))

    def observe(self, histogram: str, micros: float) -> None:
        cells = self._histograms[histogram]
        cells[bisect_left(EDGES_US, micros)] += 1.0
        cells[SUM_AT] += micros

    def observe_late(self, name: str, ascending_micros: list[float]) -> None:
        """Keep the worst of these latencies, and count those that are over each budget."""
        self.set(f"worst/{name}", max(self.own(f"worst/{name}"), ascending_micros[-1]))
        for rate in BUDGETS_HZ:
            if late := len(ascending_micros) - bisect_right(ascending_micros, 1e6 / rate):
                self.add(f"late/{name}/{rate}", late)

    def clear_gauges(self, row: int) -> None:
        """Zero the gauges of a worker that has died, since its connections went with it."""
        self.rows[row, : len(GAUGES)] = self.address_tables[row] = self.feed_slots[row] = 0
        self.add("feed_changes")

    def snapshot(self) -> Snapshot:
        return Snapshot(self.rows.sum(axis=0))
