"""Fingers keep apart, each on the side of the other on which it was observed.

Two observed bones have a plane between them. The posed bones must be a wanted distance apart along its
normal, which holds if each end of one is that far beyond each end of the other. That is linear in the
ends, so unlike a distance between capsules it has no second minimum on the wrong side.
"""

import math

from handwire.geometry.vectors import Vec, add_scaled, cross, dot, length, load, rotate, scale, store, sub
from handwire.kernels.compiling import inlined_kernel, kernel
from handwire.kernels.lanes import (
    LaneArray,
    Lanes,
    anywhere,
    first_of_pairs,
    highest,
    second_of_pairs,
    total_by_finger,
)
from handwire.solvers.optimizer.terms import overlap_response, shortest_between
from handwire.solvers.optimizer_state import BONE_OF, BONE_PAIRS, VARIABLES, Goal, Scratch
from handwire.solvers.state import Skeleton, Work
from handwire.solvers.tuning import COST


@inlined_kernel
def _first_point(points: LaneArray, k: int) -> Vec:
    x, y, z = load(points, k)
    return first_of_pairs(x), first_of_pairs(y), first_of_pairs(z)


@inlined_kernel
def _second_point(points: LaneArray, k: int) -> Vec:
    x, y, z = load(points, k)
    return second_of_pairs(x), second_of_pairs(y), second_of_pairs(z)


@inlined_kernel
def set_separation(goal: Goal, k: int, seen: LaneArray, least: Lanes, most: Lanes, unsure: float) -> None:
    """Keep the bones of `BONE_PAIRS[k]` as far apart as in `seen`, within limits, and on the same sides.

    Where they are seen nearer than `unsure`, their sides mean little, so the separation fades to nothing.
    """
    first, second = BONE_PAIRS[k]
    start, end = _first_point(seen, first), _first_point(seen, first + 1)
    between = shortest_between(start, end, _second_point(seen, second), _second_point(seen, second + 1))
    distance = length(between)
    factor = 1.0 / max(distance, unsure)
    goal.distances[k] = distance * factor * min(max(distance, least), most)
    store(goal.normals, k, scale(between, factor))


@kernel
def observe_separations(skeleton: Skeleton, work: Work, clearance: float, unsure: float) -> None:
    """Set a rig's separations from the hand in `work.points`.

    Bones are to be as far apart as the rig's fingers are thick, or as the observed ones if that is less.
    Observed bones nearer than `clearance` are parted, but no farther than their tips, which may be pinching.
    """
    thickness = first_of_pairs(skeleton.radii) + second_of_pairs(skeleton.radii)
    least = min(clearance, length(sub(_first_point(work.points, 3), _second_point(work.points, 3))))
    for k in range(len(BONE_PAIRS)):
        set_separation(work.goal, k, work.points, least, thickness, unsure)


@inlined_kernel
def _load_end(loads: LaneArray, point: int, normal: Vec, side: float, overlaps: tuple[Lanes, Lanes]) -> None:
    """Add the load on a bone's end, from its overlaps with the other's two. It belongs on `side`, ±1."""
    if point == 0:
        return  # a finger's base does not move
    slope, stiffness = overlap_response(overlaps[0])
    more_slope, more_stiffness = overlap_response(overlaps[1])
    row, total_stiffness = 4 * (point - 1), COST.stiffening * (stiffness + more_stiffness)
    store(loads, row, add_scaled(load(loads, row), normal, -side * (slope + more_slope)))
    for i in range(3):
        store(loads, row + 1 + i, add_scaled(load(loads, row + 1 + i), normal, total_stiffness * normal[i]))


@inlined_kernel
def _find_loads(work: Work) -> bool:
    """Return whether any bones overlap, and if so fill the loads."""
    wanted, on_first, on_second = work.goal, work.optimizer.on_first, work.optimizer.on_second
    found = False
    for k in range(len(BONE_PAIRS)):
        (first, second), normal = BONE_PAIRS[k], load(wanted.normals, k)
        # An end of the first bone and one of the second overlap by the sum of their numbers.
        start = wanted.distances[k] - dot(normal, _first_point(work.points, first))
        end = wanted.distances[k] - dot(normal, _first_point(work.points, first + 1))
        other_start = dot(normal, _second_point(work.points, second))
        other_end = dot(normal, _second_point(work.points, second + 1))
        if not anywhere(max(start, end) + max(other_start, other_end) > 0.0):
            continue
        if not found:
            for row in range(len(on_first)):
                store(on_first, row, (0.0, 0.0, 0.0))
                store(on_second, row, (0.0, 0.0, 0.0))
            found = True
        _load_end(on_first, first, normal, 1.0, (start + other_start, start + other_end))
        _load_end(on_first, first + 1, normal, 1.0, (end + other_start, end + other_end))
        _load_end(on_second, second, normal, -1.0, (start + other_start, end + other_start))
        _load_end(on_second, second + 1, normal, -1.0, (start + other_end, end + other_end))
    return found


@inlined_kernel
def _by_finger(on_first: Vec, on_second: Vec) -> Vec:
    """Sum what the pairs of fingers have for their first finger and for their second."""
    x, y = total_by_finger(on_first[0], on_second[0]), total_by_finger(on_first[1], on_second[1])
    return x, y, total_by_finger(on_first[2], on_second[2])


@inlined_kernel
def _total_load(scratch: Scratch, row: int) -> Vec:
    return _by_finger(load(scratch.on_first, row), load(scratch.on_second, row))


@inlined_kernel
def _add_point(work: Work, point: int) -> Lanes:
    """Carry the loads on a point of each finger over to the variables. Returns the squared force there."""
    scratch, row = work.optimizer, 4 * (point - 1)
    model, columns = scratch.model, scratch.columns
    gradient = _total_load(scratch, row)
    hessian = _total_load(scratch, row + 1), _total_load(scratch, row + 2), _total_load(scratch, row + 3)
    for i in range(VARIABLES):
        if BONE_OF[i] < point:
            column = cross(load(work.axes, i), sub(load(work.points, point), load(work.points, BONE_OF[i])))
            store(columns, i, column)
            model.gradient[i] += dot(column, gradient)
            resisted = rotate(hessian, column)
            for j in range(i + 1):
                model.hessian[i, j] += dot(resisted, load(columns, j))
    return dot(gradient, gradient)


@kernel
def parting_moves(work: Work) -> Vec:
    """Return roughly the move that would take each finger in `work.points` out of those before it."""
    force = (0.0, 0.0, 0.0)
    if _find_loads(work):
        for row in (0, 4, 8):
            force = sub(force, load(work.optimizer.on_second, row))
    moves = scale(force, 0.5 / COST.overlap)  # an overlap loads both ends of a bone
    return _by_finger((0.0, 0.0, 0.0), moves)


@kernel
def add_overlaps(work: Work) -> float:
    """Add the overlaps' cost to a rig's model, and return the greatest force on a finger."""
    if not _find_loads(work):
        return 0.0
    return math.sqrt(highest(_add_point(work, 1) + _add_point(work, 2) + _add_point(work, 3)))
