"""Finds the contacts between a scene's objects and the skin, or something that the hand carries.

The search goes down four layers: a sphere around the hand, one around each segment, one around each patch,
and then whole triangles. Distances are cached, since most points barely move from one search to the next.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from handwire.geometry.motors import load_motor, rotation, translation
from handwire.geometry.vectors import (
    Mat,
    Vec,
    add,
    compose,
    dot,
    length,
    load,
    load_matrix,
    rotate,
    scale,
    store,
    sub,
    transpose,
    unrotate,
)
from handwire.hand.skeleton import SEGMENTS
from handwire.kernels.compiling import Array, Floats, inlined_kernel, kernel
from handwire.scene.mesh_queries import SHEET, box_gap_squared
from handwire.scene.primitives import MESH, PLANE
from handwire.scene.shapes import Shapes
from handwire.scene.triangles import Probe, ShapeQuery, convex_bound, corner_reach, probe, search_triangle
from handwire.skin.contacts import set_vector, vector
from handwire.skin.patches import RADIUS, Patches, fit_balls

# The caches hold points and normals in the object's frame. `owner` is the object's row plus one.
_CACHED_POINT = np.dtype([("owner", "i8"), ("point", "f8", 3), ("gap", "f8"), ("normal", "f8", 3)])
# For a patch, that is its nearest point. Its centre and a corner of the face show how far it has moved since.
_CACHED_PATCH = np.dtype([("face", "i8"), ("centre", "f8", 3), ("corner", "f8", 3), *_CACHED_POINT.descr])
_CACHED_OBJECTS = 4
_STILL = 1e-10  # metres


class MeshSearchTuning(NamedTuple):
    """These short cuts speed up the search near a mesh. They are estimates, checked by `tests/skin`."""

    exact_share: float = 1 / 3
    """Whole triangles are tested within this share of `Search.exact`."""
    reuse_share: float = 0.25
    """A cached distance is extrapolated until its point has moved by this share of it."""
    near_radii: float = 1.3
    """A patch whose centre is farther from the mesh than this many of its radii sees the mesh as a plane."""
    tolerated_share: float = 0.7
    """A triangle may go unnoticed if it is nearer than the best gap by no more than this share of that."""
    smooth_cosine: float = 0.9
    small_triangle: float = 0.005
    """The mesh counts as convex under a triangle whose corners' normals agree to this cosine, if the
    triangle's `corner_reach` is under this many metres."""


MESH_SEARCH = MeshSearchTuning()


class Surface(NamedTuple):
    """The skin, or the surface of something that the hand carries. The function `surface` makes one."""

    patches: Patches
    vertices: Floats
    spheres: Floats
    """See `fit_spheres`."""
    motor: Floats
    """(1, 8): from the frame of `vertices` to the world."""
    thickness: float
    """An object's corner counts as having come through a face up to this far behind it."""
    point_caches: Array
    patch_caches: Array
    """Each has a row for each of a few objects. The points are the vertices, then the spheres' centres."""

    def forget(self) -> None:
        """Empty the caches. Call it when the objects' rows or the `Search` change."""
        self.point_caches["owner"], self.patch_caches["owner"] = 0, 0


class Search(NamedTuple):
    margin: float
    """Contacts are found up to this gap."""
    exact: float
    """Gaps under this are those of whole triangles. Wider ones may be those of their nearest corners."""
    rough: bool
    """Whether to take the short cuts near meshes. Their gaps are then estimates, but their signs are true."""


class _Pair(NamedTuple):
    """One object, as a surface sees it."""

    owner: int
    shape: ShapeQuery
    turn: Mat
    shift: Vec
    """`turn` and `shift` take a point from the surface's frame to the object's."""
    rough: bool
    point_cache: Array


