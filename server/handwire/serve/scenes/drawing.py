"""Describes what a viewer draws: the skin that collides, and the triangles of objects' meshes.

Importing this is quick, so that the HTTP routes can.
"""

import base64
import gc
import secrets
from functools import cache
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary, WeakValueDictionary

from handwire.hand.rig import Rig
from handwire.kernels.compiling import Array

if TYPE_CHECKING:
    from handwire.scene.mesh import Mesh
    from handwire.scene.objects import SceneObject

_TRIANGLES_A_PART = 1024

# A mesh has a key from its first description until no scene holds it.
_keys: "WeakKeyDictionary[Mesh, str]" = WeakKeyDictionary()
_meshes: "WeakValueDictionary[str, Mesh]" = WeakValueDictionary()


def as_text(values: Array, kind: str) -> str:
    return base64.b64encode(values.astype(kind).tobytes()).decode()


def describe_mesh(item: "SceneObject") -> dict[str, Any]:
    """Return the fields by which a viewer asks for each `mesh_part`. A primitive has none."""
    if (mesh := item.mesh) is None:
        return {}
    if mesh not in _keys:
        _keys[mesh] = key = secrets.token_hex(8)
        _meshes[key] = mesh
    parts = -(-len(mesh.faces) // _TRIANGLES_A_PART)
    return {
        "mesh": {"key": _keys[mesh], "parts": parts, "closed": mesh.closed, "centre": item.centre.tolist()}
    }


def mesh_part(key: str, part: int) -> dict[str, Any] | None:
    """Return the corners of as many triangles as can be encoded between two frames, or None past the end."""
    mesh, first = _meshes.get(key), part * _TRIANGLES_A_PART
    if mesh is None or first >= len(mesh.faces):
        return None
    return {"corners": as_text(mesh.vertices[mesh.faces[first : first + _TRIANGLES_A_PART]], "<f4")}


@cache
def _freeze_imports() -> None:
    gc.freeze()  # or every full collection would walk them


def describe_rest_skin(rig: Rig) -> dict[str, Any]:
    """Return the rigid hand's skin at rest, and the four segments of each vertex. Call it off the loop."""
    from handwire.skin.skin import skin_of

    _freeze_imports()
    skin = skin_of(rig)
    return {
        "vertices": as_text(skin.vertices, "<f4"),
        "faces": as_text(skin.faces, "<u2"),
        "bones": as_text(skin.binding.bones, "u1"),
        "weights": as_text(skin.binding.weights, "<f4"),
    }
