"""Decides which parts of a mesh are solids, and closes their holes. docs/meshes.md gives the rules."""

from typing import NamedTuple

import numpy as np

from handwire.geometry.vectors import load
from handwire.kernels.compiling import Array, Floats, kernel
from handwire.scene.mesh import CREASED, LEAF, build_tree
from handwire.scene.mesh_parts import (
    AGREED,
    Rims,
    area_vectors,
    find_rims,
    orient,
    stitch,
    sums,
    turned,
    volumes,
    without_repeats,
)
from handwire.scene.mesh_queries import RAYS, cast_ray

_WIDE = 0.05  # a hole under this share of its part's area is a flaw, and a wider one is an opening
_LATTICE = 0.5  # a part whose flaws come to this share of its area is a lattice
_SHALLOW = 0.15  # a part whose mean depth is under this share of its opening's width is a sheet
_WARPED = 0.1  # a rim that strays from a plane by this share of its width (root mean square) is not flat
_UPWARDS = 0.7  # an opening faces up at this cosine to +Y or +Z, which are up in one program or another
_ROOM = 1.0  # an open part that faces inwards and holds this many cubic metres is a room
_LID = 0.25  # a lid lies within this share of its opening's width
_COVERED = 0.75  # an opening is closed if this share of its area, or of the view from it, is covered
_MOST_SAMPLES, _DIRECTIONS, _MOST_VISITS = 4096, 64, 40_000_000


class Solids(NamedTuple):
    points: Floats
    faces: Array
    """These make closed surfaces, which may overlap. They face outwards, or into a cavity."""
    caps: Array
    """Which of `faces` were added to close holes."""
    sheets: Array
    """The faces that bound nothing."""


def find_solids(points: Floats, faces: Array, most: int) -> Solids:
    """Sort a mesh into solids and sheets. All of it is a sheet if closing it takes over `most` faces."""
    single, inner_walls = without_repeats(stitch(points, faces))
    turn, parts = orient(points, single)
    single = turned(single, turn)
    rims = find_rims(single, parts, most - len(faces))
    if rims is None:
        return Solids(points, faces[:0], np.zeros(0, bool), faces)
    points, fans = _cap_holes(points, rims)
    closed, owners = np.concatenate([single, fans]), np.concatenate([parts, rims.parts[rims.loops]])
    caps = np.arange(len(closed)) >= len(single)

    enclosed = volumes(points[closed], owners)
    closed = turned(closed, enclosed[owners] < 0)
    areas = np.linalg.norm(area_vectors(points[single]), axis=1)
    part_areas = np.bincount(parts, areas)
    given_inwards = np.bincount(parts, areas * (turn ^ (enclosed[parts] < 0))) > AGREED * part_areas
    has_holes = np.bincount(rims.parts, minlength=len(enclosed)) > 0

    solid = abs(enclosed) > 1e-9 * part_areas**1.5
    solid &= ~(has_holes & given_inwards & (abs(enclosed) > _ROOM))
    if has_holes.any():
        solid &= ~_left_open(points[closed[caps]], rims, part_areas, abs(enclosed), points[single])
    kept = solid[owners]
    inverted = solid & ~has_holes & (given_inwards != given_inwards[np.argmax(abs(enclosed) * solid)])
    if inverted.any():
        closed = turned(closed, _cavities(points[closed[kept]], owners[kept], inverted)[owners])
    return Solids(points, closed[kept], caps[kept], np.concatenate([single[~solid[parts]], inner_walls]))


def _cap_holes(points: Floats, rims: Rims) -> tuple[Floats, Array]:
    """Add a point in the middle of each rim, and return the points and the fans of faces around them."""
    ends = points[rims.edges]
    lengths = np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1, keepdims=True)
    middles = sums(rims.loops, ends.mean(axis=1) * lengths) / sums(rims.loops, lengths)
    return np.concatenate([points, middles]), np.column_stack([rims.edges[:, ::-1], len(points) + rims.loops])


