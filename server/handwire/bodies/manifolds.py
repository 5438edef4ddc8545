"""Two primitives touch in a contact manifold: a few points that share one normal.

Each turns a polygon towards the other. The points are the corners of either polygon that are near the
other shape, and the places where the polygons' edges cross. Each keeps its number while the bodies rest.
"""

import numpy as np

from handwire.bodies.bodies import Bodies
from handwire.bodies.contacts import Contacts, add_contact
from handwire.bodies.convex import (
    MOST_CORNERS,
    Core,
    core_of,
    distance_along,
    facing_polygon,
    separating_normal,
)
from handwire.bodies.tuning import COLLISION
from handwire.geometry.vectors import Vec, add_scaled, cross, dot, length, load, scale, sub, unrotate
from handwire.kernels.compiling import Floats, kernel
from handwire.scene.primitives import PLANE, primitive_distance

_DOUBLINGS = 24  # enough for the rounding to reduce the largest shape to a point
_APART = 1e-6  # metres; the direction between cores that are nearer than this is unreliable
_PARALLEL = 1e-4  # metres; edges that diverge by less do not cross, since their corners stand for them


@kernel
def _apart_cores(bodies: Bodies, a: int, b: int, margin: float) -> tuple[Core, Core, Vec, float]:
    """Return two cores that do not overlap, the normal between them, and the shapes' own distance along it.

    Where the shapes overlap deeply, ever smaller cores show the way out.
    """
    for doubling in range(_DOUBLINGS):
        rounding = COLLISION.rounding * 2**doubling
        first, second = core_of(bodies, a, rounding), core_of(bodies, b, rounding)
        normal = separating_normal(first, second, margin)
        if second.kind == PLANE or distance_along(first, second, normal) > _APART:
            break
    whole, other = core_of(bodies, a, COLLISION.rounding), core_of(bodies, b, COLLISION.rounding)
    return first, second, normal, distance_along(whole, other, normal) - whole.rounding - other.rounding


@kernel
def _crossing(upper: Floats, i: int, lower: Floats, j: int, normal: Vec) -> tuple[Vec, float]:
    """Return where edge i passes over edge j, seen along the normal, and how high, or else infinity."""
    start, other_start = load(upper, i), load(lower, j)
    edge = sub(load(upper, (i + 1) % len(upper)), start)
    other_edge = sub(load(lower, (j + 1) % len(lower)), other_start)
    area, offset = dot(cross(edge, other_edge), normal), sub(other_start, start)
    share = dot(cross(offset, other_edge), normal) / area
    other_share = dot(cross(offset, edge), normal) / area
    parallel = abs(area) <= _PARALLEL * max(length(edge), length(other_edge))
    if not parallel and 0 < share < 1 and 0 < other_share < 1:
        point = add_scaled(start, edge, share)
        return point, dot(sub(point, add_scaled(other_start, other_edge, other_share)), normal)
    return start, np.inf


@kernel
def add_manifold(bodies: Bodies, a: int, b: int, margin: float, contacts: Contacts) -> None:
    """Add the points at which two primitives are within `margin` metres. Only `b` may be a plane."""
    first, second, normal, least_gap = _apart_cores(bodies, a, b, margin)
    if least_gap > margin:
        return
    # The cores are this far apart when the shapes touch.
    between = distance_along(first, second, normal) - least_gap
    upper = facing_polygon(first, scale(normal, -1.0), np.empty((MOST_CORNERS, 3)))
    lower = facing_polygon(second, normal, np.empty((MOST_CORNERS, 3)))
    for corners, other, lift, first_number in (
        (upper, second, -first.rounding, 0),
        (lower, first, second.rounding, MOST_CORNERS),
    ):
        for i in range(len(corners)):
            local = unrotate(other.turn, sub(load(corners, i), other.origin))
            gap = primitive_distance(other.kind, other.size, local)[0] - between
            if gap < margin:
                point = add_scaled(load(corners, i), normal, lift)
                add_contact(contacts, first_number + i, a, b, point, normal, gap)
    for i in range(1 if len(upper) == 2 else len(upper)):  # a line has one edge, not two
        for j in range(1 if len(lower) == 2 else len(lower)):
            point, height = _crossing(upper, i, lower, j, normal)
            if height - between < margin:
                point = add_scaled(point, normal, -first.rounding)
                add_contact(contacts, (2 + i) * MOST_CORNERS + j, a, b, point, normal, height - between)
