"""Finds where a mesh comes nearest to the face of a triangle, eight nodes or eight triangles at a time."""

import math

from handwire.geometry.vectors import Mat, Vec, add_scaled, cross, dot, scale, sub, unrotate
from handwire.kernels.compiling import Floats, inlined_kernel, kernel
from handwire.kernels.lanes import WIDTH, Lanes, anywhere, column_of, lane, least_lane, where
from handwire.scene.mesh import AXIS, CENTRE, DISC_HEIGHT, DISC_RADIUS, FACE_NORMAL, LOWER, UPPER, vector_of
from handwire.scene.mesh_queries import MOST_LEAVES
from handwire.scene.mesh_search import (
    Span,
    descend,
    either,
    lane_of,
    next_node,
    start_walk,
    top_level,
    vectors_of,
)

Prism = tuple[Vec, Vec, Mat, Vec]
"""The space over and under a triangle: a corner, the normal, and its walls' inward normals and offsets."""


@inlined_kernel
def _box_top(low: Vec, high: Vec, direction: Vec) -> Lanes:
    x, y, z = direction
    return max(low[0] * x, high[0] * x) + max(low[1] * y, high[1] * y) + max(low[2] * z, high[2] * z)


@inlined_kernel
def _node_heights(nodes: Floats, first: int, count: int, prism: Prism, depth: float) -> Lanes:
    """Return how low each node reaches over the triangle, or infinity if it is beside it or too deep."""
    origin, normal, walls, offsets = prism
    low, high = vectors_of(nodes, first, count, LOWER), vectors_of(nodes, first, count, UPPER)
    within = _box_top(low, high, normal) - dot(origin, normal) + depth
    for k in range(3):
        within = min(within, _box_top(low, high, walls[k]) - offsets[k])
    cosine = abs(dot(vectors_of(nodes, first, count, AXIS), normal))
    of_disc = (
        dot(vectors_of(nodes, first, count, CENTRE), normal)
        - column_of(nodes, first, count, DISC_HEIGHT) * cosine
        - column_of(nodes, first, count, DISC_RADIUS) * math.sqrt(abs(1.0 - cosine * cosine))
    )
    lowest = max(of_disc, -_box_top(low, high, scale(normal, -1.0))) - dot(origin, normal)
    return where(within < 0.0, math.inf, lowest)


@inlined_kernel
def _corner_heights(prism: Prism, p: Vec, depth: float) -> Lanes:
    origin, normal, walls, offsets = prism
    height, (u, v, w) = dot(sub(p, origin), normal), sub(unrotate(walls, p), offsets)
    return where(min(min(u, v), min(w, height + depth)) < 0.0, math.inf, height)


@inlined_kernel
def _cuts(prism: Prism, a: Vec, b: Vec, c: Vec) -> tuple[Lanes, Vec]:
    """Return a number that is positive for each triangle that cuts the prism's, and a point of the cut."""
    origin, normal, walls, offsets = prism
    at_a, at_b, at_c = dot(sub(a, origin), normal), dot(sub(b, origin), normal), dot(sub(c, origin), normal)
    straddles = min(-min(min(at_a, at_b), at_c), max(max(at_a, at_b), at_c))
    if not anywhere(straddles > 0.0):
        return straddles, a
    # Two edges pass through the plane. The segment between those points is clipped to the walls.
    on_ab = add_scaled(a, sub(b, a), at_a / (at_a - at_b))
    on_bc = add_scaled(b, sub(c, b), at_b / (at_b - at_c))
    on_ca = add_scaled(c, sub(a, c), at_c / (at_c - at_a))
    sign_a, sign_b = where(at_a < 0.0, -1.0, 1.0), where(at_b < 0.0, -1.0, 1.0)
    start = either(sign_a * sign_b, 0.0, on_ab, on_bc)
    end = either(sign_a * where(at_c < 0.0, -1.0, 1.0), 0.0, on_ca, on_bc)
    enters, quits = where(straddles > 0.0, 0.0, 2.0), where(straddles > 0.0, 1.0, 0.0)
    for k in range(3):
        first, last = dot(start, walls[k]) - offsets[k], dot(end, walls[k]) - offsets[k]
        share = where(max(first, last) < 0.0, math.inf, first / (first - last))
        enters = where(first < 0.0, max(enters, share), enters)
        quits = where(last < 0.0, min(quits, share), quits)
    return quits - enters, add_scaled(start, sub(end, start), 0.5 * (enters + quits))


@kernel
def nearest_facing(
    nodes: Floats, triangles: Floats, span: Span, face: Mat, normal: Vec, depth: float, limit: float
) -> tuple[float, Vec, Vec, int]:
    """Find the mesh's lowest corner from `depth` under a face to `limit` over it. A cut counts as height 0.

    Returns the height, which is `limit` if there is neither, the point of the face, the way out of the mesh,
    and the work. `normal` is the face's own, of unit length. A sheet's thickness is left to the caller.
    """
    first_node, first_triangle, leaves, _ = span
    a, b, c = face
    walls = cross(normal, sub(b, a)), cross(normal, sub(c, b)), cross(normal, sub(a, c))
    prism = a, normal, walls, (dot(a, walls[0]), dot(b, walls[1]), dot(c, walls[2]))
    best, point, way_out, work = limit, a, scale(normal, -1.0), 1
    packets, visits = leaves // 2, MOST_LEAVES
    top = top_level(packets)
    walk = start_walk(top, _node_heights(nodes, first_node + top - 1, top, prism, depth))
    while visits > 0:
        walk, node = next_node(walk, best)
        if not node:
            break
        work += 1
        if node < packets:
            heights = _node_heights(nodes, first_node + WIDTH * node - 1, WIDTH, prism, depth)
            walk = descend(walk, node, heights)
            continue
        start, visits = first_triangle + (node - packets) * WIDTH, visits - 2
        corners = (
            vectors_of(triangles, start, WIDTH, 0),
            vectors_of(triangles, start, WIDTH, 1),
            vectors_of(triangles, start, WIDTH, 2),
        )
        for corner in corners:
            over = _corner_heights(prism, corner, depth)
            if anywhere(over < best):
                k = least_lane(over)
                best, way_out = lane(over, k), scale(normal, -1.0)
                point = add_scaled(lane_of(corner, k), normal, -best)
        if best > 0.0:
            cut, places = _cuts(prism, corners[0], corners[1], corners[2])
            if anywhere(cut > 0.0):
                k = least_lane(where(cut > 0.0, -cut, 0.0))
                outward = vector_of(triangles, start + k, FACE_NORMAL)
                best, point = 0.0, lane_of(places, k)
                way_out = scale(outward, -math.copysign(1.0, dot(outward, normal)))
    return best, point, way_out, work
