"""What all devices have in common: each gives frames of a hand, and says what it is waiting for."""

from collections.abc import Sequence
from typing import Any, AnyStr, Generic, NamedTuple

import numpy as np
from numpy.typing import NDArray

SIDES = ("left", "right")
READ_TIMEOUT = 0.1
"""A read may wait for this many seconds."""

G1, FIVE_FINGERS = "weart-g1", "five-fingers"
_CLOSURES = ("ThumbClosure", "IndexClosure", "MiddleClosure", "RingClosure", "PinkyClosure")
INPUTS = {G1: (*_CLOSURES[:3], "ThumbAbduction"), FIVE_FINGERS: (*_CLOSURES, "ThumbAbduction")}
RESTING_ABDUCTION = 0.442
"""This stands in for the thumb's abduction on a glove that does not measure it."""

_LONGEST_MESSAGE = 16_384  # bytes


class Frame(NamedTuple):
    side: str
    values: NDArray[np.float64]
    """(21, 3) landmarks in Unity's axes, or the inputs of `model`."""
    model: str | None = None


def glove_frame(side: str, values: Sequence[float]) -> Frame:
    """Make a frame for the model that takes this many values."""
    return Frame(side, np.clip(values, 0.0, 1.0), G1 if len(values) == len(INPUTS[G1]) else FIVE_FINGERS)


class Parser(Generic[AnyStr]):
    """A parser turns a device's messages into frames, without any I/O."""

    damaged = 0
    """This many messages have been dropped so far."""
    _damage: tuple[type[Exception], ...] = (ValueError,)

    def take(self, *messages: AnyStr) -> list[Frame]:
        frames = []
        for message in messages:
            try:
                frames += self._frames(message)
            except self._damage:
                self.damaged += 1
        return frames

    def _frames(self, message: AnyStr) -> list[Frame]:
        raise NotImplementedError


class Device:
    waiting = ""
    """This completes "waiting for ..." in the status line, while no frames come."""
    notice = ""
    """The status line shows this even while frames come."""
    is_live = True
    """A device that is not live is paused while the server is away."""
    has_ended = False
    parser: Parser[Any] = Parser()

    def read(self) -> list[Frame]:
        """Return the frames that have come, oldest first. It connects, or connects again, if it has to."""
        raise NotImplementedError

    def close(self) -> None:
        pass


class Splitter:
    """Cuts a stream into messages. An endless one is cut short, and comes out as one damaged message."""

    def __init__(self, end: bytes) -> None:
        self._end, self._rest = end, b""

    def feed(self, data: bytes) -> list[str]:
        *whole, rest = (self._rest + data).split(self._end)
        self._rest = rest[:_LONGEST_MESSAGE]
        texts = (each.decode(errors="replace") if len(each) < _LONGEST_MESSAGE else "?" for each in whole)
        return [text.strip() for text in texts if text.strip()]
