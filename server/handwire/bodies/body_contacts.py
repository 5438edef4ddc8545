"""This module finds the contacts between bodies.

Two primitives have a contact manifold. A mesh may be concave, so where there is one, the probes of each
body are tested against the distance field of the other.
"""

import numpy as np

from handwire.bodies.bodies import Bodies, field_of, is_moved_from_outside
from handwire.bodies.contacts import SURFACE, Contacts, add_contact
from handwire.bodies.fields import GRID_SLOPE, distance, edge_minimum
from handwire.bodies.manifolds import add_manifold
from handwire.bodies.tuning import COLLISION
from handwire.geometry.vectors import (
    add,
    add_scaled,
    dot,
    length,
    load,
    load_matrix,
    rotate,
    store,
    sub,
    unrotate,
)
from handwire.kernels.compiling import kernel
from handwire.scene.primitives import MESH, PLANE
from handwire.skin.patches import RADIUS

BODY_CONTACTS = 16384
"""A substep has room for this many contacts between bodies."""


@kernel
def _add_probe_contacts(bodies: Bodies, a: int, b: int, margin: float, contacts: Contacts) -> None:
    """Add the probes of `a`, and the points between neighbouring probes, that are within `margin` of `b`."""
    field, own_field, samples = field_of(bodies, b), field_of(bodies, a), bodies.samples
    own_origin, own_turn = load(bodies.positions, a), load_matrix(bodies.rotations, a)
    origin, turn = load(bodies.positions, b), load_matrix(bodies.rotations, b)
    apart = distance(field, samples, unrotate(turn, sub(own_origin, origin)))[0]
    if apart > GRID_SLOPE * bodies.bounds[a] + margin:
        return
    first, end = bodies.probe_starts[a], bodies.probe_starts[a + 1]
    probes, links = bodies.probes[first:end], bodies.probe_links[first:end]
    # These hold each probe's centre, gap and normal, in b's frame.
    centres, gaps, normals = np.empty((len(probes), 3)), np.empty(len(probes)), np.empty((len(probes), 3))
    for i in range(len(probes)):
        centre = unrotate(turn, sub(add(own_origin, rotate(own_turn, load(probes, i))), origin))
        gaps[i], normal = distance(field, samples, centre)
        store(centres, i, centre)
        store(normals, i, normal)

    for i in range(len(probes)):
        radius = probes[i, RADIUS]
        for link in range(-1, 0 if field.kind == PLANE else 3):
            centre, gap, normal = load(centres, i), gaps[i], load(normals, i)
            if link >= 0:  # an edge of b may cross between this probe and the next
                j = i + links[i, link]
                span, slopes = sub(load(centres, j), centre), (normal, load(normals, j))
                dip = min(-dot(slopes[0], span), dot(slopes[1], span))
                if dip < COLLISION.shallowest_dip or gap + dot(normal, span) - radius > margin:
                    continue
                gap, along, normal = edge_minimum(field, samples, centre, span, (gap, gaps[j]), slopes)
                centre = add_scaled(centre, span, along)
            if gap - radius >= margin:
                continue
            point = add(origin, rotate(turn, add_scaled(centre, normal, -radius)))
            normal = rotate(turn, normal)
            own_point, step = unrotate(own_turn, sub(point, own_origin)), COLLISION.margin
            here = distance(own_field, samples, own_point)[0]
            behind = distance(own_field, samples, add_scaled(own_point, unrotate(own_turn, normal), -step))[0]
            # A contact's normal leads into `a`, whereas on an edge of b it may run along a's face.
            # A contact also lies on `a`, whereas the line between two probes may span a hollow.
            if behind < here + 0.3 * step or (link >= 0 and here > step):
                continue
            add_contact(contacts, 4 * i + link + 1, a, b, point, normal, gap - radius)


@kernel
def _add_pair(bodies: Bodies, a: int, b: int, contacts: Contacts) -> None:
    margin = COLLISION.margin + bodies.reaches[a] + bodies.reaches[b]
    apart = length(sub(load(bodies.positions, a), load(bodies.positions, b)))
    if apart > bodies.bounds[a] + bodies.bounds[b] + margin:
        return
    if bodies.kinds[a] == MESH or bodies.kinds[b] == MESH:
        _add_probe_contacts(bodies, a, b, margin, contacts)
        _add_probe_contacts(bodies, b, a, margin, contacts)
    elif bodies.kinds[a] == PLANE:
        add_manifold(bodies, b, a, margin, contacts)
    else:
        add_manifold(bodies, a, b, margin, contacts)


@kernel
def add_body_contacts(bodies: Bodies, contacts: Contacts) -> None:
    """Add to the skin's contacts. A sleeping body wakes when the skin or a moving body comes near it."""
    inverse_masses, asleep, count = bodies.inverse_masses, bodies.asleep, len(bodies.kinds)
    for c in range(contacts.used[0]):
        asleep[contacts.pairs[c, SURFACE]] = False
    awake = [
        k
        for k in range(count)
        if is_moved_from_outside(bodies, k) or (inverse_masses[k] > 0.0 and not asleep[k])
    ]
    searched = np.zeros(count, np.bool_)
    while awake:
        a = awake.pop()
        searched[a] = True
        for b in range(count):
            if searched[b] or inverse_masses[a] + inverse_masses[b] == 0.0:
                continue
            before = contacts.used[0]
            _add_pair(bodies, min(a, b), max(a, b), contacts)
            if asleep[b] and contacts.used[0] > before:
                asleep[b], bodies.rests[b] = False, 0.0
                awake.append(b)
