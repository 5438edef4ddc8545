"""This module puts tetrahedra between nested copies of a surface, and measures their shape."""

from itertools import combinations

import numpy as np

from handwire.geometry.vectors import cross, dot, load, sub
from handwire.kernels.compiling import Array, Floats, kernel

_REGULAR = 6.0**1.5 * np.sqrt(2.0)


def fill_shells(faces: Array, count: int, layers: int) -> Array:
    """Return tetrahedra of positive volume between shells of `count` vertices, the outermost first.

    Each side of a prism is cut from its lower-numbered outer vertex, so neighbours agree on the diagonal.
    """
    a, b, c = np.sort(faces, axis=1).T
    prism = np.array(
        [(a, b, c, c + count), (a, b, c + count, b + count), (a, a + count, b + count, c + count)]
    ).transpose(2, 0, 1)
    in_order = (np.roll(faces, -1, axis=1) > faces).sum(axis=1) == 2
    prism[in_order] = prism[in_order][..., [1, 0, 2, 3]]
    return np.concatenate([prism.reshape(-1, 4) + layer * count for layer in range(layers)]).astype(np.int32)


def unique_edges(cells: Array) -> Array:
    """Return the (n, 2) vertex pairs of triangles or tetrahedra, the lower index first."""
    pairs = np.sort(cells[:, list(combinations(range(cells.shape[1]), 2))].reshape(-1, 2)).astype(np.int64)
    # Not np.unique, which holds Python's lock long enough to stall a server.
    keys = np.sort(pairs[:, 0] << 32 | pairs[:, 1])
    return np.column_stack(np.divmod(keys[np.diff(keys, prepend=-1) > 0], 1 << 32))


def shape_quality(corners: Floats) -> tuple[Floats, Floats]:
    """Return the volume over the cubed mean edge for (n, 4, 3) corners, and its gradient at them.

    It is 1 for a regular tetrahedron, near 0 for a sliver and negative for an inverted one.
    """
    spokes = corners[:, 1:] - corners[:, :1]
    across = np.cross(spokes[:, [1, 2, 0]], spokes[:, [2, 0, 1]])
    volumes = np.einsum("ij,ij->i", spokes[:, 0], across[:, 0])
    offsets = corners - corners.mean(axis=1, keepdims=True)
    squares = 4.0 * np.einsum("ijk,ijk->i", offsets, offsets)
    factor = _REGULAR / squares**1.5
    growth = np.concatenate([-across.sum(axis=1, keepdims=True), across], axis=1)
    return factor * volumes, factor[:, None, None] * (
        growth - (12.0 * volumes / squares)[:, None, None] * offsets
    )


@kernel
def enclosed_volume(vertices: Floats, faces: Array) -> float:
    total, apex = 0.0, load(vertices, 0)
    for f in range(len(faces)):
        a, b, c = load(vertices, faces[f, 0]), load(vertices, faces[f, 1]), load(vertices, faces[f, 2])
        total += dot(cross(sub(a, apex), sub(b, apex)), sub(c, apex))
    return total / 6.0
