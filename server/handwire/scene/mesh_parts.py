"""Repairs a mesh's topology: joins seams, turns faces one way, and finds its parts and their holes."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from handwire.kernels.compiling import Array, Floats, kernel

WELD = 1e-7  # of the mesh's extent
AGREED = 0.9
"""The share of a surface's area that must be wound one way for the winding to mean something."""
_SEAM = 2e-3  # of the mesh's extent: the widest gap between open edges that is a seam


class Rims(NamedTuple):
    """The open edges of a mesh, each in the direction in which its face runs along it."""

    edges: Array
    """(E, 2) vertices."""
    loops: Array
    """(E,): the closed loop that each belongs to."""
    parts: Array
    """For each loop, its part."""


def weld(points: Floats, faces: Array) -> tuple[Floats, Array]:
    """Join the copies that seams and STL files make, and drop unused vertices and collapsed triangles."""
    used = np.bincount(faces.ravel(), minlength=len(points)) > 0
    points, faces = points[used], (np.cumsum(used) - 1)[faces]
    cells = np.round((points - points[0]) / max(WELD * np.ptp(points, axis=0).max(), 1e-30)).astype(np.int64)
    order, starts = _runs(cells)
    joined = np.empty(len(points), np.int64)
    joined[order] = np.cumsum(starts) - 1
    return points[order[starts]], _uncollapsed(joined[faces])


def _uncollapsed(faces: Array) -> Array:
    return faces[(faces != np.roll(faces, 1, axis=1)).all(axis=1)]


def _runs(rows: Array) -> tuple[Array, Array]:
    """Return an order that brings equal rows together, and where in it each run of them starts."""
    order = np.lexsort(rows.T)
    return order, np.concatenate([[True], np.diff(rows[order], axis=0).any(axis=1)])


def _sides(faces: Array) -> Array:
    """Return the (3F, 2) vertices of each face's three sides."""
    return np.stack([faces.ravel(), np.roll(faces, -1, axis=1).ravel()], axis=1)


def _edge_numbers(sides: Array) -> Array:
    """Number the edges, and return the number of the one that each side lies on."""
    start, end = sides.T
    keys = np.minimum(start, end) * (sides.max(initial=0) + 1) + np.maximum(start, end)
    return np.unique(keys, return_inverse=True)[1]


def _components(count: int, first: Array, second: Array) -> Array:
    graph = sparse.coo_array((np.ones(len(first), bool), (first, second)), shape=(count, count))
    return connected_components(graph, directed=False)[1].astype(np.int64)


def stitch(points: Floats, faces: Array) -> Array:
    """Join the ends of open edges that nearly meet, as those of separately rounded patches do."""
    sides = _sides(faces)
    numbers = _edge_numbers(sides)
    sides = sides[np.bincount(numbers)[numbers] == 1]
    if not len(sides):
        return faces
    reach = np.full(len(points), _SEAM * np.ptp(points, axis=0).max())
    lengths = np.linalg.norm(points[sides[:, 0]] - points[sides[:, 1]], axis=1)
    np.minimum.at(reach, sides.ravel(), np.repeat(0.1 * lengths, 2))  # so that fine detail is not lost
    ends = np.unique(sides)
    gaps, others = KDTree(points[ends]).query(points[ends], 6, distance_upper_bound=reach[ends].max())
    rows, columns = np.nonzero(gaps < reach[ends, None])
    first, second = ends[rows], ends[others[rows, columns]]
    mutual = gaps[rows, columns] < reach[second]
    groups = _components(len(points), first[mutual], second[mutual])
    return _uncollapsed(np.unique(groups, return_index=True)[1][groups][faces])


def without_repeats(faces: Array) -> tuple[Array, Array]:
    """Return each face once. Doubled faces that bound nothing, such as inner walls, are returned apart."""
    order, starts = _runs(np.sort(faces, axis=1))
    if starts.all():
        return faces, faces[:0]
    faces, doubled = faces[order[starts]], np.bincount(np.cumsum(starts) - 1) % 2 == 0

    def open_edges(some: Array) -> int:
        return int((np.bincount(_edge_numbers(_sides(some))) % 2).sum())

    if not doubled.all() and open_edges(faces[~doubled]) < open_edges(faces):
        return faces[~doubled], faces[doubled]
    return faces, faces[:0]


def area_vectors(corners: Floats) -> Floats:
    """Return the normals of (F, 3, 3) triangles, each as long as its triangle's area."""
    return 0.5 * np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])


def sums(groups: Array, vectors: Floats, count: int = 0) -> Floats:
    return np.stack([np.bincount(groups, column, count) for column in vectors.T], axis=1)


