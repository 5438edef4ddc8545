"""Makes a robot of a rig, so that four fingers can be solved, and a rig that stands in for a robot."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from handwire.hand.anatomy import Anatomy, anatomy_of
from handwire.hand.joints import FLEX_2, FLEX_3, NEUTRAL_FRAMES
from handwire.hand.layout import FINGERS
from handwire.hand.palm import palm_centre
from handwire.hand.rig import Rig
from handwire.hand.rig_files import bundled_rigs
from handwire.kernels.compiling import Floats
from handwire.robot.overrides import Overrides
from handwire.robot.robot import TO_UNITY, Robot, find_robot

BASE_LINK = "wrist"
TIP_LINKS = [f"{finger}_tip" for finger in FINGERS]
_AXES = "XZYXZXZ"  # of a finger's seven coordinates
_MOTION = '  <axis xyz="{}"/><limit lower="{}" upper="{}" effort="1" velocity="1"/>\n'


def joint_places(anatomy: Anatomy) -> dict[str, tuple[int, int]]:
    """Map each movable joint's name to its finger and coordinate."""
    free = np.argwhere((anatomy.lower < anatomy.upper)[: anatomy.rig.fingers]).tolist()
    return {f"{FINGERS[finger]}_q{coordinate}": (finger, coordinate) for finger, coordinate in free}


def to_base(anatomy: Anatomy, points: ArrayLike) -> Floats:
    """Take points from the rig's palm frame to the robot's base: the anatomical frame, at the wrist."""
    return (np.asarray(points) - anatomy.rig.points[0]) @ anatomy.palm_axes


def export_urdf(anatomy: Anatomy, left: bool = False) -> str:
    """Write a rig as a URDF with the optimizer's joints and limits: a right hand, or reflected if `left`."""
    side, movable, parts = -1 if left else 1, joint_places(anatomy), [f'<link name="{BASE_LINK}"/>\n']
    chains = to_base(anatomy, anatomy.rig.points)[1:].reshape(5, 4, 3)
    for finger, chain in enumerate(chains[: anatomy.rig.fingers]):
        lengths, parent = np.linalg.norm(np.diff(chain, axis=0), axis=1), BASE_LINK
        offsets = {0: chain[0] * (side, 1, 1), FLEX_2: (0, lengths[0], 0), FLEX_3: (0, lengths[1], 0)}
        for k, axis in enumerate(_AXES):
            name, motion = f"{FINGERS[finger]}_q{k}", ""
            turn = Rotation.from_matrix(NEUTRAL_FRAMES[finger] if k == 0 else np.eye(3))
            if name in movable:
                direction = _numbers(np.diag((1, side, side))["XYZ".index(axis)])
                lower, upper = _numbers(anatomy.lower[finger, k]), _numbers(anatomy.upper[finger, k])
                motion = _MOTION.format(direction, lower, upper)
            else:
                turn = turn * Rotation.from_euler(axis, anatomy.rest[finger, k])
            angles = turn.as_euler("xyz") * (1, side, side)
            parts.append(_joint(name, parent, f"{name}_link", offsets.get(k, (0, 0, 0)), angles, motion))
            parent = f"{name}_link"
        tip = TIP_LINKS[finger]
        parts.append(_joint(f"{tip}_joint", parent, tip, (0, lengths[2], 0), (0, 0, 0), ""))
    return '<robot name="hand">\n' + "".join(parts) + "</robot>"


def robot_of(rig: Rig) -> Robot:
    """Make a robot in the rig's own anatomical frame. Its pinches keep the observed gap, as a rig's do."""
    anatomy, tips = anatomy_of(rig), dict(zip(FINGERS[: rig.fingers], TIP_LINKS, strict=False))
    overrides = Overrides.model_validate({"side": "right", "fingers": tips, "close_pinches": False})
    robot = find_robot(export_urdf(anatomy), overrides, rig.name)
    centre = to_base(anatomy, palm_centre(rig.points))
    known = replace(robot._anatomy, axes=np.eye(3), centre=centre, length=anatomy.length, is_claw=False)
    return replace(robot, _anatomy=known)


def stand_in_for(robot: Robot) -> Rig:
    """Make a rig of the robot's name, side and size, which lies on it in its palm link's frame."""
    rig, anatomy = bundled_rigs()[f"weart-{robot.side}"], robot._anatomy
    own, palm = anatomy_of(rig), robot._mechanism.rest_frames[robot.palm]
    to_palm = TO_UNITY @ palm[:3, :3].T
    turn = to_palm @ anatomy.axes @ own.palm_axes.T
    points = (rig.points - palm_centre(rig.points)) * (anatomy.length / own.length) @ turn.T
    points += to_palm @ (anatomy.centre - palm[:3, 3])
    rotations = Rotation.from_matrix(turn @ rig.rest_matrices).as_quat()
    return Rig(robot.name, robot.side, rig.joint_names, points, rotations)


def _joint(name: str, parent: str, child: str, offset: ArrayLike, angles: ArrayLike, motion: str) -> str:
    return (
        f'<link name="{child}"/>\n<joint name="{name}" type="{"revolute" if motion else "fixed"}">\n'
        f'  <parent link="{parent}"/><child link="{child}"/>\n'
        f'  <origin xyz="{_numbers(offset)}" rpy="{_numbers(angles)}"/>\n{motion}</joint>\n'
    )


def _numbers(values: ArrayLike) -> str:
    return " ".join(f"{round(value, 12) + 0.0:.12g}" for value in np.atleast_1d(values))
