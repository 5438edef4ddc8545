"""An object's signed distance field, in its own frame, is a closed form, or a grid if it is a mesh."""

import math
from typing import NamedTuple

from handwire.geometry.vectors import Vec, add_scaled, dot, scale, sub, unit
from handwire.kernels.compiling import Array, inlined_kernel, kernel
from handwire.scene.edges import Sample, search_edge
from handwire.scene.primitives import MESH, primitive_distance

GRID_SLOPE = 1.75
"""Interpolated distances can change up to √3 times as fast as true ones."""
TOLERANCE = 2e-7
"""A search for the lowest distance stops within this many metres of it."""


class Field(NamedTuple):
    kind: int
    size: Vec
    corner: Vec
    """A mesh's grid starts here, and its samples at `start` in the scene's array of them."""
    spacing: float
    start: int
    counts: tuple[int, int, int]


@inlined_kernel
def locate(field: Field, p: Vec) -> tuple[int, Vec, Vec]:
    """Return the first sample of the nearest cell, the place in it (0 to 1) and how far `p` is outside."""
    spacing, (nx, ny, nz) = field.spacing, field.counts
    at = scale(sub(p, field.corner), 1.0 / spacing)
    # Written so that NaN lands in the first cell, not outside the array.
    x = min(at[0], nx - 1.000001) if at[0] > 0.0 else 0.0
    y = min(at[1], ny - 1.000001) if at[1] > 0.0 else 0.0
    z = min(at[2], nz - 1.000001) if at[2] > 0.0 else 0.0
    i, j, k = int(x), int(y), int(z)
    return field.start + (i * ny + j) * nz + k, (x - i, y - j, z - k), scale(sub(at, (x, y, z)), spacing)


@inlined_kernel
def grid_distance(field: Field, samples: Array, p: Vec) -> tuple[float, Vec]:
    """Interpolate the distance inside the grid. Outside it, return a lower bound."""
    at, (u, v, w), outside = locate(field, p)
    row, sheet = field.counts[2], field.counts[1] * field.counts[2]
    a, b, c, d = samples[at], samples[at + row], samples[at + sheet], samples[at + sheet + row]
    da, db = samples[at + 1] - a, samples[at + row + 1] - b
    dc, dd = samples[at + sheet + 1] - c, samples[at + sheet + row + 1] - d
    near_low, near_high, far_low, far_high = a + w * da, b + w * db, c + w * dc, d + w * dd
    near, far = near_low + v * (near_high - near_low), far_low + v * (far_high - far_low)
    along_y = (1.0 - u) * (near_high - near_low) + u * (far_high - far_low)
    along_z = (1.0 - u) * (da + v * (db - da)) + u * (dc + v * (dd - dc))
    value, normal = near + u * (far - near), unit((far - near, along_y, along_z))
    beyond = dot(outside, outside)
    if beyond > 0.0:
        return math.sqrt(value * value + beyond), unit(add_scaled(outside, normal, value))
    return value, normal


@inlined_kernel
def distance(field: Field, samples: Array, p: Vec) -> tuple[float, Vec]:
    """Return the metres to the surface, negative inside, and the outward unit normal."""
    if field.kind == MESH:
        return grid_distance(field, samples, p)
    return primitive_distance(field.kind, field.size, p)


@inlined_kernel
def _measure(shape: tuple[Field, Array], p: Vec) -> tuple[float, Vec]:
    return distance(shape[0], shape[1], p)


@kernel
def edge_minimum(
    field: Field, samples: Array, start: Vec, span: Vec, gaps: tuple[float, float], normals: tuple[Vec, Vec]
) -> tuple[float, float, Vec]:
    """Return the lowest distance on an edge that first falls and then rises, its place and its normal."""
    low, high = Sample(0.0, gaps[0], normals[0]), Sample(1.0, gaps[1], normals[1])
    lowest, across = search_edge(_measure, (field, samples), (start, span), low, high, math.inf, TOLERANCE)
    return lowest.gap, lowest.share, unit(across)
