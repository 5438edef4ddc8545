"""These kernels move the rigid bodies through a substep."""

from handwire.bodies.bodies import Bodies
from handwire.bodies.tuning import MOTION
from handwire.geometry.rotations import turn_by
from handwire.geometry.vectors import (
    Mat,
    Vec,
    add,
    add_scaled,
    compose,
    cross,
    length,
    load,
    load_matrix,
    rotate,
    scale,
    store,
    store_matrix,
    sub,
    transpose,
)
from handwire.kernels.compiling import Floats, kernel

SUBSTEP = 1.0 / 540.0
"""A substep lasts about this many seconds, and a frame takes the nearest whole number of them."""


@kernel
def centre_of(bodies: Bodies, k: int) -> Vec:
    return add(load(bodies.positions, k), rotate(load_matrix(bodies.rotations, k), load(bodies.centres, k)))


@kernel
def turning_of(bodies: Bodies, k: int) -> Mat:
    """Return a body's inverse inertia in the world's axes."""
    turn = load_matrix(bodies.rotations, k)
    return compose(compose(turn, load_matrix(bodies.inverse_inertias, k)), transpose(turn))


@kernel
def shift_at(shifts: Floats, twists: Floats, k: int, arm: Vec) -> Vec:
    """Return this substep's motion of the point at `arm` from the centre of mass."""
    return add(load(shifts, k), cross(load(twists, k), arm))


@kernel
def predict_bodies(bodies: Bodies, gravity: Vec, seconds: float) -> None:
    """Set the motion that each body would make if it touched nothing."""
    for k in range(len(bodies.kinds)):
        velocity, spin = load(bodies.velocities, k), load(bodies.spins, k)
        if bodies.inverse_masses[k] > 0.0 and not bodies.asleep[k]:
            velocity = add_scaled(velocity, gravity, seconds)
            velocity = scale(velocity, min(1.0, MOTION.fastest / length(velocity)))
            spin = scale(spin, min(1.0 - MOTION.spin_drag * seconds, MOTION.fastest_spin / length(spin)))
        store(bodies.shifts, k, scale(velocity, seconds))
        store(bodies.twists, k, scale(spin, seconds))
        bodies.reaches[k] = seconds * (length(velocity) + length(spin) * min(bodies.bounds[k], 1.0))


@kernel
def move_bodies(bodies: Bodies, seconds: float) -> None:
    for k in range(len(bodies.kinds)):
        shift, twist = load(bodies.shifts, k), load(bodies.twists, k)
        if bodies.asleep[k] or (bodies.reaches[k] == 0.0 and bodies.inverse_masses[k] == 0.0):
            continue
        centre = add(centre_of(bodies, k), shift)
        turn = compose(turn_by(twist), load_matrix(bodies.rotations, k))
        store_matrix(bodies.rotations, k, turn)
        store(bodies.positions, k, sub(centre, rotate(turn, load(bodies.centres, k))))
        store(bodies.velocities, k, scale(shift, 1.0 / seconds))
        store(bodies.spins, k, scale(twist, 1.0 / seconds))
