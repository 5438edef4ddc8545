"""A LANDMARKS or TIPS frame, from its values to the optimizer's goal. The values are in `work.values`."""

import numpy as np

from handwire.geometry.rotations import to_quaternion
from handwire.geometry.vectors import (
    Mat,
    Vec,
    add_scaled,
    compose,
    cross,
    length,
    load,
    load_matrix,
    rotate,
    scale,
    store,
    sub,
    transpose,
    unrotate,
)
from handwire.hand.palm import hand_length, palm_axes, palm_centre
from handwire.hand.proportions import joints_of, palm_length, stray_fingers
from handwire.kernels.compiling import Array, kernel
from handwire.kernels.lanes import gather, highest, lane, lowest, where
from handwire.kernels.native import address_of, array_at
from handwire.solvers.chain import in_lane, pose_fingers
from handwire.solvers.intake import CLAMPED, GOOD, HELD, NO_TIPS, OTHER_UNIT, note, take_landmarks
from handwire.solvers.optimizer.goal import aim_at_tips, aim_at_tracked
from handwire.solvers.smoothing import smooth
from handwire.solvers.state import Hand, Skeleton, Work

_MIDDLE = 2  # the finger that a hand's length is measured along
_FARTHEST = 1e9  # metres; keeps every result within float32


@kernel
def _is_signal(values: Array) -> bool:
    """Return whether the values are finite and not all zero."""
    total = 0.0
    for value in values:
        total += abs(value)
    return 0.0 < total < _FARTHEST


@kernel
def _tips(values: Array) -> Vec:
    return gather(values, 0, 3), gather(values, 1, 3), gather(values, 2, 3)


@kernel
def _has_palm(points: Array) -> bool:
    wrist = load(points, 0)
    area = length(cross(sub(load(points, 5), wrist), sub(load(points, 17), wrist)))
    return area > 0.05 * palm_length(points) ** 2


@kernel
def _fill_held_fingers(hand: Hand, skeleton: Skeleton, work: Work) -> None:
    """Put the rig's own last fingers in the place of unusable ones, and remember their coordinates."""
    points, intake = work.landmarks, hand.intake
    centre, axes = palm_centre(points), palm_axes(points, intake.handedness)
    size = intake.length * palm_length(points)
    pose_fingers(hand, skeleton, work)
    for finger in range(5):
        if lane(stray_fingers(intake.strays), finger):
            for k in range(0 if finger == 0 else 1, 4):  # a knuckle is the palm's
                posed = rotate(axes, in_lane(load(work.points, k), finger))
                store(points, 1 + 4 * finger + k, add_scaled(centre, posed, size))
    for k in range(7):
        work.held_coordinates[k] = hand.coordinates[k]


@kernel
def keep_held_fingers(hand: Hand, skeleton: Skeleton, work: Work) -> None:
    """Undo whatever a solve did to the fingers whose landmarks are unusable."""
    held = stray_fingers(hand.intake.strays)
    for k in range(7):
        hand.coordinates[k] = where(held > 0.0, work.held_coordinates[k], hand.coordinates[k])
    pose_fingers(hand, skeleton, work)


@kernel
def _write_palm(hand: Hand, skeleton: Skeleton, centre: Vec, axes: Mat) -> None:
    """Lay the rig's palm on the tracked one: the same axes and the same centre."""
    rotation = compose(axes, transpose(load_matrix(skeleton.palm_axes, 0)))
    position = sub(centre, rotate(rotation, load(skeleton.centre, 0)))
    for k, value in enumerate(position + to_quaternion(rotation)):
        hand.pose.palm[k] = value


@kernel
def follow_landmarks(hand: Hand, skeleton: Skeleton, work: Work, time: float) -> int:
    """Set the goal and the palm from a frame of landmarks, unless the returned status is HELD."""
    points, intake = work.landmarks, hand.intake
    status = take_landmarks(intake, work.values, points, skeleton.handedness, skeleton.length)
    if status == HELD:
        return HELD
    if status == CLAMPED:
        _fill_held_fingers(hand, skeleton, work)
    if hand.landmark_filter:
        values = array_at(np.float32, address_of(points), 63)
        smooth(hand.landmark_filter, values, 63, time, hand_length(points))
        if not _has_palm(points):  # a blend of two hands that face opposite ways
            return HELD
    palm = palm_length(points)
    if not lane(stray_fingers(intake.strays), _MIDDLE):
        intake.length = hand_length(points) / palm
    centre, shrink = palm_centre(points), 1.0 / (intake.length * palm)
    across, forward, normal = axes = palm_axes(points, intake.handedness)
    for k in range(4):
        store(work.points, k, scale(unrotate(axes, sub(joints_of(points, k), centre)), shrink))
        store(work.tracked, k, load(work.points, k))
    aim_at_tracked(hand, skeleton, work)
    # No turn lays a rig on its mirror image. It points and faces as that does, with its thumb across from it.
    _write_palm(
        hand, skeleton, centre, (scale(across, intake.handedness * skeleton.handedness), forward, normal)
    )
    return status


@kernel
def follow_tips(hand: Hand, skeleton: Skeleton, work: Work, time: float) -> int:
    """Set the goal from five targets, in metres in the rig's palm frame, and return the status."""
    values = work.values[:15]
    if not _is_signal(values):
        note(hand.intake, NO_TIPS, 0)
        return HELD
    if _are_millimetres(skeleton, _tips(values)):
        note(hand.intake, OTHER_UNIT, -3)
        values *= 1e-3
    if hand.tip_filter:
        smooth(hand.tip_filter, values, 15, time, skeleton.length)
    offsets = unrotate(load_matrix(skeleton.palm_axes, 0), sub(_tips(values), load(skeleton.centre, 0)))
    store(hand.targets, 0, scale(offsets, 1.0 / skeleton.length))
    aim_at_tips(work.goal, load(hand.targets, 0))
    return GOOD


@kernel
def _are_millimetres(skeleton: Skeleton, tips: Vec) -> bool:
    """Return whether all tips are far out of reach, and a thousandth of each is within it."""
    centre = load(skeleton.centre, 0)
    return (
        lowest(length(sub(tips, centre))) > 20.0 * skeleton.length
        and highest(length(sub(scale(tips, 1e-3), centre))) < skeleton.length
    )
