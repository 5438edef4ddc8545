"""The public `pose_points`, which takes what users have at hand."""

import numpy as np
from numpy.typing import ArrayLike

from handwire.errors import SolverError
from handwire.hand import kinematics
from handwire.hand.rig_files import RigSource, load_rig
from handwire.kernels.compiling import Floats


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
    return kinematics.pose_points(load_rig(rig), degrees)
