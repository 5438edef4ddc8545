"""A mesh's signed distance is sampled on a grid whose solid contains the mesh."""

import math
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from scipy import ndimage

from handwire.bodies.fields import Field, grid_distance, locate
from handwire.geometry.vectors import add_scaled, length, load, sub
from handwire.kernels.compiling import Array, Floats, kernel
from handwire.scene.mesh import FILLER, LEAF, ROLE, Mesh, corners_of
from handwire.scene.mesh_queries import SHEET, signed_distance
from handwire.scene.objects import SceneObject
from handwire.scene.primitives import MESH

_MOST_SAMPLES, _MOST_SCENE_SAMPLES = 1 << 20, 1 << 24
_FINEST = 0.0005  # metres, unless the mesh is tiny
_PADDING = 4  # cells around the mesh, and between the samples of the first, coarse pass
_SLACK = 0.02  # cells, for the surface between the points at which it is checked


class Grid(NamedTuple):
    corner: Floats
    spacing: float
    samples: Array
    """(nx, ny, nz): the distances, as float32."""


_GRIDS: WeakKeyDictionary[Mesh, tuple[int, Grid]] = WeakKeyDictionary()


def grid_of(item: SceneObject, meshes_in_scene: int) -> Grid:
    """Return a mesh's grid, which lasts as long as the mesh. Meshes share a budget of samples."""
    assert item.mesh is not None
    budget = min(_MOST_SAMPLES, _MOST_SCENE_SAMPLES >> (meshes_in_scene - 1).bit_length())
    known = _GRIDS.get(item.mesh)
    if known is None or known[0] != budget:
        known = _GRIDS[item.mesh] = budget, _sample(item.mesh, budget)
    return known[1]


def _sample(mesh: Mesh, budget: int) -> Grid:
    low, extent = mesh.vertices.min(axis=0), np.ptp(mesh.vertices, axis=0)
    spacing = float(min(_FINEST, extent.max() / 32))
    while True:
        blocks = np.ceil(extent / (spacing * _PADDING)).astype(int) + 2
        if np.prod(blocks * _PADDING + 1.0) <= budget:
            break
        spacing *= 1.05
    corner = low - _PADDING * spacing
    sheet = SHEET + 0.5 * spacing  # one thinner than a cell would have no inside to push out of

    def exact(indices: Array) -> Floats:
        points = np.ascontiguousarray(corner + spacing * indices)
        return _distances(mesh.nodes, mesh.triangles, int(mesh.closed), sheet, points)

    coarse = exact(_PADDING * np.argwhere(np.ones(blocks + 1))).reshape(blocks + 1)
    values = ndimage.zoom(coarse, (blocks * _PADDING + 1) / (blocks + 1), order=1, mode="nearest")
    near = abs(values) < _PADDING * spacing
    values[near] = exact(np.argwhere(near))
    samples = values.astype(np.float32).ravel()
    field = Field(MESH, (0.0, 0.0, 0.0), tuple(corner), spacing, 0, values.shape)
    samples -= _shortfalls(field, samples, mesh.triangles) + np.float32(_SLACK * spacing)
    return Grid(corner, spacing, samples.reshape(values.shape))


@kernel
def _distances(nodes: Floats, triangles: Floats, closed: int, sheet: float, points: Floats) -> Floats:
    span, gaps = (0, 0, len(triangles) // LEAF, closed), np.empty(len(points))
    for k in range(len(points)):
        gaps[k] = signed_distance(nodes, triangles, span, load(points, k), math.inf, span[2], sheet)[0]
    return gaps


@kernel
def _shortfalls(field: Field, samples: Array, triangles: Floats) -> Array:
    """Return how far to lower each sample, since interpolation rounds edges off and would let the skin in."""
    lowered = np.zeros_like(samples)
    pitch, row, sheet = field.spacing / 3.0, field.counts[2], field.counts[1] * field.counts[2]
    for k in range(len(triangles)):
        if triangles[k, ROLE] == FILLER:
            continue
        a, b, c = corners_of(triangles, k)
        for _ in range(2):
            if length(sub(c, b)) > min(length(sub(b, a)), length(sub(c, a))):
                a, b, c = b, c, a
        rows = 1 + math.ceil(max(length(sub(b, a)), length(sub(c, a))) / pitch)
        for i in range(rows + 1):
            left, right = add_scaled(a, sub(b, a), i / rows), add_scaled(a, sub(c, a), i / rows)
            columns = 1 + int(length(sub(right, left)) / pitch)
            for j in range(columns + 1):
                point = add_scaled(left, sub(right, left), j / columns)
                gap = grid_distance(field, samples, point)[0]
                if gap > 0.0:
                    first = locate(field, point)[0]
                    for n in range(8):
                        at = first + (n & 1) + (n >> 1 & 1) * row + (n >> 2) * sheet
                        lowered[at] = max(lowered[at], gap)
    return lowered
