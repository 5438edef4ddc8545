"""In a contact, a point of the skin or of a body meets the surface of a body."""

from typing import NamedTuple

import numpy as np

from handwire.geometry.vectors import Vec, add_scaled, load, rotate, scale, store
from handwire.kernels.compiling import Array, Floats, inlined_kernel, kernel
from handwire.scene.objects import MOST_OBJECTS

SKIN = -1
"""This stands in place of a body's number."""
PUSHED, SURFACE = range(2)
"""A contact pushes the skin or a body along its normal, away from the surface of another body."""
REST_GAP = 1e-5
"""The skin rests this many metres above a surface, so that rounding never puts it inside."""


class Contacts(NamedTuple):
    """The first `used[0]` rows are in use, and the skin's come first. Vectors are in the world."""

    used: Array
    keys: Array
    """The same two features have the same key in the next substep."""
    pairs: Array
    """(n, 2): the PUSHED side and the SURFACE."""
    corners: Array
    weights: Floats
    """(n, 3) each: three skin vertices, and the point's weights on them."""
    points: Floats
    normals: Floats
    gaps: Floats
    """This was the signed distance when the contact was found."""
    forces: Floats
    slips: Floats
    """The PUSHED side feels these newtons, and moves by these metres over the SURFACE in this substep."""
    memory_keys: Array
    memory_forces: Floats
    """This hash table has the last substep's forces, from which the solver starts."""


def empty_contacts(capacity: int) -> Contacts:
    slots = 2 * capacity + 1
    return Contacts(
        used=np.zeros(1, np.int64),
        keys=np.zeros(capacity, np.int64),
        pairs=np.zeros((capacity, 2), np.int64),
        corners=np.zeros((capacity, 3), np.uint32),
        weights=np.zeros((capacity, 3)),
        points=np.zeros((capacity, 3)),
        normals=np.zeros((capacity, 3)),
        gaps=np.zeros(capacity),
        forces=np.zeros((capacity, 3)),
        slips=np.zeros((capacity, 3)),
        memory_keys=np.full(slots, -1, np.int64),
        memory_forces=np.zeros((slots, 3)),
    )


@kernel
def add_contact(
    contacts: Contacts, feature: int, first: int, second: int, point: Vec, normal: Vec, gap: float
) -> int:
    """Add a contact and return its row. When the list is full, its last row is written again."""
    c = min(contacts.used[0], len(contacts.keys) - 1)
    contacts.used[0] = c + 1
    contacts.keys[c] = (feature * MOST_OBJECTS + second) * (MOST_OBJECTS + 1) + first - SKIN
    contacts.pairs[c, PUSHED], contacts.pairs[c, SURFACE] = first, second
    store(contacts.points, c, point)
    store(contacts.normals, c, normal)
    contacts.gaps[c] = gap
    return c


@inlined_kernel
def skin_point(x: Floats, corners: Array, weights: Floats, c: int) -> Vec:
    point = scale(load(x, corners[c, 0]), weights[c, 0])
    point = add_scaled(point, load(x, corners[c, 1]), weights[c, 1])
    return add_scaled(point, load(x, corners[c, 2]), weights[c, 2])


@kernel
def add_skin_contact(
    contacts: Contacts,
    x: Floats,
    feature: int,
    body: int,
    corners: tuple[int, int, int],
    place: Vec,
    normal: Vec,
    gap: float,
) -> None:
    a, b, d = corners
    c = add_contact(
        contacts, feature, SKIN, body, rotate((load(x, a), load(x, b), load(x, d)), place), normal, gap
    )
    contacts.corners[c, 0], contacts.corners[c, 1], contacts.corners[c, 2] = corners
    store(contacts.weights, c, place)
