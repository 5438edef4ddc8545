"""Handwire: glove values and tracked landmarks in, poses for any hand rig out.

The names here are the public API. Submodules are internal and may change.
"""

import os
from importlib import import_module
from typing import TYPE_CHECKING, Any

from handwire.errors import (
    HandwireError,
    ModelError,
    RecordingError,
    RigError,
    SceneError,
    ServerError,
    SolverError,
)
from handwire.visual_cpp import naming_missing_runtime

if TYPE_CHECKING:
    from handwire.client import Client, RemoteHand
    from handwire.client.scene import RemoteScene
    from handwire.hand.kinematics import pose_points
    from handwire.hand.rig import Rig
    from handwire.hand.rig_files import load_rig
    from handwire.pose import Notice, Pose, Status
    from handwire.retargeter import Retargeter
    from handwire.robot.loading import load_robot
    from handwire.robot.robot import Robot

# onnxruntime reads this on import. Left on, its telemetry keeps a device id in the home folder.
os.environ["ORT_DISABLE_TELEMETRY"] = "1"

__all__ = [
    "Client",
    "HandwireError",
    "ModelError",
    "Notice",
    "Pose",
    "RecordingError",
    "RemoteHand",
    "RemoteScene",
    "Retargeter",
    "Rig",
    "RigError",
    "Robot",
    "SceneError",
    "ServerError",
    "SolverError",
    "Status",
    "load_rig",
    "load_robot",
    "pose_points",
]

# Imported on first use: numba and onnxruntime take a second, which `handwire --help` should not.
_HOMES = {
    "Client": "client",
    "RemoteHand": "client",
    "RemoteScene": "client.scene",
    "pose_points": "hand.kinematics",
    "Rig": "hand.rig",
    "load_rig": "hand.rig_files",
    "Notice": "pose",
    "Pose": "pose",
    "Status": "pose",
    "Retargeter": "retargeter",
    "Robot": "robot.robot",
    "load_robot": "robot.loading",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'handwire' has no attribute {name!r}")
    with naming_missing_runtime():
        return getattr(import_module(f"handwire.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
