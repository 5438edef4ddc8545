"""This module limits the bones' move in a substep, and says how far from each body to look for contacts.

The limits are on motion towards a body, not on speed, so a hand can throw, or sweep along a table.
"""

from typing import NamedTuple

import numpy as np

from handwire.bodies.bodies import Bodies
from handwire.bodies.contacts import PUSHED, SKIN, SURFACE, Contacts
from handwire.bodies.motion import centre_of, shift_at
from handwire.geometry.vectors import (
    Vec,
    add,
    cross,
    dot,
    length,
    load,
    load_matrix,
    rotate,
    scale,
    store,
    sub,
)
from handwire.hand.layout import JOINTS
from handwire.hand.skeleton import BONES, PALM, PARENTS, SEGMENT_OF, SEGMENTS
from handwire.kernels.compiling import Array, Floats, kernel
from handwire.softhand.dynamics.posture import FIRST_JOINT, PALM_SHIFT, PALM_TURN, Posture
from handwire.softhand.tuning import STEP


class BoneMotion(NamedTuple):
    """This describes the last substep. Vectors are in the world."""

    clearances: Floats
    """(16,): no segment is nearer to a body than this."""
    wanted: Floats
    """(21, 3): the move of each landmark that the springs last asked for."""
    shifts: Floats
    twists: Floats
    """(16, 3) each: every segment's last move, about the centre of the palm."""


def no_motion() -> BoneMotion:
    return BoneMotion(np.zeros(SEGMENTS), np.zeros((len(SEGMENT_OF), 3)), *np.zeros((2, SEGMENTS, 3)))


@kernel
def _in_world(posture: Posture, j: int) -> Vec:
    return add(load(posture.origin, 0), rotate(load_matrix(posture.turns, PALM), load(posture.points, j)))


@kernel
def plan_step(
    wanted: Floats, target: Posture, before: Posture, bodies: Bodies, size: float
) -> tuple[float, Floats]:
    """Return the metres that a landmark near a body is allowed to move, and each body's contact margin."""
    longest, margins = 0.0, np.zeros(len(bodies.reaches))
    for j in range(len(wanted)):
        point = _in_world(before, j)
        tracked, asked = sub(_in_world(target, j), point), load(wanted, j)
        longest = max(longest, length(tracked), length(asked))
        for k in range(len(margins)):
            if bodies.reaches[k] > 0.0:
                own = shift_at(bodies.shifts, bodies.twists, k, sub(point, centre_of(bodies, k)))
                margins[k] = max(margins[k], length(sub(tracked, own)), length(sub(asked, own)))
    allowed = min(STEP.shortest * size + STEP.growth * longest, STEP.longest * size)
    for k in range(len(margins)):
        # What moves along with the hand needs a margin only for the difference.
        relative = STEP.shortest * size + STEP.growth * margins[k] if bodies.reaches[k] > 0.0 else allowed
        margins[k] = STEP.flesh_motion * size + min(relative, allowed + bodies.reaches[k])
    return allowed, margins


@kernel
def limit_step(
    step: Floats,
    now: Posture,
    motion: BoneMotion,
    allowed: float,
    segments: Array,
    bodies: Bodies,
    contacts: Contacts,
    size: float,
) -> float:
    """Return the share of a (17, 3) step that takes no segment beyond the margins, or deep into a body."""
    palm, shifts, twists = load_matrix(now.turns, PALM), motion.shifts, motion.twists
    store(shifts, PALM, rotate(palm, load(step, PALM_SHIFT)))
    store(twists, PALM, rotate(palm, load(step, PALM_TURN)))
    share = min(1.0, STEP.longest_turn / length(load(step, PALM_TURN)))
    for bone in range(BONES):
        turn = rotate(palm, load(step, FIRST_JOINT + bone))
        joint = rotate(palm, load(now.points, JOINTS[bone]))
        store(shifts, bone, sub(load(shifts, PARENTS[bone]), cross(turn, joint)))
        store(twists, bone, add(load(twists, PARENTS[bone]), turn))
        share = min(share, STEP.longest_turn / length(turn))
    for j in range(len(now.points)):
        move = shift_at(shifts, twists, SEGMENT_OF[j], rotate(palm, load(now.points, j)))
        store(motion.wanted, j, move)
        share = min(share, max(motion.clearances[SEGMENT_OF[j]], allowed) / length(move))
    for c in range(contacts.used[0] if allowed > STEP.deepest * size else 0):
        if contacts.pairs[c, PUSHED] != SKIN:
            break
        k, point, normal = contacts.pairs[c, SURFACE], load(contacts.points, c), load(contacts.normals, c)
        move = shift_at(shifts, twists, segments[contacts.corners[c, 0]], sub(point, load(now.origin, 0)))
        retreat = -dot(shift_at(bodies.shifts, bodies.twists, k, sub(point, centre_of(bodies, k))), normal)
        room = max(contacts.gaps[c], 0.0) + max(retreat, 0.0) + STEP.deepest * size
        if -share * dot(move, normal) > room:
            share = -room / dot(move, normal)
    for segment in range(SEGMENTS):
        store(shifts, segment, scale(load(shifts, segment), share))
        store(twists, segment, scale(load(twists, segment), share))
    return share
