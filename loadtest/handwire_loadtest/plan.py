"""What a load test aims at, and what it sends."""

import ipaddress
from dataclasses import dataclass, replace
from enum import StrEnum
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlsplit

from handwire.errors import HandwireError
from handwire.wire.messages import STREAM_PATH
from handwire_loadtest.links import LINKS, Link

MOST_HANDS = 20_000
MOST_HANDS_PER_CONNECTION = 256  # the header's hand number is one byte
MOST_SECONDS = 86_400
_LINK_RANGES_MS = {"delay": (0, 5000), "jitter": (0, 1000), "stall": (0, 30_000), "every": (10, 3_600_000)}
# Whether each is TLS, whether it is a WebSocket, and its usual port.
_SCHEMES = {
    "tcp": (False, False, 65432),
    "tls": (True, False, 65432),
    **dict.fromkeys(("ws", "http"), (False, True, 80)),
    **dict.fromkeys(("wss", "https"), (True, True, 443)),
}


class LoadError(HandwireError):
    """A load test or a benchmark cannot run as asked."""


class Refusal(LoadError):
    """The server would not take a connection or a hand."""


class Transport(StrEnum):
    PLAIN = "plain"
    FRAMED = "framed"
    WEBSOCKET = "websocket"


class Input(StrEnum):
    GLOVE = "glove"
    LANDMARKS = "landmarks"
    TIPS = "tips"


_SOLE_INPUT = {"neural": Input.GLOVE, "naive": Input.LANDMARKS}


def is_loopback(host: str) -> bool:
    """Decided from the text alone: no name is looked up."""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def check_host(host: str, allow_remote: bool) -> None:
    """Raises `LoadError`. Load can take a server down, so another machine must be asked for outright."""
    if not allow_remote and not is_loopback(host):
        raise LoadError(
            f"{host!r} is not a loopback address; if that server is yours to load, add --allow-remote"
        )


@dataclass(frozen=True)
class Target:
    port: int
    http_port: int
    host: str = "127.0.0.1"
    token: str | None = None
    certificate: Path | None = None
    """Use TLS, and trust this certificate."""
    tls: bool = False
    """Use TLS. Without `certificate`, trust what the system does."""
    allow_remote: bool = False

    def __post_init__(self) -> None:
        check_host(self.host, self.allow_remote)


class ServerUrl(NamedTuple):
    host: str
    port: int
    tls: bool
    websocket: bool


def parse_url(url: str) -> ServerUrl:
    """As `handwire.Client` takes them, and the dashboard's. Raises `LoadError`."""
    try:
        parts = urlsplit(url if "://" in url else f"tcp://{url}")
        tls, websocket, default_port = _SCHEMES[parts.scheme]
        if parts.hostname and parts.path in ("", "/", STREAM_PATH):
            return ServerUrl(parts.hostname, parts.port or default_port, tls, websocket)
    except (KeyError, ValueError):
        pass
    raise LoadError(
        f"{url!r} is not a server's URL; write it like tcp://HOST:65432, or with tls://, ws:// or wss://"
    )


def parse_link(text: str) -> Link:
    """Read a link's name, numbers in milliseconds, or both, as in `busy,stall=50-80`. Raises `LoadError`."""
    parts = [part.strip() for part in text.lower().split(",")]
    link = LINKS[parts.pop(0)] if parts[0] in LINKS else Link()
    for part in parts:
        name, _, value = (side.strip() for side in part.partition("="))
        try:
            least, most = _LINK_RANGES_MS[name]
            texts = value.split("-", 1) if name == "stall" else [value]
            numbers = sorted(float(each.removesuffix("ms")) for each in texts)
        except (KeyError, ValueError):
            raise LoadError(
                f"--link cannot read {part!r:.40}; give one of {', '.join(LINKS)}, or milliseconds, "
                "as in delay=20,jitter=5,stall=100-300,every=2000"
            ) from None
        if not all(least <= number <= most for number in numbers):
            raise LoadError(f"--link has {part:.40}; {name} must be from {least:,} to {most:,} ms")
        if name == "delay":
            link = replace(link, delay_ms=numbers[0])
        elif name == "jitter":
            link = replace(link, jitter_ms=numbers[0])
        elif name == "stall":
            link = replace(link, stall_ms=(numbers[0], numbers[-1]))
        else:
            link = replace(link, stall_every_ms=numbers[0])
    if link.stall_ms[1] >= link.stall_every_ms:
        raise LoadError(
            f"--link has a stall of up to {link.stall_ms[1]:g} ms every {link.stall_every_ms:g} ms; "
            "give a longer time between stalls with every="
        )
    return link


@dataclass(frozen=True)
class Load:
    hands: int = 50
    rate: float = 90.0
    """Frames a second for each hand."""
    seconds: float = 10.0
    transport: Transport = Transport.FRAMED
    input: Input = Input.GLOVE
    solver: str | None = None
    model: str | None = None
    rig: str | None = None
    """A name that the server has loaded, or a rig file. This and the two above default to the server's."""
    recording: Path | None = None
    hands_per_connection: int = 1
    budget_ms: float = 5.0
    """The p99 latency that still counts as holding the load."""
    warm_up: float = 0.5
    """Seconds of load before the measured ones."""
    report: bool = False
    """Tell the server the round trips each second, as real clients do. Plain mode cannot."""
    link: str | None = None
    """A network link to imitate between each connection and the server, as `parse_link` reads it."""

    def __post_init__(self) -> None:
        ranges = (
            ("hands", self.hands, 1, MOST_HANDS),
            ("rate", self.rate, 0.1, 10_000),
            ("seconds", self.seconds, 0.1, MOST_SECONDS),
            ("hands-per-connection", self.hands_per_connection, 1, MOST_HANDS_PER_CONNECTION),
            ("budget-ms", self.budget_ms, 0.01, 60_000),
        )
        for name, value, least, most in ranges:
            if not least <= value <= most:
                raise LoadError(f"--{name} is {value:g}; it must be from {least:g} to {most:g}")
        if self.link is not None:
            parse_link(self.link)
        if self.rate * self.seconds < 1:
            raise LoadError("no frame is due in so short a run; raise --rate or --seconds")
        if self.input is not _SOLE_INPUT.get(self.solver or "", self.input):
            sole = _SOLE_INPUT[str(self.solver)]
            raise LoadError(f"the {self.solver} solver does not take {self.input} frames; add --input {sole}")
        chosen = self.solver or self.model or self.rig or self.hands_per_connection > 1
        if self.transport is Transport.PLAIN and (chosen or self.input is not Input.GLOVE):
            raise LoadError(
                "plain mode carries one glove on each connection, with the server's own solver, model "
                "and rig; use --transport framed to choose others"
            )
