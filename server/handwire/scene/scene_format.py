"""Reads scene JSON as a `Scene`, or raises an error that names the object and what is wrong with it."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from handwire.errors import SceneError
from handwire.kernels.compiling import Array, Floats
from handwire.scene import objects as limits
from handwire.scene.mesh import Mesh
from handwire.scene.mesh_building import build_mesh
from handwire.scene.mesh_files import read_mesh
from handwire.scene.objects import Scene, SceneObject, distinct_meshes
from handwire.scene.primitives import SHAPES
from handwire.textfile import beside

Fields = Mapping[str, Any]
Triangles = tuple[Array, Array]
Reader = Callable[[Path], Triangles]


class ObjectError(SceneError):
    """One object, whose id is known, is at fault."""

    def __init__(self, object_id: int, message: str) -> None:
        super().__init__(message)
        self.details = {"object": object_id}


def parse_scene(data: object, folder: Path | None = None) -> Scene:
    """Validate a decoded scene. Meshes may name files only if there is a `folder`."""
    if not isinstance(data, dict):
        raise SceneError("a scene is a JSON object with format and objects")
    data = _given(data)
    version = data.get("format")
    if isinstance(version, bool) or version != limits.SCENE_FORMAT:
        raise SceneError(f"scene format is {version!r:.40}; this version reads format {limits.SCENE_FORMAT}")
    hand = _choice(data, "hand", ("rigid", "soft"), "rigid")
    quality = _choice(data, "quality", ("realtime", "detail"), "realtime")
    query = _choice(data, "query", ("refined", "multi-res", "opt-sdf", "vertex-sdf"), "refined")
    grip = _choice(data, "grip", ("intent", "paper"), "intent")
    gravity = _numbers(data, "gravity", 3, -1e3, 1e3, limits.EARTH_GRAVITY)
    assist = _flag(data, "assist", True)
    listed = data.get("objects", [])
    if not isinstance(listed, list):
        raise SceneError("objects must be a list")
    objects: list[SceneObject] = []
    read = lru_cache(maxsize=16)(read_mesh)  # many objects may name one file
    for item in listed[: limits.MOST_OBJECTS + 1]:
        objects.append(parse_object(item, folder, read=read))
        if objects[-1].mesh is not None:
            check_totals(objects)
    check_totals(objects)
    for object_id, count in Counter(item.id for item in objects).items():
        if count > 1:
            raise ObjectError(object_id, f"object {object_id}: {count} objects have this id, not one")
    return Scene(tuple(objects), hand, quality, gravity, query, assist=assist, grip=grip)


def check_totals(objects: Sequence[SceneObject]) -> None:
    """Blame the last object if the scene is too large."""
    if len(objects) > limits.MOST_OBJECTS:
        excess = f"{limits.MOST_OBJECTS:,} objects"
    elif sum(mesh.triangle_count for mesh in distinct_meshes(objects)) > limits.MOST_SCENE_TRIANGLES:
        excess = f"{limits.MOST_SCENE_TRIANGLES:,} triangles"
    else:
        return
    last = objects[-1]
    raise ObjectError(last.id, f"object {last.id} ({last.shape}): a scene holds at most {excess}")


def parse_object(
    data: object, folder: Path | None = None, triangles: Triangles | None = None, read: Reader = read_mesh
) -> SceneObject:
    """Validate a decoded object. `triangles` are a mesh's vertices and indices, if they came in binary."""
    if not isinstance(data, dict):
        raise SceneError(f"an object is a JSON object with an id and a shape, not {data!r:.40}")
    data = _given(data)
    object_id = data.get("id")
    if isinstance(object_id, float) and object_id.is_integer():
        object_id = int(object_id)
    if type(object_id) is not int or not 0 <= object_id < 2**32:
        raise SceneError(f"object id is {_shown(object_id)}; it must be a whole number from 0 to {2**32 - 1}")
    label = f"object {object_id}"
    try:
        shape = _choice(data, "shape", SHAPES)
        label += f" ({shape})"
        position = _numbers(data, "position", 3, -limits.FARTHEST, limits.FARTHEST, (0, 0, 0))
        rotation = _numbers(data, "rotation", 4, -1e3, 1e3, (0, 0, 0, 1))
        norm = np.linalg.norm(rotation)
        if norm < 1e-3:
            raise SceneError("rotation is zero; it must be a quaternion x, y, z, w, such as [0, 0, 0, 1]")
        mass, friction = _number(data, "mass", 0, 1e6, 0.0), _number(data, "friction", 0, 100, 0.8)
        if shape == "plane" and mass > 0:
            raise SceneError("a plane is endless, so its mass must be 0")
        mesh = _mesh(data, folder, triangles, read) if shape == "mesh" else None
        size = np.ptp(mesh.vertices, axis=0) / 2 if mesh else _primitive_size(shape, data)
    except SceneError as error:
        raise ObjectError(object_id, f"{label}: {error}") from None
    return SceneObject(object_id, shape, size, position, rotation / norm, mass, friction, mesh)


