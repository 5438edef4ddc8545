"""Gives any shape as triangles, for pictures and for samples of its surface."""

import numpy as np

from handwire.kernels.compiling import Array, Floats
from handwire.scene.objects import SceneObject

_PLANE_REACH = 0.25  # metres of an endless plane that are shown
_AROUND, _ACROSS = 32, 8


def surface_of(item: SceneObject) -> tuple[Floats, Array]:
    """Return vertices in the object's frame, and outward faces. Each side of a sharp edge has its own."""
    if item.mesh is not None:
        return item.mesh.vertices, item.mesh.faces
    steps = np.linspace(-1, 1, _ACROSS + 1)
    u, v = np.meshgrid(steps, steps)
    top = np.stack([v, np.ones_like(u), u], axis=-1)
    if item.shape == "plane":
        return _joined([top * [_PLANE_REACH, 0, _PLANE_REACH]])
    if item.shape == "box":
        return _joined(
            [np.roll(side, k, axis=-1) * item.size for side in (top, -top[::-1]) for k in range(3)]
        )

    radius, half = item.size[:2]
    if item.shape in ("sphere", "capsule"):
        turns = np.linspace(0, np.pi / 2, _ACROSS + 1)
        cap = np.stack([radius * np.sin(turns), half - radius + radius * np.cos(turns)], axis=1)
        side = np.linspace(cap[-1], cap[-1] * [1, -1], _ACROSS + 1 if half > radius else 1)
        profiles = [np.concatenate([cap[:-1], side, cap[-2::-1] * [1, -1]])]
    else:
        rim = [(radius, half)] if item.shape == "cylinder" else []
        outline = np.array([(0, half), *rim, (radius, -half), (0, -half)])
        profiles = list(np.linspace(outline[:-1], outline[1:], _ACROSS + 1, axis=1))
    around = np.linspace(0, 2 * np.pi, _AROUND + 1)
    ring = np.stack([np.cos(around), 0 * around, np.sin(around)], axis=1)
    return _joined([p[:, :1, None] * ring + p[:, 1:, None] * [0, 1, 0] for p in profiles])


def _joined(sheets: list[Floats]) -> tuple[Floats, Array]:
    """Triangulate (rows, columns, 3) grids of points, and join them into one mesh."""
    faces, count = [], 0
    for sheet in sheets:
        ids = count + np.arange(sheet.size // 3).reshape(sheet.shape[:2])
        a, b, c, d = ids[:-1, :-1], ids[:-1, 1:], ids[1:, 1:], ids[1:, :-1]
        faces += [np.stack(corners, axis=-1).reshape(-1, 3) for corners in ((a, b, c), (a, c, d))]
        count += ids.size
    return np.concatenate([sheet.reshape(-1, 3) for sheet in sheets]), np.concatenate(faces).astype(np.int32)
