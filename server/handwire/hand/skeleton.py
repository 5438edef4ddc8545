"""The skeleton, as data: how the 16 segments connect, where a rig has them, and the kernels that pose them.

A pose is (15, 3) coordinates: each joint turns by Rx(FLEX) · Rz(SIDE) · Ry(TWIST) in the bone frames of
`joints.py`. Unlike the solvers' seven coordinates for each finger, these represent any pose exactly.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from handwire.errors import RigError
from handwire.geometry.motors import apply, from_pose, motor, rotation, store_motor
from handwire.geometry.rotations import to_quaternion, write_euler
from handwire.geometry.vectors import (
    IDENTITY,
    Mat,
    add,
    compose,
    load,
    load_matrix,
    rotate,
    scale,
    store,
    sub,
    transpose,
    turn_x,
    turn_y,
    turn_z,
)
from handwire.hand.anatomy import anatomy_of
from handwire.hand.joints import FLEXIONS, NEUTRAL_FRAMES, SPREAD
from handwire.hand.layout import JOINTS, KNUCKLES
from handwire.hand.rig import Rig
from handwire.kernels.compiling import Array, Floats, kernel

BONES = PALM = 15
"""The segments are the 15 bones, thumb first, and then the palm. Bone k starts at landmark JOINTS[k]."""
SEGMENTS = 16
PARENTS = np.array([PALM, 0, 1, PALM, 3, 4, PALM, 6, 7, PALM, 9, 10, PALM, 12, 13])
FINGER_OF = np.array([0, 0, 0, 1, 1, 1, 2, 2, 2, 3, 3, 3, 4, 4, 4, 5])
"""This gives each segment's finger. The palm counts as a sixth finger."""
FIRST_BONES, LAST_BONES = np.flatnonzero(PARENTS == PALM), np.setdiff1d(range(BONES), PARENTS)
"""These give each finger's bone at the knuckle, and its bone at the tip."""
SEGMENT_OF = np.array([PALM, PALM, 0, 1, 2, PALM, 3, 4, 5, PALM, 6, 7, 8, PALM, 9, 10, 11, PALM, 12, 13, 14])
"""This gives the segment that carries each landmark."""

FLEX, SIDE, TWIST = range(3)
_USUAL_LENGTH = 0.19  # metres
_RADIANS = math.pi / 180.0


class Skeleton(NamedTuple):
    """Positions and frames are in the rig's palm frame, at rest."""

    joints: Floats
    ends: Floats
    """(15, 3) each: where the bones start and end."""
    centre: Floats
    """(3,): the mean of the wrist and the knuckles."""
    points: Floats
    """(21, 3): the landmarks, measured from `centre`."""
    bases: Floats
    """(5, 3, 3): each finger's first frame when its coordinates are zero."""
    frames: Floats
    """(15, 3, 3). For a right hand, these and `bases` are reflections."""
    offsets: Floats
    """(15, 3, 3), such that a joint's rotation is frame · offset."""
    flexion_axes: Floats
    rest_flexion: Floats
    lower: Floats
    upper: Floats
    """(15, 3): the limits of the coordinates that contact can change; the others have zeros."""
    handedness: float
    size: float
    """This is the hand's length divided by that of a usual hand."""


@lru_cache(maxsize=16)
def skeleton_of(rig: Rig) -> Skeleton:
    if rig.fingers < 5:
        raise RigError("contact needs a rig of five fingers, and this one has four")
    anatomy, centre = anatomy_of(rig), rig.points[[0, *KNUCKLES]].mean(axis=0)
    lower, upper = np.zeros((2, BONES, 3))
    for limit, source in ((lower, anatomy.lower), (upper, anatomy.upper)):
        limit[:, FLEX], limit[FIRST_BONES, SIDE] = source[:, FLEXIONS].ravel(), source[:, SPREAD]
    return Skeleton(
        joints=rig.points[JOINTS],
        ends=rig.points[JOINTS + 1],
        centre=centre,
        points=np.ascontiguousarray(rig.points - centre),
        bases=np.ascontiguousarray(anatomy.palm_axes @ NEUTRAL_FRAMES),
        frames=np.ascontiguousarray(anatomy.palm_axes @ anatomy.rest_frames),
        offsets=np.ascontiguousarray(anatomy.bone_offsets),
        flexion_axes=np.ascontiguousarray(anatomy.flexion_axes),
        rest_flexion=anatomy.rest_flexion,
        lower=lower,
        upper=upper,
        handedness=anatomy.handedness,
        size=anatomy.length / _USUAL_LENGTH,
    )


