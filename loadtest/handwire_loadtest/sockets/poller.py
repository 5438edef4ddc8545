"""Waiting for replies, or until the next frame is due, whichever is first."""

import select
import selectors
import socket
import sys
from collections.abc import Sequence

# A sleep overshoots, so the last stretch before a deadline is spent polling. Windows' timer ticks at 64 Hz.
_POLLED_SECONDS = 0.02 if sys.platform == "win32" else 150e-6
_MOST_EVENTS = 64  # keeps one turn short, so that sending stays on time


class SelectorPoller:
    """For every system."""

    def __init__(self) -> None:
        self._selector = selectors.DefaultSelector()

    def watch(self, connection: socket.socket) -> None:
        self._selector.register(connection.fileno(), selectors.EVENT_READ)

    def forget(self, descriptor: int) -> None:
        self._selector.unregister(descriptor)

    def readable(self, seconds: float) -> Sequence[tuple[int, int]]:
        """(descriptor, events) pairs. Returns within `seconds`, and perhaps early with none."""
        ready = self._selector.select(max(0.0, seconds - _POLLED_SECONDS))
        return [(key.fd, events) for key, events in ready]

    def close(self) -> None:
        self._selector.close()


if sys.platform == "linux":

    class Poller:
        """The same on bare epoll, whose own time-out counts whole milliseconds."""

        def __init__(self) -> None:
            self._epoll = select.epoll()
            # Made before the connections, so its descriptor is low enough for select().
            self._itself = [self._epoll.fileno()]

        def watch(self, connection: socket.socket) -> None:
            self._epoll.register(connection, select.EPOLLIN)

        def forget(self, descriptor: int) -> None:
            self._epoll.unregister(descriptor)

        def readable(self, seconds: float) -> Sequence[tuple[int, int]]:
            if seconds > _POLLED_SECONDS:
                select.select(self._itself, (), (), seconds - _POLLED_SECONDS)
            return self._epoll.poll(0, _MOST_EVENTS)

        def close(self) -> None:
            self._epoll.close()

else:
    Poller = SelectorPoller
