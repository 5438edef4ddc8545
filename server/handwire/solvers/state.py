"""What the kernels know: of a rig, of one hand between frames, and within a frame.

Hundreds of hands take turns on one core, so each keeps little of its own. They share the rest, which
then stays in the cache.

Positions are in the anatomical frame, from the palm's centre, in hand lengths. That makes every
weight and threshold in the solvers the same for hands of any size and side.
"""

from functools import lru_cache
from typing import Annotated

import numpy as np

from handwire.hand.anatomy import anatomy_of
from handwire.hand.joints import NEUTRAL_FRAMES
from handwire.hand.palm import palm_centre
from handwire.hand.rig import Rig
from handwire.kernels.blocks import (
    Address,
    Block,
    Byte,
    Bytes,
    Float32,
    Float32s,
    Float64,
    Float64s,
    Int32,
    UInt16,
)
from handwire.kernels.lanes import LaneArray, Lanes, to_lanes
from handwire.solvers.intake import Intake
from handwire.solvers.optimizer_state import VARIABLES, Goal, Scratch
from handwire.solvers.tuning import GOAL

MOST_INPUTS = 256  # of a model
MOST_VALUES = 90  # that encode a pose: a sine and a cosine for each angle


class Skeleton(Block):
    """A rig's constants. Hands on the same rig share them."""

    handedness: Float64
    length: Float64  # metres
    centre: Annotated[Float64s, 1, 3]  # metres, in the rig's palm frame
    palm_axes: Annotated[Float64s, 1, 3, 3]
    bone_offsets: Annotated[LaneArray, 3, 3, 3]
    bone_lengths: Annotated[LaneArray, 3]
    radii: Lanes  # of the fingers, as capsules
    bases: Annotated[LaneArray, 1, 3]
    neutral: Annotated[LaneArray, 1, 3, 3]
    lower: Annotated[LaneArray, 7]
    upper: Annotated[LaneArray, 7]


class PosePayload(Block):
    """A POSE message's payload, as docs/protocol.md lays it out."""

    stamp: Annotated[Bytes, 12]  # the frame's seq and time
    solver: Byte
    status: Byte
    skipped: UInt16
    iterations: UInt16
    queue_us: Float32
    solve_us: Float32
    residual: Float32
    palm: Annotated[Float32s, 7]
    angles: Annotated[Float32s, 45]


class Hand(Block):
    """What one hand keeps between frames."""

    solvers: Annotated[Bytes, 3]  # of GLOVE, LANDMARKS and TIPS frames; 0 for none
    small_model: Byte
    inputs: Int32
    skeleton: Address
    work: Address
    glove_filter: Address  # these three are 0 without smoothing
    landmark_filter: Address
    tip_filter: Address
    decoding: Address
    model_skeleton: Address  # of the rig that the network poses
    run_network: Address
    network_input: Address
    network_output: Address
    pose: PosePayload
    intake: Intake
    coordinates: Annotated[LaneArray, 7]
    targets: Annotated[LaneArray, 1, 3]


class Work(Block):
    """What a solve needs only while it runs."""

    goal: Goal
    # The pose. Before the goal is set, the points are those of the hand to follow.
    points: Annotated[LaneArray, 4, 3]
    frames: Annotated[LaneArray, 3, 3, 3]
    axes: Annotated[LaneArray, VARIABLES, 3]
    cosines: Annotated[LaneArray, 7]
    sines: Annotated[LaneArray, 7]
    optimizer: Scratch
    # The frame's values, and a network's output once its scaling is undone.
    values: Annotated[Float32s, MOST_INPUTS]
    decoded: Annotated[Float64s, MOST_VALUES + 1]
    landmarks: Annotated[Float32s, 21, 3]  # the values, in the protocol's order, axes and unit
    tracked: Annotated[LaneArray, 4, 3]  # the landmarks' fingers, for a robot to follow
    held_coordinates: Annotated[LaneArray, 7]  # the last frame's, while a finger is held


@lru_cache(maxsize=32)
def skeleton_of(rig: Rig) -> Skeleton:
    anatomy, centre = anatomy_of(rig), palm_centre(rig.points)
    fingers = ((rig.points[1:] - centre) @ anatomy.palm_axes / anatomy.length).reshape(5, 4, 3)
    pitch = np.linalg.norm(np.diff(fingers[1:, 0], axis=0), axis=1).mean()
    return Skeleton(
        handedness=anatomy.handedness,
        length=anatomy.length,
        centre=centre,
        palm_axes=anatomy.palm_axes,
        bone_offsets=to_lanes(anatomy.bone_offsets.reshape(5, 3, 3, 3)),
        bone_lengths=to_lanes(np.linalg.norm(np.diff(fingers, axis=1), axis=-1)),
        radii=to_lanes(np.multiply(GOAL.radii, np.clip(pitch, *GOAL.knuckle_distances))),
        bases=to_lanes(fingers[:, 0]),
        neutral=to_lanes(NEUTRAL_FRAMES),
        lower=to_lanes(anatomy.lower),
        upper=to_lanes(anatomy.upper),
    )
