"""The optimizer of five-fingered rigs, which has a vector lane for each finger."""

from handwire.hand.joints import FLEX_2, FLEX_3, SIDE_3
from handwire.kernels.compiling import kernel
from handwire.solvers.chain import pose_fingers
from handwire.solvers.optimizer.gauss_newton import optimize
from handwire.solvers.optimizer.newton import find_step
from handwire.solvers.optimizer.objective import linearize
from handwire.solvers.optimizer.start import choose_start
from handwire.solvers.optimizer_state import VARIABLES
from handwire.solvers.state import Hand, Skeleton, Work
from handwire.solvers.tuning import START


@kernel
def _set_bounds(skeleton: Skeleton, work: Work) -> None:
    """Narrow the rig's limits, so that a curled finger stays curled and a straight one straight."""
    scratch, closeness = work.optimizer, work.goal.closeness
    for i in range(VARIABLES):
        scratch.lower[i], scratch.upper[i] = skeleton.lower[i], skeleton.upper[i]
    leeway = START.leeway + START.pinch_leeway * closeness * closeness
    for i in (FLEX_2, FLEX_3):
        if work.goal.direction_weight > 0.0:
            scratch.lower[i] = max(scratch.lower[i], scratch.start[i] - leeway)
            scratch.upper[i] = min(scratch.upper[i], scratch.start[i] + leeway)
        else:  # with only a tip to go by, a finger that is bent backwards would stay so
            scratch.lower[i] = START.least_bend


@kernel
def optimize_rig(hand: Hand, skeleton: Skeleton, work: Work) -> int:
    """Pose the rig at the goal, and return the number of steps."""
    choose_start(hand, skeleton, work)
    _set_bounds(skeleton, work)
    hand.coordinates[SIDE_3] = skeleton.lower[SIDE_3]  # it is locked, but the naive solver moves it
    return optimize(hand, skeleton, work, VARIABLES, pose_fingers, linearize, find_step)
