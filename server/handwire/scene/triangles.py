"""The narrow phase, which finds where a triangle comes nearest to a shape, in the shape's frame.

The nearest point is a corner of the triangle, or lies on an edge, or faces a corner or bulge of the shape.
"""

import math
from typing import NamedTuple

from handwire.geometry.vectors import Mat, Vec, add_scaled, cross, dot, length, scale, sub, unit, unrotate
from handwire.kernels.compiling import Array, Floats, inlined_kernel, kernel
from handwire.scene.edges import Sample, search_edge
from handwire.scene.mesh_facing import nearest_facing
from handwire.scene.mesh_queries import MOST_LEAVES, SHEET, Span, signed_distance
from handwire.scene.primitives import MESH, primitive_distance, support

_PRECISION = 2e-5  # metres
_BLUNT = 0.3  # a way across an edge that is shorter than this is no direction


class Probe(NamedTuple):
    """A point, its signed distance from a shape, and the unit normal out of the shape."""

    gap: float
    point: Vec
    normal: Vec


class ShapeQuery(NamedTuple):
    """One row of `Shapes`, and how closely to look at it."""

    kind: int
    size: Vec
    span: Span
    nodes: Floats
    triangles: Floats
    limit: float
    """Gaps under this are those of whole triangles. Wider ones may be the nearest corner's."""
    exact: float
    """Beyond this, the distance to a mesh may be rough."""
    work: Array
    """(1,): a running count of distances to primitives, and of steps through the trees of meshes."""


@inlined_kernel
def probe(shape: ShapeQuery, p: Vec, exact: float) -> Probe:
    if shape.kind == MESH:
        gap, normal, work = signed_distance(
            shape.nodes, shape.triangles, shape.span, p, exact, MOST_LEAVES, SHEET
        )
    else:
        (gap, normal), work = primitive_distance(shape.kind, shape.size, p), 1
    shape.work[0] += work
    return Probe(gap, p, normal)


@inlined_kernel
def corner_reach(triangle: Mat) -> float:
    """Return how far a triangle's points can be from their nearest corner: its longest edge over √3."""
    a, b, c = triangle
    ab, bc, ca = sub(b, a), sub(c, b), sub(a, c)
    return math.sqrt(max(dot(ab, ab), max(dot(bc, bc), dot(ca, ca))) / 3.0)


@inlined_kernel
def tangent_bound(triangle: Mat, point: Vec, gap: float, normal: Vec) -> float:
    """Return a lower bound on a convex shape's distance over the triangle, given its value at one point."""
    a, b, c = unrotate(triangle, normal)
    return gap + min(a, min(b, c)) - dot(point, normal)


@inlined_kernel
def convex_bound(a: Probe, b: Probe, c: Probe) -> float:
    """Return the best `tangent_bound` of the three corners."""
    triangle, bound = (a.point, b.point, c.point), -math.inf
    for corner in (a, b, c):
        bound = max(bound, tangent_bound(triangle, corner.point, corner.gap, corner.normal))
    return bound


@kernel
def search_triangle(shape: ShapeQuery, a: Probe, b: Probe, c: Probe, depth: float, best: Probe) -> Probe:
    """Return a nearer point of the triangle than `best`, if any. The shape counts to `depth` under it."""
    corners = a.point, b.point, c.point
    for _ in range(3):
        best = _nearest_on_edge(shape, a, b, best)
        a, b, c = b, c, a
    normal = unit(cross(sub(b.point, a.point), sub(c.point, a.point)))
    if shape.kind == MESH:
        _, _, _, closed = shape.span
        sheet = 0.0 if closed else SHEET
        top = min(best.gap, shape.limit) + sheet
        gap, point, out, work = nearest_facing(
            shape.nodes, shape.triangles, shape.span, corners, normal, depth, top
        )
        shape.work[0] += work
        return Probe(gap - sheet, point, out) if gap < top else best
    return _facing(corners, normal, support(shape.kind, shape.size, scale(normal, -1.0)), depth, best)


@inlined_kernel
def _measure(shape: ShapeQuery, p: Vec) -> tuple[float, Vec]:
    found = probe(shape, p, shape.exact)
    return found.gap, found.normal


@kernel
def _nearest_on_edge(shape: ShapeQuery, a: Probe, b: Probe, best: Probe) -> Probe:
    span, ceiling = sub(b.point, a.point), min(best.gap, shape.limit)
    if dot(a.normal, span) >= 0.0 or dot(b.normal, span) <= 0.0:
        return best
    low, high = Sample(0.0, a.gap, a.normal), Sample(1.0, b.gap, b.normal)
    lowest, across = search_edge(_measure, shape, (a.point, span), low, high, ceiling, _PRECISION)
    share, gap, normal = lowest
    if not (0.0 < share < 1.0 and gap < best.gap):
        return best
    # Where the edge cuts a sharp edge of the shape, the way out is across both, not through a face.
    if gap < 0.0 and length(across) > _BLUNT:
        gap, normal = gap / length(across), unit(across)
    return Probe(gap, add_scaled(a.point, span, share), normal)


@kernel
def _facing(triangle: Mat, normal: Vec, p: Vec, depth: float, best: Probe) -> Probe:
    """Improve on `best` with a point of the shape that is over the triangle, or up to `depth` under it."""
    a, b, c = triangle
    height = dot(sub(p, a), normal)
    if not -depth <= height < best.gap:
        return best
    pa, pb, pc = sub(a, p), sub(b, p), sub(c, p)
    if min(dot(cross(pa, pb), normal), min(dot(cross(pb, pc), normal), dot(cross(pc, pa), normal))) < 0.0:
        return best
    return Probe(height, add_scaled(p, normal, -height), scale(normal, -1.0))
