"""The soft hand's messages, as plain numbers and arrays. docs/softhand.md has their layouts."""

import struct
from typing import NamedTuple

from handwire.kernels.compiling import Array

MESH_FORMAT = 1

MESH_HEAD = struct.Struct("<4I")
FRAME_HEAD = struct.Struct("<IdHHfII6f7f")


class SoftFrame(NamedTuple):
    seq: int
    time: float
    skipped: int
    resets: int
    step_us: float
    forces: Array
    """(6,) newtons: the five fingers, then the palm."""
    palm: Array
    vertices: Array
    """(V, 3), in the world."""
    objects: Array
    """Of `POSE_RECORD`: the objects with mass."""


def encode_mesh(vertices: Array, faces: Array, segments: Array, tetrahedra: int) -> bytes:
    """Encode a skin whose (V, 3) vertices are at rest, in the rig's palm frame."""
    parts = vertices.astype("<f4"), faces.astype("<u4"), segments.astype("u1")
    head = MESH_HEAD.pack(MESH_FORMAT, len(vertices), len(faces), tetrahedra)
    return head + b"".join(part.tobytes() for part in parts)


def encode_frame(frame: SoftFrame) -> bytes:
    counts = min(frame.skipped, 0xFFFF), min(frame.resets, 0xFFFF)
    sizes, numbers = (len(frame.vertices), len(frame.objects)), (*frame.forces.tolist(), *frame.palm.tolist())
    head = FRAME_HEAD.pack(frame.seq, frame.time, *counts, frame.step_us, *sizes, *numbers)
    return head + frame.vertices.astype("<f4").tobytes() + frame.objects.tobytes()
