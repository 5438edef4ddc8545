"""The time at which a read's data arrived."""

import asyncio
from time import perf_counter


class Arrivals:
    """Sockets that are read in one turn of the loop were all ready when it began.

    So a frame's wait counts from the turn's first read, and includes the frames solved ahead of it.
    """

    def __init__(self) -> None:
        self._call_soon = asyncio.get_running_loop().call_soon
        self._turn_began = 0.0
        self._last_reader = 0

    def now(self, reader: int) -> float:
        if self._turn_began:
            self._last_reader = reader
            return self._turn_began
        now = perf_counter()
        if reader != self._last_reader:  # a lone client is spared the callback
            self._last_reader, self._turn_began = reader, now
            self._call_soon(self._end_turn)
        return now

    def _end_turn(self) -> None:
        self._turn_began = 0.0
