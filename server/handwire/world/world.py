"""A scene's objects and hands. The same edits, targets and steps always give the same snapshots."""

import math
from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from handwire.errors import SceneError
from handwire.grasp.grip import frame_seconds
from handwire.hand.rig import Rig
from handwire.kernels.compiling import Array, Floats
from handwire.scene.objects import Scene, SceneObject
from handwire.world.hand import AT_ORIGIN, Hand, Target
from handwire.world.holding import Holding
from handwire.world.objects import Objects
from handwire.world.snapshot import Snapshot, state_of

_Kind = TypeVar("_Kind", bound=Hand)


class World:
    """Only `prepare` may be called while another thread uses the world."""

    def __init__(self, scene: Scene, dynamics: bool = False) -> None:
        """With `dynamics` or a soft hand, free objects fall and collide. Otherwise a client moves them."""
        self._scene, self._soft = scene, scene.hand == "soft"
        self._gravity = scene.gravity if dynamics or self._soft else None
        self._holdings: dict[Hand, Holding] = {}
        self.objects = self.prepare(scene.objects)

    def add_hand(self, rig: Rig, kind: Callable[[Rig, Scene], _Kind]) -> _Kind:
        """Add a `RigidHand` or a `SoftHand`, whose target is its rest pose at the origin."""
        if self._holdings and self._soft:
            raise SceneError("a soft hand simulates the objects itself, so it cannot share its world")
        hand = kind(rig, self._scene)
        hand.prepare(self.objects.items)
        self._holdings[hand] = Holding(
            hand, self.objects, Target(rig.rest_angles.copy(), np.array(AT_ORIGIN))
        )
        return hand

    def prepare(self, items: Sequence[SceneObject]) -> Objects:
        """Build what `apply` takes. This is the slow part of an edit, and it changes nothing."""
        for hand in self._holdings:
            hand.prepare(items)
        objects = Objects(items, self._gravity)
        if objects.dynamics and not self._soft:  # they stay put until something disturbs them
            objects.dynamics.asleep[:] = objects.shapes.masses > 0.0
        return objects

    def apply(self, edited: Objects) -> None:
        """Change the objects. Those that stay keep their poses, their motion and their grips."""
        edited.inherit(self.objects)
        self.objects = edited
        for holding in self._holdings.values():
            holding.use(edited)

    def suspend_contact(self) -> None:
        """Let the hands pass through everything until the next edit. The objects keep their poses."""
        self.objects.held[:] = False
        for holding in self._holdings.values():
            holding.use(Objects())

    def move_objects(self, ids: Array, poses: Floats) -> None:
        """Put objects at (n, 7) positions and unit quaternions, unless they are unknown or held."""
        self.objects.move(ids, poses)

    def set_target(self, hand: Hand, angles: ArrayLike, palm: ArrayLike) -> None:
        """Give a hand the tracked pose for the next step. A pose that cannot be used leaves the last one."""
        target = Target(np.array(angles, np.float64), np.array(palm, np.float64))
        norm = math.hypot(*target.palm[3:].tolist())
        if norm > 0.0 and math.isfinite(target.angles @ target.angles + target.palm @ target.palm):
            target.palm[3:] /= norm
            self._holdings[hand].target = target

    def step(self, dt: float, budget: float = math.inf) -> Snapshot:
        """Let `dt` seconds pass. A rigid hand that spends its `budget` of work goes on in the next step."""
        for holding in self._holdings.values():
            holding.follow(dt, budget)
        self._move_bodies(frame_seconds(dt))
        for holding in self._holdings.values():
            holding.update(dt)
        return self.snapshot()

    def snapshot(self) -> Snapshot:
        objects, poses = self.objects, self.objects.poses()
        hands = [state_of(holding, objects, poses) for holding in self._holdings.values()]
        return Snapshot(objects.items, poses, objects.shapes.bounds, hands)

    def _move_bodies(self, dt: float) -> None:
        """Let rigid hands and free objects take turns. A soft hand has moved the objects with its skin."""
        if (dynamics := self.objects.dynamics) is None or self._soft:
            return
        pushers = [(hand.pusher, holding) for hand, holding in self._holdings.items() if hand.pusher]
        if any(holding.teleported for _, holding in pushers):
            dynamics.step(0.0, self.objects.held)  # what is carried jumps, and sweeps nothing away
        count = max((pusher.substeps(dt) for pusher, _ in pushers), default=1)
        for _ in range(count):
            for pusher, holding in pushers:
                pusher.push(holding.tracked, holding.shown, dt / count)
            dynamics.step(dt / count, self.objects.held)
            for pusher, _ in pushers:
                pusher.settle()
