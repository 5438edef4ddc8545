"""The contact solver takes a hand one step towards its aim, as far as its contacts allow.

Joints are springs that pull towards the aim. Contacts, linearised, push back with Coulomb friction, and
projected Gauss-Seidel finds the balance. The palm moves aside only by what the fingers cannot.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from handwire.geometry.motors import apply, between, from_pose, load_motor, rotation
from handwire.geometry.rotations import turn_between
from handwire.geometry.vectors import Vec, add, add_scaled, cross, dot, length, load, scale, store, sub, unit
from handwire.hand.skeleton import BONES, FIRST_BONES, LAST_BONES, PALM
from handwire.kernels.compiling import Array, Floats, inlined_kernel, kernel
from handwire.rigid.pose import FINGERS, SHIFT, HandPose, store_palm
from handwire.rigid.speed_limits import Plan
from handwire.rigid.tuning import CONTACTS
from handwire.skin.contacts import LOAD, set_vector, vector

_AXES, _ORIGIN = 3, 3  # a joint's rows in `Linkage.axes`: its axes, then its position
_JOINTS = BONES // FINGERS
_COORDINATES = _JOINTS * _AXES
_THUMB_ROOT = int(FIRST_BONES[0])
_SWEEPS, _ROUNDS = 24, 3
_CONVERGED = 0.15  # a sweep that moves nothing by this share of the rest offset is the last
_DAMPING = 0.02  # keeps a contact without leverage from flinging its finger

INFLUENCE = np.dtype([("finger", "i8"), ("shares", "f8", _JOINTS)])
"""For a face of the skin: the finger that moves it most, and the share by which each of its joints does."""
_CONSTRAINT = np.dtype(
    [
        ("finger", "i8"),
        ("turns_finger", "i8"),
        ("shifts_palm", "i8"),  # not if the object is carried, since it then goes with the palm
        ("normal", "f8", 3),
        ("room", "f8"),  # metres that the point may still approach, once the palm has turned
        ("friction", "f8"),
        ("levers", "f8", (_COORDINATES, 3)),  # the point's motion for a radian of each coordinate
        ("force", "f8", 3),
        ("push", "f8"),  # on the palm
    ]
)


class Linkage(NamedTuple):
    """The hand as it is posed."""

    motors: Floats
    axes: Floats
    """(15, 4, 3), as `skeleton.place` writes them."""
    ends: Floats
    """(15, 3): where the bones end at rest."""
    influences: Array
    rest_offset: float
    """This gap, in metres, is left at a contact."""


class Obstacles(NamedTuple):
    carried: Array
    frictions: Floats
    """Both have an entry for each object."""
    world_clearances: Floats
    carried_clearances: Floats
    """Each segment, and at `LOAD` what is carried, can move this many metres and meet no new contact."""
    reaches: Floats
    """The entries `PALM` and `LOAD` say how far those reach from the palm's origin."""


class _Turns(NamedTuple):
    """A step's changes of the fingers' coordinates. Each is (5, 9) radians."""

    least: Floats
    wanted: Floats
    greatest: Floats
    found: Floats


@kernel
def step_towards(
    linkage: Linkage,
    contacts: Array,
    obstacles: Obstacles,
    plan: Plan,
    aim: HandPose,
    stride: float,
    pose: HandPose,
) -> bool:
    """Move `pose` towards `aim`, by `stride` metres or its clearance. Returns whether it got there."""
    palm, turned = from_pose(pose.palm), from_pose(aim.palm)
    origin, spin = vector(pose.palm), turn_between(rotation(palm), rotation(turned))
    constraints = _linearise(linkage, contacts, obstacles, plan.friction_shares, origin, spin)
    least = np.minimum(plan.lowest - pose.joints, 0.0).reshape(FINGERS, _COORDINATES)
    greatest = np.maximum(plan.highest - pose.joints, 0.0).reshape(least.shape)
    turns = _Turns(least, (aim.joints - pose.joints).reshape(least.shape), greatest, np.empty_like(least))

    wanted = sub(vector(aim.palm), origin)
    spare = max(plan.allowed[SHIFT] - length(sub(origin, vector(plan.start.palm))), 0.0)
    for _ in range(2):
        shift = _balance(constraints, turns, wanted, linkage.rest_offset)
        # The limit on speed is for what the contacts leave, so that a hand that presses hard can still slide.
        if length(shift) <= spare or length(wanted) <= spare:
            break
        wanted = scale(shift, spare / length(shift))

    share = _safe_share(linkage, obstacles, turns.found, shift, spin, origin, stride)
    joints = pose.joints.reshape(FINGERS, _COORDINATES)
    joints += share * turns.found
    store_palm(pose.palm, between(palm, turned, share))
    set_vector(pose.palm, add_scaled(origin, shift, share))
    return share == 1.0


