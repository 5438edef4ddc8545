"""This module finds a shape's centre of mass and inertia, and the probes by which it meets a mesh."""

from typing import NamedTuple

import numpy as np

from handwire.kernels.compiling import Array, Floats
from handwire.scene.objects import SceneObject
from handwire.scene.surfaces import surface_of

_BINS = 8  # along each axis; one probe is kept in each cell
_SCATTERED = 1500


class Probes(NamedTuple):
    """These balls stand for a shape against other shapes' fields."""

    balls: Floats
    """(n, 4) centres and radii."""
    links: Array
    """(n, 3): how many rows on the next ball along each axis is, or 0. An edge may cross between the two."""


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


def probes_of(item: SceneObject) -> Probes:
    radius, half = item.size[:2]
    if item.shape == "plane":
        return Probes(np.empty((0, 4)), np.empty((0, 3), np.int64))
    if item.shape in ("sphere", "capsule"):
        heights = np.unique(np.linspace(radius - half, half - radius, 17))
        return Probes(
            np.array([(0.0, y, 0.0, radius) for y in heights]), _links(np.arange(len(heights)), [1])
        )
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
    return Probes(np.column_stack([kept, np.zeros(len(kept))]), _links(cells, pitches))


def _links(cells: Array, pitches: list[int]) -> Array:
    """Link the balls, given their rising cell numbers and the step to the next cell along each axis."""
    links = np.zeros((len(cells), 3), np.int64)
    for axis, pitch in enumerate(pitches):
        found = np.minimum(np.searchsorted(cells, cells + pitch), len(cells) - 1)
        links[:, axis] = (found - np.arange(len(cells))) * (cells[found] == cells + pitch)
    return links
