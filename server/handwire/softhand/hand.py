"""A soft hand in a scene: poses in; skin, object poses, forces and grips out."""

import math

import numpy as np
from scipy.spatial.transform import Rotation

from handwire.bodies.bodies import Stage, build_stage
from handwire.bodies.sleep import wake_near
from handwire.geometry.rotations import matrices_to_euler
from handwire.grasp.grip import GripTracker
from handwire.hand.anatomy import anatomy_of
from handwire.hand.joints import FLEX_1, FLEXIONS
from handwire.hand.rig import Rig
from handwire.hand.skeleton import PALM, skeleton_of
from handwire.kernels.compiling import Array, Floats
from handwire.scene.objects import Scene
from handwire.scene.shapes import poses_of
from handwire.softhand.build.layer_cache import layers_of
from handwire.softhand.collision.queries import METHODS
from handwire.softhand.dynamics.posture import Posture, posture_of
from handwire.softhand.holding import Holding
from handwire.softhand.placement import is_clear, place_hand
from handwire.softhand.solver import SoftSolver
from handwire.softhand.tissue.tissue import Material
from handwire.softhand.touches import read_touches

AT_ORIGIN = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0)
_SHORTEST_STEP, _LONGEST_STEP = 1e-4, 1.0  # seconds
_OPEN_THUMB = math.radians(-35.0)
# Lengths are in metres, on a hand of the usual size.
_BURIED = 0.001  # an object that appears deeper in the hand than this moves the hand, not just its skin
_TORN = 0.06  # flesh this far from its place has diverged
_LEFT_BEHIND = 0.1  # a palm that is caught this far from a clear target jumps to it
_PATIENCE = 0.3  # after this many seconds
_LEAP, _FASTEST = 0.25, 12.0  # metres and m/s; a target that goes further and faster was teleported
_LONGEST_GLIDE, _WIDEST_GLIDE = 0.05, 0.5  # metres and radians; a fixed object that moves further jumps


