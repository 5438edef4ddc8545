"""The solver finds contact forces with Coulomb friction, by projected Gauss-Seidel on displacements.

Each contact starts from its force in the last substep. A steady grip therefore converges over time
instead of within one substep, and a gripped object does not creep. A stack would sway if it converged
that slowly, so the contacts between bodies are first solved among themselves, to a tolerance.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from handwire.bodies.bodies import Bodies
from handwire.bodies.contacts import PUSHED, REST_GAP, SKIN, SURFACE, Contacts, skin_point
from handwire.bodies.motion import centre_of, shift_at, turning_of
from handwire.bodies.tuning import SOLVER
from handwire.geometry.vectors import (
    Vec,
    add,
    add_scaled,
    cross,
    dot,
    length,
    load,
    load_matrix,
    rotate,
    scale,
    store,
    store_matrix,
    sub,
    unit,
)
from handwire.kernels.compiling import Array, Floats, inlined_kernel, kernel

_OPEN = 1e-4  # metres; a contact of the skin that is this far open is skipped until the last sweep
_ROW = np.dtype([("gap", "f8"), ("normal_stiffness", "f8"), ("tangent_stiffness", "f8"), ("friction", "f8")])


class _Problem(NamedTuple):
    """This is what the sweeps of one substep share. Vectors are in the world."""

    x: Floats
    compliances: Floats
    """These are the skin's vertices, and the metres that each moves for a newton."""
    turning: Floats
    """(K, 3, 3): each body's inverse inertia."""
    arms: Floats
    """(2n, 3): from the centre of mass to each contact, on its PUSHED side and then on its SURFACE."""
    rows: Array
    changes: Floats
    """(n, 3): the latest change in each contact's force."""
    skipped: Array
    seconds: float


@kernel
def skin_compliance(compliances: Floats, contacts: Contacts, c: int) -> float:
    """Return the metres that a contact's point of the skin moves for a newton."""
    total = 0.0
    for i in range(3):
        total += contacts.weights[c, i] ** 2 * compliances[contacts.corners[c, i]]
    return total


@kernel
def _gap_to_close(gap: float, seconds: float) -> float:
    """Return how far two bodies may approach in this substep. It is negative if they must part."""
    if abs(gap) < SOLVER.slop:
        return 0.0
    return max(gap, SOLVER.parting_share * gap, -SOLVER.parting_speed * seconds)


@kernel
def _prepare(x: Floats, compliances: Floats, bodies: Bodies, contacts: Contacts, seconds: float) -> _Problem:
    count, pairs = contacts.used[0], contacts.pairs
    turning, arms = np.empty((len(bodies.kinds), 3, 3)), np.empty((2 * count, 3))
    rows = np.empty(count, _ROW)
    for k in range(len(turning)):
        store_matrix(turning, k, turning_of(bodies, k))
    for c in range(count):
        row, normal, on_skin = rows[c], load(contacts.normals, c), pairs[c, PUSHED] == SKIN
        tangent = unit(cross(normal, (1.0, 0.0, 0.0) if abs(normal[0]) < 0.7 else (0.0, 1.0, 0.0)))
        across = along = skin_compliance(compliances, contacts, c) if on_skin else 0.0
        row["friction"] = math.inf
        for side in range(SURFACE if on_skin else PUSHED, 2):
            k = pairs[c, side]
            arm, inverse = sub(load(contacts.points, c), centre_of(bodies, k)), load_matrix(turning, k)
            store(arms, 2 * c + side, arm)
            n, t, u = cross(arm, normal), cross(arm, tangent), cross(arm, cross(normal, tangent))
            across += seconds**2 * (bodies.inverse_masses[k] + dot(n, rotate(inverse, n)))
            # One figure for both tangents, no less than either, keeps friction opposed to the slip.
            turns = dot(t, rotate(inverse, t)) + dot(u, rotate(inverse, u))
            along += seconds**2 * (bodies.inverse_masses[k] + turns)
            row["friction"] = min(row["friction"], bodies.frictions[k])
        row["normal_stiffness"], row["tangent_stiffness"] = 1.0 / across, 1.0 / along
        row["gap"] = contacts.gaps[c] - REST_GAP if on_skin else _gap_to_close(contacts.gaps[c], seconds)
    skipped = np.zeros(count, np.bool_)
    return _Problem(x, compliances, turning, arms, rows, np.zeros((count, 3)), skipped, seconds)


@inlined_kernel
def _next_force(force: Vec, slip: Vec, normal: Vec, row: Any) -> Vec:
    """Return the force that closes the gap and stops the slip, as far as the friction cone allows."""
    rise, pressed = dot(slip, normal), dot(force, normal)
    pressing = pressed - (row["gap"] + rise) * row["normal_stiffness"]
    if not pressing > 0.0:
        return 0.0, 0.0, 0.0
    drag = add_scaled(force, normal, -pressed)
    drag = add_scaled(drag, add_scaled(slip, normal, -rise), -row["tangent_stiffness"])
    drag = scale(drag, min(1.0, row["friction"] * pressing / (length(drag) + 1e-30)))
    return add_scaled(drag, normal, pressing)