def volumes(corners: Floats, groups: Array) -> Floats:
    """Return the signed volume that each group of triangles encloses about its own middle."""
    centres, vectors = corners.mean(axis=1), area_vectors(corners)
    middles = sums(groups, centres) / np.maximum(np.bincount(groups), 1)[:, None]
    return np.bincount(groups, np.einsum("fi,fi->f", centres - middles[groups], vectors)) / 3


def turned(faces: Array, which: Array) -> Array:
    return np.where(which[:, None], faces[:, ::-1], faces)


def orient(points: Floats, faces: Array) -> tuple[Array, Array]:
    """Return which faces to turn so that neighbours agree, and the number of each face's part.

    A shell is what hangs together by edges of two faces. A closed shell is a part. Open shells that share
    vertices are one part, such as the sides of a box that are divided differently.
    """
    sides, count = _sides(faces), len(faces)
    numbers = _edge_numbers(sides)
    paired = np.flatnonzero(np.bincount(numbers)[numbers] == 2)
    first, second = paired[np.argsort(numbers[paired], kind="stable")].reshape(-1, 2).T
    clash = count * (sides[first, 0] == sides[second, 0])
    # Node f is face f as it is, and node f + count is the face turned. Neighbours that agree are joined.
    labels = _components(
        2 * count,
        np.concatenate([first // 3, first // 3 + count]),
        np.concatenate([second // 3 + clash, second // 3 + count - clash]),
    )
    turn = labels[:count] > labels[count:]
    shells = np.unique(np.minimum(labels[:count], labels[count:]), return_inverse=True)[1]

    # A shell keeps the winding that it was given. If it was given none, it faces outwards.
    areas = np.linalg.norm(area_vectors(points[faces]), axis=1) + 1e-300
    share = np.bincount(shells, areas * turn) / np.bincount(shells, areas)
    backwards, agreed = share > 0.5, np.maximum(share, 1 - share) >= AGREED
    if not agreed.all():
        backwards = np.where(agreed, backwards, volumes(points[turned(faces, turn)], shells) < 0)
    turn ^= backwards[shells]

    # Shells are joined into parts through the vertices of their open edges.
    loose = np.setdiff1d(np.arange(len(sides)), paired, assume_unique=True)
    keys = shells[loose // 3] * len(sides) + numbers[loose]
    _, one_of_each, uses = np.unique(keys, return_index=True, return_counts=True)
    rim = loose[one_of_each[uses % 2 == 1]]
    joined = _components(
        len(share) + len(points), shells[rim // 3].repeat(2), len(share) + sides[rim].ravel()
    )
    return turn, np.unique(joined[: len(share)], return_inverse=True)[1][shells]


def find_rims(faces: Array, parts: Array, most: int) -> Rims | None:
    """Sort the open edges into loops. Returns None if there are over `most`, or they are too tangled."""
    sides = _sides(faces)
    numbers = _edge_numbers(sides)
    side_of = np.empty(numbers.max() + 1, np.int64)
    side_of[numbers] = np.arange(len(sides))
    surplus = np.bincount(numbers, np.where(sides[:, 0] < sides[:, 1], 1, -1)).astype(np.int64)
    if abs(surplus).sum() > most:
        return None
    edges = turned(np.sort(sides[side_of], axis=1), surplus < 0).repeat(abs(surplus), axis=0)
    order = np.argsort(edges[:, 0], kind="stable")
    edges, owners = np.ascontiguousarray(edges[order]), parts[side_of // 3].repeat(abs(surplus))[order]
    loops = np.full(len(edges), -1)
    if not _shortest_loops(edges, np.searchsorted(edges[:, 0], np.arange(faces.max() + 2)), loops):
        return None
    return Rims(edges, loops, owners[np.unique(loops, return_index=True)[1]])


@kernel
def _shortest_loops(edges: Array, starts: Array, loops: Array) -> bool:
    """Number the loops. Each is the shortest way round, so that holes that touch at a vertex stay apart.

    The edges out of vertex v are `starts[v]` to `starts[v + 1]`. As many lead into it.
    """
    queue, came_by, seen_in = np.empty_like(starts), np.empty_like(starts), np.full_like(starts, -1)
    loop, work = 0, 200 * len(edges)
    for first in range(len(edges)):
        if loops[first] >= 0:
            continue
        goal, source = edges[first, 0], edges[first, 1]
        queue[0], seen_in[source], head, tail = source, loop, 0, 1
        while seen_in[goal] != loop:
            if head == tail or work < 0:
                return False
            for edge in range(starts[queue[head]], starts[queue[head] + 1]):
                vertex, work = edges[edge, 1], work - 1
                if loops[edge] < 0 and seen_in[vertex] != loop:
                    queue[tail], came_by[vertex], seen_in[vertex], tail = vertex, edge, loop, tail + 1
            head += 1
        loops[first] = loop
        while goal != source:
            loops[came_by[goal]], goal = loop, edges[came_by[goal], 0]
        loop += 1
    return True
