"""Generated hand motion, for the demo, the load generator and tests."""

import numpy as np
from numpy.typing import ArrayLike

from handwire.hand.anatomy import anatomy_of
from handwire.hand.joints import FLEX_1, FLEX_2, FLEX_3, SPREAD
from handwire.hand.kinematics import pose_points
from handwire.hand.rig import Rig
from handwire.kernels.compiling import Floats

PERIOD = 8.0
"""Every motion here repeats after this many seconds."""


def glove_motion(times: ArrayLike, inputs: int = 4) -> Floats:
    """Return (n, inputs) glove values for n times in seconds, as a ripple that runs across the inputs."""
    phase = 2 * np.pi * np.asarray(times, dtype=np.float64)[:, None] / PERIOD
    return 0.5 - 0.5 * np.cos(3 * phase - 0.9 * np.arange(inputs) * np.sin(phase))


def angle_motion(rig: Rig, times: ArrayLike) -> Floats:
    """Return (n, 45) angles with which the rig opens and closes finger by finger, within its limits."""
    anatomy = anatomy_of(rig)
    closure = glove_motion(times, 5)
    q = np.tile(anatomy.rest, (len(closure), 1, 1))
    q[..., FLEX_1] = np.radians([-20, 0, 0, 0, 0] + closure * [30, 65, 70, 70, 70])
    q[..., FLEX_2] = np.radians(5 + closure * [30, 70, 80, 80, 80])
    q[..., FLEX_3] = np.radians(3 + closure * [35, 45, 50, 50, 50])
    q[..., SPREAD] = np.radians((1 - closure) * [10, -6, 0, 3, 8])
    return anatomy.angles(np.clip(q, anatomy.lower, anatomy.upper))


def landmark_motion(rig: Rig, times: ArrayLike) -> Floats:
    """Return the (n, 21, 3) world landmarks of a tracked hand shaped like the rig, swaying a little."""
    phase = 2 * np.pi * np.asarray(times, dtype=np.float64) / PERIOD
    sway = 0.05 * np.stack([np.sin(phase), np.sin(2 * phase), np.cos(phase)], axis=-1)
    return pose_points(rig, angle_motion(rig, times)) + sway[:, None, :]
