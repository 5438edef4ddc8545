"""Contact forces with Coulomb friction, by projected Gauss-Seidel on this substep's displacements.

Each contact starts from its force in the last substep. A steady grip therefore converges over time
instead of within one substep, and a gripped object does not creep.
"""

import math
from typing import Any

import numpy as np

from handwire.bodies.bodies import Bodies
from handwire.bodies.contacts import PUSHED, REST_GAP, SKIN, SURFACE, Contacts, skin_point
from handwire.bodies.motion import centre_of, shift_at
from handwire.geometry.vectors import (
    Mat,
    Vec,
    add,
    add_scaled,
    compose,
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
    transpose,
    unit,
)
from handwire.kernels.compiling import Array, Floats, inlined_kernel, kernel

_SWEEPS = 8
_CLEAR = 1e-4  # metres; a contact this far open after the second sweep is passed over until the last
_ROW = np.dtype([("normal_stiffness", "f8"), ("tangent_stiffness", "f8"), ("friction", "f8")])


@kernel
def skin_compliance(compliances: Floats, corners: Array, places: Floats, c: int) -> float:
    """Metres that a contact's point of the skin moves for a newton."""
    a, b, d = load(places, c)
    return (
        a * a * compliances[corners[c, 0]]
        + b * b * compliances[corners[c, 1]]
        + d * d * compliances[corners[c, 2]]
    )


@kernel
def _turning_compliance(turning: Mat, arm: Vec, direction: Vec) -> float:
    lever = cross(arm, direction)
    return dot(lever, rotate(turning, lever))


@kernel
def _prepare(
    compliances: Floats, bodies: Bodies, contacts: Contacts, seconds: float
) -> tuple[Floats, Floats, Array]:
    """Each body's turn for a unit torque, each contact's arm on both its sides, and each contact's `_ROW`."""
    count, pairs = contacts.used[0], contacts.pairs
    turning, arms = np.empty((len(bodies.kinds), 3, 3)), np.empty((2 * count, 3))
    rows = np.empty(count, _ROW)
    for k in range(len(turning)):
        turn = load_matrix(bodies.rotations, k)
        a, b, d = compose(compose(turn, load_matrix(bodies.inverse_inertias, k)), transpose(turn))
        store_matrix(turning, k, (scale(a, seconds**2), scale(b, seconds**2), scale(d, seconds**2)))
    for c in range(count):
        normal = load(contacts.normals, c)
        tangent = unit(cross(normal, (1.0, 0.0, 0.0) if abs(normal[0]) < 0.7 else (0.0, 1.0, 0.0)))
        across = along = (
            skin_compliance(compliances, contacts.corners, contacts.places, c)
            if pairs[c, PUSHED] == SKIN
            else 0.0
        )
        friction = bodies.frictions[pairs[c, SURFACE]]
        for side in (PUSHED, SURFACE):
            k = pairs[c, side]
            if k != SKIN:
                arm, inverse = sub(load(contacts.points, c), centre_of(bodies, k)), load_matrix(turning, k)
                store(arms, 2 * c + side, arm)
                sliding = bodies.inverse_masses[k] * seconds**2
                across += sliding + _turning_compliance(inverse, arm, normal)
                # One figure for both tangents, no less than either, keeps friction opposed to the slip.
                along += sliding + _turning_compliance(inverse, arm, tangent)
                along += _turning_compliance(inverse, arm, cross(normal, tangent))
                friction = min(friction, bodies.frictions[k])
        row = rows[c]
        row["normal_stiffness"], row["tangent_stiffness"], row["friction"] = (
            1.0 / across,
            1.0 / along,
            friction,
        )
    return turning, arms, rows


@kernel
def _warm_start(contacts: Contacts, c: int) -> Vec:
    slot = contacts.keys[c] % len(contacts.memory_keys)
    return (
        load(contacts.memory_forces, slot)
        if contacts.memory_keys[slot] == contacts.keys[c]
        else (0.0, 0.0, 0.0)
    )


