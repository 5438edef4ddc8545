"""The kind of hand that has flesh. It simulates its skin and the world's free objects together."""

from collections.abc import Iterable, Sequence

import numpy as np

from handwire.bodies.bodies import build_bodies
from handwire.errors import SceneError
from handwire.geometry.rotations import matrices_to_euler
from handwire.grasp.grip import GripTracker
from handwire.hand.anatomy import anatomy_of
from handwire.hand.joints import FLEX_1, FLEXIONS
from handwire.hand.rig import Rig
from handwire.hand.skeleton import PALM, skeleton_of
from handwire.kernels.compiling import Floats
from handwire.scene.objects import Scene, SceneObject
from handwire.scene.shapes import poses_of
from handwire.softhand.build.layer_cache import layers_of
from handwire.softhand.collision.queries import METHODS
from handwire.softhand.dynamics.posture import posture_of
from handwire.softhand.placement import is_clear, place_hand
from handwire.softhand.releasing import Release
from handwire.softhand.solver import SoftSolver
from handwire.softhand.squeezing import Squeezing
from handwire.softhand.tissue.tissue import Material
from handwire.softhand.touches import read_touches
from handwire.softhand.tuning import PLACING
from handwire.world.hand import AT_ORIGIN, Target
from handwire.world.objects import Objects
from handwire.world.tuning import HOLDING

MOST_MOVING = 64
_SHORTEST_STEP, _LONGEST_STEP = 1e-4, 1.0  # seconds


