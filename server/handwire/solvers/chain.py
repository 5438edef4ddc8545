"""Forward kinematics of all five fingers at once, and their pose as the protocol's angles."""

from handwire.geometry.rotations import to_euler
from handwire.geometry.trigonometry import cosine_and_sine
from handwire.geometry.vectors import (
    Vec,
    add_scaled,
    compose,
    length,
    load,
    load_matrix,
    store,
    store_matrix,
    sub,
    turn_x,
    turn_y,
    turn_z,
)
from handwire.hand.joints import FLEX_1, FLEX_2, FLEX_3, SIDE_2, SIDE_3, SPREAD, TWIST
from handwire.kernels.compiling import kernel
from handwire.kernels.lanes import lane, total
from handwire.solvers.state import Hand, Skeleton, Work


@kernel
def in_lane(a: Vec, finger: int) -> Vec:
    """Return one finger's vector from a vector of lanes."""
    return lane(a[0], finger), lane(a[1], finger), lane(a[2], finger)


@kernel
def bone_direction(work: Work, bone: int) -> Vec:
    return work.frames[bone, 0, 1], work.frames[bone, 1, 1], work.frames[bone, 2, 1]


@kernel
def place_points(skeleton: Skeleton, work: Work) -> None:
    """Lay the bones end to end, along their frames."""
    point = load(skeleton.bases, 0)
    store(work.points, 0, point)
    for bone in range(3):
        point = add_scaled(point, bone_direction(work, bone), skeleton.bone_lengths[bone])
        store(work.points, bone + 1, point)


@kernel
def pose_fingers(hand: Hand, skeleton: Skeleton, work: Work) -> None:
    """Update frames, points and joint axes from the coordinates."""
    cos, sin, axes = work.cosines, work.sines, work.axes
    for k in range(7):
        cos[k], sin[k] = cosine_and_sine(hand.coordinates[k])
    frame = turn_x(load_matrix(skeleton.neutral, 0), cos[FLEX_1], sin[FLEX_1])
    store(axes, FLEX_1, frame[0])
    store(axes, SPREAD, frame[2])
    frame = turn_y(turn_z(frame, cos[SPREAD], sin[SPREAD]), cos[TWIST], sin[TWIST])
    store(axes, TWIST, frame[1])
    store_matrix(work.frames, 0, frame)
    frame = turn_x(frame, cos[FLEX_2], sin[FLEX_2])
    store(axes, FLEX_2, frame[0])
    store(axes, SIDE_2, frame[2])
    frame = turn_z(frame, cos[SIDE_2], sin[SIDE_2])
    store_matrix(work.frames, 1, frame)
    store(axes, FLEX_3, frame[0])
    store_matrix(work.frames, 2, turn_z(turn_x(frame, cos[FLEX_3], sin[FLEX_3]), cos[SIDE_3], sin[SIDE_3]))
    place_points(skeleton, work)


@kernel
def write_angles(hand: Hand, skeleton: Skeleton, work: Work) -> None:
    """Write the frames to the hand's pose."""
    palm, angles = load_matrix(skeleton.palm_axes, 0), hand.pose.angles
    for bone in range(3):
        frame = compose(palm, load_matrix(work.frames, bone))
        euler = to_euler(compose(frame, load_matrix(skeleton.bone_offsets, bone)))
        for finger in range(5):
            at = 9 * finger + 3 * bone
            angles[at], angles[at + 1], angles[at + 2] = in_lane(euler, finger)


@kernel
def write_residual(hand: Hand, skeleton: Skeleton, work: Work) -> None:
    miss = total(length(sub(load(work.points, 3), load(hand.targets, 0))))
    hand.pose.residual = miss / 5 * skeleton.length
