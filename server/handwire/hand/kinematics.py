"""From 45 angles to where a rig's bones are. Everything is in the palm's frame.

These take any number of poses and compile nothing. Kernels pose one hand through `skeleton.py`.
"""

import numpy as np
from numpy.typing import ArrayLike

from handwire.errors import SolverError
from handwire.geometry.rotations import euler_to_matrices
from handwire.hand.layout import JOINTS
from handwire.hand.rig import Rig
from handwire.hand.rig_files import RigSource, load_rig
from handwire.kernels.compiling import Floats


def bone_turns(rig: Rig, angles: ArrayLike) -> Floats:
    """Return each bone's change of rotation from rest, as (..., 15, 3, 3), for (..., 45) degrees."""
    posed = euler_to_matrices(np.reshape(angles, (*np.shape(angles)[:-1], 15, 3)))
    return posed @ rig.rest_matrices.swapaxes(-1, -2)


def pose_points(rig: RigSource, angles: ArrayLike) -> Floats:
    """Return (..., 21, 3) landmarks, in metres in the palm's frame, for (..., 45) or (..., 15, 3) degrees.

    `rig` is whatever `load_rig` takes. Raises `RigError`, or `SolverError` for angles of another shape.
    """
    try:
        degrees = np.asarray(angles, np.float64)
    except (TypeError, ValueError):
        raise SolverError("angles must be numbers, such as a pose's `angles`") from None
    if degrees.shape[-2:] == (15, 3):
        degrees = degrees.reshape(*degrees.shape[:-2], 45)
    if degrees.shape[-1:] != (45,):
        raise SolverError(f"angles have the shape {degrees.shape}; expected (..., 45) or (..., 15, 3)")
    rig = load_rig(rig)
    at_rest = rig.points[JOINTS + 1] - rig.points[JOINTS]
    bones = np.einsum("...kij,kj->...ki", bone_turns(rig, degrees), at_rest)
    points = np.broadcast_to(rig.points, (*bones.shape[:-2], 21, 3)).copy()
    points[..., JOINTS + 1, :] = bones
    fingers = points[..., 1:, :].reshape(*points.shape[:-2], 5, 4, 3)
    points[..., 1:, :] = fingers.cumsum(axis=-2).reshape(*points.shape[:-2], 20, 3)
    return points
