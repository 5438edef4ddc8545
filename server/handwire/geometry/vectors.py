"""Vectors and matrices as tuples, for kernels: they live in registers and never allocate.

A `Mat` is its three columns. The numbers may be plain, or `lanes`.
"""

import math

from handwire.kernels.compiling import Array, kernel

Vec = tuple[float, float, float]
Mat = tuple[Vec, Vec, Vec]
IDENTITY: Mat = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))


@kernel
def load(rows: Array, k: int) -> Vec:
    """Read row k of an (n, 3) array. Multiplying by 1.0 widens float32, and costs nothing."""
    return 1.0 * rows[k, 0], 1.0 * rows[k, 1], 1.0 * rows[k, 2]


@kernel
def store(rows: Array, k: int, a: Vec) -> None:
    rows[k, 0], rows[k, 1], rows[k, 2] = a


@kernel
def load_matrix(matrices: Array, k: int) -> Mat:
    """Read matrix k of an (n, 3, 3) array."""
    return (
        (matrices[k, 0, 0], matrices[k, 1, 0], matrices[k, 2, 0]),
        (matrices[k, 0, 1], matrices[k, 1, 1], matrices[k, 2, 1]),
        (matrices[k, 0, 2], matrices[k, 1, 2], matrices[k, 2, 2]),
    )


@kernel
def store_matrix(matrices: Array, k: int, m: Mat) -> None:
    matrices[k, 0, 0], matrices[k, 1, 0], matrices[k, 2, 0] = m[0]
    matrices[k, 0, 1], matrices[k, 1, 1], matrices[k, 2, 1] = m[1]
    matrices[k, 0, 2], matrices[k, 1, 2], matrices[k, 2, 2] = m[2]


@kernel
def add(a: Vec, b: Vec) -> Vec:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


@kernel
def sub(a: Vec, b: Vec) -> Vec:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@kernel
def scale(a: Vec, factor: float) -> Vec:
    return a[0] * factor, a[1] * factor, a[2] * factor


@kernel
def add_scaled(a: Vec, b: Vec, factor: float) -> Vec:
    """Return a + factor · b."""
    return a[0] + b[0] * factor, a[1] + b[1] * factor, a[2] + b[2] * factor


@kernel
def dot(a: Vec, b: Vec) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@kernel
def cross(a: Vec, b: Vec) -> Vec:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@kernel
def length(a: Vec) -> float:
    return math.sqrt(dot(a, a))


@kernel
def unit(a: Vec) -> Vec:
    """Scale a vector to unit length. The zero vector stays zero."""
    return scale(a, 1.0 / max(length(a), 1e-30))


@kernel
def rotate(m: Mat, a: Vec) -> Vec:
    """Return m · a."""
    return add_scaled(add_scaled(scale(m[0], a[0]), m[1], a[1]), m[2], a[2])


@kernel
def unrotate(m: Mat, a: Vec) -> Vec:
    """Return mᵀ · a, which undoes the rotation m."""
    return dot(m[0], a), dot(m[1], a), dot(m[2], a)


@kernel
def compose(m: Mat, n: Mat) -> Mat:
    """Return m · n."""
    return rotate(m, n[0]), rotate(m, n[1]), rotate(m, n[2])


@kernel
def transpose(m: Mat) -> Mat:
    x, y, z = m
    return (x[0], y[0], z[0]), (x[1], y[1], z[1]), (x[2], y[2], z[2])


@kernel
def turn_x(m: Mat, cosine: float, sine: float) -> Mat:
    """Turn a frame about its own x axis: m · Rx."""
    return m[0], add_scaled(scale(m[1], cosine), m[2], sine), add_scaled(scale(m[2], cosine), m[1], -sine)


@kernel
def turn_y(m: Mat, cosine: float, sine: float) -> Mat:
    """Turn a frame about its own y axis: m · Ry."""
    return add_scaled(scale(m[0], cosine), m[2], -sine), m[1], add_scaled(scale(m[2], cosine), m[0], sine)


@kernel
def turn_z(m: Mat, cosine: float, sine: float) -> Mat:
    """Turn a frame about its own z axis: m · Rz."""
    return add_scaled(scale(m[0], cosine), m[1], sine), add_scaled(scale(m[1], cosine), m[0], -sine), m[2]
