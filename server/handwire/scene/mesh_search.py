"""Finds the triangle nearest to a point, eight nodes or eight triangles at a time.

It takes three levels of the tree in a step: the eight nodes three levels under node n, counted from 1, are
8n to 8n + 7. It stops a level above the leaves, at packets of eight triangles.
"""

import math

from handwire.geometry.vectors import Vec, add_scaled, cross, dot, sub
from handwire.kernels.compiling import Floats, inlined_kernel, kernel
from handwire.kernels.lanes import WIDTH, Lanes, anywhere, column_of, lane, lane_numbers, least_lane, where
from handwire.scene.mesh import AXIS, CENTRE, DISC_HEIGHT, DISC_RADIUS, FACE_NORMAL, LOWER, ROLE, UPPER

Span = tuple[int, int, int, int]
"""A mesh in a scene's arrays: its first node, its first triangle, its leaves, and 1 if it is closed."""

ROUGHNESS = 1.5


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
    """The first node of the level at which a walk starts, which is also how many it has: at most eight."""
    while packets > WIDTH:
        packets //= WIDTH
    return packets


@inlined_kernel
def parents_first(first: int, top: int) -> int:
    """The first of the nodes one step up the walk."""
    return max((first // WIDTH) & -WIDTH, top)


@inlined_kernel
def _node_gaps(nodes: Floats, first: int, count: int, p: Vec) -> Lanes:
    """Squared. No triangle of a node is nearer than its box or its disc."""
    below, above = (
        sub(vectors_of(nodes, first, count, LOWER), p),
        sub(p, vectors_of(nodes, first, count, UPPER)),
    )
    outside = (
        max(max(below[0], above[0]), 0.0),
        max(max(below[1], above[1]), 0.0),
        max(max(below[2], above[2]), 0.0),
    )
    offset = sub(p, vectors_of(nodes, first, count, CENTRE))
    height = dot(offset, vectors_of(nodes, first, count, AXIS))
    radius = math.sqrt(abs(dot(offset, offset) - height * height))
    over = max(abs(height) - column_of(nodes, first, count, DISC_HEIGHT), 0.0)
    beside = max(radius - column_of(nodes, first, count, DISC_RADIUS), 0.0)
    return max(over * over + beside * beside, dot(outside, outside))


@inlined_kernel
def _from_edge(start: Vec, end: Vec, normal: Vec, p: Vec) -> tuple[Vec, Lanes]:
    """The offset of p from a triangle's edge, and a number that is positive on the inner side of it."""
    edge, offset = sub(end, start), sub(p, start)
    along = min(max(dot(offset, edge) / dot(edge, edge), 0.0), 1.0)
    return add_scaled(offset, edge, -along), dot(cross(edge, offset), normal)


@inlined_kernel
def either(first: Lanes, second: Lanes, a: Vec, b: Vec) -> Vec:
    """`a` where the first number is the lower."""
    return (
        where(first < second, a[0], b[0]),
        where(first < second, a[1], b[1]),
        where(first < second, a[2], b[2]),
    )


@inlined_kernel
def _offsets(triangles: Floats, first: int, p: Vec) -> tuple[Vec, Lanes]:
    """Of p from the nearest point of each triangle, and a number that is positive within the face."""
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
    nodes: Floats,
    triangles: Floats,
    span: Span,
    p: Vec,
    exact: float,
    sure: float,
    visits: int,
    last_role: int,
) -> tuple[int, Vec, bool, bool, int]:
    """Among the roles up to `last_role`; see `rough_distance` for the other arguments.

    Returns the row, the offset from its nearest point, whether that lies within the face, whether the search
    ended within its `visits`, and its work: the eights of nodes or triangles that it measured.
    """
    exact, sure, worth = exact * exact, sure * sure, math.inf
    first_node, first_triangle, leaves, _ = span
    best, best_row, best_offset, on_face = math.inf, first_triangle, (0.0, 0.0, 0.0), False
    packets = leaves // 2
    top = top_level(packets)
    # `gaps` are those of the nodes from `first` on that are still to be seen. `above` is a stack of them
    # for the levels above, deep enough for two million triangles.
    first, gaps = top, where(lane_numbers() < top, _node_gaps(nodes, first_node + top - 1, top, p), math.inf)
    above, work = (gaps, gaps, gaps, gaps, gaps), 1
    while True:
        if not anywhere(gaps < worth):
            if first == top:
                return best_row, best_offset, on_face, True, work
            first = parents_first(first, top)
            gaps, above = above[0], (above[1], above[2], above[3], above[4], gaps)
            continue
        k, work = least_lane(gaps), work + 1
        node, gaps = first + k, where(lane_numbers() == k, math.inf, gaps)
        if node < packets:
            first, above = WIDTH * node, (gaps, above[0], above[1], above[2], above[3])
            gaps = _node_gaps(nodes, first_node + first - 1, WIDTH, p)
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
            worth = best if best <= exact else max(best / ROUGHNESS**2, sure if best > sure else exact)
