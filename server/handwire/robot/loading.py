"""Loads a robot from a file or from a decoded object, and a rig where either may be named."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, cast

from handwire.errors import RigError
from handwire.hand.rig import Rig
from handwire.hand.rig_files import RigSource, load_rig
from handwire.robot.overrides import parse_overrides
from handwire.robot.robot import Robot, find_robot
from handwire.robot.sources import names_robot, overrides_path, read_robot_object

RobotSource = Robot | str | os.PathLike[str] | Mapping[str, Any]


def load_robot(source: RobotSource) -> Robot:
    """Load a URDF file, with any overrides beside it, or a robot object. Raises `RigError`."""
    if isinstance(source, Robot):
        return source
    if isinstance(source, Mapping):
        return _parse(source, "", "")
    path = Path(source)
    beside = overrides_path(path) if path.name else path
    both = f"{path} with {beside.name}: " if beside.is_file() else f"{path}: "
    return _parse(read_robot_object(path), both, f"{beside}: ")


def load_rig_or_robot(source: RigSource | Robot) -> Rig | Robot:
    if isinstance(source, Robot) or names_robot(source):
        return load_robot(cast(RobotSource, source))
    return load_rig(source)


def _parse(robot: Mapping[str, Any], urdf_place: str, overrides_place: str) -> Robot:
    fields, place = dict(robot), overrides_place
    text, name = fields.pop("urdf", None), fields.pop("name", None)
    try:
        if not isinstance(text, str) or not isinstance(name, str | None):
            raise RigError("a robot's urdf is the text of its file, and its name is text too")
        overrides, place = parse_overrides(fields), urdf_place
        return find_robot(text, overrides, name and name[:200].encode(errors="replace").decode())
    except RigError as error:
        raise RigError(f"{place}{error}") from None
