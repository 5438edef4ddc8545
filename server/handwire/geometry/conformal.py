"""Spheres and lines of conformal geometric algebra, in closed form.

A sphere, in dual form, is a vector (Euclidean part, e∞, e0).
A line A ∧ B ∧ e∞ is its direction and its moment. Each is only the coefficients that can differ from zero.
"""

import math

from handwire.geometry.vectors import Vec, cross, dot, length, sub
from handwire.kernels.compiling import kernel

Vector = tuple[Vec, float, float]
Line = tuple[Vec, Vec]


@kernel
def sphere(centre: Vec, radius: float) -> Vector:
    return centre, 0.5 * (dot(centre, centre) - radius * radius), 1.0


@kernel
def line(a: Vec, b: Vec) -> Line:
    return sub(b, a), cross(a, b)


@kernel
def inner(a: Vector, b: Vector) -> float:
    return dot(a[0], b[0]) - a[1] * b[2] - a[2] * b[1]


@kernel
def balls_overlap(a: Vector, b: Vector) -> bool:
    """Return whether two spheres cross or one is inside the other, which their meet's square alone misses."""
    return inner(a, b) >= -math.sqrt(max(inner(a, a) * inner(b, b), 0.0))


@kernel
def angle_between(a: Line, b: Line) -> float:
    """Return the angle between the directions of two lines, in radians from 0 to π."""
    return math.atan2(length(cross(a[0], b[0])), dot(a[0], b[0]))
