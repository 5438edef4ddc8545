"""A rigid hand's contacts, as impulses on the bodies that it touches."""

from dataclasses import dataclass, field

import numpy as np

from handwire.bodies.loose_bodies import LooseBodies
from handwire.kernels.compiling import Array, Floats

_STRENGTH = 40.0  # newtons
_SWEEPS = 4
_MOST_CONTACTS = 6  # for each body


@dataclass
class Push:
    """One contact. Vectors are in the world."""

    point: Floats
    inward: Floats
    """Into the body."""
    velocity: Floats
    """What the hand would have this point of the body do. Along `inward` it is the least that will do."""
    impulse: Floats = field(default_factory=lambda: np.zeros(3))


def most_telling(contacts: Array) -> Array:
    """The indices of a few of one body's contacts: the nearest, then each farthest from those so far."""
    chosen = [int(contacts["gap"].argmin())]
    spread = np.full(len(contacts), np.inf)
    for _ in range(min(_MOST_CONTACTS, len(contacts)) - 1):
        spread = np.minimum(spread, np.linalg.norm(contacts["point"] - contacts["point"][chosen[-1]], axis=1))
        chosen.append(int((spread / (0.001 + np.maximum(contacts["gap"], 0.0))).argmax()))
    return np.unique(chosen)


def push_body(bodies: LooseBodies, k: int, pushes: list[Push], friction: float, dt: float) -> None:
    """Projected Gauss-Seidel. The hand stops whatever comes at it, but drives only with its strength."""
    speeds = [float(bodies.velocity_at(k, push.point) @ push.inward) for push in pushes]
    if all(speed >= push.velocity @ push.inward for speed, push in zip(speeds, pushes, strict=True)):
        return
    inverse_masses = [bodies.inverse_mass_at(k, push.point, push.inward) for push in pushes]
    budget = _STRENGTH * dt + float(np.max(-np.minimum(speeds, 0.0) / inverse_masses))
    for _ in range(_SWEEPS):
        for push, inverse_mass in zip(pushes, inverse_masses, strict=True):
            error, pressing = (
                push.velocity - bodies.velocity_at(k, push.point),
                float(push.impulse @ push.inward),
            )
            if error @ push.inward <= 0.0 and pressing <= 0.0:
                continue
            spare = budget - sum(other.impulse @ other.inward for other in pushes)
            drag, slip = push.impulse - pressing * push.inward, error - (error @ push.inward) * push.inward
            pressing = max(pressing + min(float(error @ push.inward) / inverse_mass, float(spare)), 0.0)
            if slip.any():
                drag = drag + slip / bodies.inverse_mass_at(k, push.point, slip / np.linalg.norm(slip))
            impulse = pressing * push.inward + drag * min(
                1.0, friction * pressing / (np.linalg.norm(drag) + 1e-30)
            )
            bodies.push(k, push.point, impulse - push.impulse)
            push.impulse = impulse
