"""What must hold for any bytes given to a connection or the rig loader. `fuzz` searches for a breach.

A check returns for a clean refusal or a sound result, and raises for anything else.
"""

import json
import struct
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path

import numpy as np

from handwire.errors import RigError
from handwire.hand.kinematics import pose_points
from handwire.hand.motion import landmark_motion
from handwire.hand.rig import Rig
from handwire.hand.rig_files import load_rig
from handwire.hand.rig_format import parse_rig
from handwire.serve.metrics.counters import TRANSPORTS
from handwire.solvers.pipeline import Pipeline
from handwire.wire import messages as m
from handwire.wire.messages import Kind
from handwire_loadtest import opening
from handwire_loadtest.benchmarks.faults.conversation import Outcome, catalog, check_pose, converse
from handwire_loadtest.benchmarks.faults.fuzz_devices import check_device, device_seeds
from handwire_loadtest.benchmarks.faults.fuzz_robots import check_urdf, urdf_seeds
from handwire_loadtest.benchmarks.faults.fuzz_scenes import check_scene_message, scene_seeds
from handwire_loadtest.plan import Transport

_PATCH = struct.Struct("<Bf")  # which of a rig's numbers, and its new value
_PATCHES = b"#"
_END_OF_READ = b"\xfe|"


def _whatever_the_reads(outcome: Outcome) -> object:
    """Where reads end decides which frames are skipped, and so the poses, but nothing else."""
    others = [reply for reply in outcome.replies if getattr(reply, "kind", None) != Kind.POSE]
    return others, outcome.counts["frame"] + outcome.counts["skipped"]


def check_messages(data: bytes) -> None:
    """The first byte picks the transport and the size of a read, which must not change the outcome."""
    if len(data) > 1:
        transport, piece, stream = ("tcp", "websocket")[data[0] & 1], 1 + data[0] // 2, data[1:]
        whole, _ = converse(transport, [stream])
        in_pieces, _ = converse(transport, [stream[at : at + piece] for at in range(0, len(stream), piece)])
        if _whatever_the_reads(whole) != _whatever_the_reads(in_pieces):
            raise AssertionError(f"the replies differ when the stream comes in pieces of {piece} bytes")


def check_fast_path(data: bytes) -> list[bool]:
    """Reads must get the same replies and counts with the fast path as without.

    The first byte picks the transport, and a mark ends each read. Returns which reads the fast path took.
    """
    transport, reads = TRANSPORTS[sum(data[:1]) % len(TRANSPORTS)], data[1:].split(_END_OF_READ)
    outcome, taken = converse(transport, reads)
    if outcome != converse(transport, reads, fast_path=False)[0]:
        raise AssertionError(f"the fast path and the session differ on {transport}")
    return taken


def _conversations() -> list[list[bytes]]:
    rig = load_rig()
    points = landmark_motion(rig, [1.0])[0]
    frames = {Kind.GLOVE: [0.1, 0.5, 0.9, 0.4], Kind.LANDMARKS: points, Kind.TIPS: points[4::4]}
    rest = [m.encode_frame(kind, 0, seq, seq / 90, frames[kind]) for kind in frames for seq in (1, 2)]
    rest += [
        m.encode_json(Kind.OPEN, 1, {"protocol": 1, "feed": "left"}),
        m.encode_frame(Kind.POLL, 1, 3, 0.1, ()),
    ]
    rest += [m.encode(Kind.PING, 0, b"ping"), m.encode_report(0, [150.0]), m.encode(Kind.CLOSE, 0)]
    requests: list[dict[str, object]] = [
        {"solver": "optimizer", "smoothing": 0.5, "label": "left", "publish": "left"},
        {"solver": "naive", "rig": "weart-right", "model": catalog().default_model.name},
        {"rig": rig.to_json()},
    ]
    return [[m.encode_json(Kind.OPEN, 0, {"protocol": 1, **fields}), *rest] for fields in requests]


def message_seeds() -> list[bytes]:
    return [
        bytes([first]) + b"".join(opening.wrap(message, transport) for message in messages)
        for messages in _conversations()
        for first, transport in ((20, Transport.FRAMED), (21, Transport.WEBSOCKET))
    ]


def fast_path_seeds() -> list[bytes]:
    packet, messages = struct.pack("<4f", 0.1, 0.5, 0.9, 0.4), _conversations()[0]
    reads = {"plain": [packet, packet, 3 * packet]}
    for name, transport in (("tcp", Transport.FRAMED), ("websocket", Transport.WEBSOCKET)):
        first, *frames = (opening.wrap(message, transport) for message in messages)
        reads[name] = [first, frames[0], b"".join(frames[1:4]), *frames[4:]]
    return [bytes([number]) + _END_OF_READ.join(reads[name]) for number, name in enumerate(TRANSPORTS)]


@cache
def _scratch() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory()


def _patched_rig(patches: bytes) -> bytes:
    """The default rig with some numbers replaced. Changes to text seldom get as far as the geometry."""
    rig = load_rig().to_json()
    vectors = [
        rig["wrist"],
        *rig["tips"],
        *(j[key] for j in rig["joints"] for key in ("position", "rotation")),
    ]
    places = [(vector, axis) for vector in vectors for axis in range(len(vector))]
    for place, value in _PATCH.iter_unpack(patches[: len(patches) - len(patches) % _PATCH.size]):
        vector, axis = places[place % len(places)]
        vector[axis] = value
    return json.dumps(rig).encode()


def check_rig(data: bytes) -> None:
    """A file is refused with `RigError`, or gives a rig that reads back and that every solver can pose."""
    path = Path(_scratch().name, "rig.json")
    path.write_bytes(_patched_rig(data[1:]) if data.startswith(_PATCHES) else data)
    try:
        rig = load_rig(path)
    except RigError:
        return
    np.testing.assert_array_equal(parse_rig(json.loads(json.dumps(rig.to_json()))).points, rig.points)
    _pose_with_every_solver(rig)


def _pose_with_every_solver(rig: Rig) -> None:
    points = landmark_motion(load_rig(f"weart-{rig.side}"), [1.0])[0].astype("<f4")
    values = (
        struct.pack("<4f", 0.2, 0.9, 0.5, 0.4),
        points.tobytes(),
        rig.points[4::4].astype("<f4").tobytes(),
    )
    for solver in ("neural", "naive", "optimizer"):
        pipeline = Pipeline(rig, catalog().default_model, solver)
        for kind in np.flatnonzero(pipeline.takes).tolist():
            pipeline.solve(kind, values[kind], 0.0)
            check_pose(pipeline.angles, pipeline.palm)
    if not np.isfinite(pose_points(rig, pipeline.angles)).all():
        raise AssertionError("the posed rig is not finite")


def rig_seeds() -> list[bytes]:
    text = json.dumps(load_rig().to_json())
    encoded = [text.encode(encoding) for encoding in ("utf-8", "utf-8-sig", "utf-16")]
    return [
        *encoded,
        _PATCHES + _PATCH.pack(4, 0.05),
        _PATCHES + b"".join(_PATCH.pack(k, 0) for k in (18, 19, 20)),
    ]


CHECKS: dict[str, tuple[Callable[[bytes], object], Callable[[], list[bytes]]]] = {
    "messages": (check_messages, message_seeds),
    "fast-path": (check_fast_path, fast_path_seeds),
    "scenes": (check_scene_message, scene_seeds),
    "urdf": (check_urdf, urdf_seeds),
    "rig": (check_rig, rig_seeds),
    "devices": (check_device, device_seeds),
}
