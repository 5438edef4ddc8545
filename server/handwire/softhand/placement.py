"""This module places a hand whose target may overlap objects, as at the start or when one appears in it."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from handwire.bodies.motion import SUBSTEP
from handwire.hand.skeleton import PALM
from handwire.softhand.dynamics.posture import Posture, blend
from handwire.softhand.solver import SoftSolver
from handwire.softhand.tissue.flesh import carry
from handwire.softhand.tuning import PLACING


def is_clear(solver: SoftSolver, posture: Posture) -> bool:
    """Say whether the hand would be outside every body in that posture."""
    trial = solver.flesh._replace(x=solver.flesh.rest.copy(), anchors=solver.flesh.rest.copy())
    carry(trial, solver.skeleton.points, posture)
    return solver.depth_inside(trial.x) == 0.0


def _starts(solver: SoftSolver, target: Posture, open_hand: Posture) -> Iterator[Posture]:
    """Yield postures ever further from the target, with the fingers opened and the hand drawn back."""
    opened = open_hand.copy()
    opened.turns[PALM], opened.origin[:] = target.turns[PALM], target.origin
    axes = np.concatenate([np.eye(3)[[1, 0, 2]], target.turns[PALM].T]) * solver.skeleton.size
    for share, retreat in sorted(
        product(PLACING.openings, PLACING.retreats), key=lambda way: way[0] * PLACING.opening_cost + way[1]
    ):
        if solver.abandoned:
            return
        start = target.copy()
        blend(solver.skeleton.points, target, opened, share, start)
        for direction in (*axes, *-axes) if retreat else axes[:1]:
            yield start._replace(origin=target.origin + retreat * direction)


def place_hand(solver: SoftSolver, target: Posture, open_hand: Posture) -> None:
    """Start from the nearest clear posture and close in on the target, while the bodies stand still."""
    start: Posture | None = target
    if not is_clear(solver, target):
        start = next((start for start in _starts(solver, target, open_hand) if is_clear(solver, start)), None)
    solver.jump(target if start is None else start)
    bodies = solver.bodies
    still = ("inverse_masses", "inverse_inertias", "velocities", "spins")
    solver.bodies = bodies._replace(**{name: np.zeros_like(getattr(bodies, name)) for name in still})
    try:
        if start is not None and start is not target:
            way = float(np.linalg.norm(start.origin - target.origin)) / solver.skeleton.size
            solver.advance(
                start._replace(origin=target.origin), SUBSTEP + min(way, 0.2) / PLACING.approach_speed
            )
            solver.advance(target, PLACING.closing)
        for _ in range(PLACING.settling):
            solver.advance(target, 2 * SUBSTEP)
    finally:
        solver.bodies = bodies