def surface(patches: Patches, vertices: Floats, thickness: float) -> Surface:
    spheres, motor = np.zeros((SEGMENTS + len(patches.segments), 4)), np.array([[0, 0, 0, 1.0, 0, 0, 0, 0]])
    point_caches = np.zeros((_CACHED_OBJECTS, len(vertices) + len(spheres)), _CACHED_POINT)
    patch_caches = np.zeros((_CACHED_OBJECTS, len(patches.segments)), _CACHED_PATCH)
    return Surface(patches, vertices, spheres, motor, thickness, point_caches, patch_caches)


@kernel
def nearby_objects(shapes: Shapes, centre: Vec, radius: float) -> Array:
    """Return the rows of the objects whose bounding spheres a sphere around the hand meets."""
    near = np.empty(len(shapes.kinds), np.bool_)
    for k in range(len(near)):
        offset = sub(load(shapes.positions, k), centre)
        if shapes.kinds[k] == PLANE:
            near[k] = dot(offset, load_matrix(shapes.rotations, k)[1]) > -radius
        else:
            near[k] = length(offset) <= radius + shapes.bounds[k]
    return np.flatnonzero(near)


@kernel
def fit_spheres(posed: Floats, patches: Patches, spheres: Floats) -> None:
    """Write a sphere around each of the 16 segments, then around each patch."""
    balls, segments, counts = spheres[SEGMENTS:], patches.segments, np.zeros(SEGMENTS)
    fit_balls(patches, posed, balls)
    spheres[:SEGMENTS].fill(0.0)
    for patch, segment in enumerate(segments):
        store(spheres, segment, add(load(spheres, segment), load(balls, patch)))
        counts[segment] += 1.0
    for segment in range(SEGMENTS):
        store(spheres, segment, scale(load(spheres, segment), 1.0 / max(counts[segment], 1.0)))
    for patch, segment in enumerate(segments):
        reach = length(sub(load(balls, patch), load(spheres, segment))) + balls[patch, RADIUS]
        spheres[segment, RADIUS] = max(spheres[segment, RADIUS], reach)


@kernel
def find_contacts(
    touching: Surface, shapes: Shapes, objects: Array, search: Search, contacts: Array, clearances: Floats
) -> tuple[int, int]:
    """Write the nearest point of each patch and object within the margin. Returns their number and the work.

    If `contacts` fills, the nearest stay. `clearances` gets each segment's least distance from the objects.
    """
    count, work, segment_gaps = 0, np.zeros(1, np.int64), np.empty(SEGMENTS)
    # Each use of `touching` counts references to all its arrays, so the loop avoids it.
    vertices, spheres, faces = touching.vertices, touching.spheres, touching.patches.faces
    face_segments, clearances[:] = touching.patches.face_segments, np.inf
    for k in objects:
        pair, cache = _pair(touching, shapes, k, search, work), touching.patch_caches[k % _CACHED_OBJECTS]
        origin, turn = load(shapes.positions, k), load_matrix(shapes.rotations, k)
        for segment in range(SEGMENTS):
            segment_gaps[segment] = _segment_gap(pair, spheres, segment, len(vertices), search.margin)
        for patch, segment in enumerate(touching.patches.segments):
            clearance = segment_gaps[segment]
            if clearance <= search.margin:
                cached, centre = cache[patch], _local(pair, spheres, SEGMENTS + patch)
                nearest = _reused(pair, cached, centre, _local(pair, vertices, faces[cached.face, 0]))
                radius = spheres[SEGMENTS + patch, RADIUS]
                if nearest.gap == math.inf:
                    middle = _cached_probe(pair, len(vertices) + SEGMENTS + patch, centre, radius)
                    clearance = middle.gap - radius
                    if clearance <= search.margin:
                        nearest, cached.face = _nearest_of_patch(touching, patch, pair, middle)
                        _store(pair, cached, nearest)
                        set_vector(cached.centre, centre)
                        set_vector(cached.corner, _local(pair, vertices, faces[cached.face, 0]))
                clearance = clearance if nearest.gap == math.inf else nearest.gap - 0.5 * radius
                slot = _slot_for(contacts, count, nearest.gap) if nearest.gap <= search.margin else -1
                if slot >= 0:
                    contact, count = contacts[slot], max(count, slot + 1)
                    contact.object, contact.face = k, cached.face
                    contact.segment = face_segments[cached.face]
                    set_vector(contact.point, add(origin, rotate(turn, nearest.point)))
                    set_vector(contact.normal, rotate(turn, nearest.normal))
                    contact.gap, contact.depth = nearest.gap, 0.0
            clearances[segment] = min(clearances[segment], clearance)
    return count, work[0]


