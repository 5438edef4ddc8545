"""Keeps reports from crowding out the streams."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from handwire.serve.metrics.stopwatch import Stopwatch

_LONGEST_REST = 0.02  # seconds


class Throttle:
    """This runs one report at a time, and then pauses for as long as that report kept the loop busy."""

    def __init__(self) -> None:
        self._lock = asyncio.Lock()

    @asynccontextmanager
    async def turn(self) -> AsyncIterator[None]:
        await self._lock.acquire()
        stopwatch = Stopwatch()
        try:
            yield
        finally:
            asyncio.get_running_loop().call_later(
                min(stopwatch.busy_seconds(), _LONGEST_REST), self._lock.release
            )
