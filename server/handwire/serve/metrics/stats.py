"""Rates and percentiles over the last few seconds, and the event loop's lag."""

import asyncio
import sys
import time
from collections import deque
from typing import Any

from handwire.serve.metrics.counters import LATENCIES, Counters, Snapshot
from handwire.serve.metrics.history import History

_SAMPLE_EVERY = 0.1  # seconds
_WINDOW_SAMPLES = 50
_TIMER_GRAIN = 0.016 if sys.platform == "win32" else 0.001  # a timer this late says nothing about load


def _frame_counts(snapshot: Snapshot) -> dict[str, int]:
    others = {
        name: int(snapshot.number(name))
        for name in ("skipped", "held", "clamped", "refused", "errors", "notices", "stalls")
    }
    return {"frames": int(snapshot.histogram("frame")[0].sum()), **others}


class Sampler:
    def __init__(self, counters: Counters) -> None:
        self._counters = counters
        self.history = History(counters)
        self._window = deque([(time.perf_counter(), counters.snapshot())], maxlen=_WINDOW_SAMPLES)

    async def run(self) -> None:
        spent = 0.0
        self._window[0] = (time.perf_counter(), self._counters.snapshot())  # not the time spent starting
        while True:
            await self.history.record(time.monotonic(), self._window[-1][1])
            due = time.perf_counter() + _SAMPLE_EVERY
            await asyncio.sleep(_SAMPLE_EVERY)
            woken = time.perf_counter()
            await asyncio.sleep(0)  # one whole turn of the loop, which shows lag below the timer's grain
            now = time.perf_counter()
            self._counters.observe("loop_lag", 1e6 * max(woken - due - _TIMER_GRAIN, now - woken))
            before, spent = spent, time.process_time()
            self._counters.add("cpu_seconds", spent - before)
            self._window.append((now, self._counters.snapshot()))

    def figures(self) -> dict[str, Any]:
        """Return the figures of /v1/stats, which cover all workers."""
        now, snapshot = time.perf_counter(), self._counters.snapshot()
        then, earlier = self._window[0]
        recent, seconds = snapshot - earlier, max(now - then, _SAMPLE_EVERY)
        return {
            "workers_ready": int(snapshot.number("workers")),
            "connections": int(snapshot.number("connections")),
            "hands_open": int(snapshot.number("hands")),
            "window_seconds": round(seconds, 2),
            "totals": _frame_counts(snapshot),
            "per_second": {name: round(count / seconds, 1) for name, count in _frame_counts(recent).items()},
            "latency_us": {name: recent.percentiles(name) for name in LATENCIES},
        }
