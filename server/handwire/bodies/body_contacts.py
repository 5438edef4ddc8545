"""Contacts between bodies: the probes of each against the field of the other."""

import numpy as np

from handwire.bodies.bodies import Bodies, field_of, is_moved_from_outside
from handwire.bodies.contacts import SURFACE, Contacts, add_contact
from handwire.bodies.edge_minima import edge_minimum
from handwire.bodies.fields import GRID_SLOPE, distance
from handwire.geometry.vectors import (
    add,
    add_scaled,
    compose,
    dot,
    length,
    load,
    load_matrix,
    rotate,
    store,
    sub,
    transpose,
    unrotate,
)
from handwire.kernels.compiling import kernel
from handwire.scene.primitives import PLANE
from handwire.skin.patches import RADIUS

BODY_CONTACTS = 16384
"""Room for this many in a substep."""
CONTACT_MARGIN = 0.0007  # metres
_PARTING_SPEED = 0.1  # m/s, for bodies that overlap; any faster and they would fly apart
_SHALLOWEST_DIP = 0.0003  # metres; between two probes, less than this is not searched for
_FIRST_PROBE = 1 << 17  # feature numbers below this are the skin's


@kernel
def _probe(bodies: Bodies, a: int, b: int, seconds: float, contacts: Contacts) -> None:
    field, samples, probes = field_of(bodies, b), bodies.samples, bodies.probes
    own_field, links = field_of(bodies, a), bodies.probe_links
    margin = CONTACT_MARGIN + bodies.reaches[a] + bodies.reaches[b]
    own_origin, own_turn = load(bodies.positions, a), load_matrix(bodies.rotations, a)
    origin, turn = load(bodies.positions, b), load_matrix(bodies.rotations, b)
    middle = distance(field, samples, unrotate(turn, sub(own_origin, origin)))[0]
    if middle > GRID_SLOPE * bodies.bounds[a] + margin:
        return
    first, count = bodies.probe_starts[a], bodies.probe_starts[a + 1] - bodies.probe_starts[a]
    # Each probe's centre, gap and normal, in b's frame.
    centres, gaps, normals = np.empty((count, 3)), np.empty(count), np.empty((count, 3))
    offset, inwards = unrotate(turn, sub(own_origin, origin)), compose(transpose(turn), own_turn)
    for i in range(count):
        centre = add(offset, rotate(inwards, load(probes, first + i)))
        gaps[i], normal = distance(field, samples, centre)
        store(centres, i, centre)
        store(normals, i, normal)

    for i in range(count):
        radius = probes[first + i, RADIUS]
        for link in range(-1, 0 if field.kind == PLANE else 3):
            centre, gap, normal = load(centres, i), gaps[i], load(normals, i)
            if link >= 0:  # where an edge of b crosses between this probe and the next
                j = i + links[first + i, link]
                span, slopes = sub(load(centres, j), centre), (normal, load(normals, j))
                dip = min(-dot(slopes[0], span), dot(slopes[1], span))
                if dip < _SHALLOWEST_DIP or gap + dot(normal, span) - radius > margin:
                    continue
                gap, along, normal = edge_minimum(field, samples, centre, span, (gap, gaps[j]), slopes)
                centre = add_scaled(centre, span, along)
            if gap - radius >= margin:
                continue
            point = add_scaled(centre, normal, -radius)
            own_point, ahead = unrotate(inwards, sub(point, offset)), unrotate(inwards, normal)
            here = distance(own_field, samples, own_point)[0]
            behind = distance(own_field, samples, add_scaled(own_point, ahead, -CONTACT_MARGIN))[0]
            # On a box's edge the normal may point along the other's face. That is a neighbour, not a contact.
            # And a link may span a hollow.
            if behind < here + 0.3 * CONTACT_MARGIN or (link >= 0 and here > CONTACT_MARGIN):
                continue
            feature, gap = (
                _FIRST_PROBE + 4 * (first + i) + link + 1,
                max(gap - radius, -_PARTING_SPEED * seconds),
            )
            add_contact(contacts, feature, a, b, add(origin, rotate(turn, point)), rotate(turn, normal), gap)


@kernel
def add_body_contacts(bodies: Bodies, seconds: float, contacts: Contacts) -> None:
    """Add to the skin's contacts. A sleeping body that the skin or a moving body comes near wakes up."""
    positions, bounds, reaches = bodies.positions, bodies.bounds, bodies.reaches
    inverse_masses, asleep = bodies.inverse_masses, bodies.asleep
    for c in range(contacts.used[0]):
        asleep[contacts.pairs[c, SURFACE]] = False
    queue, queued = np.empty(len(bounds), np.int64), 0
    for k in range(len(bounds)):
        if is_moved_from_outside(bodies, k) or (inverse_masses[k] > 0.0 and not asleep[k]):
            queue[queued] = k
            queued += 1
    searched = np.zeros(len(bounds), np.bool_)
    for turn in range(len(bounds)):
        if turn == queued:
            break
        a = queue[turn]
        searched[a] = True
        for b in range(len(bounds)):
            if searched[b] or inverse_masses[a] + inverse_masses[b] == 0.0:
                continue
            apart = length(sub(load(positions, a), load(positions, b))) - bounds[a] - bounds[b]
            if apart < CONTACT_MARGIN + reaches[a] + reaches[b]:
                before = contacts.used[0]
                for first, second in ((a, b), (b, a)):
                    _probe(bodies, first, second, seconds, contacts)
                if asleep[b] and contacts.used[0] > before:
                    asleep[b], bodies.rests[b], queue[queued] = False, 0.0, b
                    queued += 1
