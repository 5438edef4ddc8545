"""Message types, and their encoding for either end of a connection."""

import json
import struct
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from handwire.errors import ServerError

PROTOCOL = 1
MAGIC = b"HWIR"
STREAM_PATH = "/v1/stream"


class Kind(IntEnum):
    """A message's type. A client sends those below 0x80, and the server the others."""

    OPEN = 0x01
    GLOVE = 0x02
    LANDMARKS = 0x03
    TIPS = 0x04
    CLOSE = 0x05
    PING = 0x06
    REPORT = 0x07
    POLL = 0x08
    SCENE = 0x10
    OBJECT = 0x11
    REMOVE = 0x12
    OBJECT_POSES = 0x13
    PALM = 0x14
    SCENE_END = 0x15
    OPENED = 0x81
    POSE = 0x82
    PONG = 0x86
    NOTICE = 0x8F
    SCENE_READY = 0x90
    CONTACTS = 0x91
    SOFT_MESH = 0x98
    SOFT_FRAME = 0x99
    ERROR = 0xFF


FRAMES = (Kind.GLOVE, Kind.LANDMARKS, Kind.TIPS, Kind.POLL)
"""A POSE answers these messages."""
SCENE_TYPES = range(0x10, 0x18)

HEADER = struct.Struct("<IBBH")
"""A header has the payload's length, the type, the hand's number, and two zero bytes."""
LENGTH_SIZE, KIND_AT, HAND_AT, ZERO_AT = 4, 4, 5, 6
STAMP = struct.Struct("<Id")
"""A frame and its pose both begin with this: seq and time."""
STAMP_AT, TIME_AT, VALUES_AT = HEADER.size, HEADER.size + 4, HEADER.size + STAMP.size

LARGEST_BEFORE_OPEN = 64 * 2**10
LARGEST_PAYLOAD = 8 * 2**20
LARGEST_PING = 64
MOST_ROUND_TRIPS = 256


class Message(NamedTuple):
    kind: int
    hand: int
    payload: bytes


def encode(kind: int, hand: int, payload: bytes = b"") -> bytes:
    return HEADER.pack(len(payload), kind, hand, 0) + payload


def encode_json(kind: int, hand: int, value: Any) -> bytes:
    return encode(kind, hand, json.dumps(value, separators=(",", ":")).encode())


def encode_frame(kind: int, hand: int, seq: int, time: float, values: ArrayLike) -> bytes:
    return encode(kind, hand, STAMP.pack(seq, time) + np.asarray(values, "<f4").tobytes())


def encode_report(hand: int, round_trips_us: ArrayLike) -> bytes:
    return encode(Kind.REPORT, hand, np.asarray(round_trips_us, "<f4").tobytes())


def decode(message: bytes) -> Message:
    """Take apart one whole message."""
    return Message(message[KIND_AT], message[HAND_AT], message[HEADER.size :])


def too_large(length: int, limit: int) -> ServerError:
    when = "before an OPEN has succeeded" if limit == LARGEST_BEFORE_OPEN else "for one message"
    return ServerError(f"a payload of {length} bytes is over the limit of {limit} {when}", "too_large")


class Backlog:
    """A backlog holds bytes that are received and not yet consumed: `data[at:]`, then later arrivals."""

    __slots__ = ("_later", "_wanted", "at", "data")

    def __init__(self) -> None:
        self.data = b""
        self.at = 0
        self._later = bytearray()
        self._wanted = 0

    def feed(self, data: bytes) -> None:
        if self.empty:
            self.data, self.at = data, 0
        else:
            self._later += data

    @property
    def empty(self) -> bool:
        return self.at == len(self.data) and not self._later

    @property
    def size(self) -> int:
        """Return the bytes that it holds, or will hold once the message that has begun is whole."""
        return max(len(self.data) + len(self._later), self._wanted)

    def discard(self) -> None:
        self.data, self.at, self._later = b"", 0, bytearray()

    def gather(self, size: int) -> bool:
        """Make `data[at:]` this long, if enough has come, and say so. Joining no sooner keeps it linear."""
        ready = len(self.data) - self.at
        self._wanted = 0
        if ready >= size:
            return True
        if ready + len(self._later) < size:
            self._wanted = size
            if self.at:
                self.data, self.at = self.data[self.at :], 0
            return False
        self.data, self.at = self.data[self.at :] + self._later, 0
        self._later = bytearray()
        return True

    def take(self, size: int) -> bytes:
        """Consume and return up to `size` of the bytes that have been gathered."""
        piece = self.data[self.at : self.at + size]
        self.at += len(piece)
        return piece


class StreamFraming(Backlog):
    """This cuts a byte stream into messages."""

    __slots__ = ()

    def next(self, limit: int) -> bytes | ServerError | None:
        """Return the next whole message, or the reason why there will be none, or None if more must come."""
        if not self.gather(HEADER.size):
            return None
        length = HEADER.unpack_from(self.data, self.at)[0]
        if length > limit:
            return too_large(length, limit)
        return self.take(HEADER.size + length) if self.gather(HEADER.size + length) else None


class MessageReader:
    """This decodes the byte stream that a client receives."""

    def __init__(self) -> None:
        self._framing = StreamFraming()

    def feed(self, data: bytes) -> list[Message]:
        """Return the messages that this data completes. Raises `ServerError` for an oversized one."""
        self._framing.feed(bytes(data))
        messages = []
        while (found := self._framing.next(LARGEST_PAYLOAD)) is not None:
            if isinstance(found, ServerError):
                raise found
            messages.append(decode(found))
        return messages
