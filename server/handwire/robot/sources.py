"""Reads a robot's files into the protocol's robot object. It needs no kernels, so a client can import it."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from handwire.errors import RigError
from handwire.robot.safe_xml import LARGEST_TEXT, TOO_LARGE
from handwire.textfile import decode_text, read_at_most, read_json

ROBOT_FORMAT = 1
_SUFFIXES = (".urdf", ".xml", ".xacro")


def names_robot(source: object) -> bool:
    """Return whether it is a robot object or a URDF's path, rather than a rig's."""
    if isinstance(source, Mapping):
        return "urdf" in source
    return isinstance(source, str | os.PathLike) and Path(source).suffix.lower() in _SUFFIXES


def is_slow_to_open(choice: object) -> bool:
    """Return whether OPEN's `rig` is a robot object or a four-fingered rig object."""
    if not isinstance(choice, dict):
        return False
    return names_robot(choice) or (isinstance(choice.get("tips"), list) and len(choice["tips"]) == 4)


def overrides_path(urdf: Path) -> Path:
    return urdf.with_suffix(".handwire.json")


def read_robot_object(path: Path) -> dict[str, Any]:
    """Read the URDF's text with its overrides, if it has any. Raises `RigError`."""
    if not path.is_file():
        raise RigError(f"no URDF file {str(path)!r}")
    data = read_at_most(path, LARGEST_TEXT // 2**20, RigError, TOO_LARGE)
    beside = overrides_path(path)
    overrides = read_json(beside, RigError) if beside.exists() else {"format": ROBOT_FORMAT}
    if not isinstance(overrides, dict):
        raise RigError(f'{beside}: overrides are a JSON object, such as {{"format": {ROBOT_FORMAT}}}')
    return {"name": path.stem[:200], **overrides, "urdf": decode_text(data)}
