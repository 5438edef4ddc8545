"""A scene's bodies without a soft hand: they fall, slide, stack and sleep, and a caller may move them."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from handwire.bodies.bodies import Bodies, build_bodies
from handwire.bodies.body_contacts import BODY_CONTACTS, add_body_contacts
from handwire.bodies.contacts import empty_contacts
from handwire.bodies.motion import SUBSTEP, centre_of, predict_bodies
from handwire.bodies.sleep import wake_near
from handwire.bodies.substep import finish_substep
from handwire.bodies.tuning import COLLISION
from handwire.geometry.rotations import turn_between
from handwire.geometry.vectors import add, length, load, load_matrix, rotate, scale, store, sub
from handwire.kernels.compiling import Array, Floats, kernel
from handwire.scene.objects import EARTH_GRAVITY, SceneObject
from handwire.scene.scene_format import parse_object
from handwire.scene.shapes import Shapes, pack

_LONGEST_STEP = 1.0  # seconds
_NO_SKIN, _NO_COMPLIANCES = np.empty((0, 3)), np.empty(0)


class LooseBodies:
    """Moves the poses of `shapes` in place. Rows are those of `shapes`; vectors are in the world."""

    def __init__(self, objects: Sequence[SceneObject], shapes: Shapes, gravity: Floats) -> None:
        x, y, z = map(float, gravity)
        self._shapes, self._gravity = shapes, (x, y, z)
        # The bodies keep their own poses, which is how a pose that the caller wrote is noticed.
        own = shapes._replace(positions=shapes.positions.copy(), rotations=shapes.rotations.copy())
        self._bodies = build_bodies(objects, own)
        self._inverse_masses = self._bodies.inverse_masses.copy()
        self._inverse_inertias = self._bodies.inverse_inertias.copy()
        self._driven = self._inverse_masses == 0.0
        self._contacts = empty_contacts(BODY_CONTACTS)

    @property
    def asleep(self) -> Array:
        return self._bodies.asleep

    def step(self, dt: float, carried: Array) -> None:
        """Let `dt` seconds pass.

        A fixed or `carried` body glides to the pose that `shapes` has for it, and pushes the others.
        Any other body whose pose was written jumps there first.
        """
        bodies, shapes = self._bodies, self._shapes
        dt = min(dt, _LONGEST_STEP) if dt > 0.0 else 0.0
        self._drive(carried | (self._inverse_masses == 0.0))
        written = (shapes.positions != bodies.positions).any(axis=1)
        written |= (shapes.rotations != bodies.rotations).any(axis=(1, 2))
        jumped = written & ~self._driven if dt > 0.0 else written
        if jumped.any():
            for positions in (bodies.positions, shapes.positions):
                wake_near(bodies, positions[jumped], bodies.bounds[jumped])
            self._take_poses(jumped)
        if dt > 0.0 and _start_glides(bodies, shapes.positions, shapes.rotations, dt):
            count = max(1, round(dt / SUBSTEP))
            for _ in range(count):
                self._substep(dt / count)
        self._take_poses(self._driven)
        shapes.positions[:], shapes.rotations[:] = bodies.positions, bodies.rotations

    def throw(self, k: int, velocity: Floats, spin: Floats) -> None:
        """Set the motion of the centre of mass, in m/s and rad/s."""
        bodies = self._bodies
        bodies.velocities[k], bodies.spins[k] = velocity, spin
        bodies.asleep[k], bodies.rests[k] = False, 0.0

    def push(self, k: int, point: Floats, impulse: Floats) -> None:
        """Apply an impulse, in N·s, at a point."""
        if not self._driven[k]:
            bodies, spin = self._bodies, self._turning(k) @ np.cross(self._arm(k, point), impulse)
            self.throw(k, bodies.velocities[k] + self._inverse_masses[k] * impulse, bodies.spins[k] + spin)

    def velocity_at(self, k: int, point: Floats) -> Floats:
        return self._bodies.velocities[k] + np.cross(self._bodies.spins[k], self._arm(k, point))

    def inverse_mass_at(self, k: int, point: Floats, direction: Floats) -> float:
        """The speed that a point gains along a unit direction for each N·s that pushes it that way."""
        lever = np.cross(self._arm(k, point), direction)
        return float(self._inverse_masses[k] + lever @ self._turning(k) @ lever)

    def _arm(self, k: int, point: Floats) -> Floats:
        bodies = self._bodies
        return point - bodies.positions[k] - bodies.rotations[k] @ bodies.centres[k]

    def _turning(self, k: int) -> Floats:
        turn = self._bodies.rotations[k]
        return turn @ self._inverse_inertias[k] @ turn.T

    def _drive(self, driven: Array) -> None:
        """Bodies that the caller moves have no inverse mass, so nothing else moves them."""
        bodies, changed = self._bodies, driven != self._driven
        if changed.any():
            self._driven = driven
            bodies.inverse_masses[:] = self._inverse_masses * ~driven
            bodies.inverse_inertias[:] = self._inverse_inertias * ~driven[:, None, None]
            bodies.asleep[changed], bodies.rests[changed] = False, 0.0

    def _take_poses(self, rows: Array) -> None:
        np.copyto(self._bodies.positions, self._shapes.positions, where=rows[:, None])
        np.copyto(self._bodies.rotations, self._shapes.rotations, where=rows[:, None, None])

    def _substep(self, seconds: float) -> None:
        bodies, contacts = self._bodies, self._contacts
        predict_bodies(bodies, self._gravity, seconds)
        contacts.used[0] = 0
        add_body_contacts(bodies, contacts)
        finish_substep(_NO_SKIN, _NO_COMPLIANCES, bodies, contacts, (0.0, 0.0, 0.0), seconds)


@kernel
def _start_glides(bodies: Bodies, positions: Floats, rotations: Floats, seconds: float) -> bool:
    """Set the driven bodies moving towards these poses. Returns whether any other body may move."""
    stirring = False
    for k in range(len(positions)):
        if bodies.inverse_masses[k] > 0.0:
            stirring |= not bodies.asleep[k]
            continue
        turn = load_matrix(rotations, k)
        shift = sub(add(load(positions, k), rotate(turn, load(bodies.centres, k))), centre_of(bodies, k))
        twist = turn_between(load_matrix(bodies.rotations, k), turn)
        store(bodies.velocities, k, scale(shift, 1.0 / seconds))
        store(bodies.spins, k, scale(twist, 1.0 / seconds))
        if length(shift) + length(twist) > 1e-12:
            reach = bodies.bounds[k] + length(sub(load(positions, k), load(bodies.positions, k)))
            for other in range(len(positions)):
                apart = length(sub(load(bodies.positions, other), load(bodies.positions, k)))
                stirring |= bodies.asleep[other] and apart < reach + bodies.bounds[other] + COLLISION.margin
    return stirring


@cache
def warm_up() -> None:
    """Compile or load every kernel that `LooseBodies` calls."""
    pyramid = {"vertices": (0.004 * np.eye(4, 3)).tolist(), "triangles": [0, 1, 2, 0, 3, 1, 1, 3, 2, 2, 3, 0]}
    objects = [parse_object({"id": 1, "shape": "mesh", "mass": 0.1, **pyramid})]
    LooseBodies(objects, pack(objects), np.array(EARTH_GRAVITY)).step(SUBSTEP, np.zeros(1, bool))
