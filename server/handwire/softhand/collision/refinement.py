"""This module bounds the distance on a triangle, and refines a sampled decision point by cutting planes.

Sampling leaves a corner room to poke between the samples. The distance to a convex shape lies above each
of its tangent planes, so every query rules out a half of the triangle. When nothing is left, no point is
lower than the best one by more than the tolerance. A mesh is not convex: there it is a local search.
"""

import numpy as np

from handwire.bodies.fields import GRID_SLOPE, TOLERANCE, Field, distance
from handwire.geometry.vectors import (
    Mat,
    Vec,
    add,
    add_scaled,
    dot,
    load,
    rotate,
    scale,
    store,
    sub,
    unrotate,
)
from handwire.kernels.compiling import Array, Floats, inlined_kernel, kernel
from handwire.scene.triangles import corner_reach, tangent_bound
from handwire.softhand.collision.queries import CORNERS

_CUTS = 48


@kernel
def _clip(polygon: Floats, count: int, heights: Vec, kept: Floats) -> int:
    """Write the part of the polygon where heights · place ≤ 0 to `kept`. Returns its number of corners."""
    written, before = 0, load(polygon, count - 1)
    for k in range(count):
        here = load(polygon, k)
        was, now = dot(heights, before), dot(heights, here)
        if (was <= 0.0) != (now <= 0.0) and written < len(kept):
            store(kept, written, add_scaled(before, sub(here, before), was / (was - now)))
            written += 1
        if now <= 0.0 and written < len(kept):
            store(kept, written, here)
            written += 1
        before = here
    return written


@kernel
def refine(field: Field, samples: Array, triangle: Mat, start: Vec, ceiling: float) -> tuple[float, Vec]:
    """Return the lowest distance on the triangle and its place, or stop once none can be below `ceiling`."""
    polygon, spare = np.empty((_CUTS + 4, 3)), np.empty((_CUTS + 4, 3))
    for k in range(3):
        store(polygon, k, CORNERS[k])
    count, place, best, lowest = 3, start, start, 1e30
    for _ in range(_CUTS):
        value, normal = distance(field, samples, rotate(triangle, place))
        if value < lowest:
            lowest, best = value, place
        heights = unrotate(triangle, normal)
        offset = value - dot(heights, place) - min(lowest, ceiling) + TOLERANCE
        count = _clip(polygon, count, add(heights, (offset, offset, offset)), spare)
        if count == 0:
            break
        polygon, spare = spare, polygon
        place = (0.0, 0.0, 0.0)
        for k in range(count):
            place = add(place, scale(load(polygon, k), 1.0 / count))
    return lowest, best


@inlined_kernel
def lower_bound(convex: bool, triangle: Mat, gaps: Vec, normals: Mat) -> float:
    """Return a distance that no point of the triangle is below, given those of its corners."""
    if convex:
        i = 0 if gaps[0] <= min(gaps[1], gaps[2]) else 1 if gaps[1] <= gaps[2] else 2
        return tangent_bound(triangle, triangle[i], gaps[i], normals[i])
    return min(gaps[0], min(gaps[1], gaps[2])) - GRID_SLOPE * corner_reach(triangle)
