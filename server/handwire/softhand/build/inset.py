"""The surfaces under the skin are made by shrinking it inwards, and are then relaxed into good cells."""

import numpy as np
from scipy import optimize, sparse
from scipy.spatial import KDTree

from handwire.kernels.compiling import Array, Floats
from handwire.softhand.build.tetrahedra import shape_quality, unique_edges
from handwire.softhand.tuning import LAYERS


def _averaging(faces: Array, count: int) -> sparse.csr_array:
    """Return the matrix that replaces each vertex's value by the mean over it and its neighbours."""
    i, j = unique_edges(faces).T
    links = sparse.csr_array((np.ones(len(i)), (i, j)), shape=(count, count))
    links = links + links.T + sparse.eye_array(count)
    return sparse.csr_array(sparse.diags_array(1.0 / links.sum(axis=1)) @ links)


def vertex_normals(vertices: Floats, faces: Array) -> Floats:
    """Return outward normals, each as long as its vertex's share of the area."""
    a, b, c = vertices[faces].swapaxes(0, 1)
    normals = np.zeros_like(vertices)
    np.add.at(normals, faces, np.cross(b - a, c - a)[:, None] / 6.0)
    return normals


def _inscribed_radii(vertices: Floats, inward: Floats, largest: float) -> Floats:
    """Return the radius of the largest ball inside the skin at each vertex, by shrinking it until it fits."""
    tree, radii = KDTree(vertices), np.full(len(vertices), largest)
    for _ in range(6):
        chords = vertices[tree.query(vertices + radii[:, None] * inward)[1]] - vertices
        rise = (chords * inward).sum(axis=1)
        inside = rise > 0.0
        radii[inside] = np.minimum(radii[inside], (chords[inside] ** 2).sum(axis=1) / (2.0 * rise[inside]))
    return radii


def inner_shells(skin: Floats, faces: Array, cells: Array, layers: int, hand_length: float) -> Floats:
    """Return the vertices of the skin, and then of each surface below it. The last surface is bone."""
    average = _averaging(faces, len(skin))
    inward = -vertex_normals(skin, faces)
    inward = average @ (inward / np.linalg.norm(inward, axis=1, keepdims=True))
    inward /= np.linalg.norm(inward, axis=1, keepdims=True)
    depths = LAYERS.flesh_share * _inscribed_radii(
        skin, inward, LAYERS.thickest * hand_length / LAYERS.flesh_share
    )
    for _ in range(3):
        depths = average @ depths
    goal = np.concatenate([skin + (k / layers) * depths[:, None] * inward for k in range(layers + 1)])
    unit = float(depths.mean())
    goal /= unit
    x = goal.copy()
    for weight in LAYERS.quality_weights:
        _relax(x, goal, cells, len(skin), LAYERS.good_quality, weight)
    # Where fingers crowd or a joint rests folded, the skin's own triangles are crushed, and must move too.
    for weight in LAYERS.quality_weights[1:] * 4:
        if not _relax(x, goal, cells, 0, LAYERS.sliver_quality, weight):
            break
    return unit * x


def _relax(x: Floats, goal: Floats, cells: Array, fixed: int, worst: float, weight: float) -> bool:
    """Lift any cells whose quality is below `worst`, keeping near `goal`. The first `fixed` vertices stay."""
    moving = np.unique(cells[shape_quality(x[cells])[0] < worst])
    if not fixed:
        moving = np.unique(cells[np.isin(cells, moving).any(axis=1)])
    moving = moving[moving >= fixed]
    if len(moving):
        arguments = (x, goal, moving, cells[np.isin(cells, moving).any(axis=1)], weight)
        result = optimize.minimize(
            _cost, x[moving].ravel(), arguments, "L-BFGS-B", jac=True, options={"maxiter": 40}
        )
        x[moving] = result.x.reshape(-1, 3)
    return len(moving) > 0


def _cost(
    flat: Floats, x: Floats, goal: Floats, moving: Array, cells: Array, weight: float
) -> tuple[float, Floats]:
    x[moving] = flat.reshape(-1, 3)
    quality, slopes = shape_quality(x[cells])
    poor = quality < LAYERS.good_quality
    # The cube lets one very poor cell outweigh many that are nearly good.
    shortfall = 1.0 - quality[poor] / LAYERS.good_quality
    pull = np.zeros_like(x)
    np.add.at(
        pull, cells[poor], (-3.0 * weight / LAYERS.good_quality * shortfall**2)[:, None, None] * slopes[poor]
    )
    drift = x[moving] - goal[moving]
    return weight * (shortfall**3).sum() + (drift**2).sum(), (pull[moving] + 2.0 * drift).ravel()
