"""A primitive is treated as a convex core with a rounded layer around it. This module queries such cores.

A sphere's core is a point and a capsule's is a line. Other shapes are rounded only slightly. That keeps
the cores of touching shapes apart, so the direction between them is always well defined.
"""

import math
from typing import NamedTuple

from handwire.bodies.bodies import Bodies
from handwire.geometry.vectors import (
    Mat,
    Vec,
    add,
    add_scaled,
    cross,
    dot,
    load,
    load_matrix,
    rotate,
    scale,
    store,
    sub,
    unit,
    unrotate,
)
from handwire.kernels.compiling import Floats, kernel
from handwire.scene.primitives import BOX, CAPSULE, CONE, PLANE, SPHERE, support

MOST_CORNERS = 8
"""A round face is taken for a polygon with this many corners."""
_LEVEL = 0.002  # radians; a round face that is tilted by less than this has no lowest point of its own
_ITERATIONS, _PRECISION = 32, 1e-10  # metres


class Core(NamedTuple):
    kind: int
    size: Vec
    rounding: float
    """The shape's surface is this many metres from the core."""
    origin: Vec
    turn: Mat


@kernel
def core_of(bodies: Bodies, k: int, rounding: float) -> Core:
    kind, size = bodies.kinds[k], load(bodies.sizes, k)
    if kind in (SPHERE, CAPSULE):
        rounding = max(rounding, size[0])
    inner = max(size[0] - rounding, 1e-9), max(size[1] - rounding, 1e-9), max(size[2] - rounding, 1e-9)
    origin, turn = load(bodies.positions, k), load_matrix(bodies.rotations, k)
    return Core(kind, inner, min(rounding, min(size)), origin, turn)


@kernel
def _farthest(core: Core, direction: Vec) -> Vec:
    return add(core.origin, rotate(core.turn, support(core.kind, core.size, unrotate(core.turn, direction))))


@kernel
def distance_along(first: Core, second: Core, normal: Vec) -> float:
    """Return how far the first core lies beyond the second along a unit normal."""
    top = second.origin if second.kind == PLANE else _farthest(second, normal)
    return dot(sub(_farthest(first, scale(normal, -1.0)), top), normal)


@kernel
def _nearest_to_origin(a: Vec, b: Vec, c: Vec) -> Vec:
    """Return the point of a triangle that is nearest to the origin. The triangle may have no area."""
    normal, nearest = cross(sub(b, a), sub(c, a)), a
    inside = dot(normal, normal) > 1e-30
    for _ in range(3):
        edge = sub(b, a)
        point = add_scaled(a, edge, min(max(-dot(a, edge) / (dot(edge, edge) + 1e-30), 0.0), 1.0))
        nearest = point if dot(point, point) < dot(nearest, nearest) else nearest
        inside &= dot(cross(a, edge), normal) > 0.0
        a, b, c = b, c, a
    return scale(normal, dot(a, normal) / dot(normal, normal)) if inside else nearest


@kernel
def separating_normal(first: Core, second: Core, margin: float) -> Vec:
    """Return the unit normal, from the second core to the first, along which they are farthest apart.

    This is the GJK algorithm. It stops early at any normal that puts the shapes over `margin` metres apart.
    Only the second core may be a plane.
    """
    if second.kind == PLANE:
        return second.turn[1]
    enough = margin + first.rounding + second.rounding
    # A triangle of differences between the cores' points closes in on the shortest difference.
    a = b = c = nearest = add(sub(first.origin, second.origin), (0.0, 1e-12, 0.0))
    distance, normal = -math.inf, unit(nearest)
    for _ in range(_ITERATIONS):
        direction = unit(nearest)
        new = sub(_farthest(first, scale(direction, -1.0)), _farthest(second, direction))
        if dot(new, direction) > distance and dot(direction, direction) > 0.5:
            distance, normal = dot(new, direction), direction
        if distance > enough or dot(nearest, direction) - distance < _PRECISION:
            break
        kept, shortest = (a, b), math.inf
        for pair in ((a, b), (b, c), (c, a)):
            point = _nearest_to_origin(new, pair[0], pair[1])
            if dot(point, point) < shortest:
                kept, shortest, nearest = pair, dot(point, point), point
        a, b, c = new, kept[0], kept[1]
    return normal


@kernel
def facing_polygon(core: Core, direction: Vec, corners: Floats) -> Floats:
    """Return the corners of the face, line or point that the core turns towards a direction.

    They are in order around the face, and are written into `corners`. A plane has none.
    """
    x, y, z = local = unrotate(core.turn, direction)
    radius, half, _ = core.size
    outward, count = unit((x, 0.0, z)), 2
    top_radius = 0.0 if core.kind == CONE else radius
    side_normal = unit(add_scaled((0.0, radius - top_radius, 0.0), outward, 2.0 * half))
    if core.kind == BOX:
        axis = 0 if abs(x) > max(abs(y), abs(z)) else 1 if abs(y) > abs(z) else 2
        count, u, v = 4, (axis + 1) % 3, (axis + 2) % 3
        for i, (along_u, along_v) in enumerate(((1, 1), (1, -1), (-1, -1), (-1, 1))):
            corners[i, axis] = math.copysign(core.size[axis], local[axis])
            corners[i, u], corners[i, v] = along_u * core.size[u], along_v * core.size[v]
    elif core.kind in (SPHERE, CAPSULE) or dot(side_normal, local) > (-y if core.kind == CONE else abs(y)):
        store(corners, 0, add_scaled((0.0, -half, 0.0), outward, radius))
        store(corners, 1, add_scaled((0.0, half, 0.0), outward, top_radius))
    else:
        count, step = MOST_CORNERS, math.tau / MOST_CORNERS
        for i in range(count):
            store(
                corners, i, (radius * math.cos(i * step), math.copysign(half, y), radius * math.sin(i * step))
            )
        if math.hypot(x, z) > _LEVEL:  # the nearest corner moves to the rim's lowest point
            store(corners, round(math.atan2(z, x) / step) % count, support(core.kind, core.size, local))
    count = 0 if core.kind == PLANE else 1 if core.kind == SPHERE else count
    for i in range(count):
        store(corners, i, add(core.origin, rotate(core.turn, (corners[i, 0], corners[i, 1], corners[i, 2]))))
    return corners[:count]