@kernel
def _sweep(problem: _Problem, bodies: Bodies, contacts: Contacts, start: int, solving: bool) -> float:
    """Change the force of each contact from row `start` on, and move its two sides to match.

    The change is solved for, or else read from `problem.changes`. Returns the sum of the squared corrections.
    """
    x, compliances, turning, arms, rows, changes, skipped, seconds = problem
    pairs, corners, weights, forces = contacts.pairs, contacts.corners, contacts.weights, contacts.forces
    points, normals, slips = contacts.points, contacts.normals, contacts.slips
    shifts, twists, inverse_masses = bodies.shifts, bodies.twists, bodies.inverse_masses
    # Neighbours in the list are nearly the same constraint, and sweeping them in order barely converges.
    count = len(rows) - start
    c, hop, residual = start, int(0.38 * count) + 1, 0.0
    while math.gcd(hop, max(count, 1)) > 1:
        hop += 1
    for _ in range(count):
        c = c + hop - (count if c + hop >= len(rows) else 0)
        if skipped[c]:
            continue
        first, before = pairs[c, PUSHED], load(forces, c)
        if solving:
            if first == SKIN:
                slip = sub(skin_point(x, corners, weights, c), load(points, c))
            else:
                slip = shift_at(shifts, twists, first, load(arms, 2 * c + PUSHED))
            slip = sub(slip, shift_at(shifts, twists, pairs[c, SURFACE], load(arms, 2 * c + SURFACE)))
            force = _next_force(before, slip, load(normals, c), rows[c])
            store(slips, c, slip)
            store(changes, c, sub(force, before))
            if first == SKIN and dot(force, force) == 0.0:
                skipped[c] = rows[c]["gap"] + dot(slip, load(normals, c)) > _OPEN
        change = load(changes, c)
        if dot(change, change) == 0.0:
            continue
        store(forces, c, add(before, change))
        residual += dot(change, change) / rows[c]["normal_stiffness"] ** 2
        for side in (PUSHED, SURFACE):
            k = pairs[c, side]
            if k == SKIN:
                for i in range(3):
                    v = corners[c, i]
                    store(x, v, add_scaled(load(x, v), change, weights[c, i] * compliances[v]))
            elif inverse_masses[k] > 0.0:
                push = scale(change, (1.0 - 2.0 * side) * seconds**2)
                store(shifts, k, add_scaled(load(shifts, k), push, inverse_masses[k]))
                twist = rotate(load_matrix(turning, k), cross(load(arms, 2 * c + side), push))
                store(twists, k, add(load(twists, k), twist))
    return residual


@kernel
def _solve_between_bodies(problem: _Problem, bodies: Bodies, contacts: Contacts, start: int) -> None:
    """Sweep the contacts from row `start` on, and follow each sweep with a step along the earlier ones.

    This is the nonsmooth nonlinear conjugate gradient method.
    """
    count, changes = len(problem.rows) - start, problem.changes
    direction, residual = np.zeros_like(changes), _sweep(problem, bodies, contacts, start, True)
    momentum = 0.0
    for _ in range(max(SOLVER.skin_sweeps, min(SOLVER.most_sweeps, SOLVER.most_updates // count))):
        if not residual > count * SOLVER.tolerance**2:
            break
        for c in range(start, len(changes)):
            step = scale(load(direction, c), momentum)
            store(direction, c, add(step, load(changes, c)))
            store(changes, c, step)
        _sweep(problem, bodies, contacts, start, False)
        previous, residual = residual, _sweep(problem, bodies, contacts, start, True)
        momentum = residual / previous if residual < previous else 0.0


@kernel
def _slot(keys: Array, key: int) -> int:
    """Return the slot of the hash table that holds a key, or else the free slot where it belongs."""
    slot = key % len(keys)
    while keys[slot] != key and keys[slot] != -1:
        slot = (slot + 1) % len(keys)
    return slot


@kernel
def solve_contacts(
    x: Floats, compliances: Floats, bodies: Bodies, contacts: Contacts, seconds: float
) -> None:
    """Move the skin `x`, and change the bodies' shifts and twists. Compliances are in m/N."""
    count, keys, on_skin = contacts.used[0], contacts.memory_keys, 0
    problem = _prepare(x, compliances, bodies, contacts, seconds)
    for c in range(count):
        on_skin += contacts.pairs[c, PUSHED] == SKIN
        store(contacts.forces, c, (0.0, 0.0, 0.0))
        slot = _slot(keys, contacts.keys[c])
        if keys[slot] != -1:
            store(problem.changes, c, load(contacts.memory_forces, slot))
    _sweep(problem, bodies, contacts, 0, False)
    if on_skin < count:
        _solve_between_bodies(problem, bodies, contacts, on_skin)
    for sweep in range(SOLVER.skin_sweeps if on_skin else 0):
        if sweep == 1 or sweep == SOLVER.skin_sweeps - 1:
            problem.skipped.fill(False)
        _sweep(problem, bodies, contacts, 0, True)
    keys.fill(-1)
    for c in range(count):
        if length(load(contacts.forces, c)) > 0.0:
            slot = _slot(keys, contacts.keys[c])
            keys[slot] = contacts.keys[c]
            store(contacts.memory_forces, slot, load(contacts.forces, c))
