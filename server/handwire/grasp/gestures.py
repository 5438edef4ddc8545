"""Reads gestures from which segments of thumb, index and middle finger show on two planes.

The paper does not say where its planes are. Of all orthogonal pairs, on a grid of 15°, its table best
tells real grasps, pinches and fists apart with two views of the back of the hand: one from the thumb's
side of the wrist, and one from beyond the fingertips.
"""

import math
from collections import deque
from enum import IntEnum

import numpy as np
from scipy.spatial.transform import Rotation

from handwire.geometry.motors import apply, load_motor
from handwire.geometry.vectors import Vec, add_scaled, dot, length, load, load_matrix, store, sub, unrotate
from handwire.grasp.tuning import GESTURES
from handwire.hand.anatomy import anatomy_of
from handwire.hand.rig import Rig
from handwire.hand.skeleton import BONES, FIRST_BONES, FLEX, SEGMENTS, place
from handwire.kernels.compiling import Floats, kernel
from handwire.skin.skin import skin_of


class Gesture(IntEnum):
    """The first four are also the kinds of grip."""

    NONE = 0
    GRASP = 1
    PINCH = 2
    HOLD = 3
    RELEASE = 4


KINDS = (Gesture.GRASP, Gesture.PINCH, Gesture.HOLD)
# Table 1 of the paper: the three segments of thumb, index and middle, each in the first and second view.
_TABLE = ("YN YY YN YY YY YY YY YY YY", "YN YN YN YY YY YN YY YY NN", "YN YY YN YY YY YN NY YY YN")
VISIBLE = np.array([[letter == "Y" for letter in row.replace(" ", "")] for row in _TABLE], np.float64)
# In the anatomical frame, the columns x and −z point at the two viewers.
_VIEWS = Rotation.from_euler("YZX", (60, -30, 75), degrees=True).as_matrix()
_SAMPLES = 4


@kernel
def _hidden(p: Vec, bone: int, axis: int, ends: Floats, radii: Floats) -> bool:
    """Tell whether another bone or the palm covers a point, seen from +x (axis 0) or from −z (axis 2)."""
    toward = (1.0, 0.0, 0.0) if axis == 0 else (0.0, 0.0, -1.0)
    for other in range(len(radii)):
        a, b = load(ends, 2 * other), load(ends, 2 * other + 1)
        along, offset = sub(b, a), sub(p, a)
        flat = add_scaled(along, toward, -dot(along, toward))
        gap = add_scaled(offset, along, -min(max(dot(offset, flat) / max(dot(flat, flat), 1e-30), 0.0), 1.0))
        ahead = -dot(gap, toward)
        if other != bone and ahead > radii[other] and dot(gap, gap) - ahead * ahead < radii[other] ** 2:
            return True
    return False


