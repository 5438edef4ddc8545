"""A rigid hand's pose, and the parts of its motion."""

from typing import NamedTuple

import numpy as np

from handwire.geometry.motors import Motor, translation
from handwire.hand.skeleton import BONES, FINGER_OF, FIRST_BONES, LAST_BONES, Skeleton
from handwire.kernels.compiling import Floats, kernel

POSITION, ROTATION = slice(0, 3), slice(3, 7)
"""These select from a palm's seven numbers."""
FINGERS = len(FIRST_BONES)
BONES_OF = [slice(first, last + 1) for first, last in zip(FIRST_BONES, LAST_BONES, strict=True)]
SHIFT, TURN, PARTS = FINGERS, FINGERS + 1, FINGERS + 2
"""The parts of a motion are the five fingers, the palm's shift and its turn."""


class HandPose(NamedTuple):
    joints: Floats
    """(15, 3) coordinates; see `hand.skeleton`."""
    palm: Floats
    """(7,): a position and a unit quaternion."""

    def copy(self) -> "HandPose":
        return HandPose(self.joints.copy(), self.palm.copy())

    def assign(self, other: "HandPose") -> None:
        self.joints[:], self.palm[:] = other


def straight_pose() -> HandPose:
    return HandPose(np.zeros((BONES, 3)), np.array([0, 0, 0, 0, 0, 0, 1.0]))


def levers_of(skeleton: Skeleton) -> Floats:
    """Return the metres along the bones from each of the 15 joints to its fingertip."""
    bones = np.linalg.norm(skeleton.ends - skeleton.joints, axis=1)
    return np.array([bones[bone : LAST_BONES[FINGER_OF[bone]] + 1].sum() for bone in range(BONES)])


@kernel
def store_palm(palm: Floats, moved: Motor) -> None:
    (x, y, z), w, _, _ = moved
    for i, value in enumerate((*translation(moved), x, y, z, w)):
        palm[i] = value
