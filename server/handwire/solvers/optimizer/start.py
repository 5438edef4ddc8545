"""The pose that a solve starts from, chosen from the present frame alone.

It is a human hand's pose, in `work.optimizer.start`. A rig starts there, and a robot maps it to its joints.
"""

import math

from handwire.geometry.trigonometry import arctan2, cosine_and_sine
from handwire.geometry.vectors import (
    Vec,
    cross,
    dot,
    length,
    load,
    load_matrix,
    sub,
    turn_x,
    turn_y,
    turn_z,
    unit,
    unrotate,
)
from handwire.hand.joints import FLEX_1, FLEX_2, FLEX_3, SIDE_2, SPREAD, TWIST
from handwire.kernels.compiling import kernel
from handwire.kernels.lanes import Lanes
from handwire.solvers.optimizer.terms import clamp
from handwire.solvers.state import Hand, Skeleton, Work
from handwire.solvers.tuning import COST, START


@kernel
def _set(skeleton: Skeleton, work: Work, coordinate: int, value: Lanes) -> Lanes:
    """Start a coordinate as near to a value as its limits allow, and return it."""
    work.optimizer.start[coordinate] = clamp(value, skeleton.lower[coordinate], skeleton.upper[coordinate])
    return work.optimizer.start[coordinate]


@kernel
def _flexion(hinge: Vec, parent: Vec, bone: Vec, limit: Lanes) -> Lanes:
    """Return an outer joint's flexion, given its posed axis, its two observed bones and its lower limit.

    A joint that is seen bent far backwards or sideways is curled: a camera has mistaken its depth. Merely
    clamped to the limit, the finger would be straight.
    """
    axis = cross(parent, bone)
    bend = arctan2(length(axis), dot(parent, bone))
    curled = min(bend, limit + START.overbend_slope * (bend + limit - START.overbend))
    return max(bend * dot(hinge, unit(axis)), curled)


@kernel
def _point_along_directions(skeleton: Skeleton, work: Work) -> None:
    """Give each joint its observed bend, as far as the limits allow."""
    directions, frame = work.goal.directions, load_matrix(skeleton.neutral, 0)
    first, second, third = load(directions, 0), load(directions, 1), load(directions, 2)
    x, y, z = unrotate(frame, first)
    flex = _set(skeleton, work, FLEX_1, arctan2(z, y))
    spread = _set(skeleton, work, SPREAD, arctan2(-x, math.sqrt(y * y + z * z)))
    twist = _set(skeleton, work, TWIST, work.goal.thumb_roll)
    frame = turn_z(turn_x(frame, *cosine_and_sine(flex)), *cosine_and_sine(spread))
    hinge = turn_y(frame, *cosine_and_sine(twist))[0]
    _set(skeleton, work, FLEX_2, _flexion(hinge, first, second, skeleton.lower[FLEX_2]))
    _set(skeleton, work, SIDE_2, -dot(hinge, second))  # small enough to equal its sine
    _set(skeleton, work, FLEX_3, _flexion(hinge, second, third, skeleton.lower[FLEX_3]))


@kernel
def _curl_towards_targets(hand: Hand, skeleton: Skeleton, work: Work) -> None:
    """Bend each finger as far as its target is near, and then point it roughly at that target."""
    reach = sub(load(hand.targets, 0), load(skeleton.bases, 0))
    x, y, z = unrotate(load_matrix(skeleton.neutral, 0), reach)
    lengths = skeleton.bone_lengths
    full = lengths[0] + lengths[1] + lengths[2]
    cosine = min(length(reach) / full, 0.99)
    bend = 1.5 * arctan2(math.sqrt(1.0 - cosine * cosine), cosine)
    for k in (TWIST, SIDE_2):
        _set(skeleton, work, k, 0.0)
    # Measured from 90°, since a fist's tips lie on both sides of 180°.
    _set(skeleton, work, FLEX_1, 0.5 * math.pi + arctan2(-y, z) - 0.65 * bend)
    _set(skeleton, work, SPREAD, arctan2(-x, full))
    _set(skeleton, work, FLEX_2, bend)
    _set(skeleton, work, FLEX_3, COST.distal_ratio * bend)


@kernel
def choose_start(hand: Hand, skeleton: Skeleton, work: Work) -> None:
    """Start with the observed bends or, where only the fingertips are known, with a guess at them."""
    if work.goal.direction_weight > 0.0:
        _point_along_directions(skeleton, work)
    else:
        _curl_towards_targets(hand, skeleton, work)