class SoftHand:
    def __init__(self, rig: Rig, scene: Scene, material: Material | None = None) -> None:
        self.rig, self.layers = rig, layers_of(rig, scene.quality)
        self.faces = self.layers.faces
        self.stage = build_stage(scene.objects)
        skeleton, gravity = skeleton_of(rig), np.array(scene.gravity, np.float64)
        self.solver = SoftSolver(
            self.layers, skeleton, self.stage.bodies, gravity, material or Material(), METHODS[scene.query]
        )
        self.tracker = GripTracker(rig, scene.grip)
        self._holding = Holding(self.solver, self.tracker, scene.assist)
        self.touches = read_touches(self.solver)
        self.resets = 0
        """Steps that diverged. Each put the hand back on its target and the objects where they had been."""
        anatomy = anatomy_of(rig)
        flat = anatomy.rest.copy()
        flat[:, FLEXIONS], flat[0, FLEX_1] = 0.0, _OPEN_THUMB
        self._open = posture_of(rig, skeleton, anatomy.angles(flat), AT_ORIGIN)
        self._target = posture_of(rig, skeleton, rig.rest_angles, AT_ORIGIN)
        self._placed = self._disturbed = False
        self._stuck_for = 0.0
        self._glides: dict[int, Floats] = {}

    @property
    def grips(self) -> Array:
        return self.tracker.kinds(self.stage.shapes)

    @property
    def palm(self) -> Floats:
        """(7,): the simulated palm's position and quaternion."""
        posture = self.solver.posture
        return poses_of(
            posture.origin - posture.turns[PALM] @ self.solver.skeleton.centre, posture.turns[PALM:]
        )[0]

    def skin_vertices(self) -> Floats:
        """(V, 3), in the world. The next step overwrites them."""
        return self.solver.flesh.x[: self.layers.skin_count]

    def object_poses(self) -> Floats:
        return poses_of(self.stage.shapes.positions, self.stage.shapes.rotations)

    def extras(self) -> dict[str, int]:
        return {"tetrahedra": len(self.layers.tetrahedra), "resets": self.resets}

    def use(self, stage: Stage) -> None:
        """Change the objects. Those that stay keep their poses, their motion and their grips."""
        rows = {item: k for k, item in enumerate(self.stage.objects)}
        kept = {rows[item]: k for k, item in enumerate(stage.objects) if item in rows}
        for name in ("positions", "rotations", "velocities", "spins", "asleep"):
            getattr(stage.bodies, name)[list(kept.values())] = getattr(self.stage.bodies, name)[list(kept)]
        for bodies, staying in ((self.stage.bodies, list(kept)), (stage.bodies, list(kept.values()))):
            wake_near(
                stage.bodies, np.delete(bodies.positions, staying, 0), np.delete(bodies.bounds, staying)
            )
        self._glides = {kept[k]: pose for k, pose in self._glides.items() if k in kept}
        ids = {item.id for item in stage.objects}
        self.tracker.grips = {i: grip for i, grip in self.tracker.grips.items() if i in ids}
        self._holding.let_go(np.delete(self.stage.shapes.ids, list(kept)).tolist())
        self._holding.tie(stage.shapes.ids)
        self.stage, self.solver.bodies, self._disturbed = stage, stage.bodies, True

    def move_objects(self, poses: dict[int, Floats]) -> None:
        """By id. A fixed object glides there in the next step; one with mass jumps, unless gripped."""
        for k, item in enumerate(self.stage.objects):
            if item.id in poses and not (item.mass > 0.0 and item.id in self.tracker.grips):
                self._glides[k] = poses[item.id]

    def step(self, angles: Array, palm: Array, dt: float) -> None:
        """Follow a tracked pose, `dt` seconds after the last. The first step only places the hand."""
        solver, bodies = self.solver, self.stage.bodies
        if np.isfinite(angles).all() and np.isfinite(palm).all() and np.any(palm[3:]):
            self._target = posture_of(self.rig, solver.skeleton, self._holding.stopped(angles), palm)
        dt = min(dt, _LONGEST_STEP) if dt > _SHORTEST_STEP else _SHORTEST_STEP
        gliding = self._start_glides(dt)
        if not self._placed:
            place_hand(solver, self._target, self._open)
        else:
            self._leap_if_teleported(self._target, dt)
            before = bodies.positions.copy(), bodies.rotations.copy()
            self._free_if_caught(self._target, dt)
            solver.advance(self._target, dt)
            if self._diverged():
                self.resets += 1
                bodies.positions[:], bodies.rotations[:] = before
                bodies.velocities[:] = bodies.spins[:] = bodies.pad_torques[:] = 0.0
                self._holding.let_go(self.stage.shapes.ids.tolist())
                place_hand(solver, self._target, self._open)
        bodies.velocities[gliding] = bodies.spins[gliding] = 0.0
        self._placed, self._disturbed = True, False
        self.touches = read_touches(solver)
        shown = matrices_to_euler(solver.posture.turns[:PALM] @ self.rig.rest_matrices).ravel()
        self._holding.restore_attempts()
        self.tracker.update(shown, self.palm, self.touches.rows, self.stage.shapes, dt, self._holding.tracked)
        self._holding.update(self.stage.shapes.ids, shown, dt)

    def _start_glides(self, dt: float) -> list[int]:
        """Returns the rows of the bodies that were set moving."""
        if not self._glides:
            return []
        bodies, rows = self.stage.bodies, np.array(list(self._glides))
        poses = np.array(list(self._glides.values()))
        self._glides.clear()
        turned = Rotation.from_quat(poses[:, 3:]).as_matrix()
        shifts = poses[:, :3] - bodies.positions[rows]
        twists = Rotation.from_matrix(turned @ bodies.rotations[rows].swapaxes(1, 2)).as_rotvec()
        glides = (bodies.inverse_masses[rows] == 0.0) & self._placed & (dt > _SHORTEST_STEP)
        glides &= np.linalg.norm(shifts, axis=1) < _LONGEST_GLIDE * self.solver.skeleton.size
        glides &= np.linalg.norm(twists, axis=1) < _WIDEST_GLIDE
        bodies.velocities[rows] = glides[:, None] * shifts / dt
        bodies.spins[rows] = glides[:, None] * twists / dt
        jumping = rows[~glides]
        self._holding.let_go(self.stage.shapes.ids[jumping].tolist())
        for positions in (bodies.positions[jumping], poses[~glides, :3]):
            wake_near(bodies, positions, bodies.bounds[jumping])
        bodies.positions[jumping], bodies.rotations[jumping] = poses[~glides, :3], turned[~glides]
        self._disturbed |= not glides.all()
        return rows[glides].tolist()

    def _leap_if_teleported(self, target: Posture, dt: float) -> None:
        """Gliding there would sweep away whatever lies between."""
        way = np.linalg.norm(target.origin - self.solver.target.origin) / self.solver.skeleton.size
        if way > max(_LEAP, _FASTEST * dt):
            self._holding.leap(target, self.stage.shapes.ids)
            self._disturbed = True

    def _free_if_caught(self, target: Posture, dt: float) -> None:
        solver, size = self.solver, self.solver.skeleton.size
        away = np.linalg.norm(solver.posture.origin - solver.target.origin)
        self._stuck_for = self._stuck_for + dt if away > _LEFT_BEHIND * size else 0.0
        if self._stuck_for > _PATIENCE and is_clear(solver, target):
            self._holding.let_go(self.stage.shapes.ids.tolist())
            solver.jump(target)
        elif self._disturbed and solver.depth_inside() > _BURIED * size:
            self._holding.let_go(self.stage.shapes.ids.tolist())
            place_hand(solver, target, self._open)

    def _diverged(self) -> bool:
        flesh, bodies = self.solver.flesh, self.stage.bodies
        torn = not abs(flesh.x - flesh.anchors).max() < _TORN * self.solver.skeleton.size
        return torn or not np.isfinite(bodies.positions.sum() + bodies.rotations.sum())
