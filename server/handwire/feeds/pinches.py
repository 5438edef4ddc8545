"""A calibrated glove: its values become landmarks, in which the wearer's own pinches are closed.

A reader's optimizer keeps the gaps between landmarks, so they close on its rig too.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import least_squares

from handwire.feeds.device import FIVE_FINGERS
from handwire.feeds.profile import HandProfile
from handwire.hand.anatomy import anatomy_of
from handwire.hand.kinematics import pose_points
from handwire.hand.layout import FINGERS, TIPS
from handwire.kernels.compiling import Floats
from handwire.retargeter import Retargeter

THUMB, ABDUCTION = 0, 5

# Distances from a pinch's values, where 1 is the way from the open hand to the fist.
_CLOSED, _RELEASED = 0.24, 0.45
_LATEST_CLOSING = 0.25  # of the way from a pinch to the open hand, beyond which it is never closed
_OTHER_FINGERS_WEIGHT = 0.4  # less, since they differ from one pinch to the next
_THUMB_WEIGHT = 0.6  # of each of its two values
_SOFTNESS = 0.006  # a pinch that is this much farther than another counts 1/e as much
_FAR_SOFTNESS = 0.15  # added far from any pinch, so that the thumb does not jump on its way
_STIFFNESS = 0.002  # metres of gap that are worth a radian of any joint


class CalibratedHand:
    def __init__(self, side: str, profile: HandProfile) -> None:
        self._model = Retargeter(f"weart-{side}", model=FIVE_FINGERS, solver="neural")
        self._anatomy = anatomy_of(self._model.rig)
        self._zero, self._span = np.array(profile.open), np.subtract(profile.fist, profile.open)
        self._zero[ABDUCTION], self._span[ABDUCTION] = 0.0, 1.0  # neither pose is an end of its range

        self._fingers = [FINGERS.index(name) for name in profile.pinches]
        self._centres = np.reshape([self._scaled(each) for each in profile.pinches.values()], (-1, 6))
        self._weights = np.full(self._centres.shape, _OTHER_FINGERS_WEIGHT)
        self._weights[:, [THUMB, ABDUCTION]] = _THUMB_WEIGHT
        self._weights[range(len(self._fingers)), self._fingers] = 1.0
        to_open, to_fist = (self._distances(self._scaled(each)) for each in (profile.open, profile.fist))
        self._released = np.clip(np.minimum(to_open, to_fist), 1e-6, _RELEASED)  # those two stay as they are
        self._closed = np.minimum(_CLOSED / _RELEASED * self._released, _LATEST_CLOSING * to_open)
        self._poses = list(map(self._closed_pose, self._fingers, self._centres))

    def landmarks(self, values: ArrayLike) -> Floats:
        """Turn the six inputs of `five-fingers`, as the glove gives them, into (21, 3) metres."""
        scaled = self._scaled(values)
        free = self._coordinates(scaled)
        pose = free.copy()
        for finger, closed, share in zip(self._fingers, self._poses, self._shares(scaled), strict=True):
            pose[[THUMB, finger]] += share * (closed - free)[[THUMB, finger]]
        return self._points(pose)

    def _scaled(self, values: ArrayLike) -> Floats:
        return np.clip((np.asarray(values) - self._zero) / self._span, 0.0, 1.0)

    def _coordinates(self, scaled: Floats) -> Floats:
        anatomy = self._anatomy
        return np.clip(anatomy.coordinates(self._model.glove(scaled).angles), anatomy.lower, anatomy.upper)

    def _points(self, coordinates: Floats) -> Floats:
        return pose_points(self._anatomy.rig, self._anatomy.angles(coordinates))

    def _distances(self, scaled: Floats) -> Floats:
        return np.linalg.norm(self._weights * (scaled - self._centres), axis=1)

    def _shares(self, scaled: Floats) -> Floats:
        """Return how far to go towards each pinch's pose. There is one thumb, so the sum is at most 1."""
        distances = self._distances(scaled)
        nearness = np.clip((self._released - distances) / (self._released - self._closed), 0.0, 1.0)
        # Middle and ring curl together, so it takes every value to tell their pinches apart.
        unweighted = np.linalg.norm(scaled - self._centres, axis=1)
        softness = _SOFTNESS + _FAR_SOFTNESS * (1.0 - nearness.max(initial=0.0))
        softmax = np.exp((unweighted.min(initial=np.inf) - unweighted) / softness)
        return nearness**2 * (3.0 - 2.0 * nearness) * softmax / softmax.sum()

    def _closed_pose(self, finger: int, scaled: Floats) -> Floats:
        """Return the pose nearest to the model's in which the two tips meet, within the joints' limits."""
        start, lower, upper = self._coordinates(scaled), self._anatomy.lower, self._anatomy.upper
        moving = (lower < upper) & np.isin(range(5), [THUMB, finger])[:, None]

        def posed(joints: Floats) -> Floats:
            pose = start.copy()
            pose[moving] = joints
            return pose

        def misfit(joints: Floats) -> Floats:
            points = self._points(posed(joints))
            gap = points[TIPS[finger]] - points[TIPS[THUMB]]
            return np.concatenate([gap / _STIFFNESS, joints - start[moving]])

        bounds = lower[moving], upper[moving]
        return posed(least_squares(misfit, start[moving], bounds=bounds, ftol=1e-4, max_nfev=40).x)
