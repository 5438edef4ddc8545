"""The driver of both optimizers: constrained Gauss-Newton, after Sorli et al. (2021), section 3.1.

A solve begins at the start that `start.py` chooses from the present frame, so a bad frame leaves no trace.
A rig's variables are lanes and a robot's are plain numbers. Each optimizer has blocks with the fields of
`optimizer_state.Scratch`, and hands over its own kernels:

- `pose(hand, shape, work)` places the fingers at `hand.coordinates`.
- `linearize(hand, shape, work, damping, taken)` fills the model, and returns the force between fingers.
- `find_step(model)` minimises that model within its bounds.
"""

from typing import Any

from handwire.kernels.compiling import generic_kernel, inlined_kernel
from handwire.kernels.lanes import highest, total
from handwire.solvers.optimizer.terms import ramp
from handwire.solvers.tuning import STEP


@generic_kernel
def _take_step(hand: Any, scratch: Any, count: int, find_step: Any, share: float) -> float:
    """Take a share of the step that minimises the model, and return the whole step's largest entry."""
    model, largest = scratch.model, 0.0
    for i in range(count):
        model.step_lower[i] = scratch.lower[i] - hand.coordinates[i]
        model.step_upper[i] = scratch.upper[i] - hand.coordinates[i]
    find_step(model)
    for i in range(count):
        largest = max(largest, abs(model.step[i]))
    longest = highest(largest)
    taken = share * (STEP.longest / max(longest, STEP.longest))
    for i in range(count):
        model.step[i] *= taken
        hand.coordinates[i] += model.step[i]
    return longest


@inlined_kernel
def _overshot(scratch: Any, count: int) -> bool:
    """Return whether the step undid much of the one before it, and remember it for the next call."""
    step, last_step, excess = scratch.model.step, scratch.last_step, 0.0
    for i in range(count):
        excess += (step[i] + 0.5 * last_step[i]) * last_step[i]
        last_step[i] = step[i]
    return total(excess) < 0.0


@generic_kernel
def optimize(hand: Any, shape: Any, work: Any, count: int, pose: Any, linearize: Any, find_step: Any) -> int:
    """Move the first `count` coordinates from the start to the goal, pose them, and return the steps taken.

    With fingertips alone, the steps go on until the pose settles. With observed bones there is no such test,
    because the pose would jump wherever its answer changes. Instead, the goal's own steps are followed by a
    real number of closing steps, of which the last is taken in part. That makes the pose continuous.
    """
    scratch, goal, has_bones = work.optimizer, work.goal, work.goal.direction_weight > 0.0
    for i in range(count):
        hand.coordinates[i], scratch.last_step[i] = scratch.start[i], 0.0
    closing = ramp(highest(goal.closeness), *STEP.closing_closeness) if has_bones else 0.0
    damping, taken = STEP.damping, 0
    while True:
        pose(hand, shape, work)
        steps_left = goal.steps + len(STEP.closing_damping) * closing - taken
        if not steps_left > 0.0:  # so that NaN ends it too
            return taken
        push = linearize(hand, shape, work, damping, taken)
        if taken >= goal.steps:
            for i in range(count):
                scratch.model.hessian[i, i] += STEP.closing_damping[taken - goal.steps]
        longest = _take_step(hand, scratch, count, find_step, min(steps_left, 1.0))
        taken += 1
        if has_bones:
            if taken == goal.steps:
                closing = max(closing, ramp(push, *STEP.closing_push))
        elif longest < STEP.settled:
            goal.steps = taken
        elif _overshot(scratch, count):
            damping *= 2.0
