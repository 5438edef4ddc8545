"""The last substep's contacts are summed up here for the grip rules, for haptics and for display."""

from typing import NamedTuple

import numpy as np

from handwire.bodies.contacts import PUSHED, REST_GAP, SKIN, SURFACE, Contacts, heaviest_corner
from handwire.geometry.vectors import add_scaled, dot, load, scale, store, unit
from handwire.hand.layout import JOINTS
from handwire.hand.skeleton import FINGER_OF, PALM, SEGMENTS
from handwire.kernels.compiling import Array, Floats, kernel
from handwire.skin.contacts import CONTACT, set_vector
from handwire.softhand.solver import SoftSolver

_SAMPLED = 96
_LEAST_WEIGHT = 1e-9  # newtons; the weight in a mean of a contact that is near but does not press


class Touches(NamedTuple):
    rows: Array
    """These `CONTACT` records are the mean contact of each segment with each near object, and then
    a sample of single contacts, which shows the grip rules how wide each pad is."""
    forces: Floats
    """(6,): the newtons along the normals on each finger, and then on the palm."""
    vertex_forces: Floats
    """(V,): the same for each vertex of the skin."""


def read_touches(solver: SoftSolver) -> Touches:
    lags = solver.posture.world_points() - solver.target.world_points()
    count = len(solver.segments)
    dents = solver.flesh.x[:count] - solver.flesh.anchors[:count]
    rows, vertex_forces = _gather(solver.contacts, solver.segments, len(solver.bodies.kinds), lags, dents)
    forces = np.bincount(FINGER_OF[solver.segments], vertex_forces, 6).astype(np.float64)
    return Touches(np.concatenate([rows, _sample(solver.contacts, solver.segments)]), forces, vertex_forces)


def _sample(contacts: Contacts, segments: Array) -> Array:
    count = int((contacts.pairs[: contacts.used[0], PUSHED] == SKIN).sum())
    chosen = slice(0, count, 1 + count // _SAMPLED)
    normals = contacts.normals[chosen]
    rows = np.zeros(len(normals), CONTACT)
    rows["object"], rows["segment"] = contacts.pairs[chosen, SURFACE], segments[contacts.corners[chosen, 0]]
    rows["point"], rows["normal"] = contacts.points[chosen], normals
    rows["gap"] = np.maximum(contacts.gaps[chosen] + (contacts.slips[chosen] * normals).sum(axis=1), REST_GAP)
    return rows


@kernel
def _gather(
    contacts: Contacts, segments: Array, bodies: int, lags: Floats, dents: Floats
) -> tuple[Array, Floats]:
    count, corners, weights = contacts.used[0], contacts.corners, contacts.weights
    slots, used = np.full(bodies * SEGMENTS, -1), 0
    rows, vertex_forces = np.zeros(min(count, len(slots)), CONTACT), np.zeros(len(segments))
    points, normals, totals = np.zeros((len(rows), 3)), np.zeros((len(rows), 3)), np.zeros(len(rows))
    for c in range(count):
        if contacts.pairs[c, PUSHED] != SKIN:
            break
        v, k, normal = (
            heaviest_corner(corners, weights, c),
            contacts.pairs[c, SURFACE],
            load(contacts.normals, c),
        )
        segment, pressing = segments[v], dot(load(contacts.forces, c), normal)
        if slots[k * SEGMENTS + segment] < 0:
            slots[k * SEGMENTS + segment] = used
            rows[used].object, rows[used].segment, rows[used].gap = k, segment, np.inf
            used += 1
        row, weight = slots[k * SEGMENTS + segment], pressing + _LEAST_WEIGHT
        totals[row] += weight
        store(points, row, add_scaled(load(points, row), load(contacts.points, c), weight))
        store(normals, row, add_scaled(load(normals, row), normal, weight))
        gap = contacts.gaps[c] + dot(load(contacts.slips, c), normal)
        rows[row].gap = min(rows[row].gap, max(gap, 0.0))
        bone_end = load(lags, 0 if segment == PALM else JOINTS[segment] + 1)
        rows[row].depth = max(rows[row].depth, dot(add_scaled(bone_end, load(dents, v), 1.0), normal) - gap)
        for i in range(3):
            vertex_forces[corners[c, i]] += pressing * weights[c, i]
    for row in range(used):
        set_vector(rows[row].point, scale(load(points, row), 1.0 / totals[row]))
        set_vector(rows[row].normal, unit(load(normals, row)))
    return rows[:used], vertex_forces
