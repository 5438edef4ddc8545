"""Finds the triangle nearest to a point, eight nodes or eight triangles at a time.

A walk takes three levels of the tree in a step: the eight nodes three levels under node n, counted from 1,
are 8n to 8n + 7. It stops a level above the leaves, at packets of eight triangles.
"""

import math
from typing import NamedTuple

from handwire.geometry.vectors import Vec, add_scaled, cross, dot, sub
from handwire.kernels.compiling import Floats, inlined_kernel, kernel
from handwire.kernels.lanes import WIDTH, Lanes, anywhere, column_of, lane, lane_numbers, least_lane, where
from handwire.scene.mesh import AXIS, CENTRE, DISC_HEIGHT, DISC_RADIUS, FACE_NORMAL, LOWER, ROLE, UPPER

Span = tuple[int, int, int, int]
"""A mesh in a scene's arrays: its first node, its first triangle, its leaves, and 1 if it is closed."""

_ROUGHNESS = 1.5


class Walk(NamedTuple):
    """The state of a depth-first walk, which takes the node with the lowest key first."""

    top: int
    first: int
    keys: Lanes
    """The keys of the nodes from `first` on. Those that have been visited are infinite."""
    above: tuple[Lanes, Lanes, Lanes, Lanes, Lanes]
    """The stack of the keys of the levels above. It is deep enough for two million triangles."""


@inlined_kernel
def vectors_of(rows: Floats, first: int, count: int, slot: int) -> Vec:
    return (
        column_of(rows, first, count, 3 * slot),
        column_of(rows, first, count, 3 * slot + 1),
        column_of(rows, first, count, 3 * slot + 2),
    )


@inlined_kernel
def lane_of(vectors: Vec, k: int) -> Vec:
    return lane(vectors[0], k), lane(vectors[1], k), lane(vectors[2], k)


@inlined_kernel
def top_level(packets: int) -> int:
    """Return the first node of the level at which a walk starts. That is also its size, at most eight."""
    while packets > WIDTH:
        packets //= WIDTH
    return packets


@inlined_kernel
def start_walk(top: int, keys: Lanes) -> Walk:
    keys = where(lane_numbers() < top, keys, math.inf)
    return Walk(top, top, keys, (keys, keys, keys, keys, keys))