@kernel
def _linearise(
    linkage: Linkage, contacts: Array, obstacles: Obstacles, friction_shares: Floats, origin: Vec, spin: Vec
) -> Array:
    """Return a constraint for each contact, given that the palm turns by `spin` about `origin`."""
    constraints, rest = np.zeros(len(contacts), _CONSTRAINT), linkage.rest_offset
    for i in range(len(contacts)):
        contact, constraint = contacts[i], constraints[i]
        point, normal = vector(contact.point), vector(contact.normal)
        carried = obstacles.carried[contact.object]
        # The thumb's first bone counts as palm: with so little leverage, a contact would throw it wide open.
        on_palm = contact.segment >= PALM or contact.segment == _THUMB_ROOT
        constraint.turns_finger, constraint.shifts_palm = carried or not on_palm, not carried
        set_vector(constraint.normal, normal)
        # A gap that is nearly right is left alone, so that a resting hand keeps still.
        least = 0.1 * rest if carried and on_palm else 0.6 * rest
        constraint.room = contact.gap - rest if contact.gap > rest else 0.0
        if contact.gap < least:
            constraint.room = contact.gap - least / 0.6
        if not carried:
            constraint.room += dot(normal, cross(spin, sub(point, origin)))
        if contact.segment == LOAD:
            continue
        influence = linkage.influences[contact.face]
        constraint.finger = influence.finger
        constraint.friction = obstacles.frictions[contact.object] * friction_shares[influence.finger]
        for joint in range(_JOINTS):
            axes = linkage.axes[FIRST_BONES[influence.finger] + joint]
            lever = scale(sub(point, load(axes, _ORIGIN)), influence.shares[joint])
            for axis in range(_AXES):
                store(constraint.levers, _AXES * joint + axis, cross(load(axes, axis), lever))
    return constraints


@kernel
def _balance(constraints: Array, turns: _Turns, wanted: Vec, rest: float) -> Vec:
    """Alternate between fingers and palm until they agree. Write `turns.found`, and return the shift."""
    turns.found[:] = 0.0
    shift = _shift_palm(constraints, turns.found, wanted, rest, True)
    for attempt in range(_ROUNDS):
        _turn_fingers(constraints, turns, shift, rest)
        # The first round starts afresh, now that the thumb's turn is known.
        before = shift
        shift = _shift_palm(constraints, turns.found, shift if attempt else wanted, rest, False)
        if length(sub(shift, before)) < _CONVERGED * rest:
            break
    return shift


@inlined_kernel
def _finger_motion(constraint: Any, turns: Floats) -> Vec:
    motion = (0.0, 0.0, 0.0)
    for j in range(_COORDINATES):
        motion = add_scaled(motion, load(constraint.levers, j), turns[constraint.finger, j])
    return motion


@inlined_kernel
def _overlap(constraint: Any, finger_motion: Vec, shift: Vec) -> float:
    motion = add_scaled(finger_motion, shift, float(constraint.shifts_palm))
    return -constraint.room - dot(motion, vector(constraint.normal))


@kernel
def _turn_fingers(constraints: Array, turns: _Turns, shift: Vec, rest: float) -> None:
    """Write the turns that balance the joints' springs against the contacts, for this shift of the palm."""
    unbounded, compliances = turns.wanted.copy(), np.empty_like(turns.wanted)
    for finger in range(FINGERS):
        for j in range(_COORDINATES):
            free = turns.greatest[finger, j] - turns.least[finger, j] > 1e-5
            turns.found[finger, j], compliances[finger, j] = (
                unbounded[finger, j],
                CONTACTS.compliances[j] * free,
            )
    for constraint in constraints:
        set_vector(constraint.force, (0.0, 0.0, 0.0))
    settled = True
    for sweep in range(_SWEEPS):
        # Most contacts are only near. They are looked at now and then, and before finishing.
        largest, thorough = 0.0, settled or sweep % 4 == 3
        for constraint in constraints:
            normal = vector(constraint.normal)
            pressing = dot(vector(constraint.force), normal)
            if not constraint.turns_finger or not (thorough or pressing > 0.0):
                continue
            # Friction comes first, and then the normal force, so that a sweep ends without overlap.
            if pressing * constraint.friction > 0.0:
                motion = _finger_motion(constraint, turns.found)
                slip = add_scaled(motion, normal, -dot(motion, normal))
                largest = max(largest, _resist(constraint, slip, compliances, unbounded, turns, rest))
            overlap = _overlap(constraint, _finger_motion(constraint, turns.found), shift)
            if overlap > 0.0 or dot(vector(constraint.force), normal) > 0.0:
                error = scale(normal, -overlap)
                largest = max(largest, _resist(constraint, error, compliances, unbounded, turns, rest))
        settled = largest < _CONVERGED * rest
        if settled and thorough:
            break


