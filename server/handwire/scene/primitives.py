"""Exact signed distances to the primitive shapes, each in its own frame, with Y as its axis.

A `size` is the half extents of the shape's bounding box. Distances are negative inside, and each comes
with its gradient: the unit normal, out of the shape, at the nearest point of the surface.
"""

import math

from handwire.geometry.vectors import Vec, dot, length, scale, unit
from handwire.kernels.compiling import kernel

SHAPES = ("sphere", "box", "capsule", "cylinder", "cone", "plane", "mesh")
SPHERE, BOX, CAPSULE, CYLINDER, CONE, PLANE, MESH = range(7)


@kernel
def _box(size: Vec, p: Vec) -> tuple[float, Vec]:
    x, y, z = abs(p[0]) - size[0], abs(p[1]) - size[1], abs(p[2]) - size[2]
    distance = max(x, max(y, z))
    if distance > 1e-12:
        beyond = (max(x, 0.0), max(y, 0.0), max(z, 0.0))
        distance = length(beyond)
        n = scale(beyond, 1.0 / distance)
    elif x == distance:
        n = (1.0, 0.0, 0.0)
    else:
        n = (0.0, 1.0, 0.0) if y == distance else (0.0, 0.0, 1.0)
    return distance, (math.copysign(n[0], p[0]), math.copysign(n[1], p[1]), math.copysign(n[2], p[2]))


@kernel
def _cone_section(radius: float, half: float, r: float, y: float) -> tuple[float, float, float]:
    """Return the distance and the normal in the half plane through the axis."""
    slant = math.sqrt(radius * radius + 4.0 * half * half)
    side_r, side_y = 2.0 * half / slant, radius / slant
    side, base = r * side_r + (y - half) * side_y, -half - y
    if max(side, base) <= 1e-12:
        return (side, side_r, side_y) if side > base else (base, 0.0, -1.0)
    if base > 0.0 and r <= radius:
        return base, 0.0, -1.0
    down = r * side_y - (y - half) * side_r  # along the slant, from the apex
    if 0.0 <= down <= slant:
        return side, side_r, side_y
    dr, dy = (r, y - half) if down < 0.0 else (r - radius, y + half)
    distance = math.sqrt(dr * dr + dy * dy)
    return distance, dr / distance, dy / distance


@kernel
def primitive_distance(kind: int, size: Vec, p: Vec) -> tuple[float, Vec]:
    if kind == BOX:
        return _box(size, p)
    if kind == PLANE:
        return p[1], (0.0, 1.0, 0.0)
    if kind in (SPHERE, CAPSULE):
        core = size[1] - size[0]
        offset = (p[0], p[1] - min(max(p[1], -core), core), p[2])
        reach = length(offset)
        return reach - size[0], scale(offset, 1.0 / reach) if reach > 1e-15 else (1.0, 0.0, 0.0)
    r = math.sqrt(p[0] * p[0] + p[2] * p[2])
    cosine, sine = (p[0] / r, p[2] / r) if r > 1e-15 else (1.0, 0.0)
    if kind == CYLINDER:
        distance, (outward, upward, _) = _box((size[0], size[1], math.inf), (r, p[1], 0.0))
    else:
        distance, outward, upward = _cone_section(size[0], size[1], r, p[1])
    return distance, (outward * cosine, upward, outward * sine)


@kernel
def support(kind: int, size: Vec, direction: Vec) -> Vec:
    """Return the shape's farthest point along a unit direction. The shape must not be a plane or a mesh."""
    x, y, z = direction
    if kind == BOX:
        return math.copysign(size[0], x), math.copysign(size[1], y), math.copysign(size[2], z)
    if kind in (SPHERE, CAPSULE):
        return x * size[0], y * size[0] + math.copysign(size[1] - size[0], y), z * size[0]
    rim = scale(unit((x, 0.0, z)), size[0])
    if kind == CYLINDER:
        return rim[0], math.copysign(size[1], y), rim[2]
    base = (rim[0], -size[1], rim[2])
    return base if dot(base, direction) > size[1] * y else (0.0, size[1], 0.0)
