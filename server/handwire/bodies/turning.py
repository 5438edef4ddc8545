"""This module adds the friction that a point of contact lacks, against twisting and against rolling."""

import numpy as np

from handwire.bodies.bodies import Bodies
from handwire.bodies.contacts import PUSHED, SKIN, SURFACE, Contacts
from handwire.bodies.motion import turning_of
from handwire.bodies.tuning import MOTION
from handwire.geometry.vectors import Vec, add_scaled, dot, length, load, rotate, scale, store, sub, unit
from handwire.kernels.compiling import Floats, kernel


@kernel
def resist_turning(bodies: Bodies, contacts: Contacts, hand_spin: Vec, seconds: float) -> None:
    """Slow each body's spin. The torques are too small for the hand, or the other body, to feel."""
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
        most = MOTION.pad_arm * bodies.frictions[k] * length(load(squeezes, k))
        if most > 0.0:
            axis = unit(load(squeezes, k))
            response = rotate(turning_of(bodies, k), scale(axis, seconds))
            stopping = dot(sub(hand_spin, spin), axis) / dot(response, axis)
            stuck = min(
                max(dot(load(bodies.pad_torques, k), axis) + MOTION.pad_stiffness * stopping, -most), most
            )
            spin = add_scaled(spin, response, min(max(stuck + MOTION.pad_damping * stopping, -most), most))
            torque = scale(axis, stuck)
        store(bodies.pad_torques, k, torque)
        if supports[k] > 0.0:
            rolling = add_scaled(spin, load(support_spins, k), -1.0 / supports[k])
            axis = unit(rolling)
            response = rotate(turning_of(bodies, k), scale(axis, seconds))
            most = MOTION.rolling_arm * min(load(bodies.sizes, k)) * supports[k]
            spin = add_scaled(spin, response, -min(length(rolling) / (dot(response, axis) + 1e-30), most))
        store(bodies.spins, k, spin)
