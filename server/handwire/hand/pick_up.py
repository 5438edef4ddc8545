"""A generated pick-up, for the samples and the demo: a hand takes a ball from a table, and sets it down."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from handwire.hand.anatomy import anatomy_of
from handwire.hand.joints import FLEXIONS, SPREAD, TWIST
from handwire.hand.kinematics import pose_points
from handwire.hand.layout import TIPS
from handwire.hand.motion import PERIOD
from handwire.hand.rig import Rig
from handwire.kernels.compiling import Floats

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
