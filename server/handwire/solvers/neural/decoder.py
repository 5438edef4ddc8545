"""From a network's output to joint rotations, for every encoding that a manifest can describe."""

import math
from typing import Annotated

import numpy as np
from scipy.spatial.transform import Rotation

from handwire.geometry.trigonometry import cosine_and_sine
from handwire.geometry.vectors import IDENTITY, compose, load_matrix, store_matrix, turn_x, turn_y, turn_z
from handwire.hand.rig import Rig
from handwire.kernels.blocks import Block, Byte, Bytes, Float64s, Int32
from handwire.kernels.compiling import Array, Floats, kernel
from handwire.kernels.lanes import LaneArray, Lanes, of_fingers, to_lanes, where
from handwire.solvers.neural.manifest import Output
from handwire.solvers.state import MOST_VALUES, Work


class Decoding(Block):
    """A manifest's `output`, as the kernels read it."""

    width: Int32
    count: Int32  # of values, once PCA is undone
    has_pca: Byte
    is_chained: Byte
    slots: Annotated[Bytes, 9, 5]  # where the values of each finger's nine angles begin
    is_pair: Annotated[LaneArray, 9]  # 1 for a sine and a cosine, 0 for degrees
    links: Annotated[LaneArray, 3, 3, 3]  # from the parent's frame to the joint's, at rest
    bones: Annotated[LaneArray, 3, 3, 3]  # from the joint's frame to the rig's bone
    offsets: Annotated[Float64s, MOST_VALUES]
    gains: Annotated[Float64s, MOST_VALUES]
    basis: Annotated[Float64s, MOST_VALUES, MOST_VALUES]


def chain_links(frames: Floats) -> Floats:
    """Express (..., joints, 3, 3) frames in their parents' frames. A first joint's parent is the palm."""
    links = frames.copy()
    later = np.flatnonzero(np.arange(frames.shape[-3]) % 3)
    links[..., later, :, :] = frames[..., later - 1, :, :].swapaxes(-1, -2) @ frames[..., later, :, :]
    return links


def make_decoding(output: Output, rig: Rig) -> Decoding:
    count = output.values
    offsets = np.zeros(count) if output.mean is None else np.array(output.mean)
    gains = np.ones(count) if output.scale is None else np.array(output.scale)
    decoding = Decoding(width=output.width, count=count)
    if output.pca:
        offsets = offsets + gains * output.pca.mean
        decoding.has_pca = True
        decoding.basis[: output.width, :count] = gains * np.array(output.pca.components)
    decoding.offsets[:count], decoding.gains[:count] = offsets, gains
    is_pair = np.isin(np.arange(45), output.sincos)
    decoding.slots[:] = (np.arange(45) + np.cumsum(is_pair) - is_pair).reshape(5, 9).T
    decoding.is_pair = to_lanes(is_pair.reshape(5, 9))
    if output.frames is not None:
        frames = Rotation.from_quat(output.frames).as_matrix()
        decoding.is_chained = True
        decoding.links = to_lanes(chain_links(frames).reshape(5, 3, 3, 3))
        decoding.bones = to_lanes((frames.swapaxes(-1, -2) @ rig.rest_matrices).reshape(5, 3, 3, 3))
    return decoding


@kernel
def _undo_scaling(decoding: Decoding, output: Array, values: Floats) -> None:
    for slot in range(decoding.count):
        scaled = 0.0 if decoding.has_pca else decoding.gains[slot] * output[slot]
        values[slot] = decoding.offsets[slot] + scaled
    for k in range(decoding.width if decoding.has_pca else 0):
        for slot in range(decoding.count):
            values[slot] += decoding.basis[k, slot] * output[k]


@kernel
def _pick(values: Floats, slots: Array, later: int) -> Lanes:
    a, b, c, d, e = slots[0], slots[1], slots[2], slots[3], slots[4]
    return of_fingers(
        values[a + later], values[b + later], values[c + later], values[d + later], values[e + later]
    )


@kernel
def _cosine_and_sine(decoding: Decoding, values: Floats, angle: int) -> tuple[Lanes, Lanes]:
    first, second = _pick(values, decoding.slots[angle], 0), _pick(values, decoding.slots[angle], 1)
    # The cosine and sine of atan2(first, second), without the trigonometry.
    squared = first * first + second * second
    factor = 1.0 / math.sqrt(squared)
    cosine, sine = where(squared < 1e-60, 1.0, second * factor), where(squared < 1e-60, 0.0, first * factor)
    if decoding.count == MOST_VALUES:
        return cosine, sine
    turns = first / 360.0
    of_degrees = cosine_and_sine(2.0 * math.pi * min(max(turns - np.rint(turns), -0.5), 0.5))
    is_pair = decoding.is_pair[angle] > 0.0
    return where(is_pair, cosine, of_degrees[0]), where(is_pair, sine, of_degrees[1])


@kernel
def decode_rotations(decoding: Decoding, output: Array, work: Work) -> bool:
    """Write the joints' palm-relative rotations on the model's rig to `work.frames`.

    Returns False, and writes nothing, if the output is not finite.
    """
    total = 0.0
    for k in range(decoding.width):
        total += output[k]
    if not math.isfinite(total):
        return False
    _undo_scaling(decoding, output, work.decoded)
    cos, sin = work.cosines, work.sines
    frame = IDENTITY
    for joint in range(3):
        for axis in range(3):
            cos[axis], sin[axis] = _cosine_and_sine(decoding, work.decoded, 3 * joint + axis)
        if decoding.is_chained:
            frame = compose(frame, load_matrix(decoding.links, joint))
            frame = turn_y(turn_z(turn_x(frame, cos[0], sin[0]), cos[2], sin[2]), cos[1], sin[1])
            store_matrix(work.frames, joint, compose(frame, load_matrix(decoding.bones, joint)))
        else:
            rotation = turn_z(turn_x(turn_y(IDENTITY, cos[1], sin[1]), cos[0], sin[0]), cos[2], sin[2])
            store_matrix(work.frames, joint, rotation)
    return True
