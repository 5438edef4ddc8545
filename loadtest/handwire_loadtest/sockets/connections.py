"""One non-blocking connection of a load test, on each transport.

Every reply passes through `receive`, so its first branch takes the usual case, one whole pose, in few steps.
"""

import math
import socket
import ssl
import struct
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack
from time import perf_counter
from typing import Any

from handwire.hand.rig_files import load_rig
from handwire.hand.rig_format import parse_rig
from handwire.pose import POSE_SIZE
from handwire.wire.messages import HAND_AT, HEADER, MOST_ROUND_TRIPS, STAMP, Kind, encode, encode_report
from handwire_loadtest import opening, websocket
from handwire_loadtest.counters import HEAD_SIZE, Counters
from handwire_loadtest.motion import frames_for
from handwire_loadtest.opening import PLAIN_REPLY_SIZE
from handwire_loadtest.plan import Input, Load, Target, Transport

KINDS = {Input.GLOVE: Kind.GLOVE, Input.LANDMARKS: Kind.LANDMARKS, Input.TIPS: Kind.TIPS}

NOT_NOW = (BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError)
READ_SIZE = 65_536
_STAMP_SIZE = 12  # seq and time
_PLAIN_HEAD = struct.Struct(f"<4xd{HEAD_SIZE - _STAMP_SIZE}x")
_POSE_START = encode(Kind.POSE, 0, bytes(POSE_SIZE))[:5]  # length and type
_WEBSOCKET_POSE_START = struct.pack("!BBH", 0x82, 126, HEADER.size + POSE_SIZE) + _POSE_START
_FRAME_STRIDE = 97  # between two hands' places in the motion


class Connection:
    """Holds at most one unfinished write. Frames that fall due behind it are never sent."""

    __slots__ = ("_counters", "_frames", "_partial", "_place", "_unwritten", "socket")

    def __init__(self, sock: socket.socket, frames: list[bytes], first_hand: int, counters: Counters) -> None:
        sock.setblocking(False)
        self.socket: Any = sock
        """The generator may put a `DelayedSocket` in its place."""
        self._frames, self._place, self._counters = frames, first_hand * _FRAME_STRIDE, counters
        self._unwritten = b""
        self._partial = bytearray()

    def send(self, tick: int, due: float) -> int:
        """Write a frame for each of the connection's hands, and return how many were written."""
        raise NotImplementedError

    def receive(self, zero: float) -> bool:
        """Read what has come, stamping it from `zero` on the clock. False once the server has closed."""
        try:
            data = self.socket.recv(READ_SIZE)
        except NOT_NOW:
            return True
        except OSError:
            return False
        self._take(data, perf_counter() - zero)
        return bool(data)

    def _take(self, data: bytes, now: float) -> None:
        raise NotImplementedError

    def flush(self) -> bool:
        """Whether the last write has finished."""
        if self._unwritten:
            self._write(self._unwritten)
        return not self._unwritten

    def _write(self, data: bytes) -> None:
        try:
            self._unwritten = data[self.socket.send(data) :]
        except OSError:  # full, or closed, which `receive` reports
            self._unwritten = data

    def close(self) -> None:
        self.socket.close()


class PlainConnection(Connection):
    """Replies carry no time, but there is one for every packet, in order."""

    __slots__ = ("_awaited", "_surplus")

    def __init__(self, sock: socket.socket, frames: list[bytes], first_hand: int, counters: Counters) -> None:
        super().__init__(sock, frames, first_hand, counters)
        self._awaited: deque[float] = deque()
        self._surplus = 0

    def send(self, tick: int, due: float) -> int:
        if self._unwritten and not self.flush():
            return 0
        self._awaited.append(due)
        self._write(self._frames[(tick + self._place) % len(self._frames)])
        return 1

    def _take(self, data: bytes, now: float) -> None:
        replies, self._surplus = divmod(self._surplus + len(data), PLAIN_REPLY_SIZE)
        counters = self._counters
        if replies > len(self._awaited):
            counters.note_error("more replies than packets")
            replies = len(self._awaited)
        for _ in range(replies):
            counters.heads += _PLAIN_HEAD.pack(self._awaited.popleft())
            counters.arrivals.append(now)


