"""The last 15 minutes of the server's figures, a row for each second.

Every worker records the whole server into a ring in its own row of the shared block. So any worker can
answer, and one that hangs or dies leaves no gap while another runs. Counts are stored as running totals,
whose differences are exact whichever workers recorded two neighbouring seconds.
"""

import asyncio
import math
import time

import numpy as np

from handwire.kernels.compiling import Floats
from handwire.serve.metrics.counters import BUDGETS_HZ, END_TO_END, LATENCIES, Counters, Snapshot

SECONDS = 15 * 60

_PERCENTILES = ("p50", "p95", "p99")
# A column's name, and its name in the counters.
_SAMPLES = {"frames": "frame", "round_trips": "round_trip"}
_COUNTS = {
    **{name: name for name in ("skipped", "held", "clamped", "refused", "notices", "stalls", "cpu_seconds")},
    **{f"{name}s_over_{rate}hz": f"late/{name}/{rate}" for name in END_TO_END for rate in BUDGETS_HZ},
}
_TOTALS = ("seconds", *_SAMPLES, *_COUNTS)
_PEAKS = (*(f"{name}_worst_us" for name in END_TO_END), "busiest_worker_cpu")  # each worker records its own
COLUMNS = (
    *("tick", "time", "hands"),
    *_TOTALS,
    *_PEAKS,
    *(f"{name}_{percentile}_us" for name in LATENCIES for percentile in _PERCENTILES),
)
"""`tick` is the whole second of the system's steady clock at which a row ends, and `time` the Unix time."""

_TICK = COLUMNS.index("tick")
_TOTALS_AT, _PEAKS_AT = ([COLUMNS.index(name) for name in names] for names in (_TOTALS, _PEAKS))

Row = list[float | None]


class History:
    def __init__(self, counters: Counters) -> None:
        self._counters = counters
        self._tables = counters.history_tables[..., : len(COLUMNS)]
        self._last: tuple[float, float, Snapshot] | None = None
        """These were the clock, this process's processor time and the counts at the last record."""

    async def record(self, now: float, snapshot: Snapshot) -> None:
        """Record a row if `now`, a `time.monotonic`, is in a new second. Frames are answered meanwhile."""
        used = time.process_time()
        then, used_then, earlier = self._last or (now - 1.0, used, snapshot)
        if int(now) == int(then):
            return
        self._last = now, used, snapshot
        row: dict[str, float | None] = {"tick": int(now), "time": time.time(), "seconds": now}
        row["hands"] = snapshot.number("hands")
        row["busiest_worker_cpu"] = (used - used_then) / (now - then)
        for name in END_TO_END:
            row[f"{name}_worst_us"] = round(self._counters.own(f"worst/{name}"), 1) or None
            self._counters.set(f"worst/{name}", 0.0)
        row |= {column: snapshot.histogram(name)[0].sum() for column, name in _SAMPLES.items()}
        row |= {column: snapshot.number(name) for column, name in _COUNTS.items()}
        recent = snapshot - earlier
        for name in LATENCIES:
            await asyncio.sleep(0)
            found = recent.percentiles(name)
            row |= {f"{name}_{percentile}_us": found[percentile] for percentile in _PERCENTILES}
        values = np.array([row[column] for column in COLUMNS], np.float64)
        slot = self._tables[self._counters.row_number, int(now) % self._tables.shape[1]]
        slot[_TICK + 1 :] = values[_TICK + 1 :]
        slot[_TICK] = int(now)  # last, so that no other process takes a half-written row

    def ticks(self, now: float, since: int = 0) -> list[int]:
        """Return the recorded ticks from `since` on, oldest first, and the one before, which `rows` needs."""
        stored = self._tables[..., _TICK].max(axis=0)
        ticks = np.sort(stored[stored >= max(int(now) - SECONDS, 1)])
        return ticks[max(ticks.searchsorted(since) - 1, 0) :].astype(int).tolist()

    def rows(self, ticks: list[int]) -> list[Row]:
        """Return a row for each tick but the first, covering the time since the last. None means no data."""
        records = self._tables[:, np.array(ticks, int) % self._tables.shape[1]]
        recorded = records[..., _TICK] == ticks
        merged: Floats = records[recorded.argmax(axis=0), np.arange(len(ticks))]
        merged[:, _PEAKS_AT] = np.fmax.reduce(np.where(recorded[..., None], records[..., _PEAKS_AT], np.nan))
        merged = merged[recorded.any(axis=0)]  # the ring may have come round since `ticks`
        merged[1:, _TOTALS_AT] = np.diff(merged[:, _TOTALS_AT], axis=0)
        return [list(map(_plain, row)) for row in merged[1:].round(3).tolist()]


def _plain(value: float) -> float | None:
    return int(value) if value.is_integer() else None if math.isnan(value) else value
