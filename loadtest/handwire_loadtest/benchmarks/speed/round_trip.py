"""A frame's round trip through Handwire, beside the floor, a bare WebSocket echo and the report's design."""

import importlib.util
import socket
import time
from collections import defaultdict
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from time import perf_counter_ns
from typing import Annotated, Any

import numpy as np
from typer import Option

from handwire.geometry.rotations import rotation_error
from handwire.pose import POSE_SIZE
from handwire.recordings.motion import read_glove
from handwire.recordings.poses import read_poses
from handwire.wire.messages import HEADER, Kind, encode
from handwire_loadtest import opening
from handwire_loadtest.benchmarks import harness
from handwire_loadtest.benchmarks.harness import DEFAULT_DATA, DataOption, JsonOption, data_file
from handwire_loadtest.benchmarks.real_motion import GLOVE_RECORDING, TRACKED_RECORDING
from handwire_loadtest.machine import save_json
from handwire_loadtest.motion import pack_frames, read_landmarks
from handwire_loadtest.opening import PLAIN_REPLY_SIZE
from handwire_loadtest.own_server import Server, child_server, own_server
from handwire_loadtest.plan import Transport
from handwire_loadtest.report import console, print_table

CONTENDERS = "handwire_loadtest.benchmarks.contenders"
ACROSS, SAME, PACED = "across cores", "one core", "at 90 Hz"

_TURN = 250  # round trips before the next contender has its turn
_SETTLING = 25  # more before each turn, not counted: they refill the caches that the others took
_PACED_TURN, _PACED_PERIOD = 18, 1 / 90
_ACCURACY_STRIDE = 7  # every seventh row of the recording


@dataclass
class Contender:
    name: str
    server: Server
    connection: socket.socket
    requests: list[bytes]
    reply_size: int
    sent: int = 0
    nanoseconds: dict[str, list[int]] = field(default_factory=lambda: defaultdict(list))

    def exchange(self, count: int, period: float = 0.0) -> list[int]:
        """Send each request when the last is answered, or after a pause."""
        send, receive, size = self.connection.send, self.connection.recv_into, self.reply_size
        reply, durations = bytearray(size), []
        for index in range(self.sent, self.sent + count):
            request = self.requests[index % len(self.requests)]
            if period:
                time.sleep(period)
            before = perf_counter_ns()
            send(request)
            if (got := receive(reply)) < size:
                opening.read_exactly(self.connection, size - got)
            durations.append(perf_counter_ns() - before)
        self.sent += count
        return durations


def _connect(
    stack: ExitStack, name: str, server: Server, transport: Transport, kind: int, frames: list[bytes]
) -> Contender:
    connection = stack.enter_context(opening.connect(server.target, transport))
    size = PLAIN_REPLY_SIZE
    if transport is not Transport.PLAIN:
        frames = [opening.wrap(encode(kind, 0, bytes(12) + frame), transport) for frame in frames]
        size = HEADER.size + POSE_SIZE + (4 if transport is Transport.WEBSOCKET else 0)
        if name.startswith("handwire"):
            opening.open_hand(connection, transport, 0, {"protocol": 1})
        else:
            size = len(frames[0]) - 4  # an echo lacks only the mask
    harness.bound_blocking_reads(connection)
    return Contender(name, server, connection, frames, size)


