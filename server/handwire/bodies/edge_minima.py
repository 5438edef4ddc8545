"""Edge minima, and lower bounds, of a distance field on a triangle."""

from handwire.bodies.fields import GRID_SLOPE, Field, distance
from handwire.geometry.vectors import Mat, Vec, add, add_scaled, cross, dot, scale, sub, unit
from handwire.kernels.compiling import Array, inlined_kernel, kernel
from handwire.scene.edges import Bracket, Sample, across, lowest, narrowed, next_query
from handwire.scene.triangles import corner_reach, tangent_bound

TOLERANCE = 2e-7
"""A search for the lowest distance stops within this many metres of it."""
_EDGE_QUERIES = 12
_LIFT = 0.001  # metres


@inlined_kernel
def lower_bound(convex: bool, triangle: Mat, gaps: Vec, normals: Mat) -> float:
    """No point of the triangle has a lower distance, given those of its corners."""
    a, b, c = triangle
    if convex:
        if gaps[0] <= gaps[1] and gaps[0] <= gaps[2]:
            return tangent_bound(triangle, a, gaps[0], normals[0])
        if gaps[1] <= gaps[2]:
            return tangent_bound(triangle, b, gaps[1], normals[1])
        return tangent_bound(triangle, c, gaps[2], normals[2])
    return min(gaps[0], min(gaps[1], gaps[2])) - GRID_SLOPE * corner_reach(triangle)


@kernel
def closer_bound(field: Field, samples: Array, convex: bool, triangle: Mat, gaps: Vec, bound: float) -> float:
    """Improve on `lower_bound` by three more queries, at the middles of the edges."""
    a, b, c = triangle
    least, slack = min(gaps), min(gaps) - bound
    for middle in (scale(add(a, b), 0.5), scale(add(b, c), 0.5), scale(add(c, a), 0.5)):
        gap, normal = distance(field, samples, middle)
        least = min(least, gap)
        if convex:
            bound = max(bound, tangent_bound(triangle, middle, gap, normal))
    return bound if convex else least - 0.5 * slack


@kernel
def edge_minimum(
    field: Field, samples: Array, start: Vec, span: Vec, gaps: tuple[float, float], normals: tuple[Vec, Vec]
) -> tuple[float, float, Vec]:
    """The lowest distance on an edge that falls at its start and rises at its end, where, and its normal."""
    bracket = Bracket(Sample(0.0, gaps[0], normals[0]), Sample(1.0, gaps[1], normals[1]))
    for _ in range(_EDGE_QUERIES):
        share, floor = next_query(bracket, span)
        if lowest(bracket).gap - floor < TOLERANCE:
            break
        gap, normal = distance(field, samples, add_scaled(start, span, share))
        bracket = narrowed(bracket, span, Sample(share, gap, normal))
    found = lowest(bracket)
    return found.gap, found.share, unit(across(bracket, span))


@kernel
def face_normal(field: Field, samples: Array, triangle: Mat, point: Vec) -> Vec:
    """The contact normal. It is taken just under the skin, since at a sharp corner the gradient jumps."""
    a, b, c = triangle
    gap, normal = distance(field, samples, point)
    under = add_scaled(point, unit(cross(sub(b, a), sub(c, a))), min(gap - _LIFT, 0.0))
    lifted_gap, lifted = distance(field, samples, under)
    return lifted if lifted_gap > gap and dot(lifted, normal) > 0.0 else normal
