"""Motors, the rigid motions of conformal geometric algebra, in closed form.

A motor is its eight coefficients on e32, e13, e21, 1, e∞1, e∞2, e∞3, e∞123. On that basis the first four
are the rotation's quaternion. A bivector, a motor's logarithm, has the six on e32, e13, e21, e∞1, e∞2, e∞3.
"""

import math

import numpy as np

from handwire.geometry.rotations import Quaternion, from_quaternion
from handwire.geometry.vectors import Mat, Vec, add, add_scaled, cross, dot, scale
from handwire.kernels.compiling import Array, kernel

Motor = tuple[Vec, float, Vec, float]
Bivector = tuple[Vec, Vec]


@kernel
def load_motor(motors: Array, k: int) -> Motor:
    """Read row k of an (n, 8) array as a motor."""
    return (
        (motors[k, 0], motors[k, 1], motors[k, 2]),
        motors[k, 3],
        (motors[k, 4], motors[k, 5], motors[k, 6]),
        motors[k, 7],
    )


@kernel
def store_motor(motors: Array, k: int, m: Motor) -> None:
    motors[k, 0], motors[k, 1], motors[k, 2] = m[0]
    motors[k, 4], motors[k, 5], motors[k, 6] = m[2]
    motors[k, 3], motors[k, 7] = m[1], m[3]


@kernel
def motor(rotor: Quaternion, shift: Vec) -> Motor:
    """Return the motor that turns about the origin by `rotor`, and then moves by `shift`."""
    v, s = (rotor[0], rotor[1], rotor[2]), rotor[3]
    return v, s, scale(add_scaled(cross(shift, v), shift, s), 0.5), -0.5 * dot(shift, v)


@kernel
def product(a: Motor, b: Motor) -> Motor:
    """Return the geometric product, which is the motion b followed by a."""
    av, a0, aw, a4 = a
    bv, b0, bw, b4 = b
    v = add_scaled(add_scaled(cross(av, bv), bv, a0), av, b0)
    w = add_scaled(add_scaled(cross(av, bw), bw, a0), av, b4)
    w = add_scaled(add_scaled(add(w, cross(aw, bv)), bv, a4), aw, b0)
    return v, a0 * b0 - dot(av, bv), w, a0 * b4 + a4 * b0 - dot(av, bw) - dot(aw, bv)


@kernel
def reverse(m: Motor) -> Motor:
    """Return the motor of the opposite motion."""
    return scale(m[0], -1.0), m[1], scale(m[2], -1.0), m[3]


@kernel
def translation(m: Motor) -> Vec:
    """Return the point to which the motor takes the origin."""
    v, s, w, q = m
    return scale(add_scaled(add_scaled(cross(v, w), w, s), v, -q), 2.0)


@kernel
def rotation(m: Motor) -> Mat:
    """Return the motor's rotation matrix, whose columns are the images of e1, e2 and e3."""
    return from_quaternion(m[0], m[1])


@kernel
def apply(m: Motor, p: Vec) -> Vec:
    """Move a point by a motor: M · P · reverse(M)."""
    v, s, w, q = m
    inner = add_scaled(add(cross(v, p), w), p, s)
    return add_scaled(p, add_scaled(add_scaled(cross(v, inner), w, s), v, -q), 2.0)


@kernel
def exp(b: Bivector) -> Motor:
    """Return the screw motion that a bivector generates. Its first part's length is half the angle."""
    turn, slide = b
    x = dot(turn, turn)
    if x < 1.0:  # the series is exact to 1e-9 up to turns of 115°, and far cheaper than sin and cos
        sinc = 1.0 + x * (-1 / 6 + x * (1 / 120 + x * (-1 / 5040 + x * (1 / 362880 - x / 39916800))))
        bend = -1 / 3 + x * (1 / 30 + x * (-1 / 840 + x * (1 / 45360 + x * (-1 / 3991680 + x / 518918400))))
    else:
        half = math.sqrt(x)
        sinc = math.sin(half) / half
        bend = (math.cos(half) - sinc) / x
    pitch = dot(turn, slide)
    return (
        scale(turn, sinc),
        sinc + bend * x,
        add_scaled(scale(slide, sinc), turn, bend * pitch),
        -sinc * pitch,
    )


@kernel
def log(m: Motor) -> Bivector:
    """Return the bivector of the shorter of the two screws that give this motion."""
    sign = 1.0 if m[1] >= 0.0 else -1.0
    v, s, w, q = scale(m[0], sign), m[1] * sign, scale(m[2], sign), m[3] * sign
    sine = math.sqrt(dot(v, v))
    if sine < 1e-6:
        return v, w
    ratio = math.atan2(sine, s) / sine
    return scale(v, ratio), add_scaled(scale(w, ratio), v, q * (s * ratio - 1.0) / (sine * sine))


@kernel
def between(a: Motor, b: Motor, fraction: float) -> Motor:
    """Return the motor that lies `fraction` of the way along the screw from a to b."""
    turn, slide = log(product(reverse(a), b))
    return product(a, exp((scale(turn, fraction), scale(slide, fraction))))


@kernel
def from_pose(pose: Array) -> Motor:
    """Make a motor of seven numbers: a position and a quaternion, which need not be of unit length."""
    x, y, z, s = np.float64(pose[3]), np.float64(pose[4]), np.float64(pose[5]), np.float64(pose[6])
    unit = 1.0 / math.sqrt(x * x + y * y + z * z + s * s)
    position = np.float64(pose[0]), np.float64(pose[1]), np.float64(pose[2])
    return motor((x * unit, y * unit, z * unit, s * unit), position)
