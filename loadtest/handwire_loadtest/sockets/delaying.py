"""Puts a modelled link between the generator and its sockets, by holding bytes back until they are due.

The classes here stand in for a socket and for the poller, so a run without a link pays nothing for them.
"""

import heapq
import itertools
import math
import socket
from collections.abc import Callable, Sequence
from functools import partial
from time import perf_counter

from handwire_loadtest.links import Link, Route
from handwire_loadtest.sockets.connections import NOT_NOW, READ_SIZE
from handwire_loadtest.sockets.poller import Poller

_MOST_IN_FLIGHT = 4 * 2**20  # bytes of one connection; Linux lets a socket's send buffer grow to this
_TOGETHER = 1e-3  # seconds; even an idle server may take this long to wake, and then reads both writes


class DelayedSocket:
    """A non-blocking socket at the near end of a link."""

    def __init__(self, real: socket.socket, route: Route, network: "Network") -> None:
        self._real, self._route, self._network = real, route, network
        self.fileno, self.close = real.fileno, real.close
        self.bunched_writes = 0
        """How many writes of the measured run reached the server together with the next one."""
        self._last_arrival = -math.inf
        self._in_flight = 0
        self._for_server, self._for_client = bytearray(), bytearray()
        self._has_ended = False

    def send(self, data: bytes) -> int:
        if self._in_flight > _MOST_IN_FLIGHT:
            raise BlockingIOError
        now = self._network.now()
        arrival = self._route.to_server.arrival(now)
        self.bunched_writes += now > 0.0 and arrival - self._last_arrival < _TOGETHER
        self._last_arrival = arrival
        self._in_flight += len(data)
        self._network.schedule(arrival, self, partial(self._for_server.extend, data))
        return len(data)

    def recv(self, _size: int) -> bytes:
        data = bytes(self._for_client)
        self._for_client.clear()
        return data

    def read_server(self) -> bool:
        """Send what the server has written on its way back. Return False once the server has closed."""
        try:
            data = self._real.recv(READ_SIZE)
        except NOT_NOW:
            return True
        except OSError:
            data = b""
        arrive = partial(self._for_client.extend, data) if data else self._end
        self._network.schedule(self._route.to_client.arrival(self._network.now()), self, arrive)
        return bool(data)

    def write_server(self) -> None:
        """Give the server what has arrived for it, as far as its socket has room."""
        try:
            written = self._real.send(self._for_server) if self._for_server else 0
        except NOT_NOW:
            return
        except OSError:  # it has closed, which `read_server` passes on
            written = len(self._for_server)
        del self._for_server[:written]
        self._in_flight -= written

    @property
    def is_readable(self) -> bool:
        return bool(self._for_client) or self._has_ended

    @property
    def is_idle(self) -> bool:
        """Whether everything that has arrived at either end has been handed on."""
        return not self._for_server and not self.is_readable

    def _end(self) -> None:
        self._has_ended = True


class Network:
    """A poller that calls a socket readable once bytes have crossed its link. Each has a route of its own."""

    def __init__(self, link: Link, poller: Poller, zero: float) -> None:
        self._link, self._poller, self._zero = link, poller, zero
        self._sockets: dict[int, DelayedSocket] = {}
        self._arrivals: list[tuple[float, int, DelayedSocket, Callable[[], None]]] = []
        self._order = itertools.count()
        self._busy: set[DelayedSocket] = set()

    def now(self) -> float:
        return perf_counter() - self._zero

    def attach(self, real: socket.socket) -> DelayedSocket:
        """Return what to use in place of a socket that the poller already watches."""
        delayed = DelayedSocket(real, Route(self._link, seed=len(self._sockets)), self)
        self._sockets[real.fileno()] = delayed
        return delayed

    def schedule(self, time: float, delayed: DelayedSocket, arrive: Callable[[], None]) -> None:
        if time < math.inf:
            heapq.heappush(self._arrivals, (time, next(self._order), delayed, arrive))

    def forget(self, descriptor: int) -> None:
        del self._sockets[descriptor]

    def readable(self, seconds: float) -> Sequence[tuple[int, int]]:
        """Move the bytes that are due, and return the readable sockets as `Poller.readable` does."""
        if self._arrivals:
            seconds = min(seconds, self._arrivals[0][0] - self.now())
        for descriptor, _ in self._poller.readable(seconds):
            if not self._sockets[descriptor].read_server():
                self._poller.forget(descriptor)
        now = self.now()
        while self._arrivals and self._arrivals[0][0] <= now:
            *_, delayed, arrive = heapq.heappop(self._arrivals)
            arrive()
            self._busy.add(delayed)
        self._busy = {each for each in self._busy if each.fileno() in self._sockets and not each.is_idle}
        for delayed in self._busy:
            delayed.write_server()
        return [(delayed.fileno(), 0) for delayed in self._busy if delayed.is_readable]
