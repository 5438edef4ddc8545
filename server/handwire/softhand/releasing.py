"""After an assisted grip has ended, this keeps the opening fingers from flicking the object away."""

from dataclasses import dataclass

import numpy as np

from handwire.bodies.contacts import PUSHED, SKIN, SURFACE
from handwire.kernels.compiling import Floats
from handwire.softhand.solver import SoftSolver


@dataclass
class Release:
    """A released body had this velocity and spin after the last frame, and the skin was near it or not."""

    velocity: Floats
    spin: Floats
    touched: bool = True
    age: float = 0.0

    def remove_flick(self, solver: SoftSolver, k: int, palm_velocity: Floats, dt: float) -> None:
        """Body k may fly on, move with the palm, or do anything between. Take back any other motion."""
        bodies, pairs = solver.bodies, solver.contacts.pairs[: solver.contacts.used[0]]
        touched = bool(((pairs[:, PUSHED] == SKIN) & (pairs[:, SURFACE] == k)).any())
        if touched or self.touched:
            flying = self.velocity + solver.gravity * dt
            way = palm_velocity - flying
            share = np.clip((bodies.velocities[k] - flying) @ way / max(way @ way, 1e-30), 0.0, 1.0)
            bodies.velocities[k], bodies.spins[k] = flying + share * way, (1.0 - share) * self.spin
        self.velocity, self.spin = bodies.velocities[k].copy(), bodies.spins[k].copy()
        self.touched, self.age = touched, self.age + dt
