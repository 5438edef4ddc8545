"""The one store of a world's objects: what they are, where they are, and which of them are held."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial.transform import Rotation

from handwire.bodies.loose_bodies import LooseBodies
from handwire.kernels.compiling import Array, Floats
from handwire.scene.objects import SceneObject
from handwire.scene.shapes import pack, poses_of


class Objects:
    """Each object has one row in every array. An edit builds a new store, which inherits from the old."""

    def __init__(self, items: Sequence[SceneObject] = (), gravity: Floats | None = None) -> None:
        """Building is slow for meshes. Without `gravity`, free objects stay until a client moves them."""
        self.items = tuple(items)
        self.rows = {item.id: k for k, item in enumerate(items)}
        self.shapes = pack(items)
        """These arrays are what kernels read, and the only place where the present poses are kept."""
        self.held = np.zeros(len(items), bool)
        self.dynamics = None if gravity is None else LooseBodies(items, self.shapes, gravity)

    def inherit(self, old: "Objects") -> None:
        """Take over the pose and the motion of each object that is unchanged, or that replaces a held one."""
        held = set(old.shapes.ids[old.held].tolist())
        kept = [item for item in self.items if old.contains(item) or (item.id in held and item.mass > 0.0)]
        before, after = (np.array([store.rows[item.id] for item in kept], int) for store in (old, self))
        self.shapes.positions[after] = old.shapes.positions[before]
        self.shapes.rotations[after] = old.shapes.rotations[before]
        self.held[after] = old.held[before]
        if self.dynamics and old.dynamics:
            self.dynamics.inherit(old.dynamics, before, after)

    def contains(self, item: SceneObject) -> bool:
        """Return whether this very object is here, and not another that has replaced it."""
        return item.id in self.rows and self.items[self.rows[item.id]] is item

    def move(self, ids: Array, poses: Floats) -> None:
        """Take (n, 7) positions and unit quaternions. Unknown and held objects are passed over."""
        rows = np.array([self.rows.get(i, -1) for i in ids.tolist()], int)
        free = rows >= 0
        free[free] = ~self.held[rows[free]]
        if free.any():
            self.shapes.positions[rows[free]] = poses[free, :3]
            self.shapes.rotations[rows[free]] = Rotation.from_quat(poses[free, 3:]).as_matrix()

    def poses(self) -> Floats:
        """Return a copy of the (K, 7) positions and quaternions."""
        return poses_of(self.shapes.positions, self.shapes.rotations)
