"""A real connection and its hands without a socket, so that the caller chooses where each read ends."""

import asyncio
from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple
from unittest import mock

import numpy as np
from websockets.frames import Frame, Opcode
from websockets.protocol import Protocol, Side

from handwire.pose import ANGLES_AT, POSE_SIZE, QUEUE_AT, RESIDUAL_AT, Pose
from handwire.serve.catalog import Catalog
from handwire.serve.metrics.counters import ROW_BYTES, Counters
from handwire.serve.settings import Settings
from handwire.serve.stream import connection, flow_control
from handwire.serve.stream.arrivals import Arrivals
from handwire.serve.stream.fast_path import read_answerer
from handwire.serve.stream.scene_port import SceneClass
from handwire.serve.stream.service import Service
from handwire.serve.stream.tcp import TcpConnection
from handwire.serve.stream.websocket import WebSocketConnection
from handwire.wire.messages import MAGIC, Kind, Message, MessageReader, decode

UPGRADE = (
    b"GET /v1/stream HTTP/1.1\r\nHost: localhost\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n"
    b"Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\r\n"
)
_COUNTS = ("skipped", "held", "clamped", "refused", "errors")
_HISTOGRAMS = ("queue", "solve/neural", "solve/optimizer", "solve/naive", "frame")


class Outcome(NamedTuple):
    replies: list[Message | Frame]
    """Poses have zeros for their timings. Plain mode's replies are made up to poses."""
    counts: dict[str, float]


@cache
def catalog() -> Catalog:
    return Catalog(Settings())


def check_pose(angles: Any, palm: Any) -> None:
    if not (np.isfinite(palm).all() and ((angles > -180) & (angles <= 180)).all()):
        raise AssertionError(f"not a pose: palm {palm}, angles {angles}")


class _NoScene:
    """Scenes are built in threads, whose timing would make no two conversations alike."""

    def __init__(self, port: object) -> None:
        self.receive = self.on_pose = self.close = lambda *_: None


class _Service(Service):
    def load_scenes(self) -> "asyncio.Future[SceneClass]":
        loaded = asyncio.get_running_loop().create_future()
        loaded.set_result(_NoScene)
        return loaded


class _Transport(asyncio.Transport):
    def __init__(self) -> None:
        super().__init__({})
        self.written = bytearray()

    def write(self, data: Any) -> None:
        self.written += data

    def is_closing(self) -> bool:
        return False

    def get_write_buffer_size(self) -> int:
        return 0

    def can_write_eof(self) -> bool:
        return True

    def _ignore(self, *_: object, **__: object) -> None:
        pass

    set_write_buffer_limits = pause_reading = resume_reading = write_eof = _ignore


def converse(transport: str, reads: Sequence[bytes], fast_path: bool = True) -> tuple[Outcome, list[bool]]:
    """Also returns, for each read, whether the fast path took it. Raises for a reply that is unsound."""
    taken: list[bool] = []

    def answer_read(address: int, data: bytes, arrival: float) -> bytes:
        replies = read_answerer()(address, data, arrival) if fast_path else b""
        taken[-1] = bool(replies)
        return replies

    async def run() -> Outcome:
        service = _Service(Settings(), catalog(), Counters(bytearray(ROW_BYTES), 0), mock.Mock)
        service.warm, wire = True, _Transport()
        websocket = transport == "websocket"
        client = WebSocketConnection(app_state={"service": service}) if websocket else TcpConnection(service)
        client.connection_made(wire)
        client.data_received({"websocket": UPGRADE, "tcp": MAGIC, "plain": b""}[transport])
        wire.written.clear()
        for read in reads:
            taken.append(False)
            client.data_received(bytearray(read))  # type: ignore[arg-type]  # as Windows' loop does
        return Outcome(
            [_timeless(reply) for reply in _replies(transport, bytes(wire.written))], _counts(service)
        )

    # Without time limits, each read is handled whole before the next.
    with (
        mock.patch.multiple(connection, read_answerer=lambda: answer_read, _TURN=60.0),
        mock.patch.object(Arrivals, "now", lambda *_: 0.0),  # so no feed grows stale
        mock.patch.object(flow_control, "_BURST", 600.0),
    ):
        return asyncio.run(run()), taken


def _replies(transport: str, data: bytes) -> Sequence[Message | Frame]:
    if transport == "tcp":
        return MessageReader().feed(data)
    if transport == "plain":
        size = POSE_SIZE - ANGLES_AT
        return [
            Message(Kind.POSE, 0, bytes(ANGLES_AT) + data[at : at + size]) for at in range(0, len(data), size)
        ]
    client = Protocol(Side.CLIENT, max_size=None)
    client.receive_data(data)
    if client.parser_exc:
        raise AssertionError(f"the server's frames are malformed: {client.parser_exc}")
    frames = [event for event in client.events_received() if isinstance(event, Frame)]
    return [decode(bytes(frame.data)) if frame.opcode is Opcode.BINARY else frame for frame in frames]


def _timeless(reply: Message | Frame) -> Message | Frame:
    if isinstance(reply, Frame) or reply.kind != Kind.POSE:
        return reply
    pose, payload = Pose(reply.payload), reply.payload
    check_pose(pose.angles, [*pose.palm_position, *pose.palm_rotation])
    return reply._replace(payload=payload[:QUEUE_AT] + bytes(RESIDUAL_AT - QUEUE_AT) + payload[RESIDUAL_AT:])


def _counts(service: Service) -> dict[str, float]:
    snapshot = service.counters.snapshot()
    if snapshot.number("errors/internal"):
        raise AssertionError("the server failed on a message")
    counts = {name: snapshot.number(name) for name in _COUNTS}
    counts |= {name: snapshot.histogram(name)[0].sum() for name in _HISTOGRAMS}
    for hand in service.hands.values():
        counts |= {f"{hand.id}/{name}": hand.row()[name] for name in ("frames", "skipped", "held")}
    return counts
