"""This module turns a scene's objects into rigid bodies with distance fields."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from handwire.bodies.fields import Field
from handwire.bodies.mesh_grid import grid_of
from handwire.bodies.solids import solid_of
from handwire.bodies.tuning import MOTION
from handwire.geometry.vectors import load
from handwire.kernels.compiling import Array, Floats, inlined_kernel, kernel
from handwire.scene.objects import SceneObject
from handwire.scene.shapes import Shapes

_GRID = np.dtype([("corner", "f8", 3), ("spacing", "f8"), ("start", "i8"), ("counts", "i8", 3)])


class Bodies(NamedTuple):
    """There is one row for each object. Vectors are in the world unless they say otherwise."""

    kinds: Array
    sizes: Floats
    grids: Array
    """These `_GRID` records say where each mesh's field lies in its frame and in `samples`."""
    samples: Array
    bounds: Floats
    frictions: Floats
    probes: Floats
    probe_links: Array
    probe_starts: Array
    """(K + 1,): the first row of each body's probes."""
    centres: Floats
    inverse_masses: Floats
    inverse_inertias: Floats
    """The centre of mass and the (3, 3) inverse inertia are in the object's frame."""
    positions: Floats
    rotations: Floats
    velocities: Floats
    spins: Floats
    shifts: Floats
    twists: Floats
    """The centre of mass moves by these metres, and turns by this rotation vector, in this substep."""
    reaches: Floats
    """No point of the body is expected to move farther than this in this substep."""
    pad_torques: Floats
    """The skin's friction against twisting holds the body with this torque."""
    asleep: Array
    rests: Floats
    rest_shifts: Floats
    rest_twists: Floats
    """The body has stayed put for this many seconds, in which it has shifted and turned this much."""

    def centre(self, k: int) -> Floats:
        """Return a body's centre of mass in the world. Kernels use `motion.centre_of`."""
        return self.positions[k] + self.rotations[k] @ self.centres[k]


def build_bodies(objects: Sequence[SceneObject], shapes: Shapes) -> Bodies:
    count, moving = len(objects), shapes.masses > 0.0
    grids, samples = np.zeros(count, _GRID), [np.empty(0, np.float32)]
    meshes = {item.mesh: item for item in objects if item.mesh is not None}
    for mesh, item in meshes.items():
        grid, users = grid_of(item, len(meshes)), [other.mesh is mesh for other in objects]
        grids[users] = grid.corner, grid.spacing, sum(map(len, samples)), grid.samples.shape
        samples.append(grid.samples.ravel())
    solids = [solid_of(item) for item in objects]
    return Bodies(
        kinds=shapes.kinds,
        sizes=shapes.sizes,
        grids=grids,
        samples=np.concatenate(samples),
        bounds=shapes.bounds + grids["spacing"],
        frictions=shapes.frictions,
        probes=np.concatenate([np.empty((0, 4)), *(solid.probes for solid in solids)]),
        probe_links=np.concatenate([np.empty((0, 3), np.int64), *(solid.links for solid in solids)]),
        probe_starts=np.cumsum([0, *(len(solid.probes) for solid in solids)], dtype=np.int64),
        centres=np.array([solid.centre for solid in solids]).reshape(-1, 3),
        inverse_masses=moving / np.maximum(shapes.masses, MOTION.lightest),
        inverse_inertias=np.array([solid.inverse_inertia for solid in solids]).reshape(-1, 3, 3),
        positions=shapes.positions,
        rotations=shapes.rotations,
        velocities=np.zeros((count, 3)),
        spins=np.zeros((count, 3)),
        shifts=np.zeros((count, 3)),
        twists=np.zeros((count, 3)),
        reaches=np.zeros(count),
        pad_torques=np.zeros((count, 3)),
        asleep=np.zeros(count, bool),
        rests=np.zeros(count),
        rest_shifts=np.zeros((count, 3)),
        rest_twists=np.zeros((count, 3)),
    )


@inlined_kernel
def is_moved_from_outside(bodies: Bodies, k: int) -> bool:
    """Say whether a body that contact cannot move is moving in this substep, by more than rounding."""
    return bodies.inverse_masses[k] == 0.0 and bodies.reaches[k] > 1e-9


@kernel
def field_of(bodies: Bodies, k: int) -> Field:
    grid = bodies.grids[k]
    (x, y, z), (nx, ny, nz) = grid["corner"], grid["counts"]
    size = load(bodies.sizes, k)
    return Field(bodies.kinds[k], size, (x, y, z), grid["spacing"], grid["start"], (nx, ny, nz))
