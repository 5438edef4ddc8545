"""A seeded model of a network link, which says when bytes arrive. It has no socket and no clock.

    route = Route(LINKS["busy"], seed=1)
    at_server = route.to_server.arrival(sent)
    at_client = route.to_client.arrival(at_server)

Times are seconds on whatever clock the caller follows, so a busy machine changes nothing.
"""

import math
import random
from collections.abc import Callable, Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Link:
    """These values describe a link. Both directions have the same ones."""

    delay_ms: float = 0.0
    """The least time that bytes take one way. On a dead link it is infinite."""
    jitter_ms: float = 0.0
    """The mean of a further delay, which is drawn from an exponential distribution for each write."""
    stall_ms: tuple[float, float] = (0.0, 0.0)
    """The shortest and the longest stall. During a stall nothing arrives at either end."""
    stall_every_ms: float = 1000.0
    """Each period of this length holds one stall, at a random place."""


# These are estimates of Wi-Fi, not measurements of any one network.
LINKS = {
    "loopback": Link(),
    "good": Link(delay_ms=4.0, jitter_ms=2.0),
    "busy": Link(delay_ms=8.0, jitter_ms=8.0),
    "stalling": Link(delay_ms=8.0, jitter_ms=8.0, stall_ms=(100.0, 300.0)),
    "dead": Link(delay_ms=math.inf),
}


class Direction:
    """One direction of a connection, in which bytes keep their order."""

    def __init__(self, link: Link, seed: str, after_stalls: Callable[[float], float]) -> None:
        self._link, self._after_stalls = link, after_stalls
        self._chance = random.Random(seed)
        self._last_arrival = -math.inf

    def arrival(self, sent: float) -> float:
        """Return when the next write, made at `sent`, arrives. Infinity means that it never does."""
        delay_ms = self._link.delay_ms + self._link.jitter_ms * self._chance.expovariate(1.0)
        self._last_arrival = self._after_stalls(max(sent + delay_ms / 1e3, self._last_arrival))
        return self._last_arrival


class Route:
    """One connection over a link. Each direction has its own jitter, and the two stall together.

    `stalls` adds stalls at chosen times, each as its start and its end. One that ends at infinity
    makes a link that dies at its start.
    """

    def __init__(self, link: Link, seed: int = 0, stalls: Iterable[tuple[float, float]] = ()) -> None:
        self._link, self._seed, self._chosen_stalls = link, seed, list(stalls)
        self._period: int | None = None
        self._stall = (0.0, 0.0)
        self.to_server = Direction(link, f"{seed} to the server", self.after_stalls)
        self.to_client = Direction(link, f"{seed} to the client", self.after_stalls)

    def after_stalls(self, time: float) -> float:
        """Return the first moment, at or after `time`, at which the link is not stalled."""
        while time < math.inf:
            stalls = [self._random_stall(time), *self._chosen_stalls]
            ends = [end for start, end in stalls if start <= time < end]
            if not ends:
                break
            time = max(ends)
        return time

    def _random_stall(self, time: float) -> tuple[float, float]:
        """Return the start and the end of the stall in the period that holds `time`."""
        every = self._link.stall_every_ms / 1e3
        period = math.floor(time / every)
        if period != self._period and self._link.stall_ms[1] > 0.0:
            # Each period has its own seed, so its stall does not depend on who asks, or in what order.
            chance = random.Random(f"{self._seed} period {period}")
            length = chance.uniform(*self._link.stall_ms) / 1e3
            start = period * every + chance.uniform(0.0, every - length)
            self._period, self._stall = period, (start, start + length)
        return self._stall
