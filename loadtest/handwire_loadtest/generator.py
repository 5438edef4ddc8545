"""The open loop: frames leave when they are due, whether or not earlier ones were answered."""

import gc
import math
import random
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from time import perf_counter

from handwire_loadtest.counters import Counters
from handwire_loadtest.plan import Load, Target, parse_link
from handwire_loadtest.result import Result, Second
from handwire_loadtest.sockets.connections import Connection, open_connections
from handwire_loadtest.sockets.delaying import Network
from handwire_loadtest.sockets.poller import Poller

_MOST_SENDS = 32  # between two looks for replies
_DIGEST_EVERY = 0.02  # seconds; a digest must be short enough not to make frames late
_DRAIN_SECONDS = 2.0

OnSecond = Callable[[Second], object]


def run_load(target: Target, load: Load, on_second: OnSecond = lambda second: None) -> Result:
    """Connect, send for the warm-up and `load.seconds`, wait briefly for the last poses, disconnect."""
    counters = Counters(load)
    with ExitStack() as stack:
        poller = stack.enter_context(closing(Poller()))
        connections = [
            stack.enter_context(closing(connection))
            for connection in open_connections(target, load, counters)
        ]
        stack.enter_context(_collector_off())
        return _Run(load, connections, poller, counters).run(on_second)


@contextmanager
def _collector_off() -> Iterator[None]:
    """A collection would be counted as latency, and the loop makes no cycles."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


class _Run:
    def __init__(self, load: Load, connections: list[Connection], poller: Poller, counters: Counters) -> None:
        self._load, self._connections, self._counters = load, connections, counters
        self._open = {connection.socket.fileno(): connection for connection in connections}
        for connection in connections:
            poller.watch(connection.socket)
        # Real clients do not take turns, so each has a phase of its own and some collide.
        chance = random.Random(0)
        self._phases = sorted(chance.random() / load.rate for _ in connections)
        self._ticks = round(load.seconds * load.rate)
        self._zero = perf_counter() + load.warm_up
        self._poller: Poller | Network = poller
        self._drain_seconds = _DRAIN_SECONDS
        if load.link:
            link = parse_link(load.link)
            self._poller = network = Network(link, poller, self._zero)
            for connection in connections:
                connection.socket = network.attach(connection.socket)
            if link.delay_ms < math.inf:  # an exponential delay is over ten times its mean once in 22,000
                self._drain_seconds += 2e-3 * (link.delay_ms + 10 * link.jitter_ms + link.stall_ms[1])

    def run(self, on_second: OnSecond) -> Result:
        self._send_all(on_second)
        deadline = perf_counter() + self._drain_seconds
        self._counters.digest()
        while self._counters.outstanding > 0 and self._open and perf_counter() < deadline:
            for connection in self._open.values():
                connection.flush()
            self._receive(0.005)
            self._counters.digest()
        return self._counters.result(self._ticks * self._load.hands, self._bunched_frames())

    def _bunched_frames(self) -> int:
        if not self._load.link:
            return 0
        hands, share = self._load.hands, self._load.hands_per_connection
        return sum(
            connection.socket.bunched_writes * min(share, hands - index * share)
            for index, connection in enumerate(self._connections)
        )

    def _send_all(self, on_second: OnSecond) -> None:
        connections, phases, counters, zero, ticks = (
            self._connections,
            self._phases,
            self._counters,
            self._zero,
            self._ticks,
        )
        period, count, note_lag = 1.0 / self._load.rate, len(connections), counters.send_lags.append
        give_up = ticks * period + _DRAIN_SECONDS
        tick, index = -int(self._load.warm_up / period), 0
        due = tick * period + phases[0]
        next_digest, next_second = -self._load.warm_up, 1.0
        while tick < ticks and self._open:
            now = perf_counter() - zero
            for _ in range(_MOST_SENDS):
                if due > now or tick == ticks:
                    break
                written = connections[index].send(tick, due)
                counters.outstanding += written
                if tick >= 0:
                    counters.sent += written
                    note_lag(now - due)
                index += 1
                if index == count:
                    tick, index = tick + 1, 0
                due = tick * period + phases[index]
                now = perf_counter() - zero
            self._receive(min(due, next_second) - now)
            if now >= next_digest:
                next_digest = now + _DIGEST_EVERY
                counters.digest()
                if now > give_up:
                    break
            if now >= next_second:
                next_second += 1.0
                counters.digest()
                on_second(counters.end_second())
        if self._load.seconds > next_second - 0.75:
            counters.digest()
            on_second(counters.end_second())

    def _receive(self, seconds: float) -> None:
        for descriptor, _ in self._poller.readable(seconds):
            if not self._open[descriptor].receive(self._zero):
                self._poller.forget(descriptor)
                del self._open[descriptor]
                self._counters.note_error("the server closed a connection")
