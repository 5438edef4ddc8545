"""The last substep's contacts are summed up here for the grip rules, for haptics and for display."""

from typing import NamedTuple

import numpy as np

from handwire.bodies.contacts import PUSHED, SKIN, SURFACE
from handwire.hand.layout import JOINTS
from handwire.hand.skeleton import FINGER_OF, SEGMENTS
from handwire.kernels.compiling import Array, Floats
from handwire.scene.mesh_parts import sums
from handwire.skin.contacts import CONTACT
from handwire.softhand.solver import SoftSolver

_SAMPLED = 96
_ENDS = np.append(JOINTS + 1, 0)  # the landmark at which each segment ends; the palm has the wrist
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
    contacts, segments = solver.contacts, solver.segments
    on_skin = slice(np.count_nonzero(contacts.pairs[: contacts.used[0], PUSHED] == SKIN))
    corners, weights = contacts.corners[on_skin], contacts.weights[on_skin]
    vertices, normals = corners[np.arange(len(corners)), weights.argmax(axis=1)], contacts.normals[on_skin]
    gaps = contacts.gaps[on_skin] + np.vecdot(contacts.slips[on_skin], normals)
    # The tracked skin is away from the simulated one by its bone's lag, and by the dent in its flesh.
    lags = (solver.posture.world_points() - solver.target.world_points())[_ENDS[segments[vertices]]]
    lags += solver.flesh.x[vertices] - solver.flesh.anchors[vertices]
    rows = np.zeros(len(vertices), CONTACT)
    rows["object"], rows["segment"] = contacts.pairs[on_skin, SURFACE], segments[vertices]
    rows["point"], rows["normal"] = contacts.points[on_skin], normals
    rows["gap"], rows["depth"] = np.maximum(gaps, 0.0), np.maximum(np.vecdot(lags, normals) - gaps, 0.0)

    pressing, vertex_forces = np.vecdot(contacts.forces[on_skin], normals), np.zeros(len(segments))
    np.add.at(vertex_forces, corners.ravel(), (pressing[:, None] * weights).ravel())
    forces = np.bincount(FINGER_OF[segments], vertex_forces, 6).astype(np.float64)
    sample = rows[:: 1 + len(rows) // _SAMPLED]
    return Touches(np.concatenate([_means(rows, pressing + _LEAST_WEIGHT), sample]), forces, vertex_forces)


def _means(rows: Array, weights: Floats) -> Array:
    """Merge the contacts of each segment and object into one, with their least gap and greatest depth."""
    keys = rows["object"] * SEGMENTS + rows["segment"]
    _, first, groups = np.unique(keys, return_index=True, return_inverse=True)
    means, shares = rows[first], (weights / np.bincount(groups, weights)[groups])[:, None]
    means["point"], normals = sums(groups, shares * rows["point"]), sums(groups, shares * rows["normal"])
    means["normal"] = normals / np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-30)
    np.minimum.at(means["gap"], groups, rows["gap"])
    np.maximum.at(means["depth"], groups, rows["depth"])
    return means
