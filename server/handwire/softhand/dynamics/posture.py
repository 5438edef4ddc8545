"""A posture places the soft hand's skeleton, which has a free palm and three ball joints in each finger.

Points are in the rig's palm frame, measured from the centre of the palm, about which it turns.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from handwire.geometry.rotations import turn_between, turn_by
from handwire.geometry.vectors import (
    IDENTITY,
    add_scaled,
    compose,
    load,
    load_matrix,
    rotate,
    scale,
    store,
    store_matrix,
    sub,
)
from handwire.hand.kinematics import bone_turns
from handwire.hand.rig import Rig
from handwire.hand.skeleton import BONES, FIRST_BONES, LAST_BONES, PALM, SEGMENTS, Skeleton, place_points
from handwire.kernels.compiling import Floats, kernel

PALM_SHIFT, PALM_TURN, FIRST_JOINT = range(3)
"""A (17, 3) step has the palm's shift and turn, then each joint's turn, all in the palm's frame."""
FREEDOMS = 3 * (FIRST_JOINT + BONES)


class Posture(NamedTuple):
    turns: Floats
    """(16, 3, 3): each bone's turn from rest within the palm frame, then the palm's rotation in the world."""
    origin: Floats
    """(1, 3): the centre of the palm in the world."""
    points: Floats
    """(21, 3): the landmarks, which follow from the turns."""

    def copy(self) -> "Posture":
        return Posture(self.turns.copy(), self.origin.copy(), self.points.copy())

    def world_points(self) -> Floats:
        return self.points @ self.turns[PALM].T + self.origin


def posture_of(rig: Rig, skeleton: Skeleton, angles: ArrayLike, palm: ArrayLike) -> Posture:
    """Build a posture from the protocol's 45 angles and the palm's position and quaternion."""
    pose = np.array(palm, np.float64)
    turns = np.empty((SEGMENTS, 3, 3))
    turns[:PALM], turns[PALM] = bone_turns(rig, angles), Rotation.from_quat(pose[3:]).as_matrix()
    posture = Posture(turns, (pose[:3] + turns[PALM] @ skeleton.centre)[None], skeleton.points.copy())
    place_points(skeleton.points, turns, posture.points)
    return posture


@kernel
def blend(rest: Floats, start: Posture, end: Posture, share: float, out: Posture) -> None:
    for segment in range(SEGMENTS):
        turn = load_matrix(start.turns, segment)
        step = scale(turn_between(turn, load_matrix(end.turns, segment)), share)
        store_matrix(out.turns, segment, compose(turn_by(step), turn))
    origin = load(start.origin, 0)
    store(out.origin, 0, add_scaled(origin, sub(load(end.origin, 0), origin), share))
    place_points(rest, out.turns, out.points)


@kernel
def advance(rest: Floats, posture: Posture, step: Floats, share: float) -> None:
    """Move the posture by a share of a step."""
    palm = load_matrix(posture.turns, PALM)
    store(posture.origin, 0, add_scaled(load(posture.origin, 0), rotate(palm, load(step, PALM_SHIFT)), share))
    store_matrix(posture.turns, PALM, compose(palm, turn_by(scale(load(step, PALM_TURN), share))))
    for finger in range(5):
        carried = IDENTITY
        for bone in range(FIRST_BONES[finger], LAST_BONES[finger] + 1):
            carried = compose(carried, turn_by(scale(load(step, FIRST_JOINT + bone), share)))
            store_matrix(posture.turns, bone, compose(carried, load_matrix(posture.turns, bone)))
    place_points(rest, posture.turns, posture.points)
