"""The rigid hand in a scene file, where the soft hand's body dynamics take a game engine's place."""

import math

import numpy as np

from handwire.bodies.loose_bodies import LooseBodies
from handwire.grasp.grip import frame_seconds
from handwire.hand.rig import Rig
from handwire.kernels.compiling import Array, Floats
from handwire.rigid.hand import RigidHand
from handwire.rigid.motion import PalmMotion
from handwire.scene.objects import Scene
from handwire.scene.shapes import distances, poses_of
from handwire.scene.surfaces import surface_of
from handwire.simulation.pushing import Push, most_telling, push_body

_CREEP = 0.2  # m/s by which a pushed body may outrun the hand, so that the hand makes up its lag
_WAKING = 0.0005  # metres of depth
_LETTING_GO = 0.4  # seconds after a release in which opening fingers do not push
_SUPPORTED = 0.02  # metres from another object
_MOST_SUBSTEPS, _MOST_SAMPLES = 12, 500


class RigidRun:
    """An object with mass stays where the scene put it until the hand or another object disturbs it."""

    def __init__(self, rig: Rig, scene: Scene) -> None:
        self._hand, self._scene = RigidHand(rig, scene.objects, scene.grip), scene
        self.faces = self._hand.collider.skin.faces
        self.grips = np.zeros(len(scene.objects), np.uint8)
        self._bodies = LooseBodies(scene.objects, self._hand.shapes, scene.gravity)
        self._movable = self._hand.shapes.masses > 0.0
        self._bodies.asleep[self._movable] = True
        self._skipped = False
        self._waiting: dict[int, bool] = {}
        self._tracked, self._since_release = PalmMotion(), math.inf

    def step(self, angles: Floats, palm: Floats, dt: float) -> None:
        hand, bodies, dt = self._hand, self._bodies, frame_seconds(dt)
        hand.step(angles, palm, dt)
        self._tracked.add(hand.tracked.palm, dt, hand.proxy.teleported)
        self.grips = hand.tracker.kinds(hand.shapes)
        self._waiting |= dict.fromkeys(hand.released, False)
        self._since_release += dt
        # What was released in this frame has come this far with the hand, and flies from the next.
        driven = hand.collider.obstacles.carried.copy()
        driven[list(hand.released)] = True
        loose = self._movable & ~driven
        if hand.released or loose[hand.proxy.objects].any() or not bodies.asleep[loose].all():
            self._move_bodies(driven, dt)
        else:
            self._skipped = True
        for k, twist in hand.released.items():
            centre = hand.shapes.positions[k] + hand.shapes.rotations[k] @ self._scene.objects[k].centre
            bodies.throw(k, twist.velocity_at(centre), twist.spin)
            self._since_release = 0.0

    def skin_vertices(self) -> Floats:
        return self._hand.skin_vertices()

    def object_poses(self) -> Floats:
        return poses_of(self._hand.shapes.positions, self._hand.shapes.rotations)

    def extras(self) -> dict[str, Array]:
        return {}

    def _move_bodies(self, driven: Array, dt: float) -> None:
        if self._skipped:  # what is carried has come a long way meanwhile, and must not glide all that now
            self._bodies.step(0.0, driven)
        count, self._skipped = self._substeps(dt, driven), False
        for _ in range(count):
            self._push(driven, dt / count)
            self._bodies.step(dt / count, driven)
            if len(self._stirring(driven)):
                self._hand.settle()

    def _stirring(self, driven: Array) -> Array:
        """The loose bodies that are awake and near the hand."""
        near = self._hand.proxy.objects
        return near[self._movable[near] & ~self._bodies.asleep[near] & ~driven[near]]

    def _substeps(self, dt: float, driven: Array) -> int:
        """So many that no body near the hand gets past its contacts in one."""
        hand, shapes = self._hand, self._hand.shapes
        speeds = [
            np.linalg.norm(self._bodies.velocity_at(k, shapes.positions[k])) for k in self._stirring(driven)
        ]
        return min(1 + int(max(speeds, default=0.0) * dt / hand.collider.search.margin), _MOST_SUBSTEPS)

    def _push(self, driven: Array, dt: float) -> None:
        hand = self._hand
        contacts, lags = hand.proxy.contacts, hand.proxy.lags
        for k in set(contacts["object"].tolist()):
            if driven[k] or not self._movable[k]:
                continue
            own = np.flatnonzero(contacts["object"] == k)
            if self._bodies.asleep[k] and (contacts["depth"][own].max() < _WAKING or self._is_waiting(k)):
                continue
            own = own[most_telling(contacts[own])]
            push_body(
                self._bodies, k, self._pushes(contacts[own], lags[own], k, dt), hand.shapes.frictions[k], dt
            )

    def _pushes(self, contacts: Array, lags: Floats, k: int, dt: float) -> list[Push]:
        """A body goes where the tracked hand presses, at about the palm's speed.

        Fingers that close do not push, or they would squeeze away what they are about to grip.
        """
        hand, points, inward = self._hand, contacts["point"], -contacts["normal"]
        busy = hand.tracker.closing or self._since_release < _LETTING_GO
        lengths = np.linalg.norm(lags, axis=1, keepdims=True) + 1e-12
        fastest = np.maximum(
            (self._tracked.twist().velocity_at(points) * lags / lengths).sum(axis=1, keepdims=True), 0.0
        )
        velocities = lags / lengths * np.minimum(lengths / dt, fastest + (0.0 if busy else _CREEP))
        # A body that lies on the hand slides along with it.
        along = hand.motion.twist().velocity_at(points) * (contacts["depth"] < _WAKING)[:, None]
        velocities += along - (along * inward).sum(axis=1, keepdims=True) * inward
        velocities -= inward * (contacts["gap"] - hand.collider.linkage.rest_offset)[:, None].clip(0.0) / dt
        if not self._bodies.asleep[k]:
            falling = inward @ self._scene.gravity * (0.5 * dt)
            velocities -= inward * np.minimum(falling, 0.0)[:, None]
        return [Push(*vectors) for vectors in zip(points, inward, velocities, strict=True)]

    def _is_waiting(self, k: int) -> bool:
        """Whether the scene left the object in mid-air, to be gripped. A touch would only make it fall."""
        if k not in self._waiting:
            shapes = self._hand.shapes
            apart = (
                np.linalg.norm(shapes.positions - shapes.positions[k], axis=1)
                - shapes.bounds
                - shapes.bounds[k]
            )
            others = [other for other in np.flatnonzero(apart < _SUPPORTED).tolist() if other != k]
            gaps = (distances(shapes, a, self._samples(b)).min() for o in others for a, b in ((o, k), (k, o)))
            self._waiting[k] = bool(self._scene.gravity.any()) and all(gap > _SUPPORTED for gap in gaps)
        return self._waiting[k]

    def _samples(self, k: int) -> Floats:
        points, shapes = surface_of(self._scene.objects[k])[0], self._hand.shapes
        return points[:: 1 + len(points) // _MOST_SAMPLES] @ shapes.rotations[k].T + shapes.positions[k]