@inlined_kernel
def _resist(
    constraint: Any, error: Vec, compliances: Floats, unbounded: Floats, turns: _Turns, rest: float
) -> float:
    """Change a contact's force to undo this motion of its point. Return how far that moves the point."""
    finger, force, direction, compliance = constraint.finger, vector(constraint.force), unit(error), 0.0
    for j in range(_COORDINATES):
        lever = load(constraint.levers, j)
        compliance += compliances[finger, j] * (dot(lever, direction) ** 2 + _DAMPING * dot(lever, lever))
    wanted = add_scaled(force, error, -1.0 / (compliance + 1e3 * rest * rest))
    change = sub(_within_cone(wanted, vector(constraint.normal), constraint.friction), force)
    set_vector(constraint.force, add(force, change))
    found, least, greatest = turns.found, turns.least, turns.greatest
    for j in range(_COORDINATES):
        unbounded[finger, j] += compliances[finger, j] * dot(load(constraint.levers, j), change)
        found[finger, j] = min(max(unbounded[finger, j], least[finger, j]), greatest[finger, j])
    return length(change) * compliance


@inlined_kernel
def _within_cone(force: Vec, normal: Vec, friction: float) -> Vec:
    pressing = dot(force, normal)
    drag = add_scaled(force, normal, -pressing)
    pressing = max(pressing, 0.0)
    return add_scaled(scale(drag, min(1.0, friction * pressing / max(length(drag), 1e-30))), normal, pressing)


@kernel
def _shift_palm(constraints: Array, turns: Floats, shift: Vec, rest: float, palm_only: bool) -> Vec:
    """Return the shift nearest to the given one that clears the contacts, or those of the palm alone."""
    overlaps = np.full(len(constraints), -math.inf)
    for i, constraint in enumerate(constraints):
        constraint.push = 0.0
        if constraint.shifts_palm and not (palm_only and constraint.turns_finger):
            # What is left of a finger's overlap by rounding does not move the palm.
            tolerated = 0.4 * rest if constraint.turns_finger else 0.0
            overlaps[i] = _overlap(constraint, _finger_motion(constraint, turns), (0.0, 0.0, 0.0)) - tolerated
    for _ in range(_SWEEPS):
        largest = 0.0
        for i, constraint in enumerate(constraints):
            normal = vector(constraint.normal)
            push = max(overlaps[i] - dot(shift, normal), -constraint.push)
            constraint.push += push
            shift, largest = add_scaled(shift, normal, push), max(largest, abs(push))
        if largest < _CONVERGED * rest:
            break
    return shift


@kernel
def _safe_share(
    linkage: Linkage, obstacles: Obstacles, turns: Floats, shift: Vec, spin: Vec, origin: Vec, stride: float
) -> float:
    """Return the share of a step that takes no part farther than `stride` or, if more, its clearance."""
    share = 1.0
    for part in (PALM, LOAD):
        swept = length(shift) + length(spin) * obstacles.reaches[part]
        share = min(share, max(obstacles.world_clearances[part], stride) / swept)
    for finger in range(FINGERS):
        for bone in range(FIRST_BONES[finger], LAST_BONES[finger] + 1):
            # A bone's end stands for its flesh.
            end, own = apply(load_motor(linkage.motors, bone), load(linkage.ends, bone)), (0.0, 0.0, 0.0)
            for joint in range(bone - FIRST_BONES[finger] + 1):
                axes = linkage.axes[FIRST_BONES[finger] + joint]
                for axis in range(_AXES):
                    lever = cross(load(axes, axis), sub(end, load(axes, _ORIGIN)))
                    own = add_scaled(own, lever, turns[finger, _AXES * joint + axis])
            swept = length(add(add(own, shift), cross(spin, sub(end, origin))))
            share = min(share, max(obstacles.world_clearances[bone], stride) / swept)
            share = min(share, max(obstacles.carried_clearances[bone], stride) / length(own))
    return share