@kernel
def _pose_capsules(motors: Floats, rest: Floats, axes: Floats, ends: Floats) -> None:
    """Write both ends of each bone, and of the palm's four, in the frame of the views."""
    frame = load_matrix(axes, 0)
    for k in range(len(rest)):
        store(ends, k, unrotate(frame, apply(load_motor(motors, min(k // 2, SEGMENTS - 1)), load(rest, k))))


@kernel
def _measure_visibility(ends: Floats, radii: Floats, seen: Floats) -> None:
    """Write how much of each of nine segments each view shows, from 0 to 1."""
    for bone in range(9):
        a, along = load(ends, 2 * bone), sub(load(ends, 2 * bone + 1), load(ends, 2 * bone))
        for view in range(2):
            shown = 0.0
            for sample in range(_SAMPLES):
                point = add_scaled(a, along, (sample + 0.5) / _SAMPLES)
                shown += not _hidden(point, bone, 2 * view, ends, radii)
            # A segment that is seen end on shows no more than its own tip.
            across = math.sqrt(max(1.0 - (along[2 * view] / length(along)) ** 2, 0.0))
            seen[2 * bone + view] = shown / _SAMPLES * min(1.0, 1.5 * across)


@kernel
def _measure(ends: Floats, coordinates: Floats, measures: Floats) -> None:
    """Write three rows: each fingertip's angle from the thumb's about its root, their gap, and the bend."""
    thumb = sub(load(ends, 5), load(ends, 0))
    for finger, k in enumerate(FIRST_BONES):
        other = sub(load(ends, 6 * finger + 5), load(ends, 0))
        cosine = dot(thumb, other) / (length(thumb) * length(other))
        measures[0, finger] = math.acos(min(max(cosine, -1.0), 1.0))
        measures[1, finger] = length(sub(other, thumb))
        measures[2, finger] = coordinates[k, FLEX] + coordinates[k + 1, FLEX] + coordinates[k + 2, FLEX]


class GestureReader:
    """Follows one hand's shape from frame to frame."""

    def __init__(self, rig: Rig) -> None:
        self._skeleton, radii, anatomy = skin_of(rig).skeleton, skin_of(rig).radii, anatomy_of(rig)
        bones = np.stack([self._skeleton.joints, self._skeleton.ends], axis=1)
        palm = np.stack([np.tile(rig.points[0], (4, 1)), self._skeleton.joints[FIRST_BONES[1:]]], axis=1)
        self._rest = np.concatenate([bones, palm]).reshape(-1, 3)
        self._radii = np.concatenate([radii, 1.3 * radii[FIRST_BONES[1:]]])
        self._views = (anatomy.palm_axes @ _VIEWS)[None]
        self._measures, self._curled = np.empty((3, 5)), 0.0
        self._least_bend = GESTURES.bent_share * self._skeleton.upper[3:6, FLEX].sum()
        self._length = anatomy.length
        self._motors, self._axes = np.empty((SEGMENTS, 8)), np.empty((4 * BONES, 3))
        self._ends, self._origin = np.empty_like(self._rest), np.array([0, 0, 0, 0, 0, 0, 1.0])
        self._history: deque[tuple[float, list[float], float]] = deque(maxlen=64)
        self.gesture = Gesture.NONE
        self.steady_fingers = [False] * 5
        """Whether each finger's angle to the thumb has stopped changing."""

    @property
    def steady(self) -> bool:
        return self.steady_fingers[1] and self.steady_fingers[2]

    def mismatches(self) -> dict[Gesture, float]:
        """Return by how many of the table's 18 entries the hand differs from each gesture."""
        seen = np.empty(VISIBLE.shape[1])
        _measure_visibility(self._ends, self._radii, seen)
        return dict(zip(KINDS, abs(VISIBLE - seen).sum(axis=1).tolist(), strict=True))

    def update(self, coordinates: Floats, clock: float, grip: Gesture = Gesture.NONE) -> None:
        """Take the (15, 3) coordinates of the pose at `clock` seconds. A grip overrules the shape."""
        place(self._skeleton, coordinates, self._origin, self._motors, self._axes)
        _pose_capsules(self._motors, self._rest, self._views, self._ends)
        _measure(self._ends, coordinates, self._measures)
        angles, gaps, bends = self._measures.tolist()
        history = self._history
        history.append((clock, angles, bends[1]))
        while len(history) > 2 and clock - history[1][0] >= GESTURES.window:
            history.popleft()
        then, old_angles, old_bend = history[0]
        # The paper divides one change by the one before, which is 0/0 for a still hand. A speed is not.
        limit = GESTURES.steady_speed * (clock - then)
        self.steady_fingers = [abs(new - old) < limit for new, old in zip(angles, old_angles, strict=True)]

        tips_gap = gaps[1] / self._length
        self._curled = _ramp(min(bends[1:3]), *GESTURES.loose_to_curled)
        # A release, and a gesture that has begun, last under looser conditions than they start.
        opening = GESTURES.opening_speed * (clock - then) * (0.2 if self.gesture == Gesture.RELEASE else 1.0)
        least_bend = self._least_bend * (0.8 if self.gesture else 1.0)
        if grip:
            self.gesture = grip
        elif bends[1] < least_bend and tips_gap > GESTURES.apart_to_met[0]:
            self.gesture = Gesture.NONE
        elif self.gesture and old_bend - bends[1] > opening:
            self.gesture = Gesture.RELEASE
        elif self.steady:
            costs = self.costs(tips_gap, GESTURES.apart_to_met)
            if self.gesture in costs:
                costs[self.gesture] -= GESTURES.hysteresis
            self.gesture = min(costs, key=costs.__getitem__)

    def costs(
        self, gap: float, narrowing: tuple[float, float], wrapped: bool = False
    ) -> dict[Gesture, float]:
        """Return how badly each gesture fits, in table entries. `gap` turns narrow over the given range.

        The table has one pose for each gesture, and takes many real pinches for something else. So the
        thumb's gap and the fingers' curl, which the paper describes in words, count too. Fingers that
        are `wrapped` around something count as curled.
        """
        narrow, curled = _ramp(gap, *narrowing), max(self._curled, wrapped)
        shape = max(narrow, curled), 1.0 - narrow, 0.0 if wrapped else 1.0 - curled + 0.5 * narrow
        return {
            kind: cost + GESTURES.shape_weight * extra
            for (kind, cost), extra in zip(self.mismatches().items(), shape, strict=True)
        }


def _ramp(value: float, zero: float, one: float) -> float:
    return min(max((value - zero) / (one - zero), 0.0), 1.0)