@kernel
def _remember(contacts: Contacts) -> None:
    contacts.memory_keys.fill(-1)
    for c in range(contacts.used[0]):
        force = load(contacts.forces, c)
        if dot(force, force) > 0.0:
            slot = contacts.keys[c] % len(contacts.memory_keys)
            contacts.memory_keys[slot] = contacts.keys[c]
            store(contacts.memory_forces, slot, force)


@inlined_kernel
def _next_force(force: Vec, slip: Vec, normal: Vec, gap: float, row: Any) -> Vec:
    """The force that closes the gap and stops the slip, kept within the friction cone."""
    rise, pressed = dot(slip, normal), dot(force, normal)
    pressing = pressed - (gap + rise - REST_GAP) * row["normal_stiffness"]
    if not pressing > 0.0:
        return 0.0, 0.0, 0.0
    drag = add_scaled(force, normal, -pressed)
    drag = add_scaled(drag, add_scaled(slip, normal, -rise), -row["tangent_stiffness"])
    drag = scale(drag, min(1.0, row["friction"] * pressing / (length(drag) + 1e-30)))
    return add_scaled(drag, normal, pressing)


@kernel
def solve_contacts(
    x: Floats, compliances: Floats, bodies: Bodies, contacts: Contacts, seconds: float
) -> None:
    """Move the skin `x`, and change the bodies' shifts and twists. Compliances are in m/N."""
    count, pairs, corners, places = contacts.used[0], contacts.pairs, contacts.corners, contacts.places
    points, normals, gaps = contacts.points, contacts.normals, contacts.gaps
    forces, slips = contacts.forces, contacts.slips
    shifts, twists, inverse_masses = bodies.shifts, bodies.twists, bodies.inverse_masses
    turning, arms, rows = _prepare(compliances, bodies, contacts, seconds)
    for c in range(count):
        store(forces, c, _warm_start(contacts, c))

    # Neighbours in the list are nearly the same constraint, and sweeping them in order barely converges.
    c, hop = 0, int(0.38 * count) + 1
    while math.gcd(hop, max(count, 1)) > 1:
        hop += 1
    clear = np.zeros(count, np.bool_)
    for sweep in range(_SWEEPS + 1):
        for _ in range(count):
            c = c + hop - (count if c + hop >= count else 0)
            if clear[c] and sweep < _SWEEPS:
                continue
            first, before = pairs[c, PUSHED], load(forces, c)
            change = before  # the first sweep only applies the warm start
            if sweep > 0:
                if first == SKIN:
                    moved = sub(skin_point(x, corners, places, c), load(points, c))
                else:
                    moved = shift_at(shifts, twists, first, load(arms, 2 * c + PUSHED))
                moved = sub(moved, shift_at(shifts, twists, pairs[c, SURFACE], load(arms, 2 * c + SURFACE)))
                store(slips, c, moved)
                force = _next_force(before, moved, load(normals, c), gaps[c], rows[c])
                store(forces, c, force)
                change = sub(force, before)
                if sweep > 1 and first == SKIN and dot(force, force) == 0.0:
                    clear[c] = gaps[c] + dot(moved, load(normals, c)) > _CLEAR
            if dot(change, change) == 0.0:
                continue
            for side in (PUSHED, SURFACE):
                k = pairs[c, side]
                if k == SKIN:
                    for i in range(3):
                        v = corners[c, i]
                        store(x, v, add_scaled(load(x, v), change, places[c, i] * compliances[v]))
                elif inverse_masses[k] > 0.0:
                    push = scale(change, 1.0 - 2.0 * side)
                    store(shifts, k, add_scaled(load(shifts, k), push, inverse_masses[k] * seconds**2))
                    twist = rotate(load_matrix(turning, k), cross(load(arms, 2 * c + side), push))
                    store(twists, k, add(load(twists, k), twist))
    _remember(contacts)
