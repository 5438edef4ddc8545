"""Generated hand motion, for the samples, the demo, the load generator and tests."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from handwire.hand.anatomy import anatomy_of
from handwire.hand.joints import FLEX_1, FLEX_2, FLEX_3, FLEXIONS, SPREAD, TWIST
from handwire.hand.kinematics import pose_points
from handwire.hand.layout import TIPS
from handwire.hand.rig import Rig
from handwire.kernels.compiling import Floats

PERIOD = 8.0
"""Every motion here repeats after this many seconds."""

# In the pick-up, a hand takes a ball from a table and sets it down.
# Degrees, open and closed: the thumb's three flexions, spread and twist, and a finger's three flexions.
_THUMB = np.array([(-25, 0, 0, 10, 0), (0, 20, 20, -9, 18)])
_FINGER = np.array([(0, 5, 5), (44, 38, 24)])
_TOUCHING = 0.7  # the closure at which the ball is placed among the fingertips
_RADIUS = 0.14  # hand lengths
# At each of these seconds: the closure, the height in metres, and the sideways turn in degrees.
_SECONDS = (0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, PERIOD)
_CLOSURES = (0, 0, 1, 1, 1, 1, 1, 0, 0)
_HEIGHTS = (0.1, 0, 0, 0.12, 0.12, 0.12, 0, 0, 0.1)
_TURNS = (0, 0, 0, 0, 50, 0, 0, 0, 0)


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


def _shapes(rig: Rig, closures: Floats) -> Floats:
    """Return (n, 21, 3) landmarks for closures from 0 to 1, with the palm down and the fingers along Z."""
    anatomy = anatomy_of(rig)
    coordinates, share = np.tile(anatomy.rest, (len(closures), 1, 1)), closures[:, None]
    coordinates[:, 0, [*FLEXIONS, SPREAD, TWIST]] = np.radians(_THUMB[0] + share * np.diff(_THUMB, axis=0))
    coordinates[:, 1:, FLEXIONS] = np.radians(_FINGER[0] + share * np.diff(_FINGER, axis=0))[:, None]
    coordinates[:, 1:, SPREAD] = 0.0
    palm_down = Rotation.align_vectors([(0, 0, 1), (0, -1, 0)], anatomy.palm_axes.T[1:])[0]
    return pose_points(rig, anatomy.angles(coordinates)) @ palm_down.as_matrix().T


def _ball_centre(rig: Rig) -> Floats:
    thumb, index, middle = _shapes(rig, np.array([_TOUCHING]))[0, TIPS[:3]]
    return (thumb + (index + middle) / 2) / 2


def pick_up_objects(rig: Rig) -> list[dict[str, Any]]:
    """Return the ball and the table, whose top is at height 0, as objects of a scene."""
    radius = round(_RADIUS * anatomy_of(rig).length, 3)
    ball = {"id": 1, "shape": "sphere", "radius": radius, "position": [0, radius, 0], "mass": 0.06}
    return [ball, {"id": 2, "shape": "box", "size": [0.5, 0.02, 0.5], "position": [0, -0.01, 0]}]


def pick_up_motion(rig: Rig, times: ArrayLike) -> Floats:
    """Return the (n, 21, 3) world landmarks of a hand, shaped like the rig, that picks up the ball."""
    step = np.interp(np.mod(times, PERIOD), _SECONDS, range(len(_SECONDS)))
    eased = np.floor(step) + 0.5 - 0.5 * np.cos(np.pi * (step % 1))
    closures, heights, turns = (
        np.interp(eased, range(len(_SECONDS)), keys) for keys in (_CLOSURES, _HEIGHTS, _TURNS)
    )
    turned = Rotation.from_euler("z", turns[:, None], degrees=True).as_matrix()
    points = (_shapes(rig, closures) - _ball_centre(rig)) @ turned.swapaxes(1, 2)
    points[..., 1] += (heights + _RADIUS * anatomy_of(rig).length)[:, None]
    return points
