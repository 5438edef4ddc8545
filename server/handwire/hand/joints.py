"""The joint model that every rig shares.

Each bone has a frame in the anatomical frame of `palm.py`: x is its flexion axis, y runs along it
and z leaves its pad. A finger is seven joint coordinates, in radians, that are zero when it is straight:

    first bone  = neutral · Rx(FLEX_1) · Rz(SPREAD) · Ry(TWIST)
    second bone = first · Rx(FLEX_2) · Rz(SIDE_2)
    third bone  = second · Rx(FLEX_3) · Rz(SIDE_3)

The coordinates mean the same on every rig, so limits are absolute, not relative to the rest pose.
"""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from handwire.geometry.trigonometry import arctan2, cosine_and_sine
from handwire.geometry.vectors import Mat, Vec, turn_x, turn_y, turn_z, unrotate
from handwire.kernels.compiling import Floats, kernel

FLEX_1, SPREAD, TWIST, FLEX_2, SIDE_2, FLEX_3, SIDE_3 = range(7)
FLEXIONS = [FLEX_1, FLEX_2, FLEX_3]

# Degrees. A coordinate without limits is locked where the rig rests: its bones keep their own crookedness.
_THUMB_LIMITS = {
    FLEX_1: (-50, 55),
    SPREAD: (-50, 50),
    TWIST: (-50, 45),
    FLEX_2: (-25, 80),
    SIDE_2: (-25, 25),
    FLEX_3: (-30, 90),
}
_FINGER_LIMITS = {FLEX_1: (-35, 100), SPREAD: (-30, 30), FLEX_2: (-5, 115), FLEX_3: (-10, 90)}
LIMITS = (_THUMB_LIMITS, *[_FINGER_LIMITS] * 4)

# Each finger's flexion axis and the way it points when straight: rounded means over Quest, Vision Pro,
# Leap and WEART motion. The axes fan out, so that fingers converge in a fist.
_NEUTRAL = (
    ((-0.33, -0.46, 0.82), (0.50, 0.70, 0.50)),
    ((0.97, -0.10, 0.20), (0.10, 1.00, 0.00)),
    ((0.99, 0.04, 0.12), (-0.04, 1.00, 0.00)),
    ((0.98, 0.17, 0.02), (-0.17, 1.00, 0.00)),
    ((0.95, 0.28, -0.12), (-0.28, 0.96, 0.00)),
)
NEUTRAL_FRAMES = np.array(
    [
        Rotation.align_vectors([direction, axis], [(0, 1, 0), (1, 0, 0)], [np.inf, 1])[0].as_matrix()
        for axis, direction in _NEUTRAL
    ]
)

# A finger's bend shows its flexion plane. The neutral plane counts as much as a bend of 30°.
_NEUTRAL_PLANE_WEIGHT = 0.25


def _turns(order: str, angles: Floats) -> Floats:
    matrices = Rotation.from_euler(order, angles.reshape(-1, len(order))).as_matrix()
    return matrices.reshape(*angles.shape[:-1], 3, 3)


def bone_frames(coordinates: ArrayLike) -> Floats:
    """Convert (..., 5, 7) joint coordinates to the (..., 15, 3, 3) frames of the bones."""
    q = np.asarray(coordinates, dtype=np.float64)
    first = NEUTRAL_FRAMES @ _turns("XZY", q[..., :FLEX_2])
    second = first @ _turns("XZ", q[..., FLEX_2:FLEX_3])
    third = second @ _turns("XZ", q[..., FLEX_3:])
    return np.stack([first, second, third], axis=-3).reshape(*q.shape[:-2], 15, 3, 3)


@kernel
def _aim(frame: Mat, bone: Vec) -> tuple[Mat, float, float]:
    """Turn a frame about x, then z, until y runs along `bone`. Returns it and the two turns."""
    x, y, z = unrotate(frame, bone)
    flex, side = arctan2(z, y), arctan2(-x, math.sqrt(y * y + z * z))
    return turn_z(turn_x(frame, *cosine_and_sine(flex)), *cosine_and_sine(side)), flex, side


@kernel
def fit_finger(neutral: Mat, first: Vec, second: Vec, third: Vec) -> tuple[float, ...]:
    """Return a finger's seven coordinates, ignoring limits, that give its bones these unit directions."""
    frame, flex_1, spread = _aim(neutral, first)
    # Twist to the principal direction of the later bones, seen along the first.
    a, b = unrotate(frame, second), unrotate(frame, third)
    in_plane = a[2] * a[2] + b[2] * b[2] - a[0] * a[0] - b[0] * b[0] + _NEUTRAL_PLANE_WEIGHT
    twist = 0.5 * arctan2(2.0 * (a[0] * a[2] + b[0] * b[2]), in_plane)
    frame, flex_2, side_2 = _aim(turn_y(frame, *cosine_and_sine(twist)), second)
    _, flex_3, side_3 = _aim(frame, third)
    return flex_1, spread, twist, flex_2, side_2, flex_3, side_3
