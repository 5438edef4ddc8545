"""How the soft hand's fingers and arm carry an object.

A real hand stops closing once it holds something, and squeezes harder as the load grows. Tracked fingers
feel nothing and do neither, so the simulated ones do it for them. An assisted grip also gets a `Tether`.
"""

import math
from dataclasses import dataclass

import numpy as np

from handwire.grasp.gestures import Gesture
from handwire.grasp.rules import Grip
from handwire.hand.layout import TIPS
from handwire.hand.skeleton import BONES, FLEX, PALM, SEGMENTS, read_angles, write_angles
from handwire.kernels.compiling import Array, Floats
from handwire.softhand.dynamics.drive import relaxed_effort
from handwire.softhand.dynamics.tether import Tether, tether_of
from handwire.softhand.pressures import Pressures, pressures_on
from handwire.softhand.solver import SoftSolver
from handwire.softhand.tuning import SQUEEZE

_WRIST = 0


@dataclass
class Load:
    """A body in the hand. The fingers squeeze for `force`, and the arm adds `bracing`, both in newtons."""

    row: int
    pinched: bool
    tether: Tether | None
    velocity: Floats | None = None
    force: float = 0.0
    bracing: float = 0.0
    unsupported_for: float = math.inf

    @property
    def firm(self) -> bool:
        return self.unsupported_for <= SQUEEZE.grace

    def has_slipped(self, dt: float) -> bool:
        """Return whether the tether has slipped too far. Small knocks are forgiven over time."""
        if self.tether is None:
            return False
        self.tether.slipped[0] = max(self.tether.slipped[0] - SQUEEZE.most_slip * dt, 0.0)
        return bool(self.tether.slipped[0] > SQUEEZE.most_slip)


class Squeezing:
    def __init__(self, solver: SoftSolver, assisted: bool) -> None:
        self._solver, self._assisted = solver, assisted
        self.loads: dict[int, Load] = {}
        """The keys are object ids."""
        self._stops = np.full(BONES, np.inf)
        """Each joint's target flexes by no more than these radians."""
        self.tracked, self._aimed, self._shown = np.zeros((3, BONES, 3))

    def stopped(self, angles: Array) -> Floats:
        """Return the tracked angles, without the flexion by which the fingers close beyond their stops."""
        angles = np.array(angles, np.float64)
        read_angles(self._solver.skeleton, angles, self.tracked)
        self._aimed[:] = self.tracked
        self._aimed[:, FLEX] = np.minimum(self.tracked[:, FLEX], self._stops)
        write_angles(self._solver.skeleton, self._aimed, self.tracked, angles)
        return angles

    def add(self, object_id: int, k: int, grip: Grip) -> None:
        """Begin to carry body k. Its tether goes to the middle of a pinch, or else to the wrist."""
        solver, pinched, tether = self._solver, grip.kind == Gesture.PINCH, None
        if self._assisted:
            landmarks = (int(TIPS[0]), int(TIPS[grip.finger])) if pinched else (_WRIST, _WRIST)
            tether = tether_of(solver.bodies, k, solver.posture, solver.target, landmarks)
        self.loads[object_id] = Load(k, pinched, tether)

    def tethers(self) -> list[Tether]:
        return [load.tether._replace(body=load.row) for load in self.loads.values() if load.tether]

    def update(self, velocities: list[Floats], shown: Floats, dt: float) -> None:
        """Set the next step's effort and stops. The tracked palm gives each load one of `velocities`."""
        solver, forces = self._solver, np.zeros(SEGMENTS)
        solver.effort = relaxed_effort()
        for load, velocity in zip(self.loads.values(), velocities, strict=True):
            pressures = pressures_on(solver, load.row)
            supported = self._squeeze(load.row, pressures, self._weigh(load, velocity, dt))
            load.unsupported_for = 0.0 if supported or load.tether else load.unsupported_for + dt
            if not load.pinched:  # a pinch gets no stops, so that it can move its body about
                forces += pressures.forces
        solver.effort = solver.effort._replace(bracing=math.fsum(x.bracing for x in self.loads.values()))
        self._move_stops(forces, shown, dt)

    def _weigh(self, load: Load, velocity: Floats, dt: float) -> Floats:
        """Return the force, in the world, that carries the body as the tracked hand moves."""
        solver, before = self._solver, velocity if load.velocity is None else load.velocity
        acceleration, load.velocity = (velocity - before) / max(dt, SQUEEZE.shortest_frame), velocity
        mass, easing = 1.0 / float(solver.bodies.inverse_masses[load.row]), math.exp(-dt / SQUEEZE.easing)
        force = mass * (acceleration - solver.gravity)
        load.force = min(max(math.hypot(*force), load.force * easing, SQUEEZE.least_load), SQUEEZE.most_load)

        weight = min(math.hypot(*solver.gravity) * mass, SQUEEZE.most_load)
        swing = SQUEEZE.swing_gain * mass * max(math.hypot(*acceleration) - SQUEEZE.acceleration_noise, 0.0)
        load.bracing = max(weight + min(swing, SQUEEZE.most_swing), load.bracing * easing, SQUEEZE.least_load)
        return force * (load.force / max(math.hypot(*force), 1e-9))

    def _squeeze(self, k: int, pressures: Pressures, force: Floats) -> bool:
        """Have the fingers exert a force on body k. Return whether they carry the body, or could lift it."""
        solver, effort = self._solver, self._solver.effort
        pushes, enough = pressures.carrying(force @ solver.posture.turns[PALM], solver.bodies.frictions[k])
        excess, pushing = np.linalg.norm(pushes, axis=1).max() / SQUEEZE.most_squeeze, pushes.any(axis=1)
        effort.forces[pushing] = pushes[pushing] / max(excess, 1.0)
        effort.points[pushing] = pressures.points[pushing]
        if not pressures.supported:
            return bool(pressures.forces.any())
        light = math.hypot(*solver.gravity) < SQUEEZE.most_load * solver.bodies.inverse_masses[k]
        return bool(enough and excess <= 1.0 and light)

    def _move_stops(self, forces: Floats, shown: Floats, dt: float) -> None:
        """Stop each joint that presses firmly. The others go on closing slowly, to draw the body in."""
        stops, aimed = self._stops, self._aimed[:, FLEX]
        if not self.loads:
            stops[aimed < stops] = np.inf
            stops += SQUEEZE.closing_speed * dt
            return
        beyond = np.cumsum(forces[:BONES].reshape(5, 3)[:, ::-1], axis=1)[:, ::-1].ravel()
        read_angles(self._solver.skeleton, shown, self._shown)
        stopping = (beyond > SQUEEZE.firm_force) & (aimed < stops)
        stops[stopping] = np.minimum(aimed, self._shown[:, FLEX] + SQUEEZE.stop_lead)[stopping]
        if all(load.firm for load in self.loads.values()):
            stops += SQUEEZE.creeping_speed * (beyond == 0.0) * dt
        else:
            stops += SQUEEZE.closing_speed * (beyond < SQUEEZE.firm_force) * dt