@kernel
def _pair(touching: Surface, shapes: Shapes, k: int, search: Search, work: Array) -> _Pair:
    kind, spans, moved = shapes.kinds[k], shapes.spans, load_motor(touching.motor, 0)
    limit = search.exact * (MESH_SEARCH.exact_share if kind == MESH else 1.0)
    rough, span = search.rough and kind == MESH, (spans[k, 0], spans[k, 1], spans[k, 2], spans[k, 3])
    exact = limit + SHEET if rough else math.inf
    shape = ShapeQuery(kind, load(shapes.sizes, k), span, shapes.nodes, shapes.triangles, limit, exact, work)
    turn, cache = load_matrix(shapes.rotations, k), touching.point_caches[k % _CACHED_OBJECTS]
    shift = unrotate(turn, sub(translation(moved), load(shapes.positions, k)))
    return _Pair(k + 1, shape, compose(transpose(turn), rotation(moved)), shift, rough, cache)


@inlined_kernel
def _local(pair: _Pair, points: Floats, row: int) -> Vec:
    """Return one of the surface's points in the object's frame."""
    return add(rotate(pair.turn, load(points, row)), pair.shift)


@inlined_kernel
def _segment_gap(pair: _Pair, spheres: Floats, segment: int, vertex_count: int, margin: float) -> float:
    """Return the gap to a segment's sphere. If a mesh's box is beyond the margin, its gap will do."""
    centre, radius = _local(pair, spheres, segment), spheres[segment, RADIUS]
    if pair.shape.kind == MESH:
        gap = math.sqrt(box_gap_squared(pair.shape.nodes, pair.shape.span[0], centre)) - SHEET - radius
        if gap > margin:
            return gap
    return _cached_probe(pair, vertex_count + segment, centre, radius).gap - radius


@inlined_kernel
def _reused(pair: _Pair, cached: Any, centre: Vec, corner: Vec) -> Probe:
    """Return a patch's cached nearest point, moved along with it. Its gap is infinite if it moved too far."""
    moved, drift = sub(corner, vector(cached.corner)), sub(centre, vector(cached.centre))
    serves = _still_serves(pair, cached, max(dot(moved, moved), dot(drift, drift)), 0.0)
    gap = cached.gap + dot(moved, vector(cached.normal)) if serves else math.inf
    return Probe(gap, add(vector(cached.point), moved), vector(cached.normal))


@inlined_kernel
def _cached_probe(pair: _Pair, row: int, p: Vec, radius: float) -> Probe:
    """Return the distance at a vertex, or at a sphere's centre, from this row of the cache if that serves."""
    cached = pair.point_cache[row]
    moved, normal = sub(p, vector(cached.point)), vector(cached.normal)
    if _still_serves(pair, cached, dot(moved, moved), radius):
        return Probe(cached.gap + dot(moved, normal), p, normal)
    found = probe(pair.shape, p, max(pair.shape.exact, MESH_SEARCH.near_radii * radius))
    _store(pair, cached, found)
    return found


@inlined_kernel
def _still_serves(pair: _Pair, cached: Any, moved_squared: float, radius: float) -> bool:
    allowed = MESH_SEARCH.reuse_share * max(cached.gap - 0.5 * radius, 0.0) if pair.rough else 0.0
    return cached.owner == pair.owner and moved_squared <= (allowed + _STILL) ** 2


@inlined_kernel
def _store(pair: _Pair, cached: Any, found: Probe) -> None:
    cached.owner, cached.gap = pair.owner, found.gap
    set_vector(cached.point, found.point)
    set_vector(cached.normal, found.normal)


