"""How long a piece of work kept the event loop busy."""

import sys
from time import perf_counter, thread_time

# Windows adds to a thread's processor time only at each tick of its scheduler.
_TICK = 0.015625 if sys.platform == "win32" else 0.0


class Stopwatch:
    def __init__(self) -> None:
        self._started, self._used = perf_counter(), thread_time()

    def busy_seconds(self) -> float:
        """Return the time since the start, less any in which the system ran something else."""
        return min(perf_counter() - self._started, thread_time() - self._used + _TICK)
