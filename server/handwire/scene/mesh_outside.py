"""Finds the outer surface of closed surfaces that overlap or touch.

Each triangle is cut where others cross it. A piece is on the outside if the winding number is zero on just
one of its sides. This is the mesh arrangement of Zhou, Grinspun, Zorin and Jacobson (2016), with a tolerance
in place of exact arithmetic.
"""

import math
from typing import NamedTuple

import numpy as np

from handwire.geometry.vectors import Mat, Vec, add, add_scaled, cross, dot, length, scale, sub, unrotate
from handwire.kernels.compiling import Array, Floats, inlined_kernel, kernel
from handwire.scene.mesh import CREASED, FACE_NORMAL, FILLER, LEAF, ROLE, corners_of, put_vector, vector_of
from handwire.scene.mesh_queries import RAYS, cast_ray, next_subtree

# A piece has a solid on neither side, behind it, before it, or on both sides. The values are bit flags.
THIN, OUTWARD, INWARD, BURIED = range(4)
_WORK, _WORK_PER_ROW = 20_000_000, 1000  # the most nodes and pieces to visit, at some 10 ns each


class Pieces(NamedTuple):
    corners: Floats
    """(P, 3, 3)."""
    rows: Array
    """The row of the tree that each was cut from."""
    sides: Array