@kernel
def _nearest_of_patch(touching: Surface, patch: int, pair: _Pair, middle: Probe) -> tuple[Probe, int]:
    """Return the patch's nearest point and its face. `middle` is the probe at the centre of its sphere."""
    patches, vertices, faces = touching.patches, touching.vertices, touching.patches.faces
    own_faces = range(patches.face_starts[patch], patches.face_starts[patch + 1])
    radius = touching.spheres[SEGMENTS + patch, RADIUS]
    # With the whole sphere clear, the contact only steers the next step, so a plane stands for the mesh.
    distant = pair.rough and middle.gap > MESH_SEARCH.near_radii * radius
    best, vertex = _nearest_vertex(touching, patch, pair, middle, distant)
    face = patches.face_starts[patch]
    for face in own_faces:
        if vertex in (faces[face, 0], faces[face, 1], faces[face, 2]):
            break
    if distant or pair.shape.kind == PLANE or best.gap - radius > pair.shape.limit:
        return best, face

    for f in own_faces:
        a, b = _corner(pair, vertices, faces[f, 0]), _corner(pair, vertices, faces[f, 1])
        c = _corner(pair, vertices, faces[f, 2])
        reach = corner_reach((a.point, b.point, c.point))
        if _may_be_nearer(pair, a, b, c, reach, min(best.gap, pair.shape.limit)):
            found = search_triangle(pair.shape, a, b, c, min(reach, touching.thickness), best)
            if found.gap < best.gap - 1e-12:
                best, face = found, f
    return best, face


@inlined_kernel
def _nearest_vertex(
    touching: Surface, patch: int, pair: _Pair, middle: Probe, distant: bool
) -> tuple[Probe, int]:
    members, starts = touching.patches.members, touching.patches.member_starts
    best, vertex = Probe(math.inf, middle.point, middle.normal), members[starts[patch]]
    for i in range(starts[patch], starts[patch + 1]):
        p = _local(pair, touching.vertices, members[i])
        if distant:
            found = Probe(middle.gap + dot(sub(p, middle.point), middle.normal), p, middle.normal)
        else:
            found = _cached_probe(pair, members[i], p, 0.0)
        if found.gap < best.gap:
            best, vertex = found, members[i]
    return best, vertex


@inlined_kernel
def _corner(pair: _Pair, vertices: Floats, v: int) -> Probe:
    """Return the probe at a vertex that `_nearest_vertex` has just brought up to date in the cache."""
    cached, p = pair.point_cache[v], _local(pair, vertices, v)
    normal = vector(cached.normal)
    return Probe(cached.gap + dot(sub(p, vector(cached.point)), normal), p, normal)


@inlined_kernel
def _may_be_nearer(pair: _Pair, a: Probe, b: Probe, c: Probe, reach: float, gap: float) -> bool:
    """Tell whether a point of the triangle between these corners can be nearer than `gap`."""
    least = min(a.gap, min(b.gap, c.gap))
    wanted = gap - MESH_SEARCH.tolerated_share * abs(gap) if pair.rough else gap
    # Whatever is nearer lies square over an edge or the face, and yet is `least` away from every corner.
    if least - reach > wanted or (least > reach and least * least - reach * reach > wanted * wanted):
        return False
    if pair.shape.kind != MESH:
        return convex_bound(a, b, c) < gap - 1e-9
    agreement = min(dot(a.normal, b.normal), min(dot(b.normal, c.normal), dot(c.normal, a.normal)))
    if pair.rough and agreement > MESH_SEARCH.smooth_cosine and reach < MESH_SEARCH.small_triangle:
        return convex_bound(a, b, c) < wanted
    return True


@inlined_kernel
def _slot_for(contacts: Array, count: int, gap: float) -> int:
    """Return the next free slot, or else that of the farthest contact, or −1 if all are nearer than `gap`."""
    if count < len(contacts):
        return count
    slot = -1
    for i in range(count):
        if contacts[i].gap > gap:
            slot, gap = i, contacts[i].gap
    return slot
