"""One budget, over all workers, for the memory that clients make the server hold."""

import ctypes
import sys
import threading
from contextlib import suppress

from handwire.errors import ServerError
from handwire.serve.metrics.counters import Counters

MEGABYTE = 2**20
_UNCOUNTED = 16 * 2**10  # of each reservation, so that an ordinary stream or request is never refused
# Larger reservations leave a share of the budget to the backlogs that any client can have after a stall.
_SMALL, _SHARE_OF_LARGE = 512 * 2**10, 7 / 8


class Budget:
    def __init__(self, megabytes: int, counters: Counters) -> None:
        self._megabytes, self._counters = megabytes, counters
        self._lock = threading.Lock()

    def resize(self, old: int, new: int, force: bool, code: str) -> None:
        """Change a reservation, from any thread. Raises `ServerError` with this code if there is no room."""
        limit = self._megabytes * MEGABYTE * (1.0 if new <= _SMALL else _SHARE_OF_LARGE)
        with self._lock:
            # Adding before looking means that two workers cannot both take the last bytes.
            self._counters.add("reserved_bytes", new - old)
            if force or new < old or self._counters.total("reserved_bytes") <= limit:
                return
            self._counters.add("reserved_bytes", old - new)
        raise ServerError(
            f"this needs {new / MEGABYTE:.1f} MB, and the server's {self._megabytes} MB for clients "
            "(--max-memory) have no room for that; try later, or send less",
            code,
        )


class Reservation:
    """A reservation is one holder's part of the budget. Its refusals carry the error code `code`."""

    __slots__ = ("_budget", "_code", "size")

    def __init__(self, budget: Budget, code: str) -> None:
        self._budget, self._code, self.size = budget, code, 0

    def resize(self, size: int, force: bool = False) -> None:
        """Raises `ServerError` if there is no room. `force` is for memory that is already in use."""
        size = size if size > _UNCOUNTED else 0
        if size != self.size:
            self._budget.resize(self.size, size, force, self._code)
            self.size = size

    def release(self) -> None:
        self.resize(0)


def give_back_freed_memory() -> None:
    """Make glibc return large freed blocks to the system, or a process would stay at its peak size."""
    trim_threshold, mmap_threshold = -1, -3  # from malloc.h
    if sys.platform == "linux":
        with suppress(OSError, AttributeError):
            mallopt = ctypes.CDLL(None).mallopt
            mallopt(mmap_threshold, MEGABYTE)
            mallopt(trim_threshold, 4 * MEGABYTE)
