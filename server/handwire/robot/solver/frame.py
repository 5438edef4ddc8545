"""One frame of any kind, from its values to a robot's joint positions, in one kernel call.

A human rig of the robot's size, the stand-in, takes the frame first. It checks, corrects and smooths the
input, runs the glove's model and places the palm, as any rig does. The robot then follows what it was shown.
"""

from handwire.geometry.vectors import length, load, sub
from handwire.kernels.blocks import block_at
from handwire.kernels.compiling import kernel
from handwire.kernels.lanes import highest, of_fingers, total
from handwire.kernels.native import caller
from handwire.pose import OPTIMIZER
from handwire.robot.solver.goal import aim_at_hand, aim_at_own_tips
from handwire.robot.solver.joint_tree import optimize_robot
from handwire.robot.solver.kinematics import points_as_lanes, pose_tree
from handwire.robot.solver.motion import follow_solution, time_frame, write_positions
from handwire.robot.solver.state import TIP, RobotHand, Tree, Work
from handwire.robot.tuning import MOTION
from handwire.solvers.chain import pose_fingers, write_angles
from handwire.solvers.frame import LANDMARK_VALUES, SOLVE_FRAME, TIP_VALUES
from handwire.solvers.intake import HELD
from handwire.solvers.optimizer.terms import ramp
from handwire.solvers.state import Hand, Skeleton
from handwire.solvers.state import Work as RigWork

_solve_stand_in = caller(SOLVE_FRAME)


@kernel
def _mean_miss(hand: RobotHand, tree: Tree, work: Work) -> float:
    """Return the mean distance in metres from the fingertips that are shown to their targets."""
    pose_tree(tree, hand.motion.shown, work.posed)
    misses = length(sub(points_as_lanes(work.posed, TIP), load(work.targets, 0)))
    return total(misses * (1.0 - tree.fingers.absent)) / tree.fingers.count * tree.length


@kernel
def _write_rig_angles(hand: RobotHand, tree: Tree, stand_in: Hand, work: RigWork) -> None:
    q, skeleton = hand.rig_coordinates, block_at(Skeleton, stand_in.skeleton)
    for k in range(tree.outputs.count):
        q[hand.rig_places[k, 0], hand.rig_places[k, 1]] = hand.positions[k]
    for k in range(7):
        stand_in.coordinates[k] = of_fingers(q[0, k], q[1, k], q[2, k], q[3, k], q[4, k])
    pose_fingers(stand_in, skeleton, work)
    write_angles(stand_in, skeleton, work)


@kernel
def solve_robot_frame(address: int, kind: int, values: bytes, time: float) -> None:
    """Solve a frame as `solve_frame` does, for the `RobotHand` at this address."""
    hand = block_at(RobotHand, address)
    tree, work, stand_in = block_at(Tree, hand.tree), block_at(Work, hand.work), block_at(Hand, hand.stand_in)
    _solve_stand_in(hand.solve_stand_in, (hand.stand_in, kind, values, time))
    time_frame(hand.motion, stand_in.intake.interval)
    pose, rig_work = stand_in.pose, block_at(RigWork, stand_in.work)
    pose.solver, pose.iterations = OPTIMIZER, 0
    if pose.status == HELD:
        hand.motion.was_held = 1
        return
    strays = stand_in.intake.strays if kind == LANDMARK_VALUES else 0
    if hand.held_landmarks & ~strays:
        hand.motion.was_held = 1  # a finger that comes back catches up, as after a loss
    hand.held_landmarks, continuity = strays, 0.0
    if kind == TIP_VALUES:
        aim_at_own_tips(tree, work, stand_in.targets)
    else:
        aim_at_hand(tree, work, rig_work.tracked if kind == LANDMARK_VALUES else rig_work.points)
        if hand.motion.has_moved and not hand.motion.was_held:
            continuity = ramp(hand.motion.seconds, MOTION.separate_interval, MOTION.stream_interval)
    pose.iterations = optimize_robot(hand, tree, work, continuity)
    delay = MOTION.delay + (MOTION.pinch_delay - MOTION.delay) * highest(work.goal.closeness) ** 2
    follow_solution(hand, tree, continuity * delay)
    write_positions(hand, tree)
    pose.residual = _mean_miss(hand, tree, work)
    if hand.is_rig:
        _write_rig_angles(hand, tree, stand_in, rig_work)