def _given(data: Fields) -> dict[str, Any]:
    """A null counts as absent, as in OPEN."""
    return {key: value for key, value in data.items() if value is not None}


def _primitive_size(shape: str, data: Fields) -> Floats:
    if shape == "plane":
        return np.zeros(3)
    if shape == "box":
        return _numbers(data, "size", 3, limits.SHORTEST, limits.LONGEST) / 2
    radius = _number(data, "radius", limits.SHORTEST, limits.LONGEST)
    height = 2 * radius if shape == "sphere" else _number(data, "height", limits.SHORTEST, limits.LONGEST)
    if shape == "capsule":
        if height < 1.9999 * radius:
            raise SceneError(
                f"height is {height:g}, but it includes the caps, so it is at least {2 * radius:g}"
            )
        height = max(height, 2 * radius)
    return np.array([radius, height / 2, radius])


def _mesh(data: Fields, folder: Path | None, triangles: Triangles | None, read: Reader) -> Mesh:
    if triangles is None and "file" in data:
        if folder is None:
            raise SceneError("the server reads no files; send the vertices and triangles")
        if not isinstance(data["file"], str):
            raise SceneError("file must be the path of an OBJ, STL or glTF file")
        triangles = read(beside(folder, data["file"]))
    vertices, faces = triangles or (_rows(data, "vertices", "if"), _rows(data, "triangles", "i"))
    if len(faces) > limits.MOST_MESH_TRIANGLES:
        raise SceneError(
            f"it has {len(faces):,} triangles, and the limit is {limits.MOST_MESH_TRIANGLES:,}; simplify it"
        )
    if isinstance(data.get("scale"), list):
        factor = _numbers(data, "scale", 3, -1e6, 1e6)
    else:
        factor = np.full(3, _number(data, "scale", 1e-6, 1e6, 1.0))
    with np.errstate(all="ignore"):
        vertices = vertices * factor
    reach = abs(vertices[np.isfinite(vertices)]).max(initial=0.0)
    if reach > limits.LONGEST:
        raise SceneError(f"a vertex lies {reach:.3g} m out; the limit is {limits.LONGEST:g} m, so set scale")
    # A mirror would turn the faces inwards, which marks a room.
    mesh = build_mesh(vertices, faces[:, ::-1] if factor.prod() < 0 else faces, _flag(data, "hollow", False))
    if np.ptp(mesh.vertices, axis=0).max() < limits.SHORTEST:
        raise SceneError(f"it is under {limits.SHORTEST:g} m across; give metres, or set scale")
    return mesh


def _rows(data: Fields, key: str, kinds: str) -> Array:
    """Read a list of triples, which may be nested or flat."""
    try:
        values = np.array(data.get(key))
    except ValueError:
        values = np.array(None)
    if values.size and (
        values.dtype.kind not in kinds or values.shape[1:] not in ((), (3,)) or values.size % 3
    ):
        what = "numbers" if "f" in kinds else "whole numbers"
        raise SceneError(f"{key} must be a list of triples of {what}")
    return values.reshape(-1, 3)


def _choice(data: Fields, key: str, choices: Iterable[str], default: str | None = None) -> str:
    value = data.get(key, default)
    if value not in choices:
        raise SceneError(f"{key} is {_shown(value)}; it must be one of {', '.join(choices)}")
    return str(value)


def _flag(data: Fields, key: str, default: bool) -> bool:
    value = data.get(key, default)
    if not isinstance(value, bool):
        raise SceneError(f"{key} is {_shown(value)}; it must be true or false")
    return value


def _within(value: object, low: float, high: float) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and low <= value <= high


def _number(data: Fields, key: str, low: float, high: float, default: float | None = None) -> float:
    value = data.get(key, default)
    if not _within(value, low, high):
        raise SceneError(f"{key} is {_shown(value)}; it must be a number from {low:g} to {high:g}")
    return float(value)


def _numbers(
    data: Fields, key: str, count: int, low: float, high: float, default: Sequence[float] | None = None
) -> Floats:
    values = data.get(key, default)
    if (
        not isinstance(values, list | tuple)
        or len(values) != count
        or not all(_within(v, low, high) for v in values)
    ):
        raise SceneError(f"{key} is {_shown(values)}; it must be {count} numbers from {low:g} to {high:g}")
    return np.array(values, np.float64)


def _shown(value: object) -> str:
    return "missing" if value is None else f"{value!r:.60}"
