"""What the optimizer aims for, from an observed hand or from five fingertips. Lengths are hand lengths."""

from handwire.geometry.vectors import Vec, add, add_scaled, length, load, scale, store, sub, unit
from handwire.kernels.compiling import kernel
from handwire.kernels.lanes import LaneArray, Lanes, highest, on_thumb, thumb_of
from handwire.solvers.optimizer.separation import observe_separations, parting_moves
from handwire.solvers.optimizer.terms import ramp
from handwire.solvers.optimizer_state import Goal
from handwire.solvers.state import Hand, Skeleton, Work
from handwire.solvers.tuning import COST, GOAL, STEP


@kernel
def set_gaps(goal: Goal, tips: Vec) -> None:
    """Keep the vector from the thumb's tip to each other tip, the more firmly the nearer it is to a pinch."""
    gaps = sub(tips, thumb_of(tips))
    closeness = on_thumb(0.0, ramp(length(gaps), GOAL.open_gap, GOAL.pinch_gap))
    nearest = highest(closeness)
    # The nearest finger's pinch moves the thumb off its target, so the other gaps count less.
    share = closeness / max(nearest, 1e-9)
    closeness = closeness * share * share
    store(goal.gaps, 0, gaps)
    # Against the tips' own targets, a weight w removes about w / (1 + w) of a gap's error. Here that share
    # is the closeness, so the correction is spread evenly over the approach.
    goal.gap_weights = closeness / (1.0 - closeness + 1.0 / COST.pinch)
    goal.closeness = on_thumb(nearest, closeness)


@kernel
def follow_bones(goal: Goal, seen: LaneArray, bases: Vec, full_lengths: Lanes) -> Vec:
    """After `set_gaps`: set the bones' directions, and return the targets of fingers with these bases.

    Each observed tip slides along its finger, so that a straight finger is straight whatever its length.
    """
    goal.direction_weight, seen_length = COST.direction, 0.0
    for k in range(3):
        bone = sub(load(seen, k + 1), load(seen, k))
        store(goal.directions, k, unit(bone))
        seen_length += length(bone)
    tips, unpinched = load(seen, 3), 1.0 - goal.closeness
    straightness, reach = length(sub(tips, load(seen, 0))) / seen_length, sub(tips, bases)
    share = ramp(straightness, GOAL.curled, 1.0) * unpinched * unpinched
    return add_scaled(tips, unit(reach), share * (straightness * full_lengths - length(reach)))


@kernel
def _aim_at_points(hand: Hand, skeleton: Skeleton, work: Work) -> None:
    lengths = skeleton.bone_lengths[0] + skeleton.bone_lengths[1] + skeleton.bone_lengths[2]
    set_gaps(work.goal, load(work.points, 3))
    store(hand.targets, 0, follow_bones(work.goal, work.points, load(skeleton.bases, 0), lengths))


@kernel
def aim_at_tracked(hand: Hand, skeleton: Skeleton, work: Work) -> None:
    """Set the goal from the tracked hand in `work.points`. Its fingers may come as close as it shows them."""
    _aim_at_points(hand, skeleton, work)
    observe_separations(skeleton, work, 0.0, GOAL.tracking_error)
    work.goal.thumb_roll, work.goal.steps = 0.0, STEP.tracked_steps


@kernel
def aim_at_model(hand: Hand, skeleton: Skeleton, work: Work, thumb_roll: float) -> None:
    """Set the goal from a glove model's posed rig in `work.points`. Fingers that overlap there are parted."""
    _aim_at_points(hand, skeleton, work)
    observe_separations(skeleton, work, GOAL.model_clearance, GOAL.model_error)
    work.goal.thumb_roll, work.goal.steps = thumb_roll, STEP.model_steps
    # A pinch would hold the overlap in place. So its tips roll around each other, at the same distance.
    gaps = load(work.goal.gaps, 0)
    store(work.goal.gaps, 0, scale(unit(add(gaps, parting_moves(work))), length(gaps)))


@kernel
def aim_at_tips(goal: Goal, tips: Vec) -> None:
    """Set the goal where only the fingertips are known."""
    goal.direction_weight, goal.thumb_roll, goal.steps = 0.0, 0.0, STEP.most_steps
    set_gaps(goal, tips)
