"""Counting replies. The hot path only appends bytes; numpy reads them in batches."""

from array import array
from collections import Counter

import numpy as np

from handwire.pose import QUEUE_AT, RESIDUAL_AT, SKIPPED_AT, SOLVE_AT, STATUS_AT, Status
from handwire_loadtest.histogram import Histogram
from handwire_loadtest.plan import Load, Transport
from handwire_loadtest.result import Result, Second

HEAD_SIZE = RESIDUAL_AT
_HEAD = np.dtype(
    {
        "names": ["tick", "due", "status", "skipped", "queue_us", "solve_us"],
        "formats": ["<u4", "<f8", "u1", "<u2", "<f4", "<f4"],
        "offsets": [0, 4, STATUS_AT, SKIPPED_AT, QUEUE_AT, SOLVE_AT],
        "itemsize": HEAD_SIZE,
    }
)
_MOST_ERROR_KINDS = 20


class Counters:
    """Times are seconds from the end of the warm-up, so the warm-up's frames are due before zero."""

    def __init__(self, load: Load) -> None:
        self.heads = bytearray()
        """The first `HEAD_SIZE` bytes of each POSE payload."""
        self.arrivals = array("d")
        self.send_lags = array("d")
        self.outstanding = 0
        """Frames written that the server has yet to account for, as of the last `digest`."""
        self.sent = 0
        self._load = load
        self._errors: Counter[str] = Counter()
        self._latency, self._queue, self._solve, self._lag, self._second = (Histogram() for _ in range(5))
        self._skipped = self._held = self._skipped_before = 0
        self._timeline: list[Second] = []

    def note_error(self, cause: str) -> None:
        known = cause in self._errors or len(self._errors) < _MOST_ERROR_KINDS
        self._errors[cause if known else "other errors"] += 1

    def digest(self) -> None:
        heads = np.frombuffer(bytes(self.heads), _HEAD)
        latencies = 1e6 * (np.array(self.arrivals) - heads["due"])
        self._lag.add(1e6 * np.array(self.send_lags))
        del self.heads[:], self.arrivals[:], self.send_lags[:]
        self.outstanding -= len(heads) + int(heads["skipped"].sum())
        measured = heads["due"] >= 0.0
        if not measured.all():
            heads, latencies = heads[measured], latencies[measured]
        self._latency.add(latencies)
        self._second.add(latencies)
        self._skipped += int(np.minimum(heads["skipped"], heads["tick"]).sum())  # not the warm-up's frames
        self._held += int(np.count_nonzero(heads["status"] == Status.HELD))
        if self._load.transport is not Transport.PLAIN:
            self._queue.add(heads["queue_us"])
            self._solve.add(heads["solve_us"])

    def end_second(self) -> Second:
        latency, self._second = self._second, Histogram()
        skipped, self._skipped_before = self._skipped - self._skipped_before, self._skipped
        self._timeline.append(Second(latency.count, skipped, latency.percentile(50), latency.percentile(99)))
        return self._timeline[-1]

    def result(self, due: int, bunched: int = 0) -> Result:
        self.digest()
        return Result(
            load=self._load,
            due=due,
            answered=self._latency.count,
            skipped=self._skipped,
            held=self._held,
            unsent=due - self.sent,
            lost=max(0, self.outstanding),
            errors=dict(self._errors),
            latency_us=self._latency.summary(),
            queue_us=self._queue.summary(),
            solve_us=self._solve.summary(),
            send_lag_us=self._lag.summary(),
            timeline=self._timeline,
            bunched=min(bunched, self._skipped),
        )
