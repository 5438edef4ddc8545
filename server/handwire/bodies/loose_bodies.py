"""A scene's bodies without a soft hand: they fall, slide, stack and sleep, and a caller may move them."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache, cached_property

import numpy as np

from handwire.bodies.bodies import Bodies, build_bodies
from handwire.bodies.body_contacts import BODY_CONTACTS, add_body_contacts
from handwire.bodies.contacts import Contacts, empty_contacts
from handwire.bodies.motion import SUBSTEP, centre_of, predict_bodies
from handwire.bodies.sleep import are_near, wake_near
from handwire.bodies.substep import finish_substep
from handwire.bodies.tuning import MOTION
from handwire.geometry.rotations import turn_between
from handwire.geometry.vectors import add, length, load, load_matrix, rotate, scale, store, store_matrix, sub
from handwire.kernels.compiling import Array, Floats, kernel
from handwire.scene.objects import EARTH_GRAVITY, SceneObject
from handwire.scene.scene_format import parse_object
from handwire.scene.shapes import Shapes, pack

_FACES = [0, 1, 2, 0, 3, 1, 1, 3, 2, 2, 3, 0]
PYRAMID = {"id": 1, "shape": "mesh", "mass": 0.1, "vertices": 0.004 * np.eye(4, 3), "triangles": _FACES}
"""Warming up drops this small object."""
_LONGEST_STEP = 1.0  # seconds
_NO_SKIN, _NO_COMPLIANCES = np.empty((0, 3)), np.empty(0)


class LooseBodies:
    """This moves the poses in `shapes`, and notices when others write them. Vectors are in the world."""

    def __init__(self, objects: Sequence[SceneObject], shapes: Shapes, gravity: Floats) -> None:
        self.bodies, self.gravity = build_bodies(objects, shapes), np.array(gravity, np.float64)
        self.asleep = self.bodies.asleep
        self._inverse_masses = self.bodies.inverse_masses.copy()
        self._inverse_inertias = self.bodies.inverse_inertias.copy()
        self._positions, self._rotations = shapes.positions.copy(), shapes.rotations.copy()
        """These are the poses that the last step ended with."""

    def inherit(self, old: "LooseBodies", before: Array, after: Array) -> None:
        """Give the rows `after` the motion of the old rows `before`, and wake those near any other body."""
        self._positions[after], self._rotations[after] = old._positions[before], old._rotations[before]
        for name in ("velocities", "spins", "asleep"):
            getattr(self.bodies, name)[after] = getattr(old.bodies, name)[before]
        for bodies, kept in ((old.bodies, before), (self.bodies, after)):
            wake_near(self.bodies, np.delete(bodies.positions, kept, 0), np.delete(bodies.bounds, kept))

    def step(self, dt: float, carried: Array) -> None:
        """Let `dt` seconds pass without a soft hand. The bodies that are `carried` move as fixed ones do."""
        bodies, dt = self.bodies, min(dt, _LONGEST_STEP)
        free = (self._inverse_masses > 0.0) & ~carried
        changed = free != (bodies.inverse_masses > 0.0)
        if changed.any():
            bodies.inverse_masses[:] = self._inverse_masses * free
            bodies.inverse_inertias[:] = self._inverse_inertias * free[:, None, None]
            bodies.asleep[changed], bodies.rests[changed] = False, 0.0
        with self.gliding(dt):
            # Nothing happens unless a free body is awake, or sleeps where a gliding one may reach it.
            gliding = bodies.velocities.any(axis=1) | bodies.spins.any(axis=1)
            reaches = bodies.bounds[gliding] + dt * np.linalg.norm(bodies.velocities[gliding], axis=1)
            stirring = ~bodies.asleep | are_near(bodies, bodies.positions[gliding], reaches)
            if dt > 0.0 and stirring[free].any():
                count = max(1, round(dt / SUBSTEP))
                for _ in range(count):
                    self._substep(dt / count)

    @contextmanager
    def gliding(self, dt: float, size: float = 1.0) -> Iterator[Array]:
        """Wrap the substeps of `dt` seconds, and yield the rows of the bodies that have jumped.

        A carried body whose pose was written since the last step glides there, and pushes the others. So does
        a fixed one, if the way is short for a hand of this `size`. Any other jumps there and stops.
        """
        bodies = self.bodies
        positions, rotations = bodies.positions.copy(), bodies.rotations.copy()
        fixed = self._inverse_masses == 0.0
        jumped = _start_glides(
            bodies, self._positions, self._rotations, fixed, MOTION.longest_glide * size, dt
        )
        if len(jumped):
            for places in (self._positions, positions):
                wake_near(bodies, places[jumped], bodies.bounds[jumped])
        yield jumped
        driven = bodies.inverse_masses == 0.0
        bodies.positions[driven], bodies.rotations[driven] = positions[driven], rotations[driven]
        self._positions[:], self._rotations[:] = bodies.positions, bodies.rotations

    def throw(self, k: int, velocity: Floats, spin: Floats) -> None:
        """Set the motion of the centre of mass, in m/s and rad/s."""
        bodies = self.bodies
        bodies.velocities[k], bodies.spins[k] = velocity, spin
        bodies.asleep[k], bodies.rests[k] = False, 0.0
        self._positions[k], self._rotations[k] = bodies.positions[k], bodies.rotations[k]

    @cached_property
    def _contacts(self) -> Contacts:
        return empty_contacts(BODY_CONTACTS)

    def _substep(self, seconds: float) -> None:
        bodies, contacts = self.bodies, self._contacts
        predict_bodies(bodies, tuple(self.gravity.tolist()), seconds)
        contacts.used[0] = 0
        add_body_contacts(bodies, contacts)
        finish_substep(_NO_SKIN, _NO_COMPLIANCES, bodies, contacts, (0.0, 0.0, 0.0), seconds)


@kernel
def _start_glides(
    bodies: Bodies, positions: Floats, rotations: Floats, fixed: Array, farthest: float, seconds: float
) -> Array:
    """Put each gliding body back at its last pose, with the speed that it needs. Return those that jump."""
    jumps = np.zeros(len(positions), np.bool_)
    for k in range(len(positions)):
        position, turn = load(positions, k), load_matrix(rotations, k)
        free, new_turn = bodies.inverse_masses[k] > 0.0, load_matrix(bodies.rotations, k)
        if position == load(bodies.positions, k) and turn == new_turn:
            if not free:
                bodies.velocities[k] = bodies.spins[k] = 0.0
            continue
        shift = sub(centre_of(bodies, k), add(position, rotate(turn, load(bodies.centres, k))))
        twist = turn_between(turn, new_turn)
        far = fixed[k] and (length(shift) > farthest or length(twist) > MOTION.widest_glide)
        jumps[k] = free or far or not seconds > 0.0
        store(bodies.velocities, k, scale(shift, 0.0 if jumps[k] else 1.0 / seconds))
        store(bodies.spins, k, scale(twist, 0.0 if jumps[k] else 1.0 / seconds))
        if not jumps[k]:
            store(bodies.positions, k, position)
            store_matrix(bodies.rotations, k, turn)
    return np.flatnonzero(jumps)


@cache
def warm_up() -> None:
    """Compile or load every kernel that `LooseBodies` calls."""
    objects = [parse_object(PYRAMID)]
    LooseBodies(objects, pack(objects), np.array(EARTH_GRAVITY)).step(SUBSTEP, np.zeros(1, bool))
