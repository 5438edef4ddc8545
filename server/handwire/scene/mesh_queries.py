"""Measures distances and casts rays to a mesh, in its own frame, by walking its tree.

Nodes count from 1 in a walk, so that the children of n are 2n and 2n + 1.
"""

import math
from typing import NamedTuple

from handwire.geometry.vectors import Vec, cross, dot, scale, sub, unrotate
from handwire.kernels.compiling import Floats, inlined_kernel, kernel
from handwire.scene.mesh import CREASED, FACE_NORMAL, LEAF, ROLE, SMOOTH, TWO_SIDED, corners_of, vector_of
from handwire.scene.mesh_search import Span, nearest_triangle

MOST_LEAVES = 1024
"""A hand's query visits at most this many leaves. A surface needs a few, but a tangle would take all."""
SHEET = 0.0005
"""A sheet reaches out by this many metres on each side."""
RAYS = (
    (0.0713927, 0.9962141, 0.0496183),
    (-0.9957312, -0.0581763, 0.0716419),
    (0.0637211, -0.0839573, -0.9944297),
)
"""No modelled edge or face follows these directions, yet they are near enough to axes to meet few boxes."""
_NODES_A_STEP = 3  # a ray visits so many in the time of one step of `nearest_triangle`


class Crossings(NamedTuple):
    """What a ray meets of a solid's triangles."""

    winding: int
    """Exits less entries: how many times a closed surface wraps around the ray's start."""
    first: float
    """The distance to the first triangle, or infinity."""
    first_is_exit: bool
    work: int
    """Nodes visited."""


@inlined_kernel
def box_gap_squared(nodes: Floats, row: int, p: Vec) -> float:
    x = max(max(nodes[row, 0] - p[0], p[0] - nodes[row, 3]), 0.0)
    y = max(max(nodes[row, 1] - p[1], p[1] - nodes[row, 4]), 0.0)
    z = max(max(nodes[row, 2] - p[2], p[2] - nodes[row, 5]), 0.0)
    return x * x + y * y + z * z


@inlined_kernel
def next_subtree(node: int) -> int:
    """Return the node that follows this one's descendants in a walk, or 0 after the last."""
    while node & 1:
        node >>= 1
    return node + (node > 0)


@kernel
def cast_ray(nodes: Floats, triangles: Floats, span: Span, p: Vec, direction: Vec) -> Crossings:
    first_node, first_triangle, leaves, _ = span
    inverse = 1.0 / direction[0], 1.0 / direction[1], 1.0 / direction[2]
    node, winding, first, first_is_exit, work = 1, 0, math.inf, False, 0
    while node:
        row, enters, quits, work = first_node + node - 1, 0.0, math.inf, work + 1
        for axis in range(3):
            low = (nodes[row, axis] - p[axis]) * inverse[axis]
            high = (nodes[row, 3 + axis] - p[axis]) * inverse[axis]
            enters, quits = max(enters, min(low, high)), min(quits, max(low, high))
        if enters <= quits + 1e-12:
            if node < leaves:
                node *= 2
                continue
            start = first_triangle + (node - leaves) * LEAF
            for row in range(start, start + LEAF):
                a, b, c = corners_of(triangles, row)
                a, b, c = sub(a, p), sub(b, p), sub(c, p)
                u, v, w = unrotate((cross(a, b), cross(b, c), cross(c, a)), direction)
                if triangles[row, ROLE] > CREASED or u * v <= 0.0 or u * w <= 0.0:
                    continue
                normal = vector_of(triangles, row, FACE_NORMAL)
                along = dot(a, normal) / dot(direction, normal)
                if along > 0.0:
                    winding += 1 if u > 0.0 else -1
                    if along < first:
                        first, first_is_exit = along, u > 0.0
        node = next_subtree(node)
    return Crossings(winding, first, first_is_exit, work)


@kernel
def _encloses(nodes: Floats, triangles: Floats, span: Span, p: Vec) -> tuple[bool, int]:
    """Return whether p is inside the mesh, and how many nodes were visited.

    From inside, a ray first meets the back of the surface. Three rays vote, as one may slip through a seam.
    """
    one = cast_ray(nodes, triangles, span, p, RAYS[0])
    if one.first == math.inf:
        return False, one.work
    two = cast_ray(nodes, triangles, span, p, RAYS[1])
    if one.first_is_exit == two.first_is_exit:
        return one.first_is_exit, one.work + two.work
    three = cast_ray(nodes, triangles, span, p, RAYS[2])
    return three.first_is_exit, one.work + two.work + three.work


@kernel
def signed_distance(
    nodes: Floats, triangles: Floats, span: Span, p: Vec, exact: float, visits: int, sheet: float
) -> tuple[float, Vec, int]:
    """Return the distance from p to the surface, negative inside, the outward unit normal, and the work.

    Sheets reach out by `sheet` metres. `nearest_triangle` explains `exact`, `visits` and the work.
    """
    inside, last_role, work = False, int(TWO_SIDED), 0
    may_be_inside = span[3] != 0 and box_gap_squared(nodes, span[0], p) == 0.0
    while True:
        row, offset, on_face, finished, steps = nearest_triangle(
            nodes, triangles, span, p, exact, visits, last_role
        )
        work += steps
        outward, distance = vector_of(triangles, row, FACE_NORMAL), math.sqrt(dot(offset, offset))
        two_sided = triangles[row, ROLE] == TWO_SIDED
        if may_be_inside and not inside:
            inside = dot(offset, outward) < 0.0
            # A normal can mislead at a crease, and a rough search may find the far side of a thin wall.
            reliable = triangles[row, ROLE] == SMOOTH or (on_face and not inside and not two_sided)
            if not (reliable and finished) or (inside and distance > exact):
                inside, visited = _encloses(nodes, triangles, span, p)
                work += visited // _NODES_A_STEP
        if not (inside and two_sided and last_role == TWO_SIDED):
            break
        last_role = CREASED  # the way out of a solid is not towards a sheet that stands on it
    distance = -distance if inside else distance
    normal = scale(offset, 1.0 / distance) if abs(distance) > 1e-11 else outward
    return distance - sheet if two_sided else distance, normal, work
