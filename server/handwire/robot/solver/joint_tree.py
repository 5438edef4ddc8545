"""The optimizer of robots and four-fingered rigs: the shared start and driver, on a tree of joints."""

import math

from handwire.kernels.blocks import block_at
from handwire.kernels.compiling import kernel
from handwire.kernels.lanes import total
from handwire.kernels.native import copy_into
from handwire.robot.solver.kinematics import pose_solution
from handwire.robot.solver.newton import find_step
from handwire.robot.solver.objective import linearize
from handwire.robot.solver.state import RobotHand, Tree, Work
from handwire.robot.tuning import MOTION
from handwire.solvers.optimizer.gauss_newton import optimize
from handwire.solvers.optimizer.start import choose_start
from handwire.solvers.optimizer.terms import clamp
from handwire.solvers.optimizer_state import VARIABLES
from handwire.solvers.state import Hand, Skeleton
from handwire.solvers.state import Work as RigWork


@kernel
def _carry_start_over(hand: RobotHand, tree: Tree, work: Work) -> None:
    """Start as the stand-in would, within the robot's limits. A held finger stays where it is shown."""
    stand_in, variables, scratch = block_at(Hand, hand.stand_in), tree.variables, work.optimizer
    rig_work = block_at(RigWork, stand_in.work)
    choose_start(stand_in, block_at(Skeleton, stand_in.skeleton), rig_work)
    for i in range(variables.count):
        by_finger = 0.0
        for k in range(VARIABLES):
            by_finger += variables.start_weights[i, k] * rig_work.optimizer.start[k]
        start = variables.start_offsets[i] + total(by_finger)
        if tree.fingers.is_claw and not work.goal.direction_weight:
            start = variables.typical[i]  # a human hand would reach for a claw's tips in another way
        scratch.lower[i], scratch.upper[i] = variables.lower[i], variables.upper[i]
        if hand.held_landmarks & variables.landmarks[i]:
            scratch.lower[i] = scratch.upper[i] = hand.motion.shown[i]
            hand.motion.smoothed[:, i], hand.motion.lag[i] = hand.motion.shown[i], 0.0
        scratch.start[i] = clamp(start, scratch.lower[i], scratch.upper[i])


@kernel
def _steady(hand: RobotHand, tree: Tree, work: Work, steps: int, weight: float) -> None:
    """Draw the solved pose towards the last frame's, as far as the cost's curvature lets it yield.

    That keeps a tracker's noise from the motors, while a pinch, which is stiff, closes on time. It is a
    linear filter that goes only a share of the way back, so it cannot keep a finger in a wrong place.
    """
    scratch, model, q = work.optimizer, work.optimizer.model, hand.coordinates
    linearize(hand, tree, work, 0.0, steps)
    for i in range(model.count):
        model.hessian[i, i] += weight
        model.gradient[i] = weight * MOTION.memory * (q[i] - work.last_pose[i])
        model.step_lower[i], model.step_upper[i] = scratch.lower[i] - q[i], scratch.upper[i] - q[i]
    find_step(model)
    for i in range(model.count):
        q[i] += model.step[i]


@kernel
def optimize_robot(hand: RobotHand, tree: Tree, work: Work, continuity: float) -> int:
    """Solve `hand.coordinates` for the goal, and return the number of steps.

    `continuity` runs from 0 for a separate pose to 1 for the next frame of a motion.
    """
    copy_into(work.last_pose, 0, hand.coordinates)
    _carry_start_over(hand, tree, work)
    steps = optimize(hand, tree, work, tree.variables.count, pose_solution, linearize, find_step)
    if continuity > 0.0:
        _steady(hand, tree, work, steps, MOTION.steadying * continuity)
    for i in range(tree.variables.count):
        if not math.isfinite(hand.coordinates[i]):  # an absurd URDF can overflow, and filters never forget
            hand.coordinates[i] = work.optimizer.start[i]
    return steps
