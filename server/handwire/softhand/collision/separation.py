"""A frame's last pass lifts the skin out of every object (PhysHand's Algorithm 2, lines 9 to 12)."""

import numpy as np

from handwire.bodies.bodies import Bodies
from handwire.bodies.contacts import REST_GAP, Contacts, skin_point
from handwire.geometry.vectors import add_scaled, dot, load, store, sub
from handwire.hand.skeleton import SEGMENTS
from handwire.kernels.compiling import Array, Floats, kernel
from handwire.skin.patches import Patches
from handwire.softhand.collision.detection import CULL_SAFELY, find_skin_contacts

_ROUNDS = 24


@kernel
def push_out(x: Floats, contacts: Contacts) -> None:
    corners = contacts.corners
    for c in range(contacts.used[0]):
        normal = load(contacts.normals, c)
        moved = sub(skin_point(x, corners, contacts.weights, c), load(contacts.points, c))
        depth = REST_GAP - contacts.gaps[c] - dot(moved, normal)
        if depth > 0.0:
            for i in range(1 if corners[c, 0] == corners[c, 1] else 3):
                store(x, corners[c, i], add_scaled(load(x, corners[c, i]), normal, depth))


def find_overlaps(
    x: Floats, patches: Patches, bodies: Bodies, method: int, found: Contacts, searched: Array | None = None
) -> Floats:
    """Return the signed distances of the skin's points inside a body, everywhere or at a mask of vertices."""
    if searched is None:
        searched = np.ones(len(x), bool)
    margins, clearances = np.zeros(len(bodies.kinds)), np.empty(SEGMENTS)
    find_skin_contacts(x, patches, bodies, margins, method, CULL_SAFELY, found, clearances, searched)
    return found.gaps[: found.used[0]]


def separate(
    x: Floats, patches: Patches, bodies: Bodies, method: int, found: Contacts, rounds: int = _ROUNDS
) -> None:
    """Move each triangle whose decision point is inside a body, until none is. `found` is scratch space."""
    searched = None
    for _ in range(rounds):
        if not len(find_overlaps(x, patches, bodies, method, found, searched)):
            return
        push_out(x, found)
        searched = np.zeros(len(x), bool)
        searched[found.corners[: found.used[0]]] = True
