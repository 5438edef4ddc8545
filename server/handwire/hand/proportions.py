"""Checks of whether 21 points are a hand and of which side, for files, live frames and rigs.

Lengths are in palms: the mean distance from the wrist to the four knuckles. The limits are loose, because
MediaPipe's bones shrink and grow by half as they turn towards the camera. A stray is a landmark that is
missing or far from its place, a spoke runs from the wrist to a finger's base, and the row joins the four
knuckles.
"""

import math
from typing import NamedTuple

import numpy as np

from handwire.geometry.vectors import Vec, add, add_scaled, cross, dot, length, load, scale, sub, unit
from handwire.hand.layout import FINGERS, JOINTS, KNUCKLES, LANDMARK_NAMES
from handwire.hand.palm import palm_axes
from handwire.hand.rig import Rig
from handwire.kernels.compiling import Array, Floats, inlined_kernel, kernel
from handwire.kernels.lanes import Lanes, highest, lane, lowest, of_fingers, on_thumb, total, where

IS_HAND, LOST, STRAY_IN_FINGER, STRAY, NO_DEPTH, OUT_OF_ORDER, WRIST_FAR, WRIST_NEAR = range(8)
"""After STRAY_IN_FINGER the palm and the other fingers are still good. After the other faults nothing is."""

CLEAR_SIDE = 0.5
"""No tracked hand shows this much `leftness` for the wrong side. The worst seen is a quarter of it."""

_FARTHEST = 1e9  # keeps every result within float32
_THINNEST = 0.01  # of the hand's extent; a flat hand's thumb and knuckles give it five times that
_SHORTEST_SPOKE, _LONGEST_SPOKE = 0.62, 1.5  # wrist to one knuckle
_STEP_BACK, _WIDEST_GAP = -0.2, 0.85  # from one knuckle to the next, as shares of the whole row
_NARROWEST_ROW = 0.25  # of a finger's length
# A finger's length plus the row's is 1.3 to 2.7 palms; 0.45 from the elbow; over 3 from the palm's centre.
_SMALLEST_SPAN, _SMALL_SPAN, _LARGE_SPAN, _LARGEST_SPAN = 0.75, 1.15, 2.6, 4.2
# Between those, the thumb's base decides. It is half a palm from the wrist, and not behind it.
_THUMB_FAR_FROM_WRIST, _THUMB_BEHIND_WRIST = 0.68, -0.15
_LONGEST_FIRST_BONE, _LONGEST_OUTER_BONE, _SHORTEST_FINGER = 1.25, 0.8, 0.15
_USUAL_ROW = 0.75
_MOST_STRAY_FINGERS = 2
_FIRST_BITS = tuple(2.0 ** (1 + 4 * finger) for finger in range(5))
_RIG_FINGERS = (0.45, 1.9)  # rigs have 0.8 to 1.2

# For each landmark but the wrist, the usual distance to the one before it: rounded means over Quest, Vision
# Pro, Leap and MediaPipe recordings.
_USUAL_BONES = np.array(
    [
        [0.42, 0.42, 0.36, 0.29],
        [1.05, 0.45, 0.27, 0.24],
        [1.03, 0.50, 0.31, 0.26],
        [0.98, 0.46, 0.29, 0.26],
        [0.94, 0.36, 0.22, 0.23],
    ]
).ravel()


class Verdict(NamedTuple):
    fault: int
    strays: int
    """Bit k is set where landmark k is missing or far from its place."""


@inlined_kernel
def _distance(points: Array, first: int, second: int) -> float:
    return length(sub(load(points, first), load(points, second)))


@inlined_kernel
def joints_of(points: Array, joint: int) -> Vec:
    """Return one of the four landmarks of every finger, as lanes."""
    k = 1 + joint
    return (
        of_fingers(points[k, 0], points[k + 4, 0], points[k + 8, 0], points[k + 12, 0], points[k + 16, 0]),
        of_fingers(points[k, 1], points[k + 4, 1], points[k + 8, 1], points[k + 12, 1], points[k + 16, 1]),
        of_fingers(points[k, 2], points[k + 4, 2], points[k + 8, 2], points[k + 12, 2], points[k + 16, 2]),
    )


