"""Turns a closed cage of quads into a smooth triangle mesh, by Catmull-Clark subdivision."""

import numpy as np
from scipy import sparse

from handwire.kernels.compiling import Array, Floats


def subdivide(quads: Array, resolution: int) -> tuple[sparse.csr_array, Array]:
    """Cut every cage edge into `resolution` parts.

    Returns the matrix that takes values at the cage's corners to values at the mesh's vertices, and the
    mesh's quads, wound like the cage's.
    """
    grids = quads[:, [[0, 3], [1, 2]]]
    matrix = sparse.eye_array(quads.max() + 1, format="csr")
    for _ in range(3 if resolution <= 4 else 4):
        step, grids = _refine(grids)
        matrix = step @ matrix

    ids, chosen = _number_samples(quads, resolution)
    quad, i, j = np.unravel_index(chosen, ids.shape)
    cells = grids.shape[1] - 1
    u, v = i * cells / resolution, j * cells / resolution
    low_u, low_v = np.minimum(u.astype(int), cells - 1), np.minimum(v.astype(int), cells - 1)
    u, v = u - low_u, v - low_v
    corners = np.stack([grids[quad, low_u + a, low_v + b] for a in (0, 1) for b in (0, 1)], axis=1)
    shares = np.stack([a * b for a in (1 - u, u) for b in (1 - v, v)], axis=1)
    return _rows(corners, shares, matrix.shape[0]) @ matrix, _cells(ids)


def triangulate(vertices: Floats, quads: Array) -> Array:
    """Cut each quad along the diagonal that parts its wider angles."""
    ahead = vertices[np.roll(quads, -1, axis=1)] - vertices[quads]
    ahead /= np.maximum(np.linalg.norm(ahead, axis=2, keepdims=True), 1e-30)
    straightness = (ahead * np.roll(ahead, 1, axis=1)).sum(axis=2)
    # The margin lets rounding decide no tie, so that a mirrored rig gets the mirrored skin.
    turned = np.where((straightness @ [1, -1, 1, -1] < -1e-6)[:, None], np.roll(quads, 1, axis=1), quads)
    return np.ascontiguousarray(turned[:, [[0, 1, 2], [0, 2, 3]]].reshape(-1, 3), np.int32)


def _cells(grids: Array) -> Array:
    """Return the (Q·m·m, 4) quads of (Q, m + 1, m + 1) grids of vertices."""
    corners = grids[:, :-1, :-1], grids[:, 1:, :-1], grids[:, 1:, 1:], grids[:, :-1, 1:]
    return np.stack(corners, axis=-1).reshape(-1, 4)


def _rows(columns: Array, values: Array | float, width: int) -> sparse.csr_array:
    count, each = columns.shape
    data = np.broadcast_to(values, columns.shape).ravel()
    return sparse.csr_array((data, columns.ravel(), np.arange(count + 1) * each), shape=(count, width))


def _refine(grids: Array) -> tuple[sparse.csr_array, Array]:
    """Subdivide once. Returns the matrix from old vertices to new ones, and each cage quad's finer grid."""
    quads, count = _cells(grids), grids.max() + 1

    def edge_keys(a: Array, b: Array) -> Array:
        return np.minimum(a, b) * count + np.maximum(a, b)

    keys, quad_edges = np.unique(edge_keys(quads, np.roll(quads, -1, axis=1)).ravel(), return_inverse=True)
    centres = _rows(quads, 0.25, count)
    middles = _rows(np.stack(np.divmod(keys, count), axis=1), 0.5, count)
    edge_points = 0.5 * middles + _rows(quad_edges.reshape(-1, 4), 0.25, len(keys)).T @ centres
    valence = np.bincount(quads.ravel()).astype(float)
    around = 4 * (centres.T @ centres + middles.T @ middles)
    moved = sparse.diags_array(valence**-2) @ around + sparse.diags_array(1 - 3 / valence)

    size = 2 * grids.shape[1] - 1
    finer = np.empty((len(grids), size, size), np.int64)
    finer[:, ::2, ::2] = grids
    finer[:, 1::2, ::2] = count + np.searchsorted(keys, edge_keys(grids[:, :-1], grids[:, 1:]))
    finer[:, ::2, 1::2] = count + np.searchsorted(keys, edge_keys(grids[:, :, :-1], grids[:, :, 1:]))
    finer[:, 1::2, 1::2] = count + len(keys) + np.arange(len(quads)).reshape(len(grids), size // 2, -1)
    return sparse.vstack([moved, edge_points, centres], format="csr"), finer


def _number_samples(quads: Array, resolution: int) -> tuple[Array, Array]:
    """Return the vertex of each sample in each quad's grid, and one sample for each vertex."""
    u, v = np.mgrid[: resolution + 1, : resolution + 1]
    shares = np.stack(
        [(resolution - u) * (resolution - v), u * (resolution - v), u * v, (resolution - u) * v], -1
    )
    # A sample is the same from both sides of an edge: the same corners, in the same shares.
    keys = np.sort(np.where(shares > 0, quads[:, None, None, :] * (resolution**2 + 1) + shares, -1), axis=-1)
    _, first, ids = np.unique(keys.reshape(-1, 4), axis=0, return_index=True, return_inverse=True)
    # Number them in the order of the quads, so that neighbours stay close in memory.
    order = np.argsort(first)
    return np.argsort(order)[ids].reshape(keys.shape[:-1]), first[order]