def _start_contenders(stack: ExitStack, glove: list[bytes], landmarks: list[bytes]) -> list[Contender]:
    def rival(module: str, *arguments: str) -> Server:
        return stack.enter_context(child_server(f"{CONTENDERS}.{module}", *arguments))

    def handwire(*options: str) -> Server:
        return stack.enter_context(own_server(*options))

    default, echo = handwire(), rival("echo")
    plain, framed, websocket = Transport.PLAIN, Transport.FRAMED, Transport.WEBSOCKET
    table = [
        ("floor", rival("floor"), plain, Kind.GLOVE),
        ("handwire glove, plain", default, plain, Kind.GLOVE),
        ("handwire glove, framed", default, framed, Kind.GLOVE),
        ("handwire landmarks, framed", default, framed, Kind.LANDMARKS),
        ("WebSocket echo, glove", echo, websocket, Kind.GLOVE),
        ("handwire glove, WebSocket", default, websocket, Kind.GLOVE),
        ("WebSocket echo, landmarks", echo, websocket, Kind.LANDMARKS),
        ("handwire landmarks, WebSocket", default, websocket, Kind.LANDMARKS),
    ]
    for model in ("F-62", "T-62") if _has_torch() else ():
        table.append((f"handwire {model}, plain", handwire("--model", model), plain, Kind.GLOVE))
        table.append((f"report's design, {model}", rival("report_design", model), plain, Kind.GLOVE))
    return [_connect(stack, *row, glove if row[-1] == Kind.GLOVE else landmarks) for row in table]


def _has_torch() -> bool:
    if all(map(importlib.util.find_spec, ("torch", "sklearn"))):
        return True
    console.print("The report's design needs torch, and was left out: pip install 'handwire[bench]'")
    return False


def _rotation_error(contender: Contender, recorded: Any) -> float | None:
    """Degrees between the replies on the socket and the recording."""
    if contender.reply_size != PLAIN_REPLY_SIZE or contender.name == "floor":
        return None
    replies = []
    for request in contender.requests[::_ACCURACY_STRIDE]:
        contender.connection.sendall(request)
        replies.append(np.frombuffer(opening.read_exactly(contender.connection, PLAIN_REPLY_SIZE), "<f4"))
    return float(rotation_error(replies, recorded[::_ACCURACY_STRIDE]).mean())


def compare_round_trips(data: Path, rounds: int) -> list[dict[str, Any]]:
    recording = data_file(data, GLOVE_RECORDING)
    glove = pack_frames(read_glove(recording).values)
    landmarks = pack_frames(read_landmarks(data_file(data, TRACKED_RECORDING)).points)
    client_core, other_core = harness.cores()
    with ExitStack() as stack:
        contenders = _start_contenders(stack, glove, landmarks)
        stack.enter_context(harness.pinned(client_core))
        for _ in range(rounds):
            for placement, core in ((SAME, client_core), (ACROSS, other_core)):
                for contender in contenders:
                    harness.move_process(contender.server.pid, core)
                    contender.nanoseconds[placement] += contender.exchange(_SETTLING + _TURN)[_SETTLING:]
            for contender in contenders:
                contender.nanoseconds[PACED] += contender.exchange(_PACED_TURN + 2, _PACED_PERIOD)[2:]
        recorded = read_poses(recording).angles
        return [_figures(contender, _rotation_error(contender, recorded)) for contender in contenders]


def _figures(contender: Contender, error: float | None) -> dict[str, Any]:
    figures: dict[str, Any] = {"name": contender.name, "error_degrees": error}
    for placement, durations in contender.nanoseconds.items():
        p50, p99 = np.percentile(durations, [50, 99]) / 1e3
        figures[placement] = {"count": len(durations), "p50_us": p50, "p99_us": p99}
    return figures


def print_round_trips(rows: list[dict[str, Any]]) -> None:
    places = [(placement, key) for placement in (ACROSS, SAME, PACED) for key in ("p50_us", "p99_us")]
    print_table(
        "Round trips in µs",
        ["server", *(f"{placement} {key[:3]}" for placement, key in places), "error °"],
        [(row["name"], *(row[place][key] for place, key in places), row["error_degrees"]) for row in rows],
    )


RoundsOption = Annotated[int, Option(min=1, max=1000, help="Turns that each server has, in each placement.")]


def main(data: DataOption = DEFAULT_DATA, rounds: RoundsOption = 15, json: JsonOption = None) -> None:
    rows = compare_round_trips(data, rounds)
    print_round_trips(rows)
    if json:
        save_json(json, "round_trip", {"round_trips": rows})


if __name__ == "__main__":
    harness.command(main)
