"""A load is a carried object. It has a place in the hand, and a surface by which it meets other objects."""

from dataclasses import dataclass, field
from functools import cache
from weakref import WeakKeyDictionary

import numpy as np

from handwire.geometry.motors import (
    from_pose,
    load_motor,
    motor,
    product,
    reverse,
    rotation,
    store_motor,
    translation,
)
from handwire.geometry.rotations import to_quaternion
from handwire.geometry.vectors import load, load_matrix, store, store_matrix
from handwire.hand.skeleton import SEGMENTS
from handwire.kernels.compiling import Array, Floats, kernel
from handwire.scene.mesh import Mesh
from handwire.scene.mesh_parts import area_vectors
from handwire.scene.objects import SceneObject
from handwire.scene.surfaces import surface_of
from handwire.skin.collision import Surface, fit_spheres, surface
from handwire.skin.contacts import LOAD
from handwire.skin.patches import Patches, halved_patches

_THICKNESS = 0.0005  # metres: the least wall that a solid mesh is taken to have
_MESH_PATCHES: WeakKeyDictionary[Mesh, Patches] = WeakKeyDictionary()


@dataclass
class Load:
    item: SceneObject
    surface: Surface
    in_palm: Floats = field(default_factory=lambda: np.zeros((1, 8)))
    """This is its pose in the palm's frame, as a motor."""
    embedded: set[int] = field(default_factory=set)
    """It was inside the objects with these ids when it was picked up, and may be drawn out of them."""


def _patches(vertices: Floats, faces: Array) -> Patches:
    areas = np.linalg.norm(area_vectors(vertices[faces]), axis=1)
    patches = halved_patches(vertices, faces[areas > 1e-9 * areas.max()], np.zeros(len(vertices), int))
    # Halving leaves neighbours side by side, so runs of patches can take the place of a hand's segments.
    count = len(patches.segments)
    runs = np.arange(count, dtype=np.int64) * SEGMENTS // count
    return patches._replace(segments=runs, face_segments=np.full_like(patches.face_segments, LOAD))


@cache
def _primitive_patches(shape: str, elongated: bool) -> Patches:
    """Return patches that serve every size of a shape."""
    size = np.array([1.0, 2.0 if elongated else 1.0, 1.0])
    return _patches(*surface_of(SceneObject(0, shape, size, np.zeros(3), np.array([0, 0, 0, 1.0]))))


def patches_of(item: SceneObject) -> Patches:
    """The first call for a large mesh is slow, so make it when a scene is built."""
    mesh = item.mesh
    if mesh is None:
        radius, half, _ = item.size
        return _primitive_patches(item.shape, item.shape == "capsule" and bool(half > radius))
    if mesh not in _MESH_PATCHES:
        both_sides = np.concatenate([mesh.faces, mesh.faces[:, ::-1]])
        _MESH_PATCHES[mesh] = _patches(mesh.vertices, mesh.faces if mesh.closed else both_sides)
    return _MESH_PATCHES[mesh]


def load_of(item: SceneObject) -> Load:
    thickness = float(item.size.min()) if item.mesh is None else _THICKNESS * item.mesh.closed
    touching = surface(patches_of(item), np.array(surface_of(item)[0], np.float64, order="C"), thickness)
    fit_spheres(touching.vertices, touching.patches, touching.spheres)
    return Load(item, touching)


@kernel
def attach(palm: Floats, positions: Floats, rotations: Floats, k: int, in_palm: Floats) -> None:
    """Write where object k is in the palm's frame."""
    pose = motor(to_quaternion(load_matrix(rotations, k)), load(positions, k))
    store_motor(in_palm, 0, product(reverse(from_pose(palm)), pose))


@kernel
def carry(
    palm: Floats, in_palm: Floats, in_world: Floats, positions: Floats, rotations: Floats, k: int
) -> None:
    """Put object k where the palm has it, and write that pose as a motor too."""
    moved = product(from_pose(palm), load_motor(in_palm, 0))
    store_motor(in_world, 0, moved)
    store(positions, k, translation(moved))
    store_matrix(rotations, k, rotation(moved))
