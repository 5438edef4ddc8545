"""Packs a scene's objects into arrays, and measures the signed distance to any of them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from handwire.geometry.rotations import to_quaternion
from handwire.geometry.vectors import Vec, load, load_matrix, rotate, sub, unrotate
from handwire.kernels.compiling import Array, Floats, kernel
from handwire.scene.mesh import LEAF, NODE_COLUMNS, TRIANGLE_COLUMNS, Mesh
from handwire.scene.mesh_queries import SHEET, Span, signed_distance
from handwire.scene.objects import SceneObject, distinct_meshes
from handwire.scene.primitives import MESH, SHAPES, primitive_distance


class Shapes(NamedTuple):
    """There is one row for each object. Poses may be written in place."""

    ids: Array
    kinds: Array
    sizes: Floats
    positions: Floats
    rotations: Floats
    """These (K, 3, 3) matrices turn from the object's frame to the world."""
    bounds: Floats
    """A sphere of this radius about the position contains the object. For a plane it is infinite."""
    masses: Floats
    frictions: Floats
    spans: Array
    """These (K, 4) `Span` rows say where a mesh lies in `nodes` and `triangles`, which objects share."""
    nodes: Floats
    triangles: Floats


def pack(objects: Sequence[SceneObject]) -> Shapes:
    meshes = distinct_meshes(objects)
    spans: dict[Mesh | None, Span] = {None: (0, 0, 0, 0)}
    node_count = triangle_count = 0
    for mesh in meshes:
        spans[mesh] = node_count, triangle_count, len(mesh.triangles) // LEAF, mesh.closed
        node_count, triangle_count = node_count + len(mesh.nodes), triangle_count + len(mesh.triangles)
    # The oldest scipy that we support refuses an empty list of rotations.
    rotations = Rotation.from_quat([item.rotation for item in objects]).as_matrix() if objects else []
    return Shapes(
        ids=np.array([item.id for item in objects], np.int64),
        kinds=np.array([SHAPES.index(item.shape) for item in objects], np.int64),
        sizes=np.array([item.size for item in objects], np.float64).reshape(-1, 3),
        positions=np.array([item.position for item in objects], np.float64).reshape(-1, 3),
        rotations=np.array(rotations, np.float64, order="C").reshape(-1, 3, 3),
        bounds=np.array([_bound(item) for item in objects], np.float64),
        masses=np.array([item.mass for item in objects], np.float64),
        frictions=np.array([item.friction for item in objects], np.float64),
        spans=np.array([spans[item.mesh] for item in objects], np.int64).reshape(-1, 4),
        nodes=np.concatenate([np.empty((0, NODE_COLUMNS)), *(mesh.nodes for mesh in meshes)]),
        triangles=np.concatenate([np.empty((0, TRIANGLE_COLUMNS)), *(mesh.triangles for mesh in meshes)]),
    )


def _bound(item: SceneObject) -> float:
    if item.mesh is not None:
        return item.mesh.reach + SHEET
    if item.shape == "plane":
        return np.inf
    if item.shape in ("sphere", "capsule"):
        return float(item.size[1])
    return float(np.linalg.norm(item.size if item.shape == "box" else item.size[:2]))


@kernel
def distance(shapes: Shapes, k: int, p: Vec) -> tuple[float, Vec]:
    """Return the metres from a world point to object k, negative inside, and the outward unit normal."""
    turn = load_matrix(shapes.rotations, k)
    local = unrotate(turn, sub(p, load(shapes.positions, k)))
    if shapes.kinds[k] == MESH:
        span = shapes.spans[k, 0], shapes.spans[k, 1], shapes.spans[k, 2], shapes.spans[k, 3]
        gap, normal, _ = signed_distance(shapes.nodes, shapes.triangles, span, local, np.inf, span[2], SHEET)
    else:
        gap, normal = primitive_distance(shapes.kinds[k], load(shapes.sizes, k), local)
    return gap, rotate(turn, normal)


@kernel
def distances(shapes: Shapes, k: int, points: Floats) -> Floats:
    """Return the (n,) signed distances from (n, 3) world points to object k."""
    gaps = np.empty(len(points))
    for i in range(len(points)):
        gaps[i] = distance(shapes, k, load(points, i))[0]
    return gaps


@kernel
def poses_of(positions: Floats, rotations: Floats) -> Floats:
    """Return the (K, 7) positions and quaternions of these positions and matrices."""
    poses = np.empty((len(positions), 7))
    for k in range(len(positions)):
        poses[k, 0], poses[k, 1], poses[k, 2] = load(positions, k)
        poses[k, 3], poses[k, 4], poses[k, 5], poses[k, 6] = to_quaternion(load_matrix(rotations, k))
    return poses
