"""A linear map from the human pose that a rig starts from to the variables that a robot starts from.

It is fitted to the robot's own kinematics, so thumbs, claws and coupled joints need no rules of their own.
"""

import numpy as np

from handwire.hand.joints import bone_frames
from handwire.kernels.lanes import to_lanes
from handwire.robot.robot import Robot
from handwire.robot.solver.state import Tree
from handwire.robot.tuning import ROBOT
from handwire.robot.urdf import Floats
from handwire.solvers.optimizer_state import VARIABLES
from handwire.solvers.tuning import STEP

_NUDGE = 1e-4  # radians, for finite differences
_ROUNDS, _RIDGE = 8, 1e-3


def _robot_points(robot: Robot, tree: Tree, variables: Floats) -> Floats:
    """Return the robot's points for each row of variables, flattened, in hand lengths."""
    outputs, anatomy = tree.outputs, robot._anatomy
    positions = (outputs.multipliers * variables[:, outputs.variables] + outputs.offsets)[:, : outputs.count]
    points = robot._points_in(robot._mechanism.urdf.root, positions)
    return anatomy.to_local(points).reshape(len(variables), -1)


def _copied_points(robot: Robot, tree: Tree, coordinates: Floats) -> Floats:
    """Return the same points if the robot's bones took the directions of each (5, 7) human pose."""
    count, rest = tree.fingers.count, robot._anatomy.to_local(robot._anatomy.positions)
    directions = bone_frames(coordinates)[..., 1].reshape(-1, 5, 3, 3)[:, tree.fingers.human[:count]]
    turned = np.einsum("ijf,nfbj->nfbi", tree.fingers.turns[0, ..., :count], directions)
    bones = turned * np.linalg.norm(np.diff(rest, axis=1), axis=-1, keepdims=True)
    return (rest[:, :1] + np.cumsum(np.insert(bones, 0, 0.0, axis=2), axis=2)).reshape(len(coordinates), -1)


def fit_start(robot: Robot, tree: Tree) -> None:
    """Solve for a typical human pose by damped least squares, and linearize the solution there."""
    variables, count = tree.variables, tree.variables.count
    typical = np.array([ROBOT.typical_thumb, *[ROBOT.typical_finger] * 4])
    # In each batch, the first row is the pose itself, and each further row nudges one coordinate.
    wanted = _copied_points(robot, tree, typical + _NUDGE * np.eye(36, 35, -1).reshape(-1, 5, 7))
    lower, upper, rest = variables.lower[:count], variables.upper[:count], variables.rest[:count]
    solved = rest / 2 + (lower + upper) / 4  # slightly curled, since a straight finger is singular
    for _ in range(_ROUNDS):
        points = _robot_points(robot, tree, solved + _NUDGE * np.eye(count + 1, count, -1))
        jacobian = (points[1:] - points[0]) / _NUDGE
        inverse = np.linalg.pinv(jacobian @ jacobian.T + _RIDGE * np.eye(count), hermitian=True) @ jacobian
        step = np.clip(inverse @ (wanted[0] - points[0]), -STEP.longest, STEP.longest)
        solved = np.clip(solved + step, lower, upper)
    weights = ((wanted[1:] - wanted[0]) / _NUDGE @ inverse.T).reshape(5, 7, count)[:, :VARIABLES]
    variables.typical[:count], variables.start_weights[:count] = solved, to_lanes(weights.swapaxes(1, 2))
    variables.start_offsets[:count] = solved - np.tensordot(typical[:, :VARIABLES], weights)
