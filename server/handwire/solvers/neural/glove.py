"""A GLOVE frame, from its values to the bones' frames. The values are in `work.values`."""

import math

import numpy as np

from handwire.geometry.vectors import compose, dot, load_matrix, store_matrix, transpose
from handwire.kernels.blocks import block_at
from handwire.kernels.compiling import Array, kernel
from handwire.kernels.lanes import thumb_of
from handwire.kernels.native import array_at, copy_into, run_python
from handwire.solvers.chain import place_points
from handwire.solvers.intake import CLAMPED, GOOD, HELD, NOT_A_NUMBER, OUT_OF_RANGE, note
from handwire.solvers.neural.decoder import Decoding, decode_rotations
from handwire.solvers.optimizer.goal import aim_at_model
from handwire.solvers.smoothing import smooth
from handwire.solvers.state import Hand, Skeleton, Work

_OVERSHOOT = 0.25  # how far a sensor may stray outside 0 to 1 without a notice


@kernel
def _clamp_and_smooth(hand: Hand, values: Array, time: float) -> int:
    """Change the glove values in place, and return the status."""
    status = GOOD
    for k in range(len(values)):
        if not math.isfinite(values[k]):
            note(hand.intake, NOT_A_NUMBER, k)
            return HELD
    for k in range(len(values)):
        if not 0.0 <= values[k] <= 1.0:
            if abs(values[k] - 0.5) > 0.5 + _OVERSHOOT:
                note(hand.intake, OUT_OF_RANGE, k)
                hand.intake.value = values[k]
            values[k] = min(max(values[k], 0.0), 1.0)
            status = CLAMPED
    if hand.glove_filter:
        smooth(hand.glove_filter, values, 1, time, 1.0)
    return status


@kernel
def _run_network(hand: Hand, work: Work, width: int) -> Array:
    copy_into(array_at(np.float32, hand.network_input, hand.inputs), 0, work.values[: hand.inputs])
    run_python(hand.run_network)
    return array_at(np.float32, hand.network_output, width)


@kernel
def decode_glove(hand: Hand, work: Work, time: float) -> int:
    """Run the model, and return the status. Unless that is HELD, `work.frames` has the model's pose.

    These are anatomical frames, which mean the same on every rig, so they carry the pose over bone by bone.
    """
    decoding, model = block_at(Decoding, hand.decoding), block_at(Skeleton, hand.model_skeleton)
    status = _clamp_and_smooth(hand, work.values[: hand.inputs], time)
    if status == HELD or not decode_rotations(decoding, _run_network(hand, work, decoding.width), work):
        return HELD
    palm = transpose(load_matrix(model.palm_axes, 0))
    for bone in range(3):
        rotation = compose(palm, load_matrix(work.frames, bone))
        store_matrix(work.frames, bone, compose(rotation, transpose(load_matrix(model.bone_offsets, bone))))
    return status


@kernel
def follow_model(hand: Hand, skeleton: Skeleton, work: Work) -> None:
    """After `decode_glove`: aim at the model's posed rig, as if it were a tracked hand."""
    place_points(block_at(Skeleton, hand.model_skeleton), work)
    first, hinge = load_matrix(work.frames, 0), thumb_of(load_matrix(skeleton.neutral, 0)[0])
    roll = math.atan2(dot(hinge, thumb_of(first[2])), dot(hinge, thumb_of(first[0])))
    aim_at_model(hand, skeleton, work, roll)
