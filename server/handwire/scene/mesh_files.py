"""Reads triangles from OBJ, STL and glTF files."""

import io
from pathlib import Path

import numpy as np

from handwire.errors import SceneError
from handwire.kernels.compiling import Array
from handwire.textfile import decode_text, read_at_most

_KINDS = ("obj", "stl", "gltf", "glb")
_LARGEST_FILE = 256  # MiB


def read_mesh(path: Path) -> tuple[Array, Array]:
    """Return the vertices and faces of all of a file's parts, in the file's own coordinates."""
    kind = path.suffix.lower().lstrip(".")
    if kind not in _KINDS:
        raise SceneError(f"{path}: a mesh file ends in one of {', '.join('.' + k for k in _KINDS)}")
    if not path.is_file():
        raise SceneError(f"{path}: no such file")
    data = read_at_most(path, _LARGEST_FILE, SceneError, f"over {_LARGEST_FILE} MiB; simplify the mesh")
    try:
        import trimesh
    except ImportError:
        raise SceneError('mesh files need trimesh: pip install "handwire[mesh]"') from None
    binary_stl = len(data) == 84 + 50 * int.from_bytes(data[80:84], "little")
    if kind in ("obj", "gltf") or (kind == "stl" and not binary_stl):
        data = decode_text(data).encode()
    try:
        parts = trimesh.load_scene(
            io.BytesIO(data),
            file_type=kind,
            resolver=trimesh.resolvers.FilePathResolver(str(path)),
            process=False,
            skip_materials=True,
        )
        # Each part is placed by hand, because trimesh's own joining needs Pillow for textured meshes.
        vertices, faces, count = [np.empty((0, 3))], [np.empty((0, 3), np.int64)], 0
        for placement, name in (parts.graph[node] for node in parts.graph.nodes_geometry):
            part = parts.geometry[name]
            if isinstance(part, trimesh.Trimesh):
                vertices.append(trimesh.transform_points(part.vertices, placement))
                faces.append(np.asarray(part.faces).reshape(-1, 3) + count)
                count += len(part.vertices)
    except Exception as error:  # trimesh's loaders let through whatever a damaged file causes
        raise SceneError(f"{path}: not a readable {kind.upper()} file: {error!s:.100}") from None
    if not count:
        raise SceneError(f"{path}: holds no triangles")
    return np.concatenate(vertices), np.concatenate(faces)
