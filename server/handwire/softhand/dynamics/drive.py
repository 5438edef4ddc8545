"""Springs pull the skeleton towards the tracked pose (Sorli et al., section 3.2).

Bones have no mass, so a free hand is exactly on its target, and a blocked one presses with the springs'
force. The springs soften as they stretch, which caps that force however far the target goes.
"""

import math
from typing import NamedTuple

import numpy as np

from handwire.geometry.rotations import turn_between
from handwire.geometry.vectors import (
    IDENTITY,
    Mat,
    Vec,
    add,
    add_scaled,
    compose,
    cross,
    dot,
    length,
    load,
    load_matrix,
    rotate,
    scale,
    store,
    sub,
    transpose,
    unit,
    unrotate,
)
from handwire.hand.layout import JOINTS, TIPS
from handwire.hand.skeleton import BONES, FINGER_OF, FLEX, LAST_BONES, PALM, PARENTS, SEGMENTS, Skeleton
from handwire.kernels.compiling import Floats, kernel
from handwire.softhand.dynamics.balance import INTERNAL, Balance, Load, add_direction, add_load, solve_balance
from handwire.softhand.dynamics.posture import FIRST_JOINT, PALM_SHIFT, PALM_TURN, Posture
from handwire.softhand.tuning import DRIVE


class Effort(NamedTuple):
    """The hand adds these forces to its springs in order to hold an object."""

    forces: Floats
    points: Floats
    """(16, 3) each, in the palm's frame: every segment's squeeze, and where it presses."""
    bracing: float
    """The palm can push with this many newtons more."""


def relaxed_effort() -> Effort:
    return Effort(np.zeros((SEGMENTS, 3)), np.zeros((SEGMENTS, 3)), 0.0)


@kernel
def _softening(force: float, most: float) -> float:
    return 1.0 / math.sqrt(1.0 + (force / most) ** 2)


@kernel
def _parent(posture: Posture, bone: int) -> Mat:
    return load_matrix(posture.turns, PARENTS[bone]) if PARENTS[bone] != PALM else IDENTITY


@kernel
def _flexion(skeleton: Skeleton, posture: Posture, bone: int) -> float:
    j, axis = JOINTS[bone], load(skeleton.flexion_axes, bone)
    rest = sub(load(skeleton.points, j + 1), load(skeleton.points, j))
    now = unrotate(_parent(posture, bone), rotate(load_matrix(posture.turns, bone), rest))
    return math.atan2(dot(axis, cross(rest, now)), dot(rest, now))


@kernel
def _damping(balance: Balance, part: int, lag: float, touching: float) -> float:
    """Return the damping of a finger or the palm. It slows only the return from a lag that contact caused."""
    balance.contact_lags[part] = lag if touching > 0.0 else min(balance.contact_lags[part], lag)
    returning = balance.contact_lags[part] / DRIVE.return_step if touching < DRIVE.released_force else 0.0
    return max(DRIVE.damping, returning)


@kernel
def _add_spring(
    balance: Balance, row: int, way: Vec, spring: float, errors: tuple[Vec, Vec], damping: float
) -> None:
    """Pull along a unit direction. `errors` lead to the target and to the last substep's target.

    Damping resists a change in the distance to the target, and not motion itself, so it causes no lag.
    """
    error = (1.0 + damping) * dot(errors[0], way) - damping * dot(errors[1], way)
    add_direction(balance, row, way, spring * error, spring * (1.0 + damping))


@kernel
def _add_palm_springs(
    size: float, now: Posture, target: Posture, before: Posture, bracing: float, balance: Balance
) -> None:
    palm, origin = load_matrix(now.turns, PALM), load(now.origin, 0)
    shift = unrotate(palm, sub(load(target.origin, 0), origin))
    last_shift = unrotate(palm, sub(load(before.origin, 0), origin))
    turn = unrotate(palm, turn_between(palm, load_matrix(target.turns, PALM)))
    last_turn = unrotate(palm, turn_between(palm, load_matrix(before.turns, PALM)))
    away, askew = length(shift) / size, length(turn)
    push = DRIVE.palm_spring / size * _softening(DRIVE.palm_spring * away, DRIVE.palm_force + bracing)
    wrist = DRIVE.wrist_spring * size * _softening(DRIVE.wrist_spring * askew, DRIVE.wrist_torque)
    damping = _damping(balance, FINGER_OF[PALM], away + askew * DRIVE.hand_reach, balance.touching.sum())
    if bracing > 0.0:  # a palm that carries something would otherwise swing
        damping = max(damping, DRIVE.loaded_damping)
    for axis in IDENTITY:
        _add_spring(balance, PALM_SHIFT, axis, push, (shift, last_shift), damping)
        _add_spring(balance, PALM_TURN, axis, wrist, (turn, last_turn), damping)


@kernel
def _joint_error(now: Posture, goal: Posture, bone: int) -> Vec:
    """Return the turn that would bend a joint as it is bent in the goal."""
    bent = compose(transpose(_parent(goal, bone)), load_matrix(goal.turns, bone))
    return turn_between(load_matrix(now.turns, bone), compose(_parent(now, bone), bent))


