"""Builds a `Mesh` from users' triangles. The same triangles share one, for as long as anything holds it."""

import hashlib
from functools import cache
from weakref import WeakValueDictionary

import numpy as np
from numpy.typing import ArrayLike

from handwire.errors import SceneError
from handwire.kernels.compiling import Array, Floats
from handwire.scene.mesh import CREASED, FILLER, ROLE, SMOOTH, TWO_SIDED, Mesh, build_tree
from handwire.scene.mesh_outside import INWARD, OUTWARD, THIN, cut_and_classify, most_pieces
from handwire.scene.mesh_parts import WELD, area_vectors, sums, weld
from handwire.scene.mesh_solids import Solids, find_solids

_TOLERANCE = 1e-6  # of the largest coordinate: some ten steps of a 32-bit float
_SMOOTH = 0.75  # the least cosine between a vertex's normal and its faces', so that any two are within 90°
_BUILT: WeakValueDictionary[tuple[int, bool, bytes], Mesh] = WeakValueDictionary()


def build_mesh(vertices: ArrayLike, faces: ArrayLike, hollow: bool = False) -> Mesh:
    """Raises `SceneError` if the (V, 3) vertices and (F, 3) indices make no surface."""
    points, corners = np.ascontiguousarray(vertices, np.float64), np.ascontiguousarray(faces, np.int64)
    if not len(corners) or not len(points):
        raise SceneError("the mesh has no triangles")
    digest = hashlib.sha256(points.data)
    digest.update(corners.data)
    key = len(points), hollow, digest.digest()
    return _BUILT.get(key) or _BUILT.setdefault(key, _build(points, corners, hollow))


def _build(points: Floats, faces: Array, hollow: bool) -> Mesh:
    for k in np.flatnonzero(~np.isfinite(points).all(axis=1))[:1]:
        raise SceneError(f"vertex {k} is not finite")
    for k in np.flatnonzero(((faces < 0) | (faces >= len(points))).any(axis=1))[:1]:
        raise SceneError(f"triangle {k} is {faces[k].tolist()}, but there are {len(points)} vertices")
    points, faces = weld(points, faces)
    real = _widths(points[faces]) > WELD * np.ptp(points, axis=0).max() / 10
    if not real.any():
        raise SceneError("the mesh is degenerate: none of its triangles has an area")
    if not hollow:
        most = most_pieces(len(faces))
        solids = find_solids(points, faces, most)
        if len(solids.faces) and (tree := _outer_surface(solids, most)):
            drawn = np.concatenate([solids.faces, solids.sheets, solids.sheets[:, ::-1]])
            return Mesh(solids.points, drawn.astype(np.int32), True, *tree, len(faces))
    nodes, triangles, _ = build_tree(points[faces[real]], np.full(real.sum(), TWO_SIDED))
    return Mesh(points, faces.astype(np.int32), False, nodes, triangles, len(faces))


def _widths(corners: Floats) -> Floats:
    """Return each triangle's height over its longest side."""
    sides = corners - np.roll(corners, 1, axis=1)
    longest = np.sqrt(np.einsum("fki,fki->fk", sides, sides).max(axis=1))
    return 2 * np.linalg.norm(area_vectors(corners), axis=1) / np.maximum(longest, 1e-300)


def _outer_surface(solids: Solids, most: int) -> tuple[Floats, Floats] | None:
    """Return the tree of what can be touched, or None if no solid is left or the solids are too tangled."""
    faces = np.concatenate([solids.faces, solids.sheets])
    of_solid, of_cap = np.arange(len(faces)) < len(solids.faces), np.pad(solids.caps, (0, len(solids.sheets)))
    tolerance = _TOLERANCE * float(abs(solids.points).max())
    nodes, triangles, order = build_tree(solids.points[faces], np.where(of_solid, CREASED, TWO_SIDED))
    pieces = cut_and_classify(nodes, triangles, most, tolerance)
    if pieces is None:
        return None
    # A sliver has no normal to speak of, and its neighbours cover it.
    source, widths = order[pieces.rows], _widths(pieces.corners) / tolerance
    outer = np.isin(pieces.sides, (OUTWARD, INWARD)) & of_solid[source] & (widths > 0.1)
    thin = (pieces.sides == THIN) & ~of_cap[source] & (widths > np.where(of_solid[source], 100, 0.1))
    if not outer.any():
        return None
    # A face is whole if it was neither cut, buried nor turned. If all are, the first tree serves.
    whole = np.bincount(source) == 1
    whole[source[~outer | (pieces.sides == INWARD)]] = False
    roles = np.where(thin, TWO_SIDED, np.where(_smooth(solids.points, faces, whole)[source], SMOOTH, CREASED))
    if whole.all():
        triangles[triangles[:, ROLE] != FILLER, ROLE] = roles
        return nodes, triangles
    del nodes, triangles
    inward = pieces.sides == INWARD
    pieces.corners[inward] = pieces.corners[inward, ::-1]
    return build_tree(pieces.corners[outer | thin], roles[outer | thin])[:2]


def _smooth(points: Floats, faces: Array, whole: Array) -> Array:
    """Tell for each face whether the surface around its corners is whole and nearly flat."""
    normals = area_vectors(points[faces])
    normals /= np.maximum(np.linalg.norm(normals, axis=1), 1e-300)[:, None]
    means = sum(sums(corner, normals, len(points)) for corner in faces.T) + np.zeros_like(points)
    means /= np.maximum(np.linalg.norm(means, axis=1), 1e-300)[:, None]
    creased = np.zeros(len(points), bool)
    creased[faces[(np.einsum("fki,fi->fk", means[faces], normals) < _SMOOTH) | ~whole[:, None]]] = True
    return np.count_nonzero(creased[faces], axis=1) == 0


@cache
def compile_mesh_kernels() -> None:
    """Compile or load every kernel that building a mesh calls. A pyramid with a cavity needs all."""
    corners, faces = np.eye(4, 3), np.array([[0, 1, 2], [0, 3, 1], [1, 3, 2], [2, 3, 0]])
    _build(np.concatenate([corners, 0.1 + 0.1 * corners]), np.concatenate([faces, 4 + faces[:, ::-1]]), False)
