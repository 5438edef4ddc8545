"""Continuous formulas that both optimizers use. They take plain numbers or lanes."""

from handwire.geometry.vectors import Vec, add_scaled, dot, sub
from handwire.kernels.compiling import kernel
from handwire.solvers.tuning import COST


@kernel
def clamp(value: float, lower: float, upper: float) -> float:
    return min(max(value, lower), upper)


@kernel
def ramp(value: float, start: float, end: float) -> float:
    """Return 0 at `start` and before it, 1 at `end` and beyond it, and a straight line between."""
    return clamp((value - start) * (1.0 / (end - start)), 0.0, 1.0)


@kernel
def shortest_between(start: Vec, end: Vec, other_start: Vec, other_end: Vec) -> Vec:
    """Return the shortest vector from the other segment to this one."""
    along, other, offset = sub(end, start), sub(other_end, other_start), sub(start, other_start)
    # The small numbers serve for parallel segments, and for those of no length.
    own_square, other_square = dot(along, along) + 1e-12, dot(other, other) + 1e-12
    mixed, own_offset, other_offset = dot(along, other), dot(along, offset), dot(other, offset)
    # Where the lines are nearest; then each segment's point that is nearest to the other's.
    share = (mixed * other_offset - other_square * own_offset) / (own_square * other_square - mixed * mixed)
    other_share = clamp((mixed * clamp(share, 0.0, 1.0) + other_offset) * (1.0 / other_square), 0.0, 1.0)
    share = clamp((mixed * other_share - own_offset) * (1.0 / own_square), 0.0, 1.0)
    return add_scaled(add_scaled(offset, along, share), other, -other_share)


@kernel
def overlap_response(overlap: float) -> tuple[float, float]:
    """Return the slope and the curvature of an overlap's cost, which is cubic at first and then quadratic."""
    onset = ramp(overlap, 0.0, COST.overlap_onset)
    stiffness = COST.overlap * onset
    return stiffness * (overlap - 0.5 * COST.overlap_onset * onset), stiffness
