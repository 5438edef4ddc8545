"""Draws triangle meshes with a depth buffer. Matplotlib's 3D axes cannot show a finger behind a cube."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from handwire.geometry.vectors import load
from handwire.kernels.compiling import Array, Floats, kernel
from handwire.softhand.build.inset import vertex_normals

SKIN_COLOUR = (0.90, 0.72, 0.62)
_LIGHT = np.array([-0.35, 0.5, -0.79])  # towards the lamp, in the camera's frame
_OVERSAMPLING = 2

Drawn = tuple[Floats, Array, ArrayLike]
"""A mesh has vertices, faces, and one colour or one for each vertex, from 0 to 1."""


class View(NamedTuple):
    """The camera is orthographic, and left-handed like Unity's."""

    centre: ArrayLike
    forward: ArrayLike
    up: ArrayLike
    span: float
    """The picture is this many metres across."""


def render(meshes: Sequence[Drawn], view: View, size: int = 400) -> Array:
    """Return a (size, size, 3) uint8 picture of the meshes on white."""
    forward = _unit(np.asarray(view.forward, np.float64))
    right = _unit(np.cross(np.asarray(view.up, np.float64), forward))
    axes = np.stack([right, np.cross(forward, right), forward], axis=1)
    side = size * _OVERSAMPLING
    image, depths = np.ones((side, side, 3)), np.full((side, side), np.inf)
    for vertices, faces, colour in meshes:
        seen = (vertices - np.asarray(view.centre)) @ axes
        normals = _unit(vertex_normals(seen, faces))
        shaded = np.asarray(colour) * (0.35 + 0.65 * abs(normals @ _LIGHT))[:, None]
        pixels = seen * [side / view.span, -side / view.span, 1] + [side / 2, side / 2, 0]
        _fill(pixels, np.ascontiguousarray(faces, np.int64), shaded, image, depths)
    blocks = [image[i::_OVERSAMPLING, j::_OVERSAMPLING] for i, j in np.ndindex(_OVERSAMPLING, _OVERSAMPLING)]
    return (255 * np.clip(np.mean(blocks, axis=0), 0, 1)).round().astype(np.uint8)


def _unit(vectors: Floats) -> Floats:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-30)


@kernel
def _fill(pixels: Floats, faces: Array, colours: Floats, image: Floats, depths: Floats) -> None:
    last = len(image) - 1.0
    for face in range(len(faces)):
        a, b, c = faces[face, 0], faces[face, 1], faces[face, 2]
        (ax, ay, az), (bx, by, bz), (cx, cy, cz) = load(pixels, a), load(pixels, b), load(pixels, c)
        area = (bx - ax) * (cy - ay) - (by - ay) * (cx - ax)
        if not abs(area) > 1e-12:
            continue
        for y in range(int(max(min(ay, by, cy), 0.0)), int(min(max(ay, by, cy), last)) + 1):
            for x in range(int(max(min(ax, bx, cx), 0.0)), int(min(max(ax, bx, cx), last)) + 1):
                u = ((x - ax) * (cy - ay) - (y - ay) * (cx - ax)) / area
                v = ((bx - ax) * (y - ay) - (by - ay) * (x - ax)) / area
                w = 1.0 - u - v
                depth = w * az + u * bz + v * cz
                if min(u, v, w) >= -1e-9 and depth < depths[y, x]:
                    depths[y, x] = depth
                    for k in range(3):
                        image[y, x, k] = w * colours[a, k] + u * colours[b, k] + v * colours[c, k]
