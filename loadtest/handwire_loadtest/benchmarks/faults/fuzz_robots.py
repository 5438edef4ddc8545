"""The fuzzer's check of a URDF, from its bytes to a solved pose."""

import warnings

import numpy as np

from handwire import Retargeter, RigError, load_rig, load_robot
from handwire.hand.anatomy import anatomy_of
from handwire.robot.from_rig import export_urdf
from handwire.textfile import decode_text

_FINGER = """
<link name="{0}1"/><link name="{0}2">{3}</link>
<joint name="{0}1" type="{4}"><parent link="p"/><child link="{0}1"/><origin xyz="{1}" rpy="0 0 {2}"/>
<axis xyz="0 1 0"/><limit lower="0" upper="0.5" velocity="2"/></joint>
<joint name="{0}2" type="revolute"><parent link="{0}1"/><child link="{0}2"/><origin xyz="0 0 0.05"/>
<axis xyz="0 1 0"/><limit lower="-1" upper="2"/><mimic joint="{0}1" multiplier="1.5" offset="0.1"/></joint>"""
_MASS = '<inertial><origin xyz="0 0 0.02"/></inertial>'
_BOX = '<collision><origin xyz="0 0 0.02"/><geometry><box size="0.01 0.01 0.04"/></geometry></collision>'


def check_urdf(data: bytes) -> bool:
    """Return whether it is accepted. If so, its poses must be finite and within limits. numpy never warns."""
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        try:
            robot = load_robot({"format": 1, "urdf": decode_text(data)})
        except RigError:
            return False
        hand = Retargeter(robot)
    lower, upper = np.array([(joint.lower, joint.upper) for joint in robot._mechanism.urdf.moving]).T
    for pose in (hand.glove([np.nan] * 4), hand.glove([1, 1, 0, 0.5], 9.0), hand.landmarks(hand.rig.points)):
        if not ((lower <= pose.joints) & (pose.joints <= upper)).all():
            raise AssertionError("a joint is beyond its limits, or not a number")
        if not np.isfinite([*robot.points(pose.joints).ravel(), *pose.palm_rotation, pose.residual]).all():
            raise AssertionError("a number that is not finite was let through")
    return True


def urdf_seeds() -> list[bytes]:
    def gripper(kind: str, thumb: str) -> str:
        places = ("a", "0 0.02 0", 0, _MASS), ("b", "0 -0.02 0", 0, _BOX), ("c", thumb, 3, "")
        fingers = "".join(_FINGER.format(*each, kind) for each in places)
        return f'<robot name="g"><link name="p"/>{fingers}</robot>'

    exported = export_urdf(anatomy_of(load_rig()))
    texts = gripper("revolute", "0.06 0 0"), gripper("continuous", "0.04 0.04 -0.05"), exported
    return [text.encode() for text in texts]
