"""A robot's step, from the Hessian of `objective.linearize`."""

from handwire.kernels.compiling import kernel
from handwire.robot.solver.state import Quadratic
from handwire.solvers.optimizer.bounded_step import minimise_within_bounds


@kernel
def _solve_unpinned(model: Quadratic) -> None:
    """Turn `correction` from a right-hand side into the solution, with pinned variables at zero.

    The Hessian is factored as L·D·Lᵀ by columns. Fingers that do not touch leave zeros, which are skipped.
    """
    factor, x, count = model.factor, model.correction, model.count
    for i in range(count):
        for j in range(i, count):
            factor[i, j] = model.hessian[i, j]
    for i in range(count):
        factor[i, i] = 0.0 if model.pinned[i] else 1.0 / max(factor[i, i], 1e-14)
        for j in range(i + 1, count):
            share = factor[i, j] * factor[i, i]
            if share != 0.0:
                x[j] -= share * x[i]
                for k in range(j, count):
                    factor[j, k] -= share * factor[i, k]
    for i in range(count - 1, -1, -1):
        value = x[i]
        for j in range(i + 1, count):
            value -= factor[i, j] * x[j]
        x[i] = value * factor[i, i]


@kernel
def _find_descent(model: Quadratic) -> None:
    """Set `correction` to −(g + H·step)."""
    for i in range(model.count):
        value = -model.gradient[i]
        for j in range(model.count):
            value -= model.hessian[i, j] * model.step[j]
        model.correction[i] = value


@kernel
def find_step(model: Quadratic) -> None:
    minimise_within_bounds(model, model.count, _solve_unpinned, _find_descent)
