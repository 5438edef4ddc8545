"""The optimizer's parts of the blocks in `state.py`. Lengths are hand lengths, and angles radians."""

from typing import Annotated

from handwire.hand.joints import SIDE_3
from handwire.kernels.blocks import Block, Float64, Int64
from handwire.kernels.lanes import LaneArray, Lanes

VARIABLES = SIDE_3
"""The optimizer's variables are each finger's coordinates before this one. Equal limits lock a variable."""
BONE_OF = (0, 0, 0, 1, 1, 2)
"""The first bone that each variable moves."""
BONE_PAIRS = ((1, 1), (1, 2), (2, 1), (2, 2), (1, 0), (2, 0))
"""The bones that are kept apart, of a pair's first finger and of its second."""


class Goal(Block):
    """What a frame asks of a rig or a robot, beside the fingertips' targets."""

    direction_weight: Float64  # 0 where only the fingertips are known
    thumb_roll: Float64  # the TWIST to prefer: points alone do not show it, but a glove model does
    steps: Int64  # to take before the closing steps; with fingertips alone, the most to take
    closeness: Lanes  # to a pinch, from 0 to 1
    gap_weights: Lanes
    gaps: Annotated[LaneArray, 1, 3]  # from the thumb's tip to each other tip
    directions: Annotated[LaneArray, 3, 3]
    # How each of `BONE_PAIRS` is to keep apart. These lanes are the pairs of fingers in `lanes.PAIRS`.
    normals: Annotated[LaneArray, len(BONE_PAIRS), 3]  # from the second bone towards the first
    distances: Annotated[LaneArray, len(BONE_PAIRS)]  # the least that is wanted along the normal


class Quadratic(Block):
    """The cost's model around the present pose, and the step that minimises it."""

    gap_weights: Lanes
    jacobian: Annotated[LaneArray, VARIABLES, 3]  # of the fingertips
    gradient: Annotated[LaneArray, VARIABLES]
    hessian: Annotated[LaneArray, VARIABLES, VARIABLES]
    step_lower: Annotated[LaneArray, VARIABLES]
    step_upper: Annotated[LaneArray, VARIABLES]
    step: Annotated[LaneArray, VARIABLES]
    # On the way to the step.
    factor: Annotated[LaneArray, VARIABLES, VARIABLES]
    reduced: Annotated[LaneArray, VARIABLES, 3]
    correction: Annotated[LaneArray, VARIABLES]
    room: Annotated[LaneArray, VARIABLES]
    pinned: Annotated[LaneArray, VARIABLES]


class Scratch(Block):
    """What the iterations work on."""

    start: Annotated[LaneArray, VARIABLES]
    lower: Annotated[LaneArray, VARIABLES]  # this frame's bounds, which lie within the rig's limits
    upper: Annotated[LaneArray, VARIABLES]
    last_step: Annotated[LaneArray, VARIABLES]
    columns: Annotated[LaneArray, VARIABLES, 3]  # the Jacobian of one point
    # The overlaps' loads on each pair's two fingers: at each moving point, a gradient and a Hessian's rows.
    on_first: Annotated[LaneArray, 3 * 4, 3]
    on_second: Annotated[LaneArray, 3 * 4, 3]
    model: Quadratic