@kernel
def read_angles(skeleton: Skeleton, angles: Floats, coordinates: Floats) -> None:
    """Convert the protocol's 45 angles to (15, 3) coordinates."""
    parent = IDENTITY
    for k in range(BONES):
        if PARENTS[k] == PALM:
            parent = load_matrix(skeleton.bases, FINGER_OF[k])
        x, y, z = angles[3 * k] * _RADIANS, angles[3 * k + 1] * _RADIANS, angles[3 * k + 2] * _RADIANS
        turn = turn_y(IDENTITY, math.cos(y), math.sin(y))
        turn = turn_z(turn_x(turn, math.cos(x), math.sin(x)), math.cos(z), math.sin(z))
        frame = compose(turn, transpose(load_matrix(skeleton.offsets, k)))
        across, along, pad = compose(transpose(parent), frame)
        coordinates[k, FLEX] = math.atan2(along[2], along[1])
        coordinates[k, SIDE] = math.atan2(-along[0], math.sqrt(along[1] ** 2 + along[2] ** 2))
        coordinates[k, TWIST] = math.atan2(pad[0], across[0])
        parent = frame


@kernel
def _turned(parent: Mat, coordinates: Floats, k: int) -> tuple[Mat, Mat]:
    """Return bone k's frame after its flexion alone, and after all three turns."""
    flex, side, twist = load(coordinates, k)
    flexed = turn_x(parent, math.cos(flex), math.sin(flex))
    return flexed, turn_y(turn_z(flexed, math.cos(side), math.sin(side)), math.cos(twist), math.sin(twist))


@kernel
def write_angles(skeleton: Skeleton, coordinates: Floats, tracked: Floats, angles: Array) -> None:
    """Overwrite the angles of those fingers whose coordinates are not the `tracked` ones."""
    for finger in range(5):
        frame, moved = load_matrix(skeleton.bases, finger), False
        for k in range(FIRST_BONES[finger], LAST_BONES[finger] + 1):
            frame = _turned(frame, coordinates, k)[1]
            for axis in range(3):
                moved |= abs(coordinates[k, axis] - tracked[k, axis]) > 1e-9
            if moved:
                write_euler(compose(frame, load_matrix(skeleton.offsets, k)), angles, 3 * k)


@kernel
def place(skeleton: Skeleton, coordinates: Floats, palm: Floats, motors: Floats, axes: Floats) -> None:
    """Write the 16 segments' motors and, in the world, each joint's three axes and position: (60, 3)."""
    whole = from_pose(palm)
    store_motor(motors, PALM, whole)
    for finger in range(5):
        moved, frame = whole, compose(rotation(whole), load_matrix(skeleton.bases, finger))
        for k in range(FIRST_BONES[finger], LAST_BONES[finger] + 1):
            joint = apply(moved, load(skeleton.joints, k))
            flexed, frame = _turned(frame, coordinates, k)
            turn = compose(frame, transpose(load_matrix(skeleton.frames, k)))
            moved = motor(to_quaternion(turn), sub(joint, rotate(turn, load(skeleton.joints, k))))
            store_motor(motors, k, moved)
            store(axes, 4 * k + FLEX, scale(flexed[0], skeleton.handedness))
            store(axes, 4 * k + SIDE, scale(flexed[2], skeleton.handedness))
            store(axes, 4 * k + TWIST, scale(frame[1], skeleton.handedness))
            store(axes, 4 * k + 3, joint)


@kernel
def place_points(rest: Floats, turns: Floats, points: Floats) -> None:
    """Lay the bones end to end in the (21, 3) `points`, each turned from `rest` by its matrix in `turns`."""
    for bone in range(BONES):
        j = JOINTS[bone]
        span = rotate(load_matrix(turns, bone), sub(load(rest, j + 1), load(rest, j)))
        store(points, j + 1, add(load(points, j), span))
