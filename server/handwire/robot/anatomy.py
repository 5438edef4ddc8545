"""Finds a hand's thumb, its side and the way it faces, from how its fingers lie and bend."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from handwire.errors import RigError
from handwire.hand.joints import NEUTRAL_FRAMES
from handwire.robot.finger import Finger, Point, across_from, unit
from handwire.robot.mechanism import Mechanism
from handwire.robot.tuning import FINDING
from handwire.robot.urdf import Floats

# Medians of Quest, Vision Pro, Leap and MediaPipe motion, in hand lengths. The knuckles are in the anatomical
# frame of `hand/palm.py`, from the palm's centre.
HUMAN_KNUCKLES = np.array(
    [
        (0.138, -0.273, 0.081),
        (0.173, 0.113, 0.011),
        (0.052, 0.117, -0.012),
        (-0.061, 0.090, -0.009),
        (-0.164, 0.040, 0.010),
    ]
)
_HUMAN_FINGER_LENGTHS = np.array([0.561, 0.461, 0.521, 0.485, 0.388])
_SHORTEST_HAND, _LONGEST_HAND = 0.005, 20.0  # metres


@dataclass(frozen=True, eq=False)
class RobotAnatomy:
    """What was found of a hand. Positions and directions are in the root's frame, at rest."""

    fingers: tuple[Finger, ...]
    """The thumb comes first."""
    human_fingers: tuple[int, ...]
    """The human finger that each follows: 0 for the thumb to 4 for the pinky."""
    points: tuple[tuple[Point, ...], ...]
    """Each finger's knuckle, two more joints and tip."""
    axes: Floats
    """(3, 3): the anatomical axes as columns. A left hand's are a reflection."""
    centre: Floats
    length: float
    """The length in metres of a human hand whose fingers are as long."""
    is_claw: bool
    """Whether the thumb faces the fingers from the middle, so that the hand has no side of its own."""

    @property
    def is_right(self) -> bool:
        return bool(np.linalg.det(self.axes) > 0.0)

    @property
    def positions(self) -> Floats:
        """Return the points as a (fingers, 4, 3) array."""
        return np.array([_positions(points) for points in self.points])

    def to_local(self, positions: Floats) -> Floats:
        """Take positions to the anatomical frame, from the palm's centre, in hand lengths."""
        return (positions - self.centre) @ self.axes / self.length


def find_anatomy(
    mechanism: Mechanism, fingers: Sequence[Finger], given: Sequence[int] | None, side: str | None
) -> RobotAnatomy:
    """Find the anatomy. If the user has named the fingers, `given` has their human numbers, rising."""
    thumb = fingers[0] if given else _choose_thumb(fingers)
    others = [finger for finger in fingers if finger is not thumb]
    knuckles = np.array([finger.hinges[0].position for finger in others])
    forward = unit(np.sum([finger.direction for finger in others], axis=0))
    spokes = np.array([across_from(knuckle - knuckles.mean(axis=0), forward) for knuckle in knuckles])
    if not np.linalg.norm(forward) > 0.5 or not abs(spokes).max() > 1e-6:
        raise RigError('its fingers do not stand in a row; name their tips in the overrides, as "fingers"')
    row = np.linalg.svd(spokes)[2][0]

    thumb_points = _positions(thumb.points(True)) - knuckles.mean(axis=0)
    thumb_length = _length(thumb_points)
    halfway = _halfway_tip(mechanism, thumb) - knuckles.mean(axis=0)
    normal = np.cross(row, forward)
    curl = np.mean([_curl(mechanism, finger, row) for finger in others])
    normal *= np.sign(curl + (halfway + thumb_points[0]) @ normal / (2.0 * thumb_length)) or 1.0

    is_claw = bool(abs(thumb_points @ row).max() < FINDING.centred_thumb * thumb_length)
    right_across = np.cross(forward, normal)
    if given:
        is_right = (knuckles[0] - knuckles[-1]) @ right_across > 0.0
    elif is_claw:
        is_right = (side or _named_side(mechanism)) != "left"
    else:
        is_right = (thumb_points.sum(axis=0) + halfway) @ right_across > 0.0
    if side is not None and is_right != (side == "right"):
        # With the fingers' order known, only the palm can face the other way.
        is_right, normal = not is_right, -normal
    across = np.cross(forward, normal) * (1.0 if is_right else -1.0)

    if not given:
        others.sort(key=lambda finger: -finger.hinges[0].position @ across)
    numbers = list(given or range(len(fingers)))
    axes = _like_a_human(others, numbers[1:], np.column_stack([across, forward, normal]))
    points = (thumb.points(not is_claw), *(finger.points(False) for finger in others))
    length = sum(_length(_positions(each)) for each in points[1:]) / _HUMAN_FINGER_LENGTHS[numbers[1:]].sum()
    if not _SHORTEST_HAND <= length <= _LONGEST_HAND:
        raise RigError(f"its hand is {length:.4g} m long; a URDF's lengths are metres")
    centre = knuckles.mean(axis=0) - length * axes @ HUMAN_KNUCKLES[numbers[1:]].mean(axis=0)
    return RobotAnatomy((thumb, *others), tuple(numbers), points, axes, centre, float(length), is_claw)


