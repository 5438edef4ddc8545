"""Joint axes and limits, derived from a rig's positions alone. `joints.py` defines the coordinates."""

from dataclasses import dataclass
from functools import lru_cache
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from handwire.geometry.rotations import euler_to_matrices, matrices_to_euler
from handwire.geometry.vectors import Mat
from handwire.hand.joints import FLEXIONS, LIMITS, NEUTRAL_FRAMES, bone_frames, fit_finger
from handwire.hand.layout import JOINTS
from handwire.hand.palm import hand_length, palm_axes
from handwire.hand.rig import Rig
from handwire.kernels.compiling import Floats


@dataclass(frozen=True, eq=False)
class Anatomy:
    """This holds the axes, rest coordinates and joint limits that `anatomy_of` derives from a rig."""

    rig: Rig
    handedness: float
    """1 for a left hand, −1 for a right one."""
    length: float
    """Metres from the wrist to the middle fingertip, along the bones."""
    palm_axes: Floats
    """(3, 3), from the anatomical frame to the rig's palm frame. Its determinant is `handedness`."""
    rest: Floats
    """(5, 7): the rest pose's joint coordinates."""
    rest_frames: Floats
    """(15, 3, 3): the bones' frames at rest."""
    lower: Floats
    upper: Floats
    """(5, 7): the joint limits."""

    @property
    def rest_flexion(self) -> Floats:
        """Return how far each of the 15 joints is bent at rest, in radians."""
        return self.rest[:, FLEXIONS].ravel()

    @property
    def flexion_axes(self) -> Floats:
        """Return (15, 3) axes in the palm frame at rest. A positive turn about each closes the hand."""
        return self.handedness * self.rest_frames[:, :, 0] @ self.palm_axes.T

    @property
    def pad_normals(self) -> Floats:
        """Return the (15, 3) directions that the bones' gripping sides face, in the palm frame at rest."""
        return self.rest_frames[:, :, 2] @ self.palm_axes.T

    @property
    def bone_offsets(self) -> Floats:
        """Return (15, 3, 3) offsets, such that a joint's rotation is palm_axes · frame · offset."""
        return (self.palm_axes @ self.rest_frames).swapaxes(-1, -2) @ self.rig.rest_matrices

    def angles(self, coordinates: ArrayLike) -> Floats:
        """Convert (..., 5, 7) joint coordinates to the (..., 45) angles of the protocol."""
        angles = matrices_to_euler(self.palm_axes @ bone_frames(coordinates) @ self.bone_offsets)
        return angles.reshape(*angles.shape[:-2], 45)

    def coordinates(self, angles: ArrayLike) -> Floats:
        """Convert (..., 45) angles to (..., 5, 7) joint coordinates, dropping twist past the first joint."""
        rotations = euler_to_matrices(np.reshape(angles, (*np.shape(angles)[:-1], 5, 3, 3)))
        frames = self.palm_axes.T @ rotations @ self.bone_offsets.swapaxes(-1, -2).reshape(5, 3, 3, 3)
        first = NEUTRAL_FRAMES.swapaxes(-1, -2) @ frames[..., 0, :, :]
        later = frames[..., :2, :, :].swapaxes(-1, -2) @ frames[..., 1:, :, :]
        twist = np.arctan2(first[..., 0, 2], first[..., 0, 0])
        swings = (*_swing(later[..., 0, :, 1]), *_swing(later[..., 1, :, 1]))
        return np.stack([*_swing(first[..., :, 1]), twist, *swings], axis=-1)


def _swing(bone: Floats) -> tuple[Floats, Floats]:
    """Return the angles about x and then z that take the y axis to `bone`."""
    x, y, z = np.moveaxis(bone, -1, 0)
    return np.arctan2(z, y), np.arctan2(-x, np.hypot(y, z))


def _tuples(rows: Floats) -> Mat:
    return cast(Mat, tuple(map(tuple, rows.tolist())))


@lru_cache(maxsize=32)
def anatomy_of(rig: Rig) -> Anatomy:
    handedness = 1.0 if rig.side == "left" else -1.0
    axes = np.array(palm_axes(rig.points, handedness)).T
    bones = rig.points[JOINTS + 1] - rig.points[JOINTS]
    directions = bones / np.linalg.norm(bones, axis=1, keepdims=True) @ axes
    fingers = zip(NEUTRAL_FRAMES, directions.reshape(5, 3, 3), strict=True)
    rest = np.array([fit_finger(_tuples(neutral.T), *_tuples(bones)) for neutral, bones in fingers])
    lower, upper = rest.copy(), rest.copy()
    for finger, limits in enumerate(LIMITS):
        lower[finger, list(limits)], upper[finger, list(limits)] = np.radians(list(limits.values())).T
    return Anatomy(rig, handedness, hand_length(rig.points), axes, rest, bone_frames(rest), lower, upper)
