"""A rig's step, from the Hessian of `objective.linearize`, for all fingers at once.

Each finger's block is factored in its own lane. The fingers act on each other only through the thumb's
tip, so what joins them is a system of three unknowns: that tip's move.
"""

from handwire.geometry.vectors import (
    Mat,
    Vec,
    add,
    add_scaled,
    compose,
    cross,
    dot,
    load,
    rotate,
    scale,
    store,
    sub,
    unrotate,
)
from handwire.kernels.compiling import kernel
from handwire.kernels.lanes import Lanes, highest, on_thumb, thumb_of, total_of, where
from handwire.solvers.optimizer.bounded_step import minimise_within_bounds
from handwire.solvers.optimizer_state import VARIABLES, Quadratic


@kernel
def _factor(model: Quadratic) -> None:
    """Factor the Hessian as L·D·Lᵀ. Below its diagonal `factor` holds L, on it 1/D, and above it D·Lᵀ.

    A pinned variable's 1/D is zero, which clears its column.
    """
    hessian, factor = model.hessian, model.factor
    for i in range(VARIABLES):
        diagonal = hessian[i, i]
        for j in range(i):
            entry = hessian[i, j]
            for k in range(j):
                entry -= factor[k, i] * factor[j, k]
            factor[j, i], factor[i, j] = entry, entry * factor[j, j]
            diagonal -= entry * factor[i, j]
        factor[i, i] = where(model.pinned[i] == 0.0, 1.0 / max(diagonal, 1e-14), 0.0)


@kernel
def _passed_on(weights: Lanes, thumb_move: Vec, finger_moves: Vec) -> Vec:
    """Return the force at each tip with which the gaps pass on the other tips' moves."""
    on_the_thumb = total_of(scale(finger_moves, weights))
    return add_scaled(scale(thumb_move, weights), on_the_thumb, on_thumb(1.0, 0.0))


@kernel
def _divide(m: Mat, a: Vec) -> Vec:
    """Return m⁻¹ · a, by Cramer's rule."""
    rows = cross(m[1], m[2]), cross(m[2], m[0]), cross(m[0], m[1])
    return scale(unrotate(rows, a), 1.0 / dot(m[0], rows[0]))


@kernel
def _couple(model: Quadratic) -> None:
    """Add the gaps' forces to a right-hand side that has been divided by L."""
    x, factor, weights = model.correction, model.factor, model.gap_weights
    # Each tip's move if the others stayed, and its further move for a force along each axis.
    alone = first = second = third = (0.0, 0.0, 0.0)
    for i in range(VARIABLES):
        column = load(model.jacobian, i)
        for j in range(i):
            column = add_scaled(column, load(model.reduced, j), -factor[i, j])
        store(model.reduced, i, column)
        mobility = scale(column, factor[i, i])
        alone = add_scaled(alone, mobility, x[i])
        first = add_scaled(first, mobility, column[0])
        second = add_scaled(second, mobility, column[1])
        third = add_scaled(third, mobility, column[2])
    # The thumb's move drags each finger, and that finger's move drags the thumb.
    squared, thumb = weights * weights, (thumb_of(first), thumb_of(second), thumb_of(third))
    back = total_of(scale(first, squared)), total_of(scale(second, squared)), total_of(scale(third, squared))
    echo = compose(thumb, back)
    system = sub((1.0, 0.0, 0.0), echo[0]), sub((0.0, 1.0, 0.0), echo[1]), sub((0.0, 0.0, 1.0), echo[2])
    move = _divide(system, add(thumb_of(alone), rotate(thumb, total_of(scale(alone, weights)))))
    force = _passed_on(weights, move, add_scaled(alone, rotate((first, second, third), move), weights))
    for i in range(VARIABLES):
        x[i] += dot(load(model.reduced, i), force)


@kernel
def _solve_unpinned(model: Quadratic) -> None:
    """Turn `correction` from a right-hand side into the solution, with pinned variables at zero."""
    x, factor = model.correction, model.factor
    _factor(model)
    for i in range(VARIABLES):
        for j in range(i):
            x[i] -= factor[i, j] * x[j]
    if highest(model.gap_weights) > 0.0:
        _couple(model)
    for i in range(VARIABLES - 1, -1, -1):
        value = x[i] * factor[i, i]
        for j in range(i + 1, VARIABLES):
            value -= factor[j, i] * x[j]
        x[i] = value


@kernel
def _find_descent(model: Quadratic) -> None:
    """Set `correction` to −(g + H·step)."""
    moves = (0.0, 0.0, 0.0)
    for i in range(VARIABLES):
        moves = add_scaled(moves, load(model.jacobian, i), model.step[i])
    force = _passed_on(model.gap_weights, thumb_of(moves), moves)
    for i in range(VARIABLES):
        value = dot(load(model.jacobian, i), force) - model.gradient[i]
        for j in range(VARIABLES):
            value -= model.hessian[max(i, j), min(i, j)] * model.step[j]
        model.correction[i] = value


@kernel
def find_step(model: Quadratic) -> None:
    minimise_within_bounds(model, VARIABLES, _solve_unpinned, _find_descent)
