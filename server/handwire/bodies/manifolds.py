"""Two primitives touch in a contact manifold: a few points that share one normal.

Each turns a polygon towards the other. The points are the corners of either polygon that are near the
other shape, and the places where the polygons' edges cross. Each keeps its number while the bodies rest.
"""

import numpy as np

from handwire.bodies.bodies import Bodies
from handwire.bodies.contacts import Contacts, add_contact
from handwire.bodies.convex import MOST_CORNERS, Core, core_of, distance_along, facing_polygon, separation
from handwire.bodies.tuning import COLLISION
from handwire.geometry.vectors import add_scaled, cross, dot, length, load, load_matrix, scale, sub, unrotate
from handwire.kernels.compiling import kernel
from handwire.scene.primitives import PLANE, primitive_distance

_DOUBLINGS = 24  # enough for the rounding to reduce the largest shape to a point
_APART = 1e-6  # metres; the direction between cores that are nearer than this is unreliable
_PARALLEL = (
    1e-4  # metres; edges that diverge by less than this do not cross, and their corners stand for them
)


@kernel
def _core(bodies: Bodies, k: int, rounding: float) -> Core:
    size, origin = load(bodies.sizes, k), load(bodies.positions, k)
    return core_of(bodies.kinds[k], size, origin, load_matrix(bodies.rotations, k), rounding)


@kernel
def add_manifold(bodies: Bodies, a: int, b: int, margin: float, contacts: Contacts) -> None:
    """Add the points at which two primitives are within `margin` metres. Only `b` may be a plane."""
    first, second = _core(bodies, a, COLLISION.rounding), _core(bodies, b, COLLISION.rounding)
    rounding = first.rounding + second.rounding
    distance, normal = separation(first, second, margin + rounding)
    if distance > margin + rounding:
        return
    if distance < _APART and second.kind != PLANE:
        # The shapes overlap deeply. Smaller cores show the way out, and the true ones how far it is.
        true_first, true_second = first, second
        for doubling in range(1, _DOUBLINGS):
            shrinking = COLLISION.rounding * 2**doubling
            first, second = _core(bodies, a, shrinking), _core(bodies, b, shrinking)
            distance, normal = separation(first, second, np.inf)
            if distance > _APART:
                break
        rounding += distance - distance_along(true_first, true_second, normal)
    upper = facing_polygon(first, scale(normal, -1.0), np.empty((MOST_CORNERS, 3)))
    lower = facing_polygon(second, normal, np.empty((MOST_CORNERS, 3)))

    for side, (corners, other, lift) in enumerate(
        ((upper, second, -first.rounding), (lower, first, second.rounding))
    ):
        for i in range(len(corners)):
            local = unrotate(other.turn, sub(load(corners, i), other.origin))
            gap = primitive_distance(other.kind, other.size, local)[0] - rounding
            if gap < margin:
                add_contact(
                    contacts,
                    side * MOST_CORNERS + i,
                    a,
                    b,
                    add_scaled(load(corners, i), normal, lift),
                    normal,
                    gap,
                )

    for i in range(len(upper) if len(upper) > 2 else len(upper) - 1):
        edge = sub(load(upper, (i + 1) % len(upper)), load(upper, i))
        for j in range(len(lower) if len(lower) > 2 else len(lower) - 1):
            other_edge, offset = (
                sub(load(lower, (j + 1) % len(lower)), load(lower, j)),
                sub(load(lower, j), load(upper, i)),
            )
            area = dot(cross(edge, other_edge), normal)
            if abs(area) <= _PARALLEL * max(length(edge), length(other_edge)):
                continue
            along, along_other = (
                dot(cross(offset, other_edge), normal) / area,
                dot(cross(offset, edge), normal) / area,
            )
            gap = (
                along * dot(edge, normal)
                - dot(add_scaled(offset, other_edge, along_other), normal)
                - rounding
            )
            if 0.0 < along < 1.0 and 0.0 < along_other < 1.0 and gap < margin:
                point = add_scaled(add_scaled(load(upper, i), edge, along), normal, -first.rounding)
                add_contact(contacts, (2 + i) * MOST_CORNERS + j, a, b, point, normal, gap)
