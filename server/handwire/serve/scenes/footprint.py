"""Bounds the memory that a scene takes, before the work is done. Tests hold these bounds to the truth."""

from heapq import nlargest

from handwire.grasp.rules import MOST_GRIPS
from handwire.scene.mesh import Mesh
from handwire.scene.mesh_outside import most_pieces
from handwire.scene.objects import MOST_SCENE_TRIANGLES, Scene, distinct_meshes
from handwire.wire.messages import Kind
from handwire.wire.scene import LARGEST_JSON

# These are all in bytes.
_HAND, _OBJECT = 1280 * 2**10, 2 * 2**10
_BUILDING_HAND = 3 * 2**20
_BUILDING_TRIANGLE, _BUILDING_PIECE = 200, 500  # overlapping triangles are cut into pieces
_PARSING_JSON_BYTE = 40
_PATCHES_TRIANGLE, _BUILDING_PATCHES_TRIANGLE = 64, 480  # of a mesh that a rigid hand can pick up
_CARRIED_VERTEX, _CARRIED_TRIANGLE = 300, 60  # and while it carries it
_SOFT_HAND = {"realtime": 14 * 2**20, "detail": 50 * 2**20}  # with the layers of a rig of its own
_SOFT_OBJECT = 16 * 2**10
_GRID, _ALL_GRIDS, _BUILDING_GRID = 8 * 2**20, 128 * 2**20, 48 * 2**20


def triangle_count(scene: Scene | None) -> int:
    return sum(mesh.triangle_count for mesh in distinct_meshes(scene.objects)) if scene else 0


def _mesh_bytes(mesh: Mesh) -> int:
    return sum(getattr(field, "nbytes", 0) for field in vars(mesh).values())


def _portable_meshes(scene: Scene) -> list[Mesh]:
    """Return the mesh of each object that a rigid hand can pick up."""
    return [item.mesh for item in scene.objects if item.mesh and item.mass > 0.0 and scene.hand != "soft"]


def _carrying_bytes(meshes: list[Mesh]) -> int:
    loads = (
        _CARRIED_VERTEX * len(mesh.vertices) + _CARRIED_TRIANGLE * mesh.triangle_count for mesh in meshes
    )
    patches = _PATCHES_TRIANGLE * sum(mesh.triangle_count for mesh in set(meshes))
    return patches + sum(nlargest(MOST_GRIPS, loads))


def kept_bytes(scene: Scene | None) -> int:
    """Return the bytes that a scene and its hand keep."""
    if scene is None:
        return 0
    meshes = distinct_meshes(scene.objects)
    size = _HAND + _OBJECT * len(scene.objects) + 2 * sum(map(_mesh_bytes, meshes))  # a hand packs a copy
    if scene.hand == "soft":
        grids = min(_GRID * len(meshes), _ALL_GRIDS)
        size += _SOFT_HAND[scene.quality] + _SOFT_OBJECT * len(scene.objects) + grids
    return size + _carrying_bytes(_portable_meshes(scene))


def preparing_bytes(scene: Scene) -> int:
    """Return the bytes needed while a hand is made ready for a scene that has been read."""
    if scene.hand == "soft" and triangle_count(scene):
        return kept_bytes(scene) + _BUILDING_GRID
    largest = max((mesh.triangle_count for mesh in _portable_meshes(scene)), default=0)
    return kept_bytes(scene) + _BUILDING_HAND + _BUILDING_PATCHES_TRIANGLE * largest


def reading_bytes(kind: int, payload: bytes) -> int:
    """Return the bytes needed to read an edit. A triangle takes 8 or more in JSON, and 12 in binary."""
    text = len(payload) if kind == Kind.SCENE else int.from_bytes(payload[:4], "little")
    text = min(text, len(payload), LARGEST_JSON)
    declared = int.from_bytes(payload[text + 8 : text + 12], "little")  # after the length, the JSON and V
    triangles = min(text // 8 + min(declared, (len(payload) - text) // 12), MOST_SCENE_TRIANGLES)
    building = _BUILDING_TRIANGLE * triangles + _BUILDING_PIECE * most_pieces(triangles)
    return _PARSING_JSON_BYTE * text + 4 * len(payload) + building