@inlined_kernel
def _bones(points: Array, bone: int) -> Vec:
    return sub(joints_of(points, bone + 1), joints_of(points, bone))


@inlined_kernel
def _spokes(points: Array) -> Lanes:
    """Return the distance from the wrist to each finger's base."""
    return length(sub(joints_of(points, 0), load(points, 0)))


@inlined_kernel
def palm_length(points: Array) -> float:
    return total(on_thumb(0.0, _spokes(points))) / 4


@inlined_kernel
def _median(fingers: Lanes) -> float:
    a, b, c, d = lane(fingers, 0), lane(fingers, 1), lane(fingers, 2), lane(fingers, 3)
    low, high = max(min(a, b), min(c, d)), min(max(a, b), max(c, d))
    return max(min(low, high), min(max(low, high), lane(fingers, 4)))


@inlined_kernel
def _knuckles_in_row(points: Array) -> bool:
    row = sub(load(points, 17), load(points, 5))
    for knuckle in (5, 9, 13):
        gap = sub(load(points, knuckle + 4), load(points, knuckle))
        if dot(gap, row) <= _STEP_BACK * dot(row, row) or dot(gap, gap) > _WIDEST_GAP**2 * dot(row, row):
            return False
    return True


@inlined_kernel
def _judge_palm(points: Array, palm: float, row: float, finger: float) -> int:
    """Return the palm's fault, given its length, the width across the knuckles and a finger's length."""
    if not (_knuckles_in_row(points) and row > _NARROWEST_ROW * finger):
        return OUT_OF_ORDER
    wrist, span = load(points, 0), (row + finger) / palm
    thumb = scale(sub(load(points, 1), wrist), 1.0 / palm)
    if span < _SMALLEST_SPAN or (span < _SMALL_SPAN and length(thumb) > _THUMB_FAR_FROM_WRIST):
        return WRIST_FAR
    thumb_ahead = dot(thumb, unit(sub(load(points, 9), wrist)))
    if span > _LARGEST_SPAN or (span > _LARGE_SPAN and thumb_ahead < _THUMB_BEHIND_WRIST):
        return WRIST_NEAR
    spokes = on_thumb(palm, _spokes(points))
    slack = max(row - palm, 0.0)  # a palm that points at a camera is short and uneven
    if not (
        lowest(spokes) > _SHORTEST_SPOKE * palm - slack and highest(spokes) < _LONGEST_SPOKE * palm + slack
    ):
        return OUT_OF_ORDER
    area = length(cross(sub(load(points, 5), wrist), sub(load(points, 17), wrist)))
    return IS_HAND if area > 0.1 * row * palm else OUT_OF_ORDER


@kernel
def _stray_knuckle(points: Array) -> int:
    """Return the bit of a knuckle that alone spoils the palm, being zero or far from its finger, or 0."""
    for knuckle in (5, 9, 13, 17):
        nearest, farthest, longest_bone = math.inf, 0.0, 0.0
        for other in (5, 9, 13, 17):
            if other != knuckle:
                spoke = _distance(points, other, 0)
                nearest, farthest = min(nearest, spoke), max(farthest, spoke)
                longest_bone = max(longest_bone, _distance(points, other, other + 1))
        is_apart = _distance(points, knuckle, knuckle + 1) > 1.5 * longest_bone
        if farthest < 1.4 * nearest and (is_apart or length(load(points, knuckle)) == 0.0):
            return 1 << knuckle
    return 0


@inlined_kernel
def _is_stray(points: Array, joint: int, bone: Lanes, longest: float) -> Lanes:
    """Return 1 for each finger whose joint is zero or over `longest` from the one before, and else 0."""
    position = joints_of(points, joint)
    return where(dot(position, position) > 0.0, where(bone > longest, 1.0, 0.0), 1.0)


