"""This module finds where the skin is within a margin of the bodies.

Every near vertex is a contact, and so is a triangle's decision point if it is lower than the corners.
One point is too few for a triangle that lies across a sharp edge: it would rock. So REFINED also takes
the minimum of each edge, and the decision point only if that is lower still.
Bounds rule out a body, then a patch, then a triangle, so that few triangles are queried.
"""

import math
from typing import NamedTuple

import numpy as np

from handwire.bodies.bodies import Bodies, field_of
from handwire.bodies.contacts import Contacts, add_skin_contact
from handwire.bodies.fields import GRID_SLOPE, TOLERANCE, Field, distance, edge_minimum
from handwire.geometry.vectors import (
    Mat,
    Vec,
    add_scaled,
    dot,
    length,
    load,
    load_matrix,
    rotate,
    scale,
    store,
    sub,
    unrotate,
)
from handwire.kernels.compiling import Array, Floats, kernel
from handwire.scene.primitives import MESH
from handwire.scene.triangles import tangent_bound
from handwire.skin.patches import RADIUS, Patches, fit_balls
from handwire.softhand.collision.queries import CORNERS, REFINED, decision_point
from handwire.softhand.collision.refinement import lower_bound, refine

CULL_NOTHING, CULL_SAFELY, CULL_AS_CONVEX = range(3)
"""CULL_AS_CONVEX takes a mesh to be convex near each triangle, and may miss a spike. It is for substeps."""

_LOWER_BY = 1.5 * TOLERANCE  # a point that is not this much lower than its neighbours adds no contact
_ROUGHLY, _AHEAD = 3e-6, 0.25  # the same in a substep: metres, and a share of the gap that is still to close


class _Search(NamedTuple):
    """This is the search of one body, which `find_skin_contacts` hands on to each triangle near it."""

    body: int
    field: Field
    turn: Mat
    margin: float
    method: int
    cull: int
    convex: bool


@kernel
def _search_triangle(
    search: _Search,
    samples: Array,
    x: Floats,
    corners: tuple[int, int, int],
    feature: int,
    near: tuple[Mat, Vec, Mat, float],
    contacts: Contacts,
) -> None:
    """Add the lowest point of each edge, and then of the face, if it is lower than what surrounds it.

    `near` holds the corners' positions, distances and normals, in the body's frame, and a `lower_bound`.
    """
    (k, field, turn, margin, method, cull, convex), (triangle, heights, slopes, bound) = search, near
    slack = max(_ROUGHLY, _AHEAD * min(heights)) if cull == CULL_AS_CONVEX else _LOWER_BY
    ceiling = min(margin, min(heights) - slack)
    for a in range(3 if method == REFINED else 0):
        b = (a + 1) % 3
        span, ends = sub(triangle[b], triangle[a]), (heights[a], heights[b])
        if dot(slopes[a], span) > -slack or dot(slopes[b], span) < slack:
            continue
        gap, along, normal = edge_minimum(field, samples, triangle[a], span, ends, (slopes[a], slopes[b]))
        place = add_scaled(scale(CORNERS[a], 1.0 - along), CORNERS[b], along)
        ceiling = min(ceiling, gap - slack)
        if cull and convex:
            bound = max(bound, tangent_bound(triangle, rotate(triangle, place), gap, normal))
        if corners[a] < corners[b] and gap < min(margin, min(ends) - slack):
            add_skin_contact(contacts, x, feature + 1 + a, k, corners, place, rotate(turn, normal), gap)
    if bound >= ceiling:
        return
    gap, place = decision_point(method, field, samples, triangle)
    if method == REFINED:
        gap, place = refine(field, samples, triangle, place, ceiling)
    if gap < ceiling:
        normal = distance(field, samples, rotate(triangle, place))[1]
        add_skin_contact(contacts, x, feature, k, corners, place, rotate(turn, normal), gap)


@kernel
def find_skin_contacts(
    x: Floats,
    patches: Patches,
    bodies: Bodies,
    margins: Floats,
    method: int,
    cull: int,
    contacts: Contacts,
    clearances: Floats,
    searched: Array,
) -> None:
    """Start `contacts` afresh, and bound each segment's distance to the bodies from below in `clearances`.

    Only triangles with a vertex in the mask `searched` are looked at.
    """
    faces, members, segments, samples = patches.faces, patches.members, patches.segments, bodies.samples
    contacts.used[0] = 0
    clearances.fill(math.inf)
    if len(margins) == 0:
        return
    # Each skin vertex in a body's frame, with its distance and normal. `visits` says for which body.
    count = np.int64(members.max()) + 1
    local, gaps, normals = np.empty((count, 3)), np.empty(count), np.empty((count, 3))
    visits, balls = np.full(count, -1), np.empty((len(segments), 4))
    fit_balls(patches, x, balls)
    middle, radius = load(balls, 0), 0.0
    for p in range(len(balls)):
        radius = max(radius, length(sub(load(balls, p), middle)) + balls[p, RADIUS])

    for k in range(len(margins)):
        field, margin = field_of(bodies, k), margins[k]
        origin, turn = load(bodies.positions, k), load_matrix(bodies.rotations, k)
        convex = field.kind != MESH or cull == CULL_AS_CONVEX
        search = _Search(k, field, turn, margin, method, cull, convex)
        apart = length(sub(middle, origin)) - bodies.bounds[k] - radius
        if cull and apart > margin + 0.1 * radius:
            for s in range(len(clearances)):
                clearances[s] = min(clearances[s], apart)
            continue
        for p in range(len(balls)):
            bound = distance(field, samples, unrotate(turn, sub(load(balls, p), origin)))[0]
            bound -= balls[p, RADIUS] * (1.0 if convex else GRID_SLOPE)
            clearances[segments[p]] = min(clearances[segments[p]], bound)
            if cull and bound >= margin:
                continue
            wanted = False
            for i in range(patches.member_starts[p], patches.member_starts[p + 1]):
                wanted |= searched[members[i]]
            if not wanted:
                continue
            for i in range(patches.member_starts[p], patches.member_starts[p + 1]):
                v = members[i]
                if visits[v] != k:
                    point = unrotate(turn, sub(load(x, v), origin))
                    gap, normal = distance(field, samples, point)
                    visits[v], gaps[v] = k, gap
                    store(local, v, point)
                    store(normals, v, normal)
                    if gap < margin:
                        add_skin_contact(contacts, x, v, k, (v, v, v), CORNERS[0], rotate(turn, normal), gap)

            for f in range(patches.face_starts[p], patches.face_starts[p + 1]):
                u, v, w = corners = faces[f, 0], faces[f, 1], faces[f, 2]
                if not (searched[u] or searched[v] or searched[w]):
                    continue
                triangle = load(local, u), load(local, v), load(local, w)
                heights = gaps[u], gaps[v], gaps[w]
                slopes = load(normals, u), load(normals, v), load(normals, w)
                bound = lower_bound(convex, triangle, heights, slopes) if cull else -math.inf
                if bound < margin:
                    near, feature = (triangle, heights, slopes, bound), len(gaps) + 4 * f
                    _search_triangle(search, samples, x, corners, feature, near, contacts)