@inlined_kernel
def next_node(walk: Walk, bound: float) -> tuple[Walk, int]:
    """Go on to the next node whose key is under `bound`. The node is 0 when none is left."""
    top, first, keys, above = walk
    while not anywhere(keys < bound):
        if first == top:
            return walk, 0
        first = max((first // WIDTH) & -WIDTH, top)
        keys, above = above[0], (above[1], above[2], above[3], above[4], keys)
    k = least_lane(keys)
    return Walk(top, first, where(lane_numbers() == k, math.inf, keys), above), first + k


@inlined_kernel
def descend(walk: Walk, node: int, keys: Lanes) -> Walk:
    """Go down to the eight nodes under `node`, which have these keys."""
    above = walk.above
    return Walk(walk.top, WIDTH * node, keys, (walk.keys, above[0], above[1], above[2], above[3]))


@inlined_kernel
def _node_gaps(nodes: Floats, first: int, count: int, p: Vec) -> Lanes:
    """Return the squared distance to each node's box or disc, whichever is farther."""
    low, high = vectors_of(nodes, first, count, LOWER), vectors_of(nodes, first, count, UPPER)
    in_box = min(max(p[0], low[0]), high[0]), min(max(p[1], low[1]), high[1]), min(max(p[2], low[2]), high[2])
    outside = sub(p, in_box)
    offset = sub(p, vectors_of(nodes, first, count, CENTRE))
    height = dot(offset, vectors_of(nodes, first, count, AXIS))
    radius = math.sqrt(abs(dot(offset, offset) - height * height))
    over = max(abs(height) - column_of(nodes, first, count, DISC_HEIGHT), 0.0)
    beside = max(radius - column_of(nodes, first, count, DISC_RADIUS), 0.0)
    return max(over * over + beside * beside, dot(outside, outside))


@inlined_kernel
def _from_edge(start: Vec, end: Vec, normal: Vec, p: Vec) -> tuple[Vec, Lanes]:
    """Return the offset of p from a triangle's edge, and a number that is positive on its inner side."""
    edge, offset = sub(end, start), sub(p, start)
    along = min(max(dot(offset, edge) / dot(edge, edge), 0.0), 1.0)
    return add_scaled(offset, edge, -along), dot(cross(edge, offset), normal)


@inlined_kernel
def either(first: Lanes, second: Lanes, a: Vec, b: Vec) -> Vec:
    """Return `a` in the lanes where the first number is the lower, and `b` in the others."""
    lower = first < second
    return where(lower, a[0], b[0]), where(lower, a[1], b[1]), where(lower, a[2], b[2])


@inlined_kernel
def _offsets(triangles: Floats, first: int, p: Vec) -> tuple[Vec, Lanes]:
    """Return p's offset from each triangle's nearest point, and a number that is positive within the face."""
    a, b = vectors_of(triangles, first, WIDTH, 0), vectors_of(triangles, first, WIDTH, 1)
    c, normal = vectors_of(triangles, first, WIDTH, 2), vectors_of(triangles, first, WIDTH, FACE_NORMAL)
    (ab, within_ab), (bc, within_bc) = _from_edge(a, b, normal, p), _from_edge(b, c, normal, p)
    ca, within_ca = _from_edge(c, a, normal, p)
    nearest = either(dot(ab, ab), dot(bc, bc), ab, bc)
    nearest = either(dot(nearest, nearest), dot(ca, ca), nearest, ca)
    within, height = min(min(within_ab, within_bc), within_ca), dot(sub(p, a), normal)
    return either(0.0, within, (normal[0] * height, normal[1] * height, normal[2] * height), nearest), within


@kernel
def nearest_triangle(
    nodes: Floats, triangles: Floats, span: Span, p: Vec, exact: float, visits: int, last_role: int
) -> tuple[int, Vec, bool, bool, int]:
    """Find the nearest triangle among the roles up to `last_role`, by visiting at most `visits` leaves.

    Returns its row, p's offset from it, whether its nearest point lies within the face, whether the search
    finished, and the work: how many eights of nodes or triangles were measured. Beyond the distance `exact`,
    the triangle may be too far by the factor `_ROUGHNESS`. Far from a fine mesh, many triangles are almost
    equally near, and telling them apart would be most of the work.
    """
    first_node, first_triangle, leaves, _ = span
    exact, bound, packets = exact * exact, math.inf, leaves // 2
    best, best_row, best_offset, on_face = math.inf, first_triangle, (0.0, 0.0, 0.0), False
    top = top_level(packets)
    walk, work = start_walk(top, _node_gaps(nodes, first_node + top - 1, top, p)), 1
    while True:
        walk, node = next_node(walk, bound)
        if not node:
            return best_row, best_offset, on_face, True, work
        work += 1
        if node < packets:
            walk = descend(walk, node, _node_gaps(nodes, first_node + WIDTH * node - 1, WIDTH, p))
            continue
        start, visits = first_triangle + (node - packets) * WIDTH, visits - 2
        if visits < -2 and best < math.inf:
            return best_row, best_offset, on_face, False, work
        offsets, within = _offsets(triangles, start, p)
        squares = where(column_of(triangles, start, WIDTH, ROLE) > last_role, math.inf, dot(offsets, offsets))
        if anywhere(squares < best):
            k = least_lane(squares)
            best, best_row, on_face = lane(squares, k), start + k, lane(within, k) > 0.0
            best_offset = lane_of(offsets, k)
            bound = best if best <= exact else max(best / _ROUGHNESS**2, exact)
