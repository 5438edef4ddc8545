"""A tether assists a grip. It is a stiff, damped spring between the palm and a body, which can slip.

It acts both ways, and before contacts are solved. So the body weighs on the hand, and stops at other bodies.
"""

import math
from typing import NamedTuple

import numpy as np

from handwire.bodies.bodies import Bodies
from handwire.bodies.motion import SUBSTEP, centre_of, shift_at
from handwire.geometry.rotations import turn_between, turn_by
from handwire.geometry.vectors import (
    IDENTITY,
    Vec,
    add,
    add_scaled,
    compose,
    length,
    load,
    load_matrix,
    rotate,
    scale,
    store,
    store_matrix,
    sub,
    transpose,
    unrotate,
)
from handwire.hand.skeleton import PALM
from handwire.kernels.compiling import Floats, kernel
from handwire.softhand.dynamics.balance import EXTERNAL, Balance, Load, add_direction, add_load
from handwire.softhand.dynamics.posture import PALM_TURN, Posture
from handwire.softhand.dynamics.step_limits import BoneMotion
from handwire.softhand.tuning import CARRYING


class Tether(NamedTuple):
    body: int
    landmarks: tuple[int, int]
    """The body follows the middle of these two landmarks of the target, within the simulated palm's frame."""
    offset: Floats
    """(1, 3): the way from there to its centre of mass."""
    turn: Floats
    """(1, 3, 3): its rotation in the palm's frame."""
    inertia: Floats
    """(1, 3, 3): its inertia in its own frame."""
    slipped: Floats
    """(1,): metres by which the body has been dragged out of its place."""
    rate: float
    """This is the spring's stiffness over the body's mass, in 1/s²."""
    strength: float
    """The body slips beyond this many newtons."""


def tether_of(bodies: Bodies, k: int, now: Posture, target: Posture, landmarks: tuple[int, int]) -> Tether:
    """Return a tether that holds the body where it is in the hand. A body without friction gets no help."""
    palm, centre = now.turns[PALM], bodies.centre(k)
    return Tether(
        body=k,
        landmarks=landmarks,
        offset=(centre - now.origin) @ palm - target.points[list(landmarks)].mean(axis=0),
        turn=(palm.T @ bodies.rotations[k])[None],
        inertia=np.linalg.inv(bodies.inverse_inertias[k : k + 1]).astype(np.float64),
        slipped=np.zeros(1),
        rate=min(CARRYING.most_pull / SUBSTEP**2, CARRYING.tether_spring * float(bodies.inverse_masses[k])),
        strength=CARRYING.tether_force * min(float(bodies.frictions[k]) / CARRYING.full_friction, 1.0),
    )


@kernel
def _gains(tether: Tether, seconds: float) -> tuple[float, float]:
    """Return the shares of its error, and of its rate, that the body makes up in this substep."""
    pull = min(tether.rate * seconds**2, CARRYING.most_pull)
    return pull, min(1.4 * math.sqrt(pull), CARRYING.most_damping)


@kernel
def _errors(tether: Tether, now: Posture, target: Posture, bodies: Bodies) -> tuple[Vec, Vec]:
    """Return the shift and the twist that would put the body in its place, in the world."""
    palm, (a, b) = load_matrix(now.turns, PALM), tether.landmarks
    place = add_scaled(load(tether.offset, 0), add(load(target.points, a), load(target.points, b)), 0.5)
    shift = sub(add(load(now.origin, 0), rotate(palm, place)), centre_of(bodies, tether.body))
    turn = compose(palm, load_matrix(tether.turn, 0))
    return shift, turn_between(load_matrix(bodies.rotations, tether.body), turn)


@kernel
def _torque_for(tether: Tether, bodies: Bodies, twist: Vec, seconds: float) -> Vec:
    turn = load_matrix(bodies.rotations, tether.body)
    return scale(rotate(turn, rotate(load_matrix(tether.inertia, 0), unrotate(turn, twist))), seconds**-2)


@kernel
def pull_body(
    tether: Tether, now: Posture, target: Posture, motion: BoneMotion, bodies: Bodies, seconds: float
) -> None:
    """Add to the body's predicted motion, once the hand has moved."""
    k, (pull, damping), palm = tether.body, _gains(tether, seconds), load_matrix(now.turns, PALM)
    shift, twist = _errors(tether, now, target, bodies)
    coasting, spinning = scale(load(bodies.velocities, k), seconds), scale(load(bodies.spins, k), seconds)
    shift, twist = sub(shift, coasting), sub(twist, spinning)
    carried = shift_at(motion.shifts, motion.twists, PALM, sub(centre_of(bodies, k), load(now.origin, 0)))

    most = tether.strength * bodies.inverse_masses[k] * seconds**2
    change = add_scaled(scale(shift, pull), sub(carried, coasting), damping)
    store(bodies.shifts, k, add_scaled(load(bodies.shifts, k), change, min(1.0, most / length(change))))
    slip = max(1.0 - most / (pull * length(shift)), 0.0)
    store(tether.offset, 0, add_scaled(load(tether.offset, 0), unrotate(palm, shift), -slip))
    tether.slipped[0] += slip * length(shift)

    most = tether.strength * CARRYING.tether_arm
    change = add_scaled(scale(twist, pull), sub(load(motion.twists, PALM), spinning), damping)
    share = min(1.0, most / length(_torque_for(tether, bodies, change, seconds)))
    store(bodies.twists, k, add_scaled(load(bodies.twists, k), change, share))
    slip = max(1.0 - most / (pull * length(_torque_for(tether, bodies, twist, seconds))), 0.0)
    back = turn_by(scale(unrotate(palm, twist), -slip))
    store_matrix(tether.turn, 0, compose(back, load_matrix(tether.turn, 0)))


@kernel
def load_palm(
    tether: Tether, now: Posture, target: Posture, bodies: Bodies, balance: Balance, seconds: float
) -> None:
    """Load the palm for its next step, once the body has moved. Moving on together changes no force."""
    k, inwards = tether.body, transpose(load_matrix(now.turns, PALM))
    pull, damping = _gains(tether, seconds)
    shift, twist = _errors(tether, now, target, bodies)
    stiffness = (pull + damping) / (bodies.inverse_masses[k] * seconds**2)
    force = scale(add_scaled(load(bodies.shifts, k), shift, -pull / (pull + damping)), stiffness)
    place = rotate(inwards, sub(centre_of(bodies, k), load(now.origin, 0)))
    add_load(balance, EXTERNAL, PALM, Load(place, rotate(inwards, force), IDENTITY[0], stiffness, stiffness))

    # Half the trace is no less than the inertia about any axis.
    inertia = 0.5 * (tether.inertia[0, 0, 0] + tether.inertia[0, 1, 1] + tether.inertia[0, 2, 2])
    stiffness = (pull + damping) * inertia / seconds**2
    torque = _torque_for(tether, bodies, scale(twist, -pull), seconds)
    torque = rotate(inwards, add_scaled(torque, load(bodies.twists, k), stiffness))
    for axis in range(3):
        add_direction(balance, PALM_TURN, IDENTITY[axis], torque[axis], stiffness)
