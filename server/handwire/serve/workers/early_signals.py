"""What signals do until a process has its event loop. It imports little, so that it can come first."""

import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_FROM_TERMINAL = ("SIGINT", "SIGHUP", "SIGBREAK")


def _numbers(*names: str) -> list[int]:
    """Return the numbers of those of the named signals that this system has."""
    return [getattr(signal, name) for name in names if hasattr(signal, name)]


def _exit_now(*_: Any) -> None:
    os._exit(0)  # there is nothing to drain yet


def handle_early_signals() -> None:
    for number in _numbers("SIGTERM", "SIGINT", "SIGBREAK"):
        signal.signal(number, _exit_now)
    for number in _numbers("SIGHUP"):
        signal.signal(number, signal.SIG_IGN)  # the models are about to be read anyway


def leave_signals_to_supervisor() -> None:
    """Make a worker ignore the terminal, which signals the whole group although the supervisor acts."""
    signal.signal(signal.SIGTERM, _exit_now)
    for number in _numbers(*_FROM_TERMINAL):
        signal.signal(number, signal.SIG_IGN)
    if sys.platform != "win32":
        signal.pthread_sigmask(signal.SIG_UNBLOCK, _numbers(*_FROM_TERMINAL))


@contextmanager
def shielding_children() -> Iterator[None]:
    """A worker that is started in this block ignores the terminal's signals even while it still imports."""
    if sys.platform == "win32":
        import ctypes

        ctypes.windll.kernel32.SetConsoleCtrlHandler(None, True)  # children inherit that Ctrl+C is ignored
        try:
            yield
        finally:
            ctypes.windll.kernel32.SetConsoleCtrlHandler(None, False)
    else:
        from multiprocessing import resource_tracker

        resource_tracker.ensure_running()  # starting it would lift the block
        before = signal.pthread_sigmask(signal.SIG_BLOCK, _numbers(*_FROM_TERMINAL))
        try:
            yield
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)