class FramedConnection(Connection):
    """A frame's `time` is when it was due, and its pose brings that back."""

    __slots__ = ("_load", "_pack", "_prefixes", "_round_trips")

    def carry(self, hands: int, load: Load) -> None:
        body = bytes(_STAMP_SIZE) + self._frames[0]
        messages = [opening.wrap(encode(KINDS[load.input], n, body), load.transport) for n in range(hands)]
        self._prefixes = [message[: -len(body)] for message in messages]
        self._pack = struct.Struct(f"<{len(self._prefixes[0])}sId{len(self._frames[0])}s").pack
        self._load = load
        self._round_trips: list[list[float]] = [[] for _ in range(hands if load.report else 0)]
        """Of each hand since its last REPORT, in microseconds."""

    def send(self, tick: int, due: float) -> int:
        if self._unwritten and not self.flush():
            return 0
        frames, place, seq, data = self._frames, tick + self._place, tick & 0xFFFFFFFF, b""
        for prefix in self._prefixes:
            data += self._pack(prefix, seq, due, frames[place % len(frames)])
            place += _FRAME_STRIDE
        if self._round_trips and (tick + self._place) % math.ceil(self._load.rate) == 0:
            data += self._reports()
        self._write(data)
        return len(self._prefixes)

    def _reports(self) -> bytes:
        data = b""
        for hand, samples in enumerate(self._round_trips):
            if samples:
                evenly = samples[:: math.ceil(len(samples) / MOST_ROUND_TRIPS)]
                data += opening.wrap(encode_report(hand, evenly), self._load.transport)
                samples.clear()
        return data

    def _count_pose(self, data: bytes | bytearray, at: int, now: float) -> None:
        """Its header begins at `at`."""
        start = at + HEADER.size
        self._counters.heads += data[start : start + HEAD_SIZE]
        self._counters.arrivals.append(now)
        if data[at + HAND_AT] < len(self._round_trips):
            self._round_trips[data[at + HAND_AT]].append(1e6 * (now - STAMP.unpack_from(data, start)[1]))

    def _take(self, data: bytes, now: float) -> None:
        if len(data) == 8 + POSE_SIZE and not self._partial and data.startswith(_POSE_START):
            self._count_pose(data, 0, now)
        else:
            self._partial += data
            del self._partial[: self._take_messages(self._partial, now)]

    def _take_messages(self, data: bytes | bytearray, now: float) -> int:
        """Count the whole messages in `data`, and return their size."""
        at = 0
        while at + HEADER.size <= len(data):
            size, kind, *_ = HEADER.unpack_from(data, at)
            start, end = at + HEADER.size, at + HEADER.size + size
            if end > len(data):
                break
            if kind == Kind.POSE and size >= POSE_SIZE:
                self._count_pose(data, at, now)
            elif kind == Kind.ERROR:
                self._counters.outstanding -= 1
                self._counters.note_error(opening.describe_error(bytes(data[start:end])))
            at = end
        return at


class WebSocketConnection(FramedConnection):
    __slots__ = ()

    def _take(self, data: bytes, now: float) -> None:
        if len(data) == 12 + POSE_SIZE and not self._partial and data.startswith(_WEBSOCKET_POSE_START):
            self._count_pose(data, 4, now)
            return
        self._partial += data
        for opcode, payload in websocket.take_frames(self._partial):
            if opcode == websocket.BINARY:
                self._take_messages(payload, now)
            elif opcode == websocket.PING:
                self._write(self._unwritten + websocket.frame_header(len(payload), websocket.PONG) + payload)


def open_connections(target: Target, load: Load, counters: Counters) -> Iterator[Connection]:
    """Connect every hand. The caller closes each connection that it is given."""
    opening.allow_descriptors(load.hands)
    request = opening.open_request(target, load)
    frames = frames_for(load, load_rig()) if load.transport is Transport.PLAIN else []
    for first in range(0, load.hands, load.hands_per_connection):
        with opening.explained(target, load.transport), ExitStack() as failure:
            sock = failure.enter_context(opening.connect(target, load.transport))
            if load.transport is Transport.PLAIN:
                # The first packet opens the hand, or shows that plain mode is refused.
                sock.sendall(frames[0])
                opening.read_exactly(sock, PLAIN_REPLY_SIZE)
                connection: Connection = PlainConnection(sock, frames, first, counters)
            else:
                hands = min(load.hands_per_connection, load.hands - first)
                for hand in range(hands):
                    opened = opening.open_hand(sock, load.transport, hand, request)
                frames = frames or frames_for(load, parse_rig(opened["rig"]), tuple(opened["inputs"]))
                kind = WebSocketConnection if load.transport is Transport.WEBSOCKET else FramedConnection
                connection = framed = kind(sock, frames, first, counters)
                framed.carry(hands, load)
            failure.pop_all()
        yield connection