@kernel
def _add_finger_springs(
    skeleton: Skeleton, now: Posture, target: Posture, before: Posture, balance: Balance
) -> None:
    size, stretch, dampings = skeleton.size, 0.0, np.empty(5)
    for finger in range(5):
        lag = length(sub(load(target.points, TIPS[finger]), load(now.points, TIPS[finger]))) / size
        stretch = max(stretch, lag)
        dampings[finger] = _damping(balance, finger, lag, balance.touching[finger])
    # One factor for all fingers keeps a squeezed object centred between their targets.
    softening = _softening(DRIVE.tip_spring * stretch, DRIVE.finger_force)
    joint, ligament = DRIVE.joint_spring * size * math.sqrt(softening), DRIVE.ligament_spring * size
    for bone in range(BONES):
        end, damping = JOINTS[bone] + 1, dampings[FINGER_OF[bone]]
        point, goal = load(now.points, end), load(target.points, end)
        is_tip = bone == LAST_BONES[FINGER_OF[bone]]
        spring = softening / size * (DRIVE.tip_spring if is_tip else DRIVE.knuckle_spring)
        force = scale(add_scaled(sub(goal, point), sub(goal, load(before.points, end)), damping), spring)
        stiffness = (1.0 + damping) * spring
        add_load(balance, INTERNAL, bone, Load(point, force, IDENTITY[0], stiffness, stiffness))

        errors = _joint_error(now, target, bone), _joint_error(now, before, bone)
        flexing = rotate(load_matrix(now.turns, bone), load(skeleton.flexion_axes, bone))
        twisting = unit(sub(point, load(now.points, JOINTS[bone])))
        sideways = 2.0 * joint if PARENTS[bone] == PALM else ligament
        for way, spring in ((flexing, joint), (twisting, ligament), (cross(flexing, twisting), sideways)):
            _add_spring(balance, FIRST_JOINT + bone, way, spring, errors, damping)


@kernel
def _add_joint_limits(skeleton: Skeleton, now: Posture, target: Posture, balance: Balance) -> None:
    """Keep contact from bending a joint beyond its limits. The target itself may lie beyond them."""
    spring = DRIVE.ligament_spring * skeleton.size
    stiffness = (1.0 + DRIVE.damping) * spring
    for bone in range(BONES):
        own = load_matrix(now.turns, bone)
        flexing = rotate(own, load(skeleton.flexion_axes, bone))
        angle, wanted = _flexion(skeleton, now, bone), _flexion(skeleton, target, bone)
        lowest = min(skeleton.lower[bone, FLEX] - skeleton.rest_flexion[bone], wanted - DRIVE.past_target)
        highest = max(skeleton.upper[bone, FLEX] - skeleton.rest_flexion[bone], wanted + DRIVE.past_target)
        excess = angle - min(max(angle, lowest), highest)
        if excess != 0.0:
            add_direction(balance, FIRST_JOINT + bone, flexing, -spring * excess, stiffness)
        if PARENTS[bone] == PALM:
            j = JOINTS[bone]
            spreading = cross(flexing, unit(sub(load(now.points, j + 1), load(now.points, j))))
            error = dot(turn_between(own, load_matrix(target.turns, bone)), spreading)
            excess = error - min(max(error, -DRIVE.widest_spread), DRIVE.widest_spread)
            if excess != 0.0:
                add_direction(balance, FIRST_JOINT + bone, spreading, spring * excess, stiffness)


@kernel
def _add_joint_friction(now: Posture, size: float, balance: Balance) -> None:
    """A gripping fingertip resists moving sideways, in proportion to its load.

    When a pinch's targets meet, the springs no longer prefer any line, and a small object would roll out.
    Fixed objects do not count, so that fingers can slide over a table towards what lies on it.
    """
    spring = DRIVE.friction_spring / size
    for finger in range(5):
        tip, pressing = load(now.points, TIPS[finger]), load(balance.pressing, finger)
        normal, stretch = unit(pressing), sub(load(balance.stuck_tips, finger), tip)
        stretch = add_scaled(stretch, normal, -dot(stretch, normal))
        most = DRIVE.joint_friction * length(pressing) / spring
        stretch = scale(stretch, min(1.0, most / (length(stretch) + 1e-30)))
        store(balance.stuck_tips, finger, add(tip, stretch))
        if most > 0.0:
            stuck = Load(tip, scale(stretch, spring), normal, across=0.0, along=spring)
            add_load(balance, INTERNAL, LAST_BONES[finger], stuck)


@kernel
def drive(
    skeleton: Skeleton, now: Posture, target: Posture, before: Posture, effort: Effort, balance: Balance
) -> Floats:
    """Return the (17, 3) step, given the loads in `balance`. `before` is the last substep's target."""
    _add_palm_springs(skeleton.size, now, target, before, effort.bracing, balance)
    _add_finger_springs(skeleton, now, target, before, balance)
    _add_joint_limits(skeleton, now, target, balance)
    _add_joint_friction(now, skeleton.size, balance)
    for bone in range(BONES):
        squeeze = Load(
            load(effort.points, bone), load(effort.forces, bone), IDENTITY[0], across=0.0, along=0.0
        )
        add_load(balance, INTERNAL, bone, squeeze)
    return solve_balance(balance, now.points)
