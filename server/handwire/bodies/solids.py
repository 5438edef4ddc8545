"""This module finds a shape's centre of mass and inertia, and the probes by which it meets a mesh."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from handwire.bodies.tuning import MOTION
from handwire.kernels.compiling import Array, Floats
from handwire.scene.objects import SceneObject
from handwire.scene.surfaces import surface_of

_BINS = 8  # along each axis; one probe is kept in each cell
_SCATTERED = 1500


class Solid(NamedTuple):
    """This is what an object's shape and mass decide. It is in the object's frame."""

    centre: Floats
    inverse_inertia: Floats
    probes: Floats
    """(n, 4): the centres and radii of balls that stand for the shape."""
    links: Array
    """(n, 3): how many rows on the next probe along each axis is, or 0. An edge may cross between the two."""


_SOLIDS: WeakKeyDictionary[SceneObject, Solid] = WeakKeyDictionary()


def solid_of(item: SceneObject) -> Solid:
    """The result is kept for as long as the object is, so that editing a scene is quick."""
    if item not in _SOLIDS:
        centre, inverse = np.zeros(3), np.zeros((3, 3))
        if item.mass > 0.0:
            centre, inertia = mass_spread(item)
            squares, axes = np.linalg.eigh(inertia)
            moments = np.maximum(squares, MOTION.least_gyration**2) * max(item.mass, MOTION.lightest)
            inverse = axes / moments @ axes.T
        _SOLIDS[item] = Solid(centre, inverse, *_probes(item))
    return _SOLIDS[item]


def mass_spread(item: SceneObject) -> tuple[Floats, Floats]:
    """Return the centre of mass, and the inertia about it for each kilogram, in the object's frame."""
    vertices, faces = surface_of(item)
    corners = vertices[faces] - item.centre
    a, b, c = corners.swapaxes(0, 1)
    if item.mesh is None or item.mesh.closed:
        shares, count = np.einsum("ij,ij->i", np.cross(a, b), c), 4  # tetrahedra from the middle
    else:
        shares, count = np.linalg.norm(np.cross(b - a, c - a), axis=1), 3
    shares = shares / shares.sum()
    sums = a + b + c
    centre = shares @ sums / count
    moments = np.einsum("f,fki,fkj->ij", shares, corners, corners) + (shares * sums.T) @ sums
    spread = moments / (count * (count + 1)) - np.outer(centre, centre)
    return centre + item.centre, np.trace(spread) * np.eye(3) - spread


def _probes(item: SceneObject) -> tuple[Floats, Array]:
    radius, half = item.size[:2]
    if item.shape == "plane":
        return np.empty((0, 4)), np.empty((0, 3), np.int64)
    if item.shape in ("sphere", "capsule"):
        heights = np.unique(np.linspace(radius - half, half - radius, 17))
        return np.array([(0.0, y, 0.0, radius) for y in heights]), _links(np.arange(len(heights)), [1])
    points, faces = surface_of(item)
    if item.mesh is not None:
        random = np.random.default_rng(0)
        # These weights favour edges, where flat-sided meshes meet other things.
        weights = random.dirichlet([0.3, 0.3, 0.3], _SCATTERED)
        scattered = np.einsum("nk,nki->ni", weights, points[random.choice(faces, _SCATTERED)])
        points = np.concatenate([points, scattered])
    relative = (points - item.centre) / np.maximum(item.size, 1e-9)
    outermost = np.argsort(-np.linalg.norm(relative, axis=1), kind="stable")
    pitches = [1, _BINS + 2, (_BINS + 2) ** 2]  # with an empty cell between the end of one row and the next
    cells, first = np.unique(np.rint((relative[outermost] + 1.0) * (_BINS / 2)) @ pitches, return_index=True)
    kept = points[outermost[first]]
    return np.column_stack([kept, np.zeros(len(kept))]), _links(cells, pitches)


def _links(cells: Array, pitches: list[int]) -> Array:
    """Link the balls, given their rising cell numbers and the step to the next cell along each axis."""
    links = np.zeros((len(cells), 3), np.int64)
    for axis, pitch in enumerate(pitches):
        found = np.minimum(np.searchsorted(cells, cells + pitch), len(cells) - 1)
        links[:, axis] = (found - np.arange(len(cells))) * (cells[found] == cells + pitch)
    return links