class SoftHand:
    """This is a `world.hand.Hand`, whose methods are described there."""

    pusher = None

    def __init__(self, rig: Rig, scene: Scene, material: Material | None = None) -> None:
        self.rig, self.layers, anatomy = rig, layers_of(rig, scene.quality), anatomy_of(rig)
        self.faces, self.length, self.angles = self.layers.faces, anatomy.length, rig.rest_angles.copy()
        self.objects, skeleton, gravity = Objects(), skeleton_of(rig), np.array(scene.gravity, np.float64)
        bodies = build_bodies((), self.objects.shapes)
        self.solver = SoftSolver(
            self.layers, skeleton, bodies, gravity, material or Material(), METHODS[scene.query]
        )
        self.tracker, self.touches = GripTracker(rig, scene.grip), read_touches(self.solver)
        self.resets = 0
        """This counts the steps that diverged, after each of which the hand and the objects were put back."""
        self._squeezing = Squeezing(self.solver, scene.assist)
        self._releases: dict[int, Release] = {}
        flat = anatomy.rest.copy()
        flat[:, FLEXIONS], flat[0, FLEX_1] = 0.0, PLACING.open_thumb
        self._open = posture_of(rig, skeleton, anatomy.angles(flat), AT_ORIGIN)
        self._target = self._last_target = self.solver.target.copy()
        self._placed = self._disturbed = False
        self._dt = _SHORTEST_STEP

    @property
    def palm(self) -> Floats:
        posture = self.solver.posture
        position = posture.origin - posture.turns[PALM] @ self.solver.skeleton.centre
        return poses_of(position, posture.turns[PALM:])[0]

    @property
    def lag(self) -> float:
        return float(np.linalg.norm(self.solver.posture.origin - self._target.origin))

    def skin_vertices(self) -> Floats:
        return self.solver.flesh.x[: self.layers.skin_count]

    def prepare(self, items: Sequence[SceneObject]) -> None:
        if (moving := sum(item.mass > 0.0 for item in items)) > MOST_MOVING:
            raise SceneError(f"a soft hand takes {MOST_MOVING} objects with mass, not {moving}; fix some")

    def use(self, objects: Objects) -> None:
        assert objects.dynamics is not None
        old, self.objects, self._dynamics = self.objects, objects, objects.dynamics
        self.solver.bodies, self._disturbed = objects.dynamics.bodies, True
        self._releases = {i: r for i, r in self._releases.items() if objects.contains(old.items[old.rows[i]])}
        for object_id, load in self._squeezing.loads.items():
            load.row = objects.rows[object_id]

    def follow(self, target: Target, dt: float, teleported: bool, budget: float) -> None:
        """The first step only places the hand. No step is cut short, so `budget` does not count."""
        solver, shapes, carried = self.solver, self.objects.shapes, set(self._squeezing.loads)
        self._target = posture_of(
            self.rig, solver.skeleton, self._squeezing.stopped(target.angles), target.palm
        )
        self._dt = min(dt, _LONGEST_STEP) if dt > _SHORTEST_STEP else _SHORTEST_STEP
        glide = self._dt if self._placed and self._dt > _SHORTEST_STEP else 0.0
        with self._dynamics.gliding(glide, solver.skeleton.size) as jumped:
            self._lose(shapes.ids[jumped].tolist())
            if self._placed:
                self._advance(teleported, self._disturbed or len(jumped) > 0)
            else:
                self._place()
        self._placed, self._disturbed = True, False
        self.touches = read_touches(solver)
        self.angles = matrices_to_euler(solver.posture.turns[:PALM] @ self.rig.rest_matrices).ravel()
        self.tracker.update(
            self.angles, self.palm, self.touches.rows, shapes, self._dt, self._squeezing.tracked
        )
        self._lose([i for i, load in self._squeezing.loads.items() if load.has_slipped(self._dt)])
        for object_id in carried - self._squeezing.loads.keys():
            self.tracker.grips.pop(object_id, None)
        self._releases = {i: r for i, r in self._releases.items() if r.age <= HOLDING.settling}
        for object_id, release in self._releases.items():
            k = self.objects.rows[object_id]
            release.remove_flick(solver, k, self._velocity_with_palm(k), self._dt)

    def can_catch_up(self) -> bool:
        return is_clear(self.solver, self._target)

    def catch_up(self) -> None:
        self._releases.clear()
        self.solver.jump(self._target)

    def pick_up(self, object_id: int) -> None:
        self._releases.pop(object_id, None)
        self._squeezing.add(object_id, self.objects.rows[object_id], self.tracker.grips[object_id])

    def carry(self) -> Iterable[int]:
        loads = self._squeezing.loads
        self._squeezing.update(
            [self._velocity_with_palm(x.row) for x in loads.values()], self.angles, self._dt
        )
        return [object_id for object_id, load in loads.items() if load.firm]

    def release(self, object_id: int, velocity: Floats, spin: Floats) -> bool:
        load = self._squeezing.loads.pop(object_id, None)
        if load is None or load.tether is None:  # it was lost, or friction alone has given it its motion
            return False
        self._releases[object_id] = Release(velocity, spin)
        return True

    def _advance(self, teleported: bool, disturbed: bool) -> None:
        """Run the solver for a frame. If it diverges, put the objects back and place the hand again."""
        solver, bodies = self.solver, self.solver.bodies
        if teleported:  # gliding there would sweep away whatever lies between
            solver.leap(self._target, [load.row for load in self._squeezing.loads.values() if load.firm])
            self._releases.clear()
        self._last_target, before = solver.target.copy(), (bodies.positions.copy(), bodies.rotations.copy())
        if (disturbed or teleported) and solver.depth_inside() > PLACING.buried * solver.skeleton.size:
            self._place()
        solver.tethers = self._squeezing.tethers()
        solver.advance(self._target, self._dt)
        torn = not abs(solver.flesh.x - solver.flesh.anchors).max() < PLACING.torn * solver.skeleton.size
        if torn or not np.isfinite(bodies.positions.sum() + bodies.rotations.sum()):
            self.resets += 1
            bodies.positions[:], bodies.rotations[:] = before
            bodies.velocities[:] = bodies.spins[:] = bodies.pad_torques[:] = 0.0
            self._place()

    def _place(self) -> None:
        self._lose([*self._squeezing.loads, *self._releases])
        place_hand(self.solver, self._target, self._open)

    def _lose(self, ids: list[int]) -> None:
        """End any hold on these objects without a throw, since they or the hand have jumped or slipped."""
        for object_id in ids:
            self._releases.pop(object_id, None)
            self._squeezing.loads.pop(object_id, None)

    def _velocity_with_palm(self, k: int) -> Floats:
        """Return the velocity of body k's centre of mass, had it been fixed to the tracked palm."""
        centre, now, before = self.solver.bodies.centre(k), self._target, self._last_target
        came_from = before.origin[0] + before.turns[PALM] @ ((centre - now.origin[0]) @ now.turns[PALM])
        return (centre - came_from) / self._dt