@inlined_kernel
def _first_strays(points: Array, bones: Vec, palm: float) -> Lanes:
    """Return for each finger the bit (1, 2, 4 or 8) of its first joint that is out of place, or 0."""
    first, second, third = bones
    long, short = _LONGEST_FIRST_BONE * palm, _LONGEST_OUTER_BONE * palm
    bits = where(
        first + second + third > _SHORTEST_FINGER * palm, 8.0 * _is_stray(points, 3, third, short), 8.0
    )
    bits = where(_is_stray(points, 2, second, short) > 0.0, 4.0, bits)
    bits = where(_is_stray(points, 1, first, long) > 0.0, 2.0, bits)
    # Knuckles were judged with the palm, and some trackers put the origin at one.
    return where(on_thumb(_is_stray(points, 0, _spokes(points), long), 0.0) > 0.0, 1.0, bits)


@kernel
def judge_shape(points: Array) -> Verdict:
    """Judge points as `judge` does, if they are known to be finite. They need not have depth."""
    bones = length(_bones(points, 0)), length(_bones(points, 1)), length(_bones(points, 2))
    palm, row = palm_length(points), _distance(points, 5, 17)
    fault = _judge_palm(points, palm, row, _median(bones[0] + bones[1] + bones[2]))
    if fault != IS_HAND:
        strays = _stray_knuckle(points)
        return Verdict(STRAY if strays else fault, strays)
    # A palm that points at a camera is short, but keeps its width.
    bits = _first_strays(points, bones, max(palm, row / _USUAL_ROW))
    if highest(bits) == 0.0:
        return Verdict(IS_HAND, 0)
    strays = int(total(bits * of_fingers(*_FIRST_BITS)))
    return Verdict(STRAY_IN_FINGER if total(min(bits, 1.0)) <= _MOST_STRAY_FINGERS else STRAY, strays)


@kernel
def _not_finite(points: Array) -> Verdict:
    strays = 0
    for k in range(21):
        strays |= (not abs(points[k, 0]) + abs(points[k, 1]) + abs(points[k, 2]) < _FARTHEST / 21) << k
    return Verdict(STRAY, strays) if 0 < strays < 2**21 - 1 else Verdict(LOST, 0)


@kernel
def judge(points: Array) -> Verdict:
    """Find what, if anything, keeps (21, 3) landmarks of any size and side from being a hand."""
    wrist, extents, depths = load(points, 0), 0.0, 0.0
    for joint in range(4):
        x, y, z = sub(joints_of(points, joint), wrist)
        extents, depths = extents + abs(x) + abs(y), depths + abs(z)
    extent, depth = total(extents), total(depths)
    if not (0.0 < extent + depth < _FARTHEST and length(wrist) < _FARTHEST):
        return _not_finite(points)
    verdict = judge_shape(points)
    # One landmark far out makes any hand thin beside it.
    if depth == 0.0 or (depth < _THINNEST * extent and not verdict.strays):
        return Verdict(NO_DEPTH, 0)
    return verdict


@kernel
def misfit(points: Array) -> float:
    """Measure how unusual the bone lengths are, as the mean square of their log ratios to the usual ones."""
    palm, squares = palm_length(points), 0.0
    for k in range(1, 21):
        bone = _distance(points, k, 0 if k % 4 == 1 else k - 1) / palm
        squares += math.log((bone + 0.05) / (_USUAL_BONES[k - 1] + 0.05)) ** 2
    return squares / 20


@inlined_kernel
def stray_fingers(strays: int) -> Lanes:
    """Return lanes that are positive for each finger that has one of a `Verdict`'s strays."""
    return of_fingers(
        strays >> 1 & 15, strays >> 5 & 15, strays >> 9 & 15, strays >> 13 & 15, strays >> 17 & 15
    )


@kernel
def leftness(points: Array, strays: int) -> float:
    """Score the side: positive for left in Unity's axes, negative for right; 0 if flat and 2.5 for a fist.

    Fingers bend towards the palm, the thumb stands in front of it, and the knuckles arch away from it.
    """
    across, _, normal = palm_axes(points, 1.0)
    first, second, third = unit(_bones(points, 0)), unit(_bones(points, 1)), unit(_bones(points, 2))
    bends = 0.5 * dot(first, normal) + dot(
        add_scaled(cross(first, second), cross(second, third), 0.5), across
    )
    thumb = add_scaled(add(load(points, 1), load(points, 2)), load(points, 4), 0.25)
    arch = sub(add(load(points, 5), load(points, 17)), add(load(points, 9), load(points, 13)))
    palm = palm_length(points)
    signs = on_thumb(dot(add_scaled(thumb, load(points, 0), -2.25), normal) / palm, bends / 4)
    return total(where(stray_fingers(strays) > 0.0, 0.0, signs)) + dot(arch, normal) / palm


