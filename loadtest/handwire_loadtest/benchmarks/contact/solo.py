"""A world with one hand, as the benchmarks and the tests drive it."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from handwire.hand.rig import Rig
from handwire.kernels.compiling import Array, Floats
from handwire.scene.objects import Scene, SceneObject
from handwire.scene.shapes import Shapes
from handwire.world.hand import Hand
from handwire.world.snapshot import Snapshot
from handwire.world.world import World


class Solo:
    """Any attribute that is not defined here is the hand's."""

    def __init__(self, rig: Rig, scene: Scene, kind: Callable[[Rig, Scene], Hand]) -> None:
        self.world = World(scene)
        self.hand = self.world.add_hand(rig, kind)

    def __getattr__(self, name: str) -> Any:
        return getattr(self.hand, name)

    @property
    def shapes(self) -> Shapes:
        return self.world.objects.shapes

    @property
    def grips(self) -> Array:
        return self.world.snapshot().grip_kinds()

    def object_poses(self) -> Floats:
        return self.world.objects.poses()

    def step(self, angles: ArrayLike, palm: ArrayLike, dt: float, budget: float = math.inf) -> Snapshot:
        self.world.set_target(self.hand, angles, palm)
        return self.world.step(dt, budget)

    def edit(self, items: Sequence[SceneObject]) -> None:
        self.world.apply(self.world.prepare(items))

    def move_objects(self, poses: Mapping[int, ArrayLike]) -> None:
        self.world.move_objects(np.array(list(poses)), np.array(list(poses.values()), np.float64))
