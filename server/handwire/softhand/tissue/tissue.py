"""This module builds a mesh's constraints: their vertices, rest values and compliances."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from handwire.geometry.vectors import dot, load
from handwire.kernels.compiling import Array, Floats, kernel
from handwire.softhand.build.tetrahedra import unique_edges
from handwire.softhand.tissue.constraints import bend, volume
from handwire.softhand.tissue.projection import COSINE, SINE, Constraints, project_edges, project_quads


@dataclass(frozen=True)
class Material:
    """A compliance is a multiple of its constraint's own ∇C·M⁻¹·∇Cᵀ at rest, so that it suits any mesh.

    An iteration removes 1 / (1 + compliance) of a constraint's error, and infinity leaves that kind out.
    The values are estimates, which the ablation in `soft_tissue` checks.
    """

    edge: float = 12.0
    volume: float = 4.0
    attachment: float = 8.0
    smoothness: float = 6.0
    recovery: float = 0.1
    """In a substep, a vertex goes this share of the way back to where the bones carry it."""
    shear_recovery: float = 0.8
    """It goes this share along the skin. A pad that sheared easily would let a small object wedge out."""
    swelling: float = 0.8
    """Flesh swells this quickly to keep the hand's volume, which bent joints take from the skeleton."""


class Tissue(NamedTuple):
    mobility: Floats
    edges: Constraints
    attachments: Constraints
    volumes: Constraints
    bends: Constraints

    def project(self, x: Floats, active: Array) -> None:
        """Move the vertices `x` towards each constraint of the regions in a mask, once."""
        project_edges(x, self.mobility, self.attachments, active)
        project_edges(x, self.mobility, self.edges, active)
        project_quads(x, self.mobility, self.volumes, active)
        project_quads(x, self.mobility, self.bends, active)


def build_tissue(rest: Floats, faces: Array, tetrahedra: Array, regions: Array, material: Material) -> Tissue:
    """`regions` has an entry for each vertex of skin and flesh. The vertices after those are bone."""
    free = len(regions)
    mobility = (np.arange(len(rest)) < free).astype(np.float64)

    def schedule(vertices: Array, compliance: float) -> tuple[Array, Array]:
        # Shuffled, so that no direction is favoured and the processor can overlap one with the next.
        vertices = np.random.default_rng(0).permutation(vertices[:0] if math.isinf(compliance) else vertices)
        owners = regions[vertices.min(axis=1)]
        order = np.argsort(owners, kind="stable")
        starts = np.searchsorted(owners[order], np.arange(int(regions.max()) + 2)).astype(np.uint32)
        return vertices[order].astype(np.uint32), starts

    def springs(pairs: Array, compliance: float) -> Constraints:
        pairs, starts = schedule(pairs, compliance)
        lengths = np.linalg.norm(rest[pairs[:, 0]] - rest[pairs[:, 1]], axis=1)
        return Constraints(pairs, lengths, compliance * mobility[pairs].sum(axis=1), starts)

    edges = unique_edges(tetrahedra if len(tetrahedra) else faces)
    attached = np.arange(free if free < len(rest) else 0)
    nearest_bone = free + KDTree(rest[free:]).query(rest[attached])[1]
    cells, cell_starts = schedule(tetrahedra, material.volume)
    folds, fold_starts = schedule(hinges(faces), material.smoothness)
    return Tissue(
        mobility,
        springs(edges[edges[:, 0] < free], material.edge),
        springs(np.column_stack([attached, nearest_bone]), material.attachment),
        Constraints(cells, *_volume_values(rest, mobility, cells, material.volume), cell_starts),
        Constraints(folds, *bend_values(rest, folds, material.smoothness), fold_starts),
    )


def hinges(faces: Array) -> Array:
    """Return the (n, 4) vertices a, b, c, d for each pair of triangles abc and bad."""
    corners = np.concatenate([np.roll(faces, turn, axis=1) for turn in range(3)]).astype(np.int64)
    keys = corners[:, :2].min(axis=1) << 32 | corners[:, :2].max(axis=1)
    order = np.argsort(keys, kind="stable")
    shared = np.flatnonzero(np.diff(keys[order]) == 0)
    return np.column_stack([corners[order[shared]], corners[order[shared + 1], 2]])


@kernel
def _volume_values(x: Floats, mobility: Floats, cells: Array, compliance: float) -> tuple[Floats, Floats]:
    rest, compliances = np.empty((len(cells), 1)), np.empty(len(cells))
    for k in range(len(cells)):
        i, j, m, n = cells[k, 0], cells[k, 1], cells[k, 2], cells[k, 3]
        rest[k, 0], a, b, c, d = volume(load(x, i), load(x, j), load(x, m), load(x, n), 0.0)
        weight = mobility[i] * dot(a, a) + mobility[j] * dot(b, b)
        compliances[k] = compliance * (weight + mobility[m] * dot(c, c) + mobility[n] * dot(d, d))
    return rest, compliances


@kernel
def bend_values(x: Floats, folds: Array, compliance: float) -> tuple[Floats, Floats]:
    rest, compliances = np.empty((len(folds), 2)), np.empty(len(folds))
    for k in range(len(folds)):
        i, j, m, n = folds[k, 0], folds[k, 1], folds[k, 2], folds[k, 3]
        angle, a, b, c, d = bend(load(x, i), load(x, j), load(x, m), load(x, n), 0.0, 1.0)
        rest[k, SINE], rest[k, COSINE] = math.sin(angle), math.cos(angle)
        compliances[k] = compliance * (dot(a, a) + dot(b, b) + dot(c, c) + dot(d, d))
    return rest, compliances