class Survey(NamedTuple):
    """A survey holds the verdict, the `misfit` and the `leftness` of each of n frames."""

    faults: Array
    strays: Array
    misfits: Floats
    leftness: Floats
    """This and the misfit are 0 where the frame is unusable."""

    @property
    def usable(self) -> Array:
        return (self.faults == IS_HAND) | (self.faults == STRAY_IN_FINGER)


@kernel
def _survey(frames: Array, out: Survey) -> None:
    for row in range(len(frames)):
        fault, strays = out.faults[row], out.strays[row] = judge(frames[row])
        if fault in (IS_HAND, STRAY_IN_FINGER):
            out.misfits[row], out.leftness[row] = misfit(frames[row]), leftness(frames[row], strays)


def survey(frames: Floats) -> Survey:
    """Judge (n, 21, 3) landmarks as the solver will, in float32."""
    out = Survey(*(np.zeros(len(frames), kind) for kind in (np.int64, np.int64, float, float)))
    with np.errstate(over="ignore"):
        _survey(np.array(frames, np.float32, order="C"), out)
    return out


def _name_landmark(k: int) -> str:
    if k == 0:
        return "the wrist"
    finger, joint = divmod(k - 1, 4)
    return (
        f"the {FINGERS[finger]} {('base', 'second joint', 'third joint', 'tip')[joint]} ({LANDMARK_NAMES[k]})"
    )


def explain(verdict: Verdict) -> str:
    """Give the cause of a fault as a clause, for use in a message."""
    if verdict.fault in (STRAY, STRAY_IN_FINGER):
        names = [_name_landmark(k) for k in range(21) if verdict.strays >> k & 1]
        subject = (
            " and ".join(names) if len(names) <= 2 else f"{names[0]} and {len(names) - 1} more landmarks"
        )
        return f"{subject} {'is' if len(names) == 1 else 'are'} zero, not a number or far from its place"
    return {
        LOST: "the landmarks are all zero, equal or not numbers, as when a tracker has lost the hand",
        NO_DEPTH: "the landmarks have no depth: z is constant, or in a far larger unit than x and y",
        OUT_OF_ORDER: "the knuckles are not in a row, so the joint order is another, or these are only the "
        "first 21 of 25 or 26 joints",
        WRIST_FAR: "the wrist is too far from the knuckles, as when it is the elbow or was zeroed",
        WRIST_NEAR: "the wrist is too near the knuckles, as when it is the palm's centre or was zeroed",
    }[verdict.fault]


def rig_warning(rig: Rig) -> str | None:
    """Say why a rig lacks a hand's proportions, with the likely remedy. Returns None if it has them."""
    bones = np.linalg.norm(rig.points[JOINTS + 1] - rig.points[JOINTS], axis=1).reshape(5, 3)
    finger = np.median(bones.sum(axis=1))
    palm = np.linalg.norm(rig.points[KNUCKLES] - rig.points[0], axis=1).mean()
    sizes = f"its palm is {1e3 * palm:.0f} mm long and its fingers {1e3 * finger:.0f} mm"
    # Moved off the origin, where a rig's joint may rightly be.
    verdict = judge_shape((rig.points - rig.points[0] + np.pi * palm).astype(np.float32))
    if finger > _RIG_FINGERS[1] * palm:
        cause = f"{sizes}; start each finger at its knuckle, not at its metacarpal inside the palm"
    elif finger < _RIG_FINGERS[0] * palm:
        cause = f"{sizes}; take the wrist, not the forearm, and start each finger at its knuckle"
    elif verdict.strays:
        names = ", ".join(_name_landmark(k) for k in range(21) if verdict.strays >> k & 1)
        cause = f"a bone of unusual length ends at {names}; check which bones that finger is bound to"
    elif verdict.fault != IS_HAND:
        cause = (
            "its knuckles are not in a row before the wrist; check each finger's first joint, and their order"
        )
    else:
        return None
    return f"rig {rig.name!r:.60} does not have a hand's proportions: {cause}"
