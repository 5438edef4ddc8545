"""One frame of any kind, from its values to its POSE payload, in one kernel call."""

from numba import types

from handwire.kernels.blocks import block_at
from handwire.kernels.compiling import kernel
from handwire.kernels.native import BYTES, copy_into
from handwire.pose import NAIVE, NEURAL
from handwire.solvers.chain import pose_fingers, write_angles, write_residual
from handwire.solvers.intake import CLAMPED, HELD, close_frame, note_time
from handwire.solvers.naive import copy_directions
from handwire.solvers.neural.glove import decode_glove, follow_model
from handwire.solvers.optimizer.five_lanes import optimize_rig
from handwire.solvers.state import Hand, Skeleton, Work
from handwire.solvers.tracked import follow_landmarks, follow_tips, keep_held_fingers

GLOVE_VALUES, LANDMARK_VALUES, TIP_VALUES = range(3)
SOLVE_FRAME = types.none(types.intp, types.intp, BYTES, types.float64)

_NO_PALM = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0)


@kernel
def _read_values(hand: Hand, skeleton: Skeleton, work: Work, kind: int, time: float) -> int:
    """Read the values into a goal or a model's pose, and return the frame's status."""
    if kind == LANDMARK_VALUES:
        return follow_landmarks(hand, skeleton, work, time)
    for k in range(7):
        hand.pose.palm[k] = _NO_PALM[k]
    if kind == TIP_VALUES:
        return follow_tips(hand, skeleton, work, time)
    return decode_glove(hand, work, time)


@kernel
def _find_pose(hand: Hand, skeleton: Skeleton, work: Work, kind: int) -> int:
    """Leave the pose in `work.frames`, write its residual, and return the number of steps."""
    solver, iterations = hand.solvers[kind], 0
    if solver == NEURAL:
        hand.pose.residual = 0.0
        return 0
    if kind == GLOVE_VALUES:
        follow_model(hand, skeleton, work)
    if solver == NAIVE:
        copy_directions(hand, skeleton, work)
        pose_fingers(hand, skeleton, work)
    else:
        iterations = optimize_rig(hand, skeleton, work)
    write_residual(hand, skeleton, work)
    return iterations


@kernel
def solve_frame(hand_address: int, kind: int, values: bytes, time: float) -> None:
    """Solve a frame for the `Hand` at this address, which must have a solver for that `kind` of values."""
    hand = block_at(Hand, hand_address)
    skeleton, work = block_at(Skeleton, hand.skeleton), block_at(Work, hand.work)
    if len(values) != 4 * (
        hand.inputs if kind == GLOVE_VALUES else 3 * hand.intake.count if kind == LANDMARK_VALUES else 15
    ):
        raise ValueError("a frame has the wrong number of values")
    copy_into(work.values, 0, values)
    note_time(hand.intake, time)
    status, iterations = _read_values(hand, skeleton, work, kind, time), 0
    if status != HELD:
        iterations = _find_pose(hand, skeleton, work, kind)
        if kind == LANDMARK_VALUES and status == CLAMPED:
            keep_held_fingers(hand, skeleton, work)
        write_angles(hand, skeleton, work)
    close_frame(hand.intake, status)
    hand.pose.solver, hand.pose.status, hand.pose.iterations = hand.solvers[kind], status, iterations