def _positions(points: Sequence[Point]) -> Floats:
    return np.array([point.position for point in points])


def _length(positions: Floats) -> float:
    return float(np.linalg.norm(np.diff(positions, axis=0), axis=1).sum())


def _unlike(first: Finger, second: Finger) -> float:
    """Return a misfit that is 0 for fingers that stand side by side, point one way and bend alike."""
    size = _length(_positions(first.points(False))) + _length(_positions(second.points(False)))
    apart = first.hinges[0].position - second.hinges[0].position
    out_of_row = sum(np.linalg.norm(across_from(apart, finger.axis)) for finger in (first, second))
    alike = first.direction @ second.direction + abs(first.axis @ second.axis)
    return float(2.0 - alike + out_of_row / size)


def _choose_thumb(fingers: Sequence[Finger]) -> Finger:
    """Choose the finger without which the others are most alike. Names only settle a tie."""
    pairs = {pair: _unlike(*pair) for pair in combinations(fingers, 2)}
    misfits = {f: np.mean([cost for pair, cost in pairs.items() if f not in pair]) for f in fingers}
    least = min(misfits.values())
    tied = [f for f in fingers if misfits[f] < least + FINDING.thumb_tie]
    named = [f for f in tied if any("thumb" in (joint.name + joint.child).lower() for joint in f.chain)]
    nearly_equal = [f for f in fingers if misfits[f] < 1.05 * least + 1e-9]
    return (named or nearly_equal)[0]


def _named_side(mechanism: Mechanism) -> str:
    return "left" if re.search("left", mechanism.urdf.name, re.IGNORECASE) else "right"


def _halfway_tip(mechanism: Mechanism, finger: Finger) -> Floats:
    """Return where the tip is with each of the finger's own joints in the middle of its range."""
    own = mechanism.leaders(finger.chain) - mechanism.leaders(mechanism.path(finger.chain[0].parent))
    middle = {name: (mechanism.ranges[name].lower + mechanism.ranges[name].upper) / 2 for name in own}
    frame = mechanism.frames(mechanism.rest | middle)[finger.tip.link]
    return frame[:3, 3] + frame[:3, :3] @ (finger.tip.offset or (0.0, 0.0, 0.0))


def rest_bends(finger: Finger, axis: Floats) -> list[float]:
    """Return each hinge's bend about `axis` at rest. The first has no bone before it, and gets 0."""
    bones = np.diff(_positions([*finger.hinges, finger.pivots[-1]]), axis=0)
    turns = np.arctan2(np.cross(bones[:-1], bones[1:]) @ axis, (bones[:-1] * bones[1:]).sum(axis=1))
    return [0.0, *turns.tolist()]


def _curl(mechanism: Mechanism, finger: Finger, row: Floats) -> float:
    """Return a finger's total bend about `row`, with its hinges in mid-range."""
    axis = finger.axis * np.sign(finger.axis @ row)
    hinges = [hinge.joint for hinge in finger.hinges if not hinge.joint.slides]
    travels = [np.mean(mechanism.travel(joint)) * (mechanism.rest_axis(joint) @ axis) for joint in hinges]
    return float(sum(travels) + sum(rest_bends(finger, axis)))


def _like_a_human(fingers: Sequence[Finger], numbers: Sequence[int], rough: Floats) -> Floats:
    """Return the axes near `rough` in which the fingers best match a human's straight fingers."""
    moments = np.zeros((3, 3))
    for finger, neutral in zip(fingers, NEUTRAL_FRAMES[list(numbers)], strict=True):
        moments += np.outer(finger.direction, neutral[:, 1])
        moments += np.outer(finger.axis * (finger.axis @ rough[:, 0]), neutral[:, 0])
    left, _, right = np.linalg.svd(moments + 1e-3 * rough)
    left[:, 2] *= np.linalg.det(left @ right) * np.linalg.det(rough)
    return left @ right
