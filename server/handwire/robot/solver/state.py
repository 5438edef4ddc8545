"""What the kernels know: of a robot, of one hand between frames, and within a frame.

As for a rig, positions are in the anatomical frame, from the palm's centre, in hand lengths. A variable is a
free joint's position. Finger 0 is the thumb, and point k of finger f is row 4·f + k. Lanes are the robot's
own fingers, in order.
"""

from typing import Annotated

from handwire.kernels.blocks import Address, Block, Byte, Bytes, Float64, Float64s, Int32s, Int64
from handwire.kernels.lanes import LaneArray, Lanes
from handwire.robot.chains import MOST_IN_CHAIN
from handwire.robot.robot import MOST_HAND_JOINTS as JOINTS
from handwire.robot.urdf import MOST_MOVING_JOINTS
from handwire.solvers.optimizer_state import VARIABLES, Goal

FINGERS, POINTS, TIP = 5, 20, 3


class Joints(Block):
    """The joints that move the fingers, parents first. Entry 0 is the palm."""

    count: Int64
    parents: Annotated[Int32s, JOINTS + 1]
    origins: Annotated[Float64s, JOINTS + 1, 3]  # at rest
    axes: Annotated[Float64s, JOINTS + 1, 3]
    slides: Annotated[Bytes, JOINTS + 1]
    # A joint moves from rest by its multiplier times its variable's change from rest.
    variables: Annotated[Int32s, JOINTS + 1]
    multipliers: Annotated[Float64s, JOINTS + 1]


class Variables(Block):
    count: Int64
    lower: Annotated[Float64s, JOINTS]
    upper: Annotated[Float64s, JOINTS]
    rest: Annotated[Float64s, JOINTS]
    velocities: Annotated[Float64s, JOINTS]
    landmarks: Annotated[Int32s, JOINTS]  # a bit for each landmark of the fingers that it moves
    # Each starts at an offset plus a weighted sum of a human hand's starting coordinates.
    typical: Annotated[Float64s, JOINTS]  # its start for a typical human pose
    start_offsets: Annotated[Float64s, JOINTS]
    start_weights: Annotated[LaneArray, JOINTS, VARIABLES]


class Fingers(Block):
    count: Int64
    human: Annotated[Int32s, FINGERS]  # the finger that each follows
    chains: Annotated[Int32s, FINGERS, MOST_IN_CHAIN]  # its joints
    points: Annotated[Float64s, POINTS, 3]  # at rest
    depths: Annotated[Int32s, POINTS]  # how many of the chain's joints move each
    absent: Lanes  # 1 where the robot has no finger
    lengths: Lanes
    tip_weights: Lanes
    knuckles: Annotated[LaneArray, 1, 3]
    human_knuckles: Annotated[LaneArray, 1, 3]
    turns: Annotated[LaneArray, 1, 3, 3]  # from a straight human finger to the robot's
    thickness: Float64
    is_claw: Byte
    contact: Float64  # the observed gap between two tips at which the robot's are to meet


class Outputs(Block):
    """Every moving joint of the URDF: multiplier · variable + offset."""

    count: Int64
    variables: Annotated[Int32s, MOST_MOVING_JOINTS]
    multipliers: Annotated[Float64s, MOST_MOVING_JOINTS]
    offsets: Annotated[Float64s, MOST_MOVING_JOINTS]
    lower: Annotated[Float64s, MOST_MOVING_JOINTS]
    upper: Annotated[Float64s, MOST_MOVING_JOINTS]


class Tree(Block):
    """A robot's constants. Hands on the same robot share them."""

    length: Float64  # metres
    joints: Joints
    variables: Variables
    fingers: Fingers
    outputs: Outputs


class Posed(Block):
    """The tree at the present variables."""

    turns: Annotated[Float64s, JOINTS + 1, 3, 3]  # from rest, of what each joint moves
    origins: Annotated[Float64s, JOINTS + 1, 3]
    axes: Annotated[Float64s, JOINTS + 1, 3]
    points: Annotated[Float64s, POINTS, 3]


class Quadratic(Block):
    """The cost's model around the present pose, and the step that minimises it."""

    count: Int64  # of variables
    gradient: Annotated[Float64s, JOINTS]
    hessian: Annotated[Float64s, JOINTS, JOINTS]
    step_lower: Annotated[Float64s, JOINTS]
    step_upper: Annotated[Float64s, JOINTS]
    step: Annotated[Float64s, JOINTS]
    # On the way to the step.
    factor: Annotated[Float64s, JOINTS, JOINTS]
    correction: Annotated[Float64s, JOINTS]
    room: Annotated[Float64s, JOINTS]
    pinned: Annotated[Float64s, JOINTS]


class Scratch(Block):
    """What the driver in `solvers/optimizer/gauss_newton.py` works on."""

    start: Annotated[Float64s, JOINTS]
    lower: Annotated[Float64s, JOINTS]  # this frame's bounds, which lie within the robot's limits
    upper: Annotated[Float64s, JOINTS]
    last_step: Annotated[Float64s, JOINTS]
    model: Quadratic


class Work(Block):
    """What a solve needs only while it runs."""

    goal: Goal
    targets: Annotated[LaneArray, 1, 3]
    seen: Annotated[LaneArray, 4, 3]  # the points of the hand to follow
    posed: Posed
    optimizer: Scratch
    last_pose: Annotated[Float64s, JOINTS]  # the last frame's coordinates
    columns: Annotated[Float64s, 2 * MOST_IN_CHAIN, 3]  # the Jacobian of one term of the cost
    column_variables: Annotated[Int32s, 2 * MOST_IN_CHAIN]


class Motion(Block):
    """The pose that is given out, which may lag the solved one so that it does not jump."""

    shown: Annotated[Float64s, JOINTS]
    lag: Annotated[Float64s, JOINTS]
    smoothed: Annotated[Float64s, 2, JOINTS]  # after each of two first-order filters
    time_constant: Float64  # of each; 0 without smoothing
    interval: Float64  # before the last frame, as the client's clock gave it
    seconds: Float64  # that this frame counts as, for the filters
    limited_seconds: Float64  # and for the velocity limits
    has_moved: Byte
    was_held: Byte
    limits_velocity: Byte


class RobotHand(Block):
    """What one hand keeps between frames."""

    stand_in: Address  # of its `Hand`
    solve_stand_in: Address  # of the compiled `solve_frame`
    tree: Address
    work: Address
    held_landmarks: Int64  # a bit for each that was unusable in the last frame
    coordinates: Annotated[Float64s, JOINTS]  # the solved variables
    motion: Motion
    positions: Annotated[Float64s, MOST_MOVING_JOINTS]
    # A four-fingered rig is its own stand-in, and takes the positions as its coordinates.
    is_rig: Byte
    rig_places: Annotated[Int32s, JOINTS, 2]  # each joint's finger and coordinate
    rig_coordinates: Annotated[Float64s, 5, 7]
