"""Where a joint tree's points are, and how each joint moves them."""

import math

from handwire.geometry.rotations import from_quaternion
from handwire.geometry.vectors import (
    IDENTITY,
    Vec,
    add,
    add_scaled,
    compose,
    cross,
    load,
    load_matrix,
    rotate,
    scale,
    store,
    store_matrix,
    sub,
)
from handwire.kernels.compiling import Floats, inlined_kernel, kernel
from handwire.kernels.lanes import gather
from handwire.robot.solver.state import Posed, RobotHand, Tree, Work


@kernel
def points_as_lanes(posed: Posed, k: int) -> Vec:
    """Return point k of every finger."""
    x, y, z = posed.points[:, 0], posed.points[:, 1], posed.points[:, 2]
    return gather(x, k, 4), gather(y, k, 4), gather(z, k, 4)


@kernel
def pose_tree(tree: Tree, variables: Floats, posed: Posed) -> None:
    joints, fingers = tree.joints, tree.fingers
    store_matrix(posed.turns, 0, IDENTITY)
    for k in range(1, joints.count):
        parent, variable, axis = joints.parents[k], joints.variables[k], load(joints.axes, k)
        move = joints.multipliers[k] * (variables[variable] - tree.variables.rest[variable])
        turn = load_matrix(posed.turns, parent)
        offset = sub(load(joints.origins, k), load(joints.origins, parent))
        store(posed.axes, k, rotate(turn, axis))
        if joints.slides[k]:
            offset, move = add_scaled(offset, axis, move), 0.0
        store(posed.origins, k, add(load(posed.origins, parent), rotate(turn, offset)))
        own_turn = from_quaternion(scale(axis, math.sin(0.5 * move)), math.cos(0.5 * move))
        store_matrix(posed.turns, k, compose(turn, own_turn))
    for point in range(4 * fingers.count):
        depth = fingers.depths[point]
        k = fingers.chains[point // 4, depth - 1] if depth else 0
        offset = sub(load(fingers.points, point), load(joints.origins, k))
        store(posed.points, point, add(load(posed.origins, k), rotate(load_matrix(posed.turns, k), offset)))


@kernel
def pose_solution(hand: RobotHand, tree: Tree, work: Work) -> None:
    pose_tree(tree, hand.coordinates, work.posed)


@inlined_kernel
def point_motion(tree: Tree, posed: Posed, point: int, joint: int) -> Vec:
    """Return how a posed point moves with the variable of a joint that carries it, by that joint alone."""
    axis = scale(load(posed.axes, joint), tree.joints.multipliers[joint])
    lever = sub(load(posed.points, point), load(posed.origins, joint))
    return axis if tree.joints.slides[joint] else cross(axis, lever)
