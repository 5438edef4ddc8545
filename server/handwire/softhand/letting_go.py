"""The end of an assisted grip: the body leaves as the hand moved, and opening fingers do not flick it."""

from dataclasses import dataclass

import numpy as np

from handwire.bodies.contacts import PUSHED, SKIN, SURFACE
from handwire.hand.skeleton import PALM
from handwire.kernels.compiling import Floats
from handwire.softhand.dynamics.posture import Posture
from handwire.softhand.solver import SoftSolver

_LONGEST = 0.4  # seconds that fingers get to open
_NOTICING = 0.05  # seconds by which the end of a grip comes after the fingers have begun to open
_KEEPING_UP = 0.02  # metres; a palm that is further behind its target does not have the target's speed


@dataclass
class Release:
    velocity: Floats
    spin: Floats
    """The body's, after the last frame."""
    touched: bool = True
    """Whether the skin was near it then."""
    age: float = 0.0

    @property
    def over(self) -> bool:
        return self.age > _LONGEST

    def steady(self, solver: SoftSolver, k: int, before: Posture, dt: float) -> None:
        """After a frame, in which the target came from `before`.

        Body k may have flown on, moved with the palm, or done anything between. The rest is taken back.
        """
        bodies, pairs = solver.bodies, solver.contacts.pairs[: solver.contacts.used[0]]
        touched = bool(((pairs[:, PUSHED] == SKIN) & (pairs[:, SURFACE] == k)).any())
        if touched or self.touched:
            flying = self.velocity + solver.gravity * dt
            way = velocity_with_palm(solver, k, before, dt) - flying
            share = np.clip((bodies.velocities[k] - flying) @ way / max(way @ way, 1e-30), 0.0, 1.0)
            bodies.velocities[k], bodies.spins[k] = flying + share * way, (1.0 - share) * self.spin
        self.velocity, self.spin = bodies.velocities[k].copy(), bodies.spins[k].copy()
        self.touched, self.age = touched, self.age + dt


def release_of(solver: SoftSolver, k: int, velocities: list[Floats], dt: float) -> Release:
    """Send body k off at the median of its latest `velocities` with the palm, which are newest first."""
    bodies, behind = solver.bodies, np.linalg.norm(solver.posture.origin - solver.target.origin)
    if behind < _KEEPING_UP * solver.skeleton.size:
        latest = sorted(velocities[: max(3, round(_NOTICING / dt))], key=lambda v: v @ v)
        bodies.velocities[k] = latest[len(latest) // 2]
    return Release(bodies.velocities[k].copy(), bodies.spins[k].copy())


def velocity_with_palm(solver: SoftSolver, k: int, before: Posture, dt: float) -> Floats:
    """That of body k's centre of mass, had it been fixed to the tracked palm in the last frame."""
    bodies, target = solver.bodies, solver.target
    centre = bodies.positions[k] + bodies.rotations[k] @ bodies.centres[k]
    came_from = before.origin[0] + before.turns[PALM] @ ((centre - target.origin[0]) @ target.turns[PALM])
    return (centre - came_from) / dt
