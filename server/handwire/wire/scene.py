"""The scene messages, as plain numbers and arrays. docs/scene-protocol.md has their layouts."""

import json
import struct
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from handwire.errors import SceneError, ServerError
from handwire.kernels.compiling import Array, Floats

LARGEST_JSON = 512 * 2**10
"""Parsing holds Python's lock, so it is kept to a few milliseconds. Large meshes travel as binary."""
MOST_IDS = 4096
_FARTHEST = 1e5

_COUNT, _MESH_COUNTS = struct.Struct("<I"), struct.Struct("<II")
_REPORT = struct.Struct("<IdBBHHHf5f7f")
POSE_RECORD = np.dtype([("id", "<u4"), ("pose", "<f4", 7)])
CONTACT_RECORD = np.dtype(
    [
        ("id", "<u4"),
        ("segment", "u1"),
        ("zero", "V3"),
        ("point", "<f4", 3),
        ("normal", "<f4", 3),
        ("depth", "<f4"),
    ]
)
GRIP_RECORD = np.dtype([("id", "<u4"), ("grip", "u1"), ("carried", "u1"), ("zero", "V2"), ("pose", "<f4", 7)])
RELEASE_RECORD = np.dtype([("grip", GRIP_RECORD), ("seq", "<u4")])


class Contacts(NamedTuple):
    """A CONTACTS message. Its last three fields are arrays of the records above."""

    seq: int
    time: float
    gesture: int
    steady: bool
    contact_us: float
    depths: Array
    palm: Array
    contacts: Array
    grips: Array
    releases: Array = np.zeros(0, RELEASE_RECORD)


def encode_contacts(m: Contacts) -> bytes:
    records, numbers = (m.contacts, m.grips, m.releases), (m.contact_us, *m.depths.tolist(), *m.palm.tolist())
    head = _REPORT.pack(m.seq, m.time, m.gesture, m.steady, *map(len, records), *numbers)
    return head + b"".join(array.tobytes() for array in records)


def decode_contacts(payload: bytes) -> Contacts:
    seq, time, gesture, steady, touching, gripped, released, micros, *numbers = _REPORT.unpack_from(payload)
    contacts = np.frombuffer(payload, CONTACT_RECORD, touching, _REPORT.size)
    grips = np.frombuffer(payload, GRIP_RECORD, gripped, _REPORT.size + contacts.nbytes)
    releases = np.frombuffer(payload, RELEASE_RECORD, released, _REPORT.size + contacts.nbytes + grips.nbytes)
    depths, palm = np.array(numbers[:5]), np.array(numbers[5:])
    return Contacts(seq, time, gesture, bool(steady), micros, depths, palm, contacts, grips, releases)


def decode_json(payload: bytes, name: str) -> Any:
    if len(payload) > LARGEST_JSON:
        raise SceneError(
            f"{name} has {len(payload):,} bytes of JSON, and the limit is {LARGEST_JSON:,}; "
            "send each large mesh as an OBJECT, with its vertices in binary"
        )
    try:
        return json.loads(payload)
    except (ValueError, RecursionError) as error:
        raise ServerError(f"{name} is not JSON: {error!s:.100}", "bad_json") from None


def encode_json_text(fields: Mapping[str, Any]) -> bytes:
    """Encode fields as JSON. Their numbers and arrays may be numpy's. Raises `SceneError`."""
    return json.dumps(dict(fields), default=_plain).encode()


def _plain(value: Any) -> Any:
    if not hasattr(value, "tolist"):
        raise SceneError(f"a scene holds numbers, text, lists and dictionaries, not {value!r:.60}")
    return value.tolist()


def encode_object(fields: Mapping[str, Any], vertices: ArrayLike = (), faces: ArrayLike = ()) -> bytes:
    text = encode_json_text(fields)
    points, corners = np.asarray(vertices, "<f4"), np.asarray(faces, "<u4")
    mesh = _MESH_COUNTS.pack(points.size // 3, corners.size // 3) + points.tobytes() + corners.tobytes()
    return _COUNT.pack(len(text)) + text + (mesh if points.size else b"")


def decode_object(payload: bytes) -> tuple[Any, tuple[Array, Array] | None]:
    """Return an OBJECT's JSON, and the mesh's vertices and indices if any follow it."""
    end = _COUNT.size + int.from_bytes(payload[: _COUNT.size], "little")
    if end > len(payload):
        raise ServerError("OBJECT must begin with a u32 length and that many bytes of JSON", "bad_size")
    fields = decode_json(payload[_COUNT.size : end], "OBJECT")
    if end == len(payload) or not isinstance(fields, dict) or fields.get("shape") != "mesh":
        return fields, None
    vertex_count, face_count = _MESH_COUNTS.unpack(payload[end : end + 8].ljust(8, b"\0"))
    start = end + _MESH_COUNTS.size
    if len(payload) < start + 12 * (vertex_count + face_count):
        raise ServerError(
            f"object {fields.get('id')!r:.20} (mesh): {vertex_count:,} vertices and {face_count:,} triangles "
            f"do not fit in the {len(payload) - end:,} bytes after its JSON",
            "bad_size",
        )
    vertices = np.frombuffer(payload, "<f4", 3 * vertex_count, start)
    faces = np.frombuffer(payload, "<u4", 3 * face_count, start + vertices.nbytes)
    return fields, (vertices.reshape(-1, 3), faces.reshape(-1, 3))


def _records(payload: bytes, record: np.dtype, name: str) -> Array:
    if not 0 < len(payload) <= MOST_IDS * record.itemsize or len(payload) % record.itemsize:
        raise ServerError(
            f"{name} takes 1 to {MOST_IDS} entries of {record.itemsize} bytes, not {len(payload)} bytes",
            "bad_size",
        )
    return np.frombuffer(payload, record)


def decode_remove(payload: bytes) -> list[int]:
    return _records(payload, np.dtype("<u4"), "REMOVE").tolist()


def encode_object_poses(ids: ArrayLike, poses: ArrayLike) -> bytes:
    records = np.zeros(np.size(ids), POSE_RECORD)
    records["id"], records["pose"] = ids, poses
    return records.tobytes()


def _normalised(poses: Array) -> tuple[Floats, Array]:
    """Return the (n, 7) poses with unit quaternions, and a mask of those that can be used."""
    with np.errstate(all="ignore"):
        result = poses.astype(np.float64)
        norms = np.linalg.norm(result[:, 3:], axis=1)
        usable = (abs(result) <= _FARTHEST).all(axis=1) & (norms > 1e-3)
        result[:, 3:] /= norms[:, None]
    return result, usable


def decode_object_poses(payload: bytes) -> tuple[Array, Floats, list[int]]:
    """Return the ids and poses that can be used, and the ids whose poses cannot."""
    records = _records(payload, POSE_RECORD, "OBJECT_POSES")
    poses, usable = _normalised(records["pose"])
    return records["id"][usable].astype(np.int64), poses[usable], records["id"][~usable].tolist()


def decode_palm(payload: bytes) -> Floats:
    if len(payload) != 28:
        raise ServerError(f"PALM takes 28 bytes, a position and a quaternion, not {len(payload)}", "bad_size")
    poses, usable = _normalised(np.frombuffer(payload, "<f4")[None])
    if not usable[0]:
        raise SceneError(f"PALM {POSE_RULE}; the palm stays where it was")
    return poses[0]


POSE_RULE = f"needs a finite position within {_FARTHEST:g} m and a quaternion that is not zero"
