"""What a robot aims for: a rig's goal, carried over to fingers that stand elsewhere."""

from handwire.geometry.vectors import Vec, add, length, load, load_matrix, rotate, scale, store, sub, unit
from handwire.kernels.compiling import kernel
from handwire.kernels.lanes import (
    LaneArray,
    Lanes,
    first_of_pairs,
    lane,
    lowest,
    of_fingers,
    on_thumb,
    second_of_pairs,
    where,
)
from handwire.robot.solver.state import TIP, Fingers, Tree, Work
from handwire.robot.tuning import ROBOT
from handwire.solvers.optimizer.goal import aim_at_tips, follow_bones, set_gaps
from handwire.solvers.optimizer.separation import set_separation
from handwire.solvers.optimizer.terms import ramp
from handwire.solvers.optimizer_state import BONE_PAIRS, Goal
from handwire.solvers.tuning import GOAL, STEP

_FAR_AWAY = 1e3  # hand lengths


@kernel
def _own_lanes(fingers: Fingers, values: Lanes) -> Lanes:
    """Reorder a coordinate by the robot's fingers. Those that it lacks go far away, and pinch nothing."""
    a, b, c, d, e = fingers.human
    own = of_fingers(lane(values, a), lane(values, b), lane(values, c), lane(values, d), lane(values, e))
    return own + _FAR_AWAY * fingers.absent


@kernel
def _own_points(fingers: Fingers, points: Vec) -> Vec:
    return _own_lanes(fingers, points[0]), _own_lanes(fingers, points[1]), _own_lanes(fingers, points[2])


@kernel
def _close_pinch(goal: Goal, contact: float) -> None:
    """Shorten the gap of the finger that is clearly nearest to the thumb, so that it is zero at `contact`."""
    gaps = load(goal.gaps, 0)
    sizes = on_thumb(_FAR_AWAY, length(gaps))
    least = lowest(sizes)
    nearest_other = where(sizes > least, least, lowest(where(sizes > least, sizes, _FAR_AWAY)))
    alone = ramp(nearest_other - sizes, *ROBOT.clearly_nearest)
    closing = alone * min(sizes, contact * ramp(sizes, GOAL.open_gap, contact))
    store(goal.gaps, 0, scale(unit(gaps), sizes - closing))


@kernel
def set_separations(tree: Tree, goal: Goal, seen: LaneArray) -> None:
    """Keep bones on the sides that they have in `seen`, and their whole thickness apart except in a pinch."""
    thickness, has_thumb = tree.fingers.thickness, first_of_pairs(on_thumb(1.0, 0.0)) > 0.0
    least = where(has_thumb, min(thickness, second_of_pairs(length(load(goal.gaps, 0)))), thickness)
    for k in range(len(BONE_PAIRS)):
        most = least if BONE_PAIRS[k] == (2, 2) else thickness  # only the last bones touch in a pinch
        set_separation(goal, k, seen, least, most, ROBOT.tracking_error)


@kernel
def aim_at_hand(tree: Tree, work: Work, human: LaneArray) -> None:
    """Set the goal from the four points of each of a human hand's fingers."""
    fingers, goal, seen = tree.fingers, work.goal, work.seen
    for k in range(4):
        store(seen, k, _own_points(fingers, load(human, k)))
    set_gaps(goal, load(seen, TIP))
    _close_pinch(goal, fingers.contact)
    set_separations(tree, goal, seen)
    # Each human finger is moved from its usual knuckle to the robot's, and turned there.
    knuckles, turns = load(fingers.knuckles, 0), load_matrix(fingers.turns, 0)
    for k in range(4):
        store(seen, k, add(knuckles, rotate(turns, sub(load(seen, k), load(fingers.human_knuckles, 0)))))
    store(work.targets, 0, follow_bones(goal, seen, knuckles, fingers.lengths))
    goal.steps = ROBOT.claw_steps if fingers.is_claw else STEP.tracked_steps


@kernel
def aim_at_own_tips(tree: Tree, work: Work, tips: LaneArray) -> None:
    """Set the goal from targets for the robot's own fingertips."""
    store(work.targets, 0, _own_points(tree.fingers, load(tips, 0)))
    aim_at_tips(work.goal, load(work.targets, 0))
