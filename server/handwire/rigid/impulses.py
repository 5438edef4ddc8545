"""A rigid hand's contacts, as impulses on the bodies that it touches."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from handwire.bodies.loose_bodies import LooseBodies
from handwire.kernels.compiling import Array, Floats

_SWEEPS, _MOST_CONTACTS = 4, 6  # for each body


class PushTuning(NamedTuple):
    """These estimates are checked by the benchmarks `handling` and `unsteered`."""

    strength: float = 40.0
    """The hand drives a body with up to this many newtons."""
    extra_speed: float = 0.2
    """A pushed body may outrun the palm by this many m/s, so that the hand makes up its lag."""
    waking_depth: float = 0.0005
    """A resting body stays put until the tracked hand presses this many metres into it."""
    support_gap: float = 0.02
    """A body that starts further than these metres from any other is floating, and waits to be gripped."""


PUSHING = PushTuning()


@dataclass
class Push:
    """The hand would have a point of a body move at `velocity`, or faster along `inward`, in the world."""

    point: Floats
    inward: Floats
    velocity: Floats
    impulse: Floats = field(default_factory=lambda: np.zeros(3))


def spread_out(contacts: Array) -> Array:
    """Choose a few of one body's contacts: the nearest, and then each that is farthest from those so far."""
    chosen = [int(contacts["gap"].argmin())]
    spread = np.full(len(contacts), np.inf)
    for _ in range(min(_MOST_CONTACTS, len(contacts)) - 1):
        spread = np.minimum(spread, np.linalg.norm(contacts["point"] - contacts["point"][chosen[-1]], axis=1))
        chosen.append(int((spread / (0.001 + np.maximum(contacts["gap"], 0.0))).argmax()))
    return np.unique(chosen)


def push_body(bodies: LooseBodies, k: int, pushes: list[Push], friction: float, dt: float) -> None:
    """Solve by projected Gauss-Seidel. The hand stops whatever comes at it, but drives with its strength."""
    speeds = [float(bodies.velocity_at(k, push.point) @ push.inward) for push in pushes]
    if all(speed >= push.velocity @ push.inward for speed, push in zip(speeds, pushes, strict=True)):
        return
    inverse_masses = [bodies.inverse_mass_at(k, push.point, push.inward) for push in pushes]
    budget = PUSHING.strength * dt + float(np.max(-np.minimum(speeds, 0.0) / inverse_masses))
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
