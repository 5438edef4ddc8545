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
"""A histogram has a cell up to each of these, then one for the rest, then one for the sum."""
SUM_AT = len(EDGES_US) + 1

BUDGETS_HZ = (60, 72, 90, 120, 200, 1000)
"""The frame rates whose budgets a latency is held against. Histograms have no edges at most of them."""
FELT = ("round_trip", "frame")
"""The latencies that a user feels. Each has its worst and its counts over budget kept exactly."""

KERNEL_GROUPS = ("solver", "rigid", "soft", "robot")
GAUGES = (
    *("connections", "hands", "scene_hands", "soft_hands", "feeds"),
    *("reserved_bytes", "workers", "pid", "started"),
    *(f"compiling/{group}" for group in KERNEL_GROUPS),
    "plain_inputs",
    *(f"worst/{name}" for name in FELT),  # microseconds, since the history last took it
)
_COUNTERS = (
    *("skipped", "held", "clamped", "refused", "connections_accepted", "hands_opened", "cpu_seconds"),
    *("reloads/ok", "reloads/failed", "worker_restarts", "grips", "soft_resets", "soft_skipped"),
    *("feed_changes", "stalls"),
    *(f"late/{name}/{rate}" for name in FELT for rate in BUDGETS_HZ),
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
_ROW = len(_NUMBERS) + len(_HISTOGRAMS) * (SUM_AT + 1)
# After its counts, a row has a table each for `addresses.py`, `stream/feeds.py` and `history.py`.
_ADDRESS_TABLE, _FEED_TABLE, _HISTORY_TABLE = (8192, 4), (256, 360), (904, 64)
_FEEDS_AT = _ROW + math.prod(_ADDRESS_TABLE)
_HISTORY_AT = _FEEDS_AT + math.prod(_FEED_TABLE)
_WHOLE_ROW = _HISTORY_AT + math.prod(_HISTORY_TABLE)
ROW_BYTES = 8 * _WHOLE_ROW
_EDGES = np.array(EDGES_US)
_BUDGETS_US = 1e6 / np.array(BUDGETS_HZ)


def block_size(rows: int) -> int:
    """In bytes."""
    return ROW_BYTES * rows


@kernel
def observe_cells(cells: Floats, micros: float) -> None:
    """`Counters.observe` for a kernel. Counting the edges takes no branch, so it beats bisecting."""
    below = 0
    for k in range(len(_EDGES)):
        below += _EDGES[k] < micros
    cells[below] += 1.0
    cells[SUM_AT] += micros


@kernel
def observe_felt(worst: Floats, late: Floats, micros: float) -> None:
    """`Counters.observe_felt` for a kernel."""
    worst[0] = max(worst[0], micros)
    for k in range(len(_BUDGETS_US)):
        late[k] += micros > _BUDGETS_US[k]


class Snapshot:
    """All rows added up. A name stands for itself and for everything under it, as `frame/neural` does."""

    def __init__(self, cells: NDArray[np.float64]) -> None:
        self._cells = cells

    def __sub__(self, earlier: "Snapshot") -> "Snapshot":
        return Snapshot(self._cells - earlier._cells)

    def number(self, name: str) -> float:
        if name in _NUMBERS:
            return float(self._cells[_NUMBERS[name]])
        return float(sum(self._cells[at] for key, at in _NUMBERS.items() if key.startswith(name + "/")))

    def histogram(self, name: str) -> tuple[NDArray[np.float64], float]:
        """The count in each cell, and the sum in microseconds."""
        if name in _SPANS:
            cells = self._cells[_SPANS[name]]
        else:
            cells = np.sum(
                [self._cells[at] for key, at in _SPANS.items() if key.startswith(name + "/")], axis=0
            )
        return cells[:SUM_AT], float(cells[SUM_AT])


class Counters:
    """One process's row of the block, and a view of the others. Write a name from one thread at a time."""

    def __init__(self, block: Any, row: int) -> None:
        whole = np.frombuffer(block, np.float64).reshape(-1, _WHOLE_ROW)
        self._rows, self._addresses = whole[:, :_ROW], whole[:, _ROW:_FEEDS_AT].reshape(-1, *_ADDRESS_TABLE)
        self._feeds, self.row_number = whole[:, _FEEDS_AT:_HISTORY_AT].reshape(-1, *_FEED_TABLE), row
        self._history = whole[:, _HISTORY_AT:].reshape(-1, *_HISTORY_TABLE)
        self._row, self._own_addresses = self._rows[row], self._addresses[row]
        self._cells: Any = self._row.data
        self._histograms: dict[str, Any] = {name: self._cells[span] for name, span in _SPANS.items()}

    def add(self, name: str, n: float = 1) -> None:
        self._cells[_NUMBERS[name]] += n

    def set(self, name: str, value: float) -> None:
        self._cells[_NUMBERS[name]] = value

    def own(self, name: str) -> float:
        return self._cells[_NUMBERS[name]]

    def each(self, name: str) -> list[float]:
        """By row."""
        return self._rows[:, _NUMBERS[name]].tolist()

    def total(self, name: str) -> float:
        return sum(self.each(name))

    def address(self, name: str) -> int:
        """Of a number, or of a histogram's cells, for a kernel."""
        return self._row.ctypes.data + 8 * (_NUMBERS[name] if name in _NUMBERS else _SPANS[name].start)

    def observe(self, histogram: str, seconds: float) -> None:
        cells, micros = self._histograms[histogram], seconds * 1e6
        cells[bisect_left(EDGES_US, micros)] += 1.0
        cells[SUM_AT] += micros

    def observe_many(self, histogram: str, micros: NDArray[np.float64]) -> None:
        cells = self._row[_SPANS[histogram]]
        cells[:SUM_AT] += np.bincount(_EDGES.searchsorted(micros), minlength=SUM_AT)
        cells[SUM_AT] += micros.sum()

    def observe_felt(self, name: str, ascending_micros: list[float]) -> None:
        """Keep the worst, and count those over each budget."""
        self.set(f"worst/{name}", max(self.own(f"worst/{name}"), ascending_micros[-1]))
        for rate in BUDGETS_HZ:
            if late := len(ascending_micros) - bisect_right(ascending_micros, 1e6 / rate):
                self.add(f"late/{name}/{rate}", late)

    def history_tables(self) -> Floats:
        """(processes, seconds, columns). A worker's death leaves its table as it is."""
        return self._history

    def address_tables(self) -> tuple[Floats, Floats]:
        """Those of all processes, and this one's."""
        return self._addresses, self._own_addresses

    def feed_slots(self) -> NDArray[np.uint8]:
        """(processes, slots, bytes)."""
        return self._feeds.view(np.uint8)

    def clear_gauges(self, row: int) -> None:
        """For a worker that has died: its connections went with it."""
        self._rows[row, : len(GAUGES)] = self._addresses[row] = self._feeds[row] = 0.0
        self.add("feed_changes")

    def snapshot(self) -> Snapshot:
        return Snapshot(self._rows.sum(axis=0))
