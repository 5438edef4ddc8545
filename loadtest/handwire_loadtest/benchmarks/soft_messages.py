"""Decoders of the soft hand's messages, for benchmarks and tests. The server only encodes them."""

from typing import NamedTuple

import numpy as np

from handwire.kernels.compiling import Array
from handwire.wire.scene import POSE_RECORD
from handwire.wire.soft import FRAME_HEAD, MESH_HEAD, SoftFrame


class SoftMesh(NamedTuple):
    vertices: Array
    faces: Array
    segments: Array
    tetrahedra: int


def decode_mesh(payload: bytes) -> SoftMesh:
    _, vertex_count, face_count, tetrahedra = MESH_HEAD.unpack_from(payload)
    vertices = np.frombuffer(payload, "<f4", 3 * vertex_count, MESH_HEAD.size)
    faces = np.frombuffer(payload, "<u4", 3 * face_count, MESH_HEAD.size + vertices.nbytes)
    segments = np.frombuffer(payload, "u1", vertex_count, MESH_HEAD.size + vertices.nbytes + faces.nbytes)
    return SoftMesh(vertices.reshape(-1, 3), faces.reshape(-1, 3), segments, tetrahedra)


def decode_frame(payload: bytes) -> SoftFrame:
    seq, time, skipped, resets, micros, vertex_count, object_count, *numbers = FRAME_HEAD.unpack_from(payload)
    vertices = np.frombuffer(payload, "<f4", 3 * vertex_count, FRAME_HEAD.size)
    objects = np.frombuffer(payload, POSE_RECORD, object_count, FRAME_HEAD.size + vertices.nbytes)
    forces, palm = np.array(numbers[:6]), np.array(numbers[6:])
    return SoftFrame(seq, time, skipped, resets, micros, forces, palm, vertices.reshape(-1, 3), objects)
