"""Skinning: vertices follow a blend of their bones' motors, which keeps bent joints round."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from handwire.geometry.motors import apply, exp, load_motor, log, product, reverse
from handwire.geometry.vectors import add_scaled, load, store
from handwire.hand.kinematics import bone_turns, pose_points
from handwire.hand.layout import JOINTS
from handwire.hand.rig import Rig
from handwire.kernels.compiling import Array, Floats, kernel

_INFLUENCES = 4


class Binding(NamedTuple):
    bones: Array
    """(n, 4) int32: each point's segments, the heaviest first."""
    weights: Floats
    """(n, 4): each row sums to 1."""


def bind(weights: Floats) -> Binding:
    """Keep the four heaviest of each point's (n, segments) weights."""
    bones = np.argsort(-weights, axis=1, kind="stable")[:, :_INFLUENCES]
    kept = np.take_along_axis(weights, bones, axis=1)
    return Binding(np.ascontiguousarray(bones, np.int32), kept / kept.sum(axis=1, keepdims=True))


def bone_motors(rig: Rig, angles: ArrayLike, palm: ArrayLike | None = None) -> Floats:
    """Return the (16, 8) motors that take the segments from the rest pose to the world."""
    pose = np.array([0, 0, 0, 0, 0, 0, 1.0]) if palm is None else np.array(palm, dtype=np.float64)
    turns = bone_turns(rig, angles)
    shifts = pose_points(rig, angles)[JOINTS] - np.einsum("kij,kj->ki", turns, rig.points[JOINTS])
    world = Rotation.from_quat(pose[3:])
    rotors = (world * Rotation.from_matrix(np.concatenate([turns, np.eye(3)[None]]))).as_quat()
    shifts = world.apply(np.concatenate([shifts, np.zeros((1, 3))])) + pose[:3]
    v, s = rotors[:, :3], rotors[:, 3:]
    return np.hstack([rotors, 0.5 * (np.cross(shifts, v) + s * shifts), -0.5 * (shifts * v).sum(1)[:, None]])


@kernel
def blend_motors(motors: Floats, binding: Binding, rest: Floats, out: Floats) -> None:
    """Move each point by M₀ · exp(Σ wᵢ log(M₀⁻¹ Mᵢ)), where M₀ is its heaviest bone's motor.

    Taken from the palm, a curled fingertip's logarithm would pass 180° and wrap. Between neighbours it
    stays small, and for bones that share an axis the result is the same.
    """
    count, bones, weights = len(motors), binding.bones, binding.weights
    logs = np.full((count * count, 6), np.nan)
    for k in range(len(rest)):
        first, p = bones[k, 0], load(rest, k)
        base = load_motor(motors, first)
        if weights[k, 0] < 1.0:
            turn = slide = (0.0, 0.0, 0.0)
            for i in range(1, bones.shape[1]):
                weight = weights[k, i]
                if weight == 0.0:
                    break
                pair = first * count + bones[k, i]
                if np.isnan(logs[pair, 0]):
                    new_turn, new_slide = log(product(reverse(base), load_motor(motors, bones[k, i])))
                    logs[pair, 0], logs[pair, 1], logs[pair, 2] = new_turn
                    logs[pair, 3], logs[pair, 4], logs[pair, 5] = new_slide
                turn = add_scaled(turn, (logs[pair, 0], logs[pair, 1], logs[pair, 2]), weight)
                slide = add_scaled(slide, (logs[pair, 3], logs[pair, 4], logs[pair, 5]), weight)
            p = apply(exp((turn, slide)), p)
        store(out, k, apply(base, p))
