"""A scene holds what a hand can touch. `scene_format` builds one from users' input."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from handwire.kernels.compiling import Floats
from handwire.scene.mesh import Mesh

SCENE_FORMAT = 1
MOST_OBJECTS = 1024
MOST_MESH_TRIANGLES, MOST_SCENE_TRIANGLES = 100_000, 200_000
SHORTEST, LONGEST = 1e-4, 1e3
"""Any length of a shape lies between these many metres."""
FARTHEST = 1e5
"""An object is at most this many metres from the origin, along any axis."""
EARTH_GRAVITY = (0.0, -9.81, 0.0)


@dataclass(frozen=True, eq=False)
class SceneObject:
    id: int
    shape: str
    size: Floats
    """These three numbers are half the extents of its bounding box, in metres. A plane has zeros."""
    position: Floats
    rotation: Floats
    """This is a unit quaternion: x, y, z, w."""
    mass: float = 0.0
    """This is in kilograms, and is 0 for a fixed object."""
    friction: float = 0.8
    mesh: Mesh | None = None

    @property
    def pose(self) -> Floats:
        return np.concatenate([self.position, self.rotation])

    @property
    def centre(self) -> Floats:
        """This is the middle of its bounding box, in its own frame."""
        return np.zeros(3) if self.mesh is None else (self.mesh.nodes[0, :3] + self.mesh.nodes[0, 3:6]) / 2


def distinct_meshes(objects: Iterable[SceneObject]) -> list[Mesh]:
    """Return each mesh once, however many objects share it."""
    return list(dict.fromkeys(item.mesh for item in objects if item.mesh is not None))


@dataclass(frozen=True, eq=False)
class Scene:
    objects: tuple[SceneObject, ...] = ()
    hand: str = "rigid"
    quality: str = "realtime"
    gravity: Floats = field(default_factory=lambda: np.array(EARTH_GRAVITY))
    query: str = "refined"
    """This says how a soft hand searches its triangles for contact."""
    assist: bool = True
    """This says whether a soft hand's grips are helped, or hold by friction alone."""
    grip: str = "intent"
    """This names the rules that decide what is gripped."""
