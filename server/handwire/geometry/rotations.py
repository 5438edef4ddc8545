"""Conversions between matrices, Euler angles, quaternions and rotation vectors.

Euler angles are Unity's: degrees, ordered x, y, z, composed as R = Ry · Rx · Rz.
"""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from handwire.geometry.trigonometry import arctan2
from handwire.geometry.vectors import Mat, Vec, compose, length, load_matrix, scale, transpose
from handwire.kernels.compiling import Array, Floats, kernel
from handwire.kernels.lanes import where

Quaternion = tuple[float, float, float, float]  # x, y, z, w
_DEGREES = 180.0 / math.pi


def euler_to_matrices(angles: ArrayLike) -> Floats:
    """Convert (..., 3) Euler angles in degrees to (..., 3, 3) matrices."""
    xyz = np.asarray(angles, dtype=np.float64)
    matrices = Rotation.from_euler("YXZ", xyz.reshape(-1, 3)[:, [1, 0, 2]], degrees=True).as_matrix()
    return matrices.reshape(*xyz.shape[:-1], 3, 3)


def matrices_to_euler(matrices: ArrayLike) -> Floats:
    """Convert (..., 3, 3) matrices to (..., 3) Euler angles, in degrees in (−180, 180]."""
    stack = np.asarray(matrices, dtype=np.float64)
    flat = np.ascontiguousarray(stack.reshape(-1, 3, 3))
    angles = np.empty(3 * len(flat))
    _write_eulers(flat, angles)
    return angles.reshape(*stack.shape[:-2], 3)


def rotation_error(first: ArrayLike, second: ArrayLike) -> Floats:
    """Return the (..., 15) angles in degrees between the joints' rotations in two (..., 45) poses."""
    a, b = (euler_to_matrices(np.reshape(x, (*np.shape(x)[:-1], -1, 3))) for x in (first, second))
    chord = np.linalg.norm(a - b, axis=(-2, -1)) / math.sqrt(8.0)
    return np.degrees(2.0 * np.arcsin(np.minimum(chord, 1.0)))


@kernel
def _write_eulers(matrices: Floats, angles: Floats) -> None:
    for k in range(len(matrices)):
        write_euler(load_matrix(matrices, k), angles, 3 * k)


@kernel
def _degrees(sine: float, cosine: float) -> float:
    angle = arctan2(sine, cosine) * _DEGREES
    # The margin keeps the result above −180 after it is rounded to float32.
    return where(angle < -179.99999, 180.0, angle)


@kernel
def to_euler(rotation: Mat) -> Vec:
    x, y, z = rotation
    cos_x = math.sqrt(z[0] * z[0] + z[2] * z[2])
    sin_y, cos_y = where(cos_x > 1e-9, z[0], 0.0), where(cos_x > 1e-9, z[2], 1.0)
    # z is what remains once y is undone, so the rotation stays exact at and near gimbal lock.
    about_z = _degrees(sin_y * y[2] - cos_y * y[0], cos_y * x[0] - sin_y * x[2])
    return _degrees(-z[1], cos_x), _degrees(sin_y, cos_y), about_z


@kernel
def write_euler(rotation: Mat, angles: Array, at: int) -> None:
    """Write a rotation's x, y, z to `angles[at:at + 3]`."""
    angles[at], angles[at + 1], angles[at + 2] = to_euler(rotation)


@kernel
def to_quaternion(rotation: Mat) -> Quaternion:
    """Return a rotation's unit quaternion, with w ≥ 0."""
    x, y, z = rotation
    axis: Vec = (y[2] - z[1], z[0] - x[2], x[1] - y[0])
    trace = x[0] + y[1] + z[2]
    if trace > 0.0:
        q = (axis[0], axis[1], axis[2], 1.0 + trace)
    elif x[0] >= y[1] and x[0] >= z[2]:
        q = (1.0 + 2.0 * x[0] - trace, x[1] + y[0], x[2] + z[0], axis[0])
    elif y[1] >= z[2]:
        q = (x[1] + y[0], 1.0 + 2.0 * y[1] - trace, y[2] + z[1], axis[1])
    else:
        q = (x[2] + z[0], y[2] + z[1], 1.0 + 2.0 * z[2] - trace, axis[2])
    factor = (1.0 if q[3] >= 0.0 else -1.0) / math.sqrt(q[0] ** 2 + q[1] ** 2 + q[2] ** 2 + q[3] ** 2)
    return q[0] * factor, q[1] * factor, q[2] * factor, q[3] * factor


@kernel
def from_quaternion(axis: Vec, w: float) -> Mat:
    """Return the matrix of a unit quaternion, given as its vector part and its scalar part."""
    x, y, z = axis
    return (
        (1.0 - 2.0 * (y * y + z * z), 2.0 * (x * y + w * z), 2.0 * (x * z - w * y)),
        (2.0 * (x * y - w * z), 1.0 - 2.0 * (x * x + z * z), 2.0 * (y * z + w * x)),
        (2.0 * (x * z + w * y), 2.0 * (y * z - w * x), 1.0 - 2.0 * (x * x + y * y)),
    )


@kernel
def turn_by(vector: Vec) -> Mat:
    """Return the matrix of a rotation vector, which turns about itself by its length in radians."""
    angle = length(vector) + 1e-30
    return from_quaternion(scale(vector, math.sin(0.5 * angle) / angle), math.cos(0.5 * angle))


@kernel
def turn_between(start: Mat, end: Mat) -> Vec:
    """Return the shortest rotation vector for which turn_by(vector) · start = end."""
    x, y, z, w = to_quaternion(compose(end, transpose(start)))
    sine = length((x, y, z)) + 1e-30
    return scale((x, y, z), 2.0 * math.atan2(sine, w) / sine)
