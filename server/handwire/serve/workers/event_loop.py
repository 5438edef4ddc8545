"""The event loop: uvloop's, or asyncio's with what it lacks on Windows."""

import asyncio
import contextlib
import ctypes
import socket
import sys
from collections.abc import Coroutine
from time import perf_counter
from typing import Any

if sys.platform == "win32":
    _SystemLoop = asyncio.ProactorEventLoop
else:
    _SystemLoop = asyncio.SelectorEventLoop


class _PreciseLoop(_SystemLoop):
    """On Windows before Python 3.13, asyncio's own clock ticks every 15.6 ms: more than a frame."""

    def __init__(self) -> None:
        super().__init__()
        self._clock_resolution = 1e-6  # a timer may fire this much too early
        if sys.platform == "win32":
            # So does every wait of the process, a wait for the interpreter's lock included.
            with contextlib.suppress(OSError):
                ctypes.WinDLL("winmm").timeBeginPeriod(1)

    def time(self) -> float:
        return perf_counter()


class LoopSocket(socket.socket):
    """Windows' loop shuts a socket down before closing it. After a reset that fails, with a traceback."""

    @classmethod
    def adopting(cls, other: socket.socket) -> "LoopSocket":
        return cls(other.family, other.type, other.proto, other.detach())

    def shutdown(self, how: int, /) -> None:
        with contextlib.suppress(OSError):
            super().shutdown(how)


def run_loop(main: Coroutine[Any, Any, None]) -> None:
    try:
        from uvloop import new_event_loop
    except ImportError:  # Windows has none
        new_event_loop = _PreciseLoop  # type: ignore[assignment]
    with asyncio.Runner(loop_factory=new_event_loop) as runner:
        runner.run(main)
