"""A mesh is kept as the triangles of its surface, in a bounding volume hierarchy."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from handwire.geometry.vectors import Vec, add_scaled, cross, dot, length, scale, sub
from handwire.kernels.compiling import Array, Floats, inlined_kernel, kernel

LEAF = 4
"""Each leaf of the tree holds this many triangles."""
# A triangle's row has four vectors, the corners a, b, c and the unit normal, and then its role.
FACE_NORMAL, ROLE, TRIANGLE_COLUMNS = 3, 12, 13
# SMOOTH and CREASED triangles bound a solid and face outwards. A SMOOTH one's neighbours lie within a right
# angle of it. A TWO_SIDED one is part of a sheet. A FILLER repeats another, to fill a leaf.
SMOOTH, CREASED, TWO_SIDED, FILLER = range(4)
# A node's row has four vectors: the corners of a box, and the centre and axis of a disc. The disc's radius
# and half its thickness follow. Both hold all of the node's triangles; the disc fits a tilted patch closely.
LOWER, UPPER, CENTRE, AXIS = range(4)
DISC_RADIUS, DISC_HEIGHT, NODE_COLUMNS = 12, 13, 14


@dataclass(frozen=True, eq=False)
class Mesh:
    vertices: Floats
    faces: Array
    """In a `closed` mesh, they face outwards, include the caps of holes, and list both sides of any sheet."""
    closed: bool
    """Whether any of it is solid. Otherwise it is a thin sheet with two sides."""
    nodes: Floats
    """Node k has children 2k + 1 and 2k + 2; the last half are leaves."""
    triangles: Floats
    """(leaves · LEAF, TRIANGLE_COLUMNS): the outer surface, in the order of the leaves."""
    triangle_count: int
    """How many of the user's triangles it was made from."""

    @cached_property
    def reach(self) -> float:
        """The farthest vertex's distance from the origin."""
        return float(np.linalg.norm(self.vertices, axis=1).max())


@inlined_kernel
def vector_of(rows: Floats, row: int, slot: int) -> Vec:
    return rows[row, 3 * slot], rows[row, 3 * slot + 1], rows[row, 3 * slot + 2]


@inlined_kernel
def put_vector(rows: Floats, row: int, slot: int, value: Vec) -> None:
    rows[row, 3 * slot], rows[row, 3 * slot + 1], rows[row, 3 * slot + 2] = value


@inlined_kernel
def corners_of(rows: Floats, row: int) -> tuple[Vec, Vec, Vec]:
    return vector_of(rows, row, 0), vector_of(rows, row, 1), vector_of(rows, row, 2)


def build_tree(corners: Floats, roles: Array) -> tuple[Floats, Floats, Array]:
    """Return the nodes, the triangles' rows, and which of the (F, 3, 3) triangles each row holds."""
    order = _leaf_order(corners.sum(axis=1).T.copy())
    triangles = np.empty((len(order), TRIANGLE_COLUMNS))
    triangles[:, :9], triangles[:, ROLE] = corners.reshape(-1, 9)[order], FILLER
    row_of = np.empty(len(corners), np.int64)
    row_of[order] = np.arange(len(order))
    triangles[row_of, ROLE] = roles
    nodes = np.empty((2 * len(order) // LEAF - 1, NODE_COLUMNS))
    _fit_bounds(nodes, triangles)
    return nodes, triangles, order


def _leaf_order(centres: Floats) -> Array:
    """Halve the (3, F) centres along their widest axis, level by level. Some repeat, to fill the leaves."""
    count = centres.shape[1]
    depth = max(1, int(np.ceil(np.log2(count / LEAF))))
    order = np.arange(LEAF << depth) * count // (LEAF << depth)
    for level in range(depth):
        groups = order.reshape(1 << level, -1)
        widest = np.ptp(centres.take(groups, axis=1), axis=2).argmax(axis=0)
        halves = np.argpartition(centres[widest[:, None], groups], groups.shape[1] // 2, axis=1)
        order = np.take_along_axis(groups, halves, 1).ravel()
    return order


@kernel
def _fit_bounds(nodes: Floats, triangles: Floats) -> None:
    """Write the triangles' normals, and every node."""
    for row in range(len(triangles)):
        a, b, c = corners_of(triangles, row)
        normal = cross(sub(b, a), sub(c, a))
        put_vector(triangles, row, FACE_NORMAL, scale(normal, 1.0 / max(length(normal), 1e-300)))
    start, count = 0, len(triangles)
    for node in range(len(nodes)):
        _fit_node(nodes, node, triangles, start, start + count)
        start += count
        if start == len(triangles):
            start, count = 0, count // 2


@kernel
def _fit_node(nodes: Floats, node: int, triangles: Floats, start: int, end: int) -> None:
    """Write the box and the disc around a range of triangles. The disc's axis is their mean normal."""
    low = high = vector_of(triangles, start, 0)
    axis = (0.0, 0.0, 0.0)
    for row in range(start, end):
        for slot in range(3):
            x, y, z = vector_of(triangles, row, slot)
            low = min(low[0], x), min(low[1], y), min(low[2], z)
            high = max(high[0], x), max(high[1], y), max(high[2], z)
        normal = vector_of(triangles, row, FACE_NORMAL)
        axis = add_scaled(axis, normal, math.copysign(1.0, dot(axis, normal)))  # a wall's two sides agree
    axis = scale(axis, 1.0 / length(axis)) if length(axis) > 0.5 else (1.0, 0.0, 0.0)
    centre = add_scaled(low, sub(high, low), 0.5)
    bottom, top, widest = math.inf, -math.inf, 0.0
    for row in range(start, end):
        for slot in range(3):
            offset = sub(vector_of(triangles, row, slot), centre)
            height = dot(offset, axis)
            bottom, top = min(bottom, height), max(top, height)
            widest = max(widest, dot(offset, offset) - height * height)
    put_vector(nodes, node, LOWER, low)
    put_vector(nodes, node, UPPER, high)
    put_vector(nodes, node, CENTRE, add_scaled(centre, axis, 0.5 * (bottom + top)))
    put_vector(nodes, node, AXIS, axis)
    nodes[node, DISC_RADIUS], nodes[node, DISC_HEIGHT] = math.sqrt(widest), 0.5 * (top - bottom)
