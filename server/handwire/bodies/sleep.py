"""Bodies that have come to rest fall asleep. A sleeping body has no contacts, so it costs nearly nothing.

`add_body_contacts` wakes what the skin or a moving body comes near; `wake_near` is for jumps and edits.
"""

import numpy as np

from handwire.bodies.bodies import Bodies, is_moved_from_outside
from handwire.bodies.contacts import PUSHED, SKIN, SURFACE, Contacts
from handwire.bodies.tuning import MOTION
from handwire.geometry.vectors import add, length, load, store
from handwire.kernels.compiling import Array, Floats, kernel


@kernel
def let_bodies_sleep(bodies: Bodies, contacts: Contacts, seconds: float) -> None:
    """Count this substep's rest. Bodies that touch share the shortest rest, so a stack sleeps as a whole."""
    rests, inverse_masses, pairs = bodies.rests, bodies.inverse_masses, contacts.pairs
    touching = np.zeros(len(rests), np.bool_)
    for c in range(contacts.used[0]):
        a, b = pairs[c, PUSHED], pairs[c, SURFACE]
        if a == SKIN:
            rests[b] = 0.0
            continue
        touching[a] = touching[b] = True
        if inverse_masses[a] > 0.0 and inverse_masses[b] > 0.0:
            rests[a] = rests[b] = min(rests[a], rests[b])
        elif is_moved_from_outside(bodies, a) or is_moved_from_outside(bodies, b):
            rests[a] = rests[b] = 0.0
    for k in range(len(rests)):
        if inverse_masses[k] == 0.0 or bodies.asleep[k]:
            continue
        shift, twist = load(bodies.shifts, k), load(bodies.twists, k)
        if rests[k] > 0.0:
            shift, twist = add(shift, load(bodies.rest_shifts, k)), add(twist, load(bodies.rest_twists, k))
        store(bodies.rest_shifts, k, shift)
        store(bodies.rest_twists, k, twist)
        # However slowly a body floats or falls, only something that it touches can stop it.
        allowed = MOTION.sleep_distance if touching[k] else 0.0
        rests[k] = rests[k] + seconds if length(shift) + length(twist) * bodies.bounds[k] <= allowed else 0.0
        if rests[k] > MOTION.sleep_time:
            bodies.asleep[k] = True
            store(bodies.velocities, k, (0.0, 0.0, 0.0))
            store(bodies.spins, k, (0.0, 0.0, 0.0))


def are_near(bodies: Bodies, positions: Floats, bounds: Floats) -> Array:
    """Tell for each body whether it may touch one of these spheres."""
    apart = np.linalg.norm(bodies.positions[:, None] - positions, axis=2) - bodies.bounds[:, None] - bounds
    return (apart < MOTION.wake_distance).any(axis=1)


def wake_near(bodies: Bodies, positions: Floats, bounds: Floats) -> None:
    """Wake what is near these spheres, such as the places that a body has left and jumped to."""
    near = are_near(bodies, positions, bounds)
    bodies.asleep[near], bodies.rests[near] = False, 0.0
