"""Friction that contacts at points lack: a pad's against twisting, and a floor's against rolling."""

import numpy as np

from handwire.bodies.bodies import Bodies
from handwire.bodies.contacts import PUSHED, SKIN, SURFACE, Contacts
from handwire.geometry.vectors import (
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
    unit,
    unrotate,
)
from handwire.kernels.compiling import Floats, kernel

PAD_ARM = 0.005  # metres: the torque that a pad resists about its normal, for each newton of its friction
_ROLLING_ARM = 0.02  # the same for rolling on another body, in half thicknesses of the one that rolls
_STICKING, _DAMPING = 0.25, 0.7  # shares of a twist, and of its rate, that a pad takes back in a substep


@kernel
def _spin_for(bodies: Bodies, k: int, impulse: Vec) -> Vec:
    turn = load_matrix(bodies.rotations, k)
    return rotate(turn, rotate(load_matrix(bodies.inverse_inertias, k), unrotate(turn, impulse)))


@kernel
def resist_turning(bodies: Bodies, contacts: Contacts, hand_spin: Vec, seconds: float) -> None:
    """After a substep's move. The torques are too small for the hand, or the other body, to feel."""
    count, pairs = len(bodies.kinds), contacts.pairs
    squeezes, supports = np.zeros((count, 3)), np.zeros(count)
    support_spins: Floats = np.zeros((count, 3))
    for c in range(contacts.used[0]):
        a, b, normal = pairs[c, PUSHED], pairs[c, SURFACE], load(contacts.normals, c)
        pressing = dot(load(contacts.forces, c), normal)
        if a == SKIN:  # opposite pads resist about one axis
            so_far = load(squeezes, b)
            store(
                squeezes, b, add_scaled(so_far, normal, pressing if dot(so_far, normal) >= 0.0 else -pressing)
            )
            continue
        friction = pressing * min(bodies.frictions[a], bodies.frictions[b], 1.0)
        for k, other in ((a, b), (b, a)):
            supports[k] += friction
            store(support_spins, k, add_scaled(load(support_spins, k), load(bodies.spins, other), friction))

    for k in range(count):
        if bodies.inverse_masses[k] == 0.0 or bodies.asleep[k]:
            continue
        spin, torque = load(bodies.spins, k), (0.0, 0.0, 0.0)
        most = PAD_ARM * bodies.frictions[k] * length(load(squeezes, k))
        if most > 0.0:
            axis = unit(load(squeezes, k))
            response = _spin_for(bodies, k, scale(axis, seconds))
            stopping = dot(sub(hand_spin, spin), axis) / dot(response, axis)
            stuck = min(max(dot(load(bodies.pad_torques, k), axis) + _STICKING * stopping, -most), most)
            spin = add_scaled(spin, response, min(max(stuck + _DAMPING * stopping, -most), most))
            torque = scale(axis, stuck)
        store(bodies.pad_torques, k, torque)
        if supports[k] > 0.0:
            rolling = add_scaled(spin, load(support_spins, k), -1.0 / supports[k])
            axis = unit(rolling)
            response = _spin_for(bodies, k, scale(axis, seconds))
            most = _ROLLING_ARM * min(load(bodies.sizes, k)) * supports[k]
            spin = add_scaled(spin, response, -min(length(rolling) / (dot(response, axis) + 1e-30), most))
        store(bodies.spins, k, spin)
