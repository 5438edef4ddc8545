"""Contacts load the bones with their forces, and with the way in which those change if the bones move."""

from handwire.bodies.bodies import Bodies
from handwire.bodies.contact_solver import skin_compliance
from handwire.bodies.contacts import PUSHED, SKIN, SURFACE, Contacts
from handwire.bodies.motion import centre_of, shift_at
from handwire.geometry.vectors import (
    add,
    add_scaled,
    dot,
    length,
    load,
    load_matrix,
    scale,
    store,
    sub,
    unrotate,
)
from handwire.hand.skeleton import FINGER_OF, PALM
from handwire.kernels.compiling import Array, Floats, kernel
from handwire.softhand.dynamics.balance import EXTERNAL, Balance, Load, add_load
from handwire.softhand.dynamics.posture import Posture
from handwire.softhand.tuning import FLESH


@kernel
def add_reactions(
    now: Posture, segments: Array, compliances: Floats, bodies: Bodies, contacts: Contacts, balance: Balance
) -> None:
    palm = load_matrix(now.turns, PALM)
    for c in range(contacts.used[0]):
        if contacts.pairs[c, PUSHED] != SKIN:
            break
        normal, force, slip = load(contacts.normals, c), load(contacts.forces, c), load(contacts.slips, c)
        pressing, rise = dot(force, normal), dot(slip, normal)
        nearness = 1.0 if pressing > 0.0 else min(1.0, 1.0 - (contacts.gaps[c] + rise) / FLESH.near)
        if nearness <= 0.0:  # a contact that is nearly closed resists too, or a light touch would chatter
            continue
        k, point = contacts.pairs[c, SURFACE], load(contacts.points, c)
        slip = add_scaled(slip, normal, -rise)
        across = nearness * FLESH.stiffness_factor / skin_compliance(compliances, contacts, c)
        along = min(across, bodies.frictions[k] * pressing / (length(slip) + 1e-12))
        # Moving on with the body, and sliding as before, changes no force.
        arm = sub(add(point, load(bodies.shifts, k)), centre_of(bodies, k))  # the body has already moved
        carried = shift_at(bodies.shifts, bodies.twists, k, arm)
        force = add_scaled(force, normal, (across - along) * dot(carried, normal))
        force = add(force, scale(add(carried, slip), along))
        segment = segments[contacts.corners[c, contacts.weights[c].argmax()]]
        balance.touching[FINGER_OF[segment]] += pressing
        if bodies.inverse_masses[k] > 0.0:
            total = add_scaled(load(balance.pressing, FINGER_OF[segment]), unrotate(palm, normal), pressing)
            store(balance.pressing, FINGER_OF[segment], total)
        place = unrotate(palm, sub(point, load(now.origin, 0)))
        applied = Load(place, unrotate(palm, force), unrotate(palm, normal), across, along)
        add_load(balance, EXTERNAL, segment, applied)
