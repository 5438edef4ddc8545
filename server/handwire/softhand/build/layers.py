"""Any rig can be given layers: a skin, tetrahedral flesh and a skeleton of bone meshes."""

from typing import NamedTuple

from handwire.errors import SceneError
from handwire.hand.anatomy import anatomy_of
from handwire.hand.rig import Rig
from handwire.kernels.compiling import Array, Floats
from handwire.skin.skin import skin_of
from handwire.skin.skinning import bind
from handwire.softhand.build.inset import inner_shells
from handwire.softhand.build.tetrahedra import fill_shells, shape_quality

QUALITIES = {"realtime": (3, 1), "detail": (5, 2)}
"""Each quality gives the skin's resolution, and the number of layers of flesh under it."""


class Layers(NamedTuple):
    """The layers are at rest, in the rig's palm frame. Every shell is a copy of the skin."""

    vertices: Floats
    """The skin comes first, then any shells inside the flesh, then the skeleton."""
    faces: Array
    tetrahedra: Array
    bones: Array
    weights: Floats
    """(V, 4) each: the segments that carry a skin vertex and those under it, the heaviest first."""

    @property
    def skin_count(self) -> int:
        return len(self.bones)

    @property
    def free_count(self) -> int:
        """Count the vertices of skin and flesh, which come before the skeleton's."""
        return len(self.vertices) - self.skin_count


def build_layers(rig: Rig, quality: str) -> Layers:
    resolution, depth = QUALITIES[quality]
    skin = skin_of(rig, resolution)
    cells = fill_shells(skin.faces, len(skin.vertices), depth)
    vertices = inner_shells(skin.vertices, skin.faces, cells, depth, anatomy_of(rig).length)
    if not (shape_quality(vertices[cells])[0] > 0.0).all():
        raise SceneError(
            f"rig {rig.name!r} cannot be filled with flesh: its skin folds through itself at rest; "
            "give a rest pose with the hand open and the fingers apart, or use a rigid hand"
        )
    return Layers(vertices, skin.faces, cells, *bind(skin.weights))
