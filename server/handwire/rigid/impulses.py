"""Turns a rigid hand's contacts into impulses on a body that it touches."""

import numpy as np

from handwire.bodies.loose_bodies import LooseBodies
from handwire.kernels.compiling import Array, Floats
from handwire.rigid.tuning import PUSHING

_SWEEPS, _MOST_CONTACTS = 4, 6  # for each body


def spread_out(contacts: Array) -> Array:
    """Choose a few of one body's contacts: the nearest, and then each that is farthest from those so far."""
    chosen = [int(contacts["gap"].argmin())]
    spread = np.full(len(contacts), np.inf)
    for _ in range(min(_MOST_CONTACTS, len(contacts)) - 1):
        spread = np.minimum(spread, np.linalg.norm(contacts["point"] - contacts["point"][chosen[-1]], axis=1))
        chosen.append(int((spread / (0.001 + np.maximum(contacts["gap"], 0.0))).argmax()))
    return np.unique(chosen)


def push_body(dynamics: LooseBodies, k: int, contacts: Array, velocities: Floats, dt: float) -> None:
    """Make body k move at each contact with its velocity, or faster away from the hand, in the world.

    This is projected Gauss-Seidel. The hand stops whatever comes at it, but drives only with its strength.
    """
    bodies, inwards, turn = dynamics.bodies, -contacts["normal"], dynamics.bodies.rotations[k]
    # The body's motion is its velocity and its spin. Each Jacobian takes that to a contact's velocity.
    motion = np.concatenate([bodies.velocities[k], bodies.spins[k]])
    levers = np.cross((contacts["point"] - bodies.centre(k))[:, None], np.eye(3))
    jacobians = np.concatenate([np.broadcast_to(np.eye(3), levers.shape), levers], axis=2)
    speeds = np.vecdot(jacobians @ motion, inwards)
    if bodies.inverse_masses[k] == 0.0 or (speeds >= np.vecdot(velocities, inwards)).all():
        return
    mobility = bodies.inverse_masses[k] * np.eye(6)
    mobility[3:, 3:] = turn @ bodies.inverse_inertias[k] @ turn.T
    responses = jacobians @ mobility @ jacobians.swapaxes(1, 2)  # a contact's velocity for an impulse there
    inverse_masses = np.einsum("ni,nij,nj->n", inwards, responses, inwards)
    budget = PUSHING.strength * dt + (np.maximum(-speeds, 0.0) / inverse_masses).max()
    impulses = np.zeros_like(inwards)
    for i in list(range(len(contacts))) * _SWEEPS:
        inward, error = inwards[i], velocities[i] - jacobians[i] @ motion
        pressing, shortfall = impulses[i] @ inward, error @ inward
        if shortfall <= 0.0 and pressing <= 0.0:
            continue
        drag, slip = impulses[i] - pressing * inward, error - shortfall * inward
        spare = budget - (impulses * inwards).sum()
        pressing = max(pressing + min(shortfall / inverse_masses[i], spare), 0.0)
        if slip.any():
            drag += slip * (slip @ slip) / (slip @ responses[i] @ slip)
        drag *= min(1.0, bodies.frictions[k] * pressing / (np.linalg.norm(drag) + 1e-30))
        change = pressing * inward + drag - impulses[i]
        impulses[i] += change
        motion += mobility @ (change @ jacobians[i])
    dynamics.throw(k, motion[:3], motion[3:])