def most_pieces(triangles: int) -> int:
    return min(30 * triangles + 1000, 3 * triangles // 2 + 30_000)


def cut_and_classify(nodes: Floats, triangles: Floats, most: int, tolerance: float) -> Pieces | None:
    """Cut the triangles where they cross. Returns None if that takes over `most` pieces, or too long."""
    corners, (rows, sides) = np.empty((most, 9)), np.empty((2, most), np.int64)
    count = _arrange(nodes, triangles, tolerance, corners, rows, sides)
    return Pieces(corners[:count].reshape(-1, 3, 3), rows[:count], sides[:count]) if count >= 0 else None


@kernel
def _arrange(
    nodes: Floats, triangles: Floats, tolerance: float, pieces: Floats, rows: Array, sides: Array
) -> int:
    span, count, work = (0, 0, len(triangles) // LEAF, 1), 0, _WORK + _WORK_PER_ROW * len(triangles)
    for row in range(len(triangles)):
        if triangles[row, ROLE] == FILLER:
            continue
        end, work = _cut(nodes, triangles, row, tolerance, pieces, count, work)
        normal = vector_of(triangles, row, FACE_NORMAL)
        buried = 0
        for piece in range(count, end):
            a, b, c = corners_of(pieces, piece)
            centre = scale(add(add(a, b), c), 1.0 / 3.0)
            before = cast_ray(nodes, triangles, span, add_scaled(centre, normal, tolerance), RAYS[0])
            behind = cast_ray(nodes, triangles, span, add_scaled(centre, normal, -tolerance), RAYS[0])
            side = OUTWARD * (behind.winding != 0) + INWARD * (before.winding != 0)
            buried += side == BURIED
            if side != BURIED or buried == 1:  # one is enough to show that the triangle is not whole
                _put(pieces, count, a, b, c)
                rows[count], sides[count], count = row, side, count + 1
            work -= before.work + behind.work
            if work < 0:
                break
        if work < 0:
            return -1
    return count


@inlined_kernel
def _put(pieces: Floats, piece: int, a: Vec, b: Vec, c: Vec) -> None:
    put_vector(pieces, piece, 0, a)
    put_vector(pieces, piece, 1, b)
    put_vector(pieces, piece, 2, c)


@inlined_kernel
def _heights(triangle: Mat, origin: Vec, normal: Vec, tolerance: float) -> Vec:
    """Return the heights of a triangle's corners over a plane. Those within the tolerance become zero."""
    a, b, c = sub(unrotate(triangle, normal), scale((1.0, 1.0, 1.0), dot(origin, normal)))
    return a * (abs(a) > tolerance), b * (abs(b) > tolerance), c * (abs(c) > tolerance)


@kernel
def _interval(triangle: Mat, heights: Vec, line: Vec) -> tuple[float, float]:
    """Return the interval along `line` in which a triangle meets a plane, given its corners' heights."""
    low, high = math.inf, -math.inf
    for k in range(3):
        here, there, place = heights[k], heights[(k + 1) % 3], dot(triangle[k], line)
        if here * there < 0.0:
            place += (dot(triangle[(k + 1) % 3], line) - place) * here / (here - there)
        elif here != 0.0:
            continue
        low, high = min(low, place), max(high, place)
    return low, high


@kernel
def _cut(
    nodes: Floats, triangles: Floats, row: int, tolerance: float, pieces: Floats, start: int, work: int
) -> tuple[int, int]:
    """Write a triangle's pieces from `start` on. Returns their end, and the work left (-1 if no room is)."""
    if start == len(pieces):
        return start, -1
    own, normal = corners_of(triangles, row), vector_of(triangles, row, FACE_NORMAL)
    a, b, c = own
    _put(pieces, start, a, b, c)
    low = (min(a[0], b[0], c[0]), min(a[1], b[1], c[1]), min(a[2], b[2], c[2]))
    high = (max(a[0], b[0], c[0]), max(a[1], b[1], c[1]), max(a[2], b[2], c[2]))
    node, leaves, end = 1, len(triangles) // LEAF, start + 1
    while node and work >= 0:
        near, work = True, work - 1
        for axis in range(3):
            near &= nodes[node - 1, axis] <= high[axis] + tolerance
            near &= nodes[node - 1, 3 + axis] >= low[axis] - tolerance
        if near and node < leaves:
            node *= 2
            continue
        for other in range((node - leaves) * LEAF, (node - leaves + near) * LEAF):
            cutter, across = corners_of(triangles, other), vector_of(triangles, other, FACE_NORMAL)
            over = _heights(own, cutter[0], across, tolerance)
            if min(over) >= 0.0 or max(over) <= 0.0 or triangles[other, ROLE] > CREASED:
                continue
            # The two planes meet in a line. A piece is split if it shares a stretch of that with the cutter.
            line = cross(normal, across)
            line = scale(line, 1.0 / length(line))
            enters, quits = _interval(cutter, _heights(cutter, a, normal, tolerance), line)
            for piece in range(start, end if quits - enters > tolerance else start):
                triangle, work = corners_of(pieces, piece), work - 1
                over = _heights(triangle, cutter[0], across, tolerance)
                if min(over) < 0.0 < max(over):
                    first, last = _interval(triangle, over, line)
                    if min(last, quits) - max(first, enters) > tolerance:
                        if end + 2 > len(pieces):
                            return start, -1
                        end = _split(pieces, piece, over, end)
        node = next_subtree(node)
    return end, work


@kernel
def _split(pieces: Floats, piece: int, heights: Vec, end: int) -> int:
    """Split a piece along a plane, into two or three. Returns the new end of the pieces."""
    (a, b, c), (at_a, at_b, at_c) = corners_of(pieces, piece), heights
    while not (at_a * at_b < 0.0 and at_a * at_c <= 0.0):  # until a is alone on its side, and b on the other
        a, b, c, at_a, at_b, at_c = b, c, a, at_b, at_c, at_a
    p = add_scaled(a, sub(b, a), at_a / (at_a - at_b))
    q = add_scaled(a, sub(c, a), at_a / (at_a - at_c))
    _put(pieces, piece, a, p, q)
    if at_c == 0.0:
        _put(pieces, end, p, b, c)
        return end + 1
    if length(sub(c, p)) < length(sub(b, q)):
        _put(pieces, end, p, b, c)
        _put(pieces, end + 1, p, c, q)
    else:
        _put(pieces, end, p, b, q)
        _put(pieces, end + 1, q, b, c)
    return end + 2