def _left_open(caps: Floats, rims: Rims, areas: Array, enclosed: Floats, surface: Floats) -> Array:
    """Tell for each part whether it is meant to be open, like a terrain, a bent sheet, a cup or a lattice."""
    vectors = area_vectors(caps)
    cap_areas = np.linalg.norm(vectors, axis=1) + 1e-300
    openings, net = np.bincount(rims.loops, cap_areas), sums(rims.loops, vectors)
    spans = np.linalg.norm(net, axis=1) + 1e-300
    normals, widths = net / spans[:, None], np.sqrt(spans)
    wide = openings > _WIDE * areas[rims.parts]
    widest = np.zeros(len(areas))
    np.maximum.at(widest, rims.parts, wide * widths)
    shallow = enclosed < _SHALLOW * widest**3

    heights = np.einsum("eki,ei->ek", caps - np.roll(caps, 1, axis=1), normals[rims.loops])
    strays = np.sqrt(np.bincount(rims.loops, cap_areas * (heights**2).max(axis=1)) / openings)
    like_a_cup = (strays > _WARPED * widths) | (normals[:, 1:].max(axis=1) > _UPWARDS)

    filled, lidded = np.full(len(wide), 0.5), np.zeros(len(wide))
    if wide.any() and max(len(wide), len(areas)) > 1:
        chosen = _thinned(np.flatnonzero(wide[rims.loops]))
        loops, weights = rims.loops[chosen], cap_areas[chosen]
        starts = caps[chosen].mean(axis=1) - 0.02 * (normals * widths[:, None])[loops]
        windings, clearances = _look_around(surface, starts, normals[loops])
        weights = weights / np.bincount(loops, weights)[loops]
        filled += np.bincount(loops, weights * (np.minimum(abs(windings), 1.0) - 0.5), len(wide))
        lidded += np.bincount(loops, weights * (clearances < _LID * widths[loops]), len(wide))
    # From just within a plain opening, the mesh fills half of the view. With the other half of a casing it
    # fills all of it. Over a dent that is a separate part it fills none, and a cap there would be unseen.
    plainly_open = shallow[rims.parts] | ((like_a_cup | (filled < 1 - _COVERED)) & (lidded < _COVERED))
    lattices = np.bincount(rims.parts, openings * ~wide, len(areas)) > _LATTICE * areas
    return lattices | (np.bincount(rims.parts, wide & plainly_open & (filled < _COVERED), len(areas)) > 0)


def _cavities(surface: Floats, parts: Array, inverted: Array) -> Array:
    """Tell which of the `inverted` parts, which were wound against the largest, lie wholly within others."""
    chosen = _thinned(np.flatnonzero(inverted[parts]))
    starts = surface[chosen].mean(axis=1)
    windings, _ = _look_around(surface[~inverted[parts]], starts, np.ones_like(starts))
    tried, outside = (np.bincount(parts[chosen], each, len(inverted)) for each in (None, windings < _COVERED))
    return (tried > 0) & (outside == 0)


def _thinned(indices: Array) -> Array:
    return indices[:: 1 + len(indices) // _MOST_SAMPLES]


def _look_around(surface: Floats, points: Floats, ahead: Floats) -> tuple[Floats, Floats]:
    """Return each point's generalised winding number, and the distance to the first triangle `ahead` of it.

    That number (Jacobson et al., 2013) is the mean, over all directions, of a ray's exits less its entries.
    Points that a tangle leaves no time for get 0.5 and a clear way.
    """
    nodes, triangles, _ = build_tree(surface, np.full(len(surface), CREASED))
    steps = np.arange(_DIRECTIONS) + 0.5  # of a Fibonacci spiral, which covers the sphere evenly
    z, turns = 1 - 2 * steps / _DIRECTIONS, np.pi * (1 + 5**0.5) * steps
    around = np.stack([np.sqrt(1 - z * z) * np.cos(turns), np.sqrt(1 - z * z) * np.sin(turns), z], axis=1)
    return _cast_rays(nodes, triangles, points, around, ahead + 1e-3 * np.array(RAYS[0]))  # along no edge


@kernel
def _cast_rays(
    nodes: Floats, triangles: Floats, points: Floats, around: Floats, ahead: Floats
) -> tuple[Floats, Floats]:
    windings, clearances = np.full(len(points), 0.5), np.full(len(points), np.inf)
    span, visits = (0, 0, len(triangles) // LEAF, 1), 0
    for k in range(len(points)):
        total = 0
        for i in range(len(around)):
            crossings = cast_ray(nodes, triangles, span, load(points, k), load(around, i))
            total, visits = total + crossings.winding, visits + crossings.work
        windings[k] = total / len(around)
        clearances[k] = cast_ray(nodes, triangles, span, load(points, k), load(ahead, k)).first
        if visits > _MOST_VISITS:
            break
    return windings, clearances
