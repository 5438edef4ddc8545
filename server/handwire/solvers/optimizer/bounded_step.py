"""The step that minimises ½·sᵀ·H·s + gᵀ·s within bounds: a primal active set over Cholesky solves.

Sorli et al. enforce active limits with Lagrange multipliers. For bounds that is the same as pinning
the variable, and the multiplier is what is left of its gradient. Both optimizers use this, each with its
own model, which has the fields of `optimizer_state.Quadratic`.
"""

from typing import Any

from handwire.kernels.compiling import generic_kernel, inlined_kernel
from handwire.kernels.lanes import highest, lowest, where

_MOST_PIVOTS = 88  # four for each of a rig's variables that is not locked
_BOLD_PIVOTS = 4  # these nearly always find the active set, but could cycle if they went on
_LEAST_PULL = _AT_BOUND = 1e-12


@inlined_kernel
def _advance(model: Any, count: int, is_bold: bool) -> bool:
    """Add as much of the correction as the bounds allow, pin what blocks it, and say whether anything did.

    A bold advance takes the whole correction, and pins every variable that would cross a bound.
    """
    least = 1.0
    for i in range(count):
        move = model.correction[i]
        room = where(move > 0.0, model.step_upper[i], model.step_lower[i]) - model.step[i]
        model.room[i] = where(abs(move) > abs(room), abs(room / move), 2.0)
        least = min(least, model.room[i])
    share = 1.0 if is_bold else lowest(least)
    for i in range(count):
        move = model.correction[i]
        model.step[i] += min(share, model.room[i]) * move
        model.pinned[i] = where(model.room[i] <= share, where(move > 0.0, 1.0, -1.0), model.pinned[i])
    return lowest(least) < 1.0


@inlined_kernel
def _release(model: Any, count: int) -> bool:
    """Unpin the variables that pull away from their bounds, and say whether any does."""
    strongest = 0.0
    for i in range(count):
        pull = where(model.step_lower[i] < model.step_upper[i], -model.pinned[i] * model.correction[i], 0.0)
        model.pinned[i] = where(pull > _LEAST_PULL, 0.0, model.pinned[i])
        strongest = max(strongest, pull)
    return highest(strongest) > _LEAST_PULL


@generic_kernel
def minimise_within_bounds(model: Any, count: int, solve_unpinned: Any, find_descent: Any) -> None:
    """Fill `step`, given `step_lower` ≤ 0 ≤ `step_upper`. `pinned` is −1 or 1 for the side that is active.

    `solve_unpinned` divides `correction` by the Hessian, and `find_descent` sets it to −(g + H·step).
    """
    for i in range(count):
        model.step[i], model.correction[i] = 0.0, -model.gradient[i]
        # Begin with the variables that are at a bound and pushed against it.
        side = where(model.gradient[i] > 0.0, -1.0, 1.0)
        room = where(side > 0.0, model.step_upper[i], -model.step_lower[i])
        model.pinned[i] = where(room < _AT_BOUND, side, 0.0)
    for pivot in range(_MOST_PIVOTS):
        solve_unpinned(model)
        blocked = _advance(model, count, pivot < _BOLD_PIVOTS)
        find_descent(model)
        if not blocked and not _release(model, count):
            break
