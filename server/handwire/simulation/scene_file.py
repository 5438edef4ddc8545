"""Reads a scene file, with the rig and the motion that it names."""

from pathlib import Path
from typing import NamedTuple

from handwire.errors import RigError, SceneError
from handwire.hand.rig import Rig
from handwire.hand.rig_files import DEFAULT_RIG, bundled_rigs, load_rig
from handwire.recordings.poses import PoseRecording, read_poses
from handwire.scene.objects import Scene
from handwire.scene.scene_format import parse_scene
from handwire.simulation.notices import key_notices, rig_notices
from handwire.textfile import beside, read_json


class SceneFile(NamedTuple):
    scene: Scene
    rig: Rig
    motion: PoseRecording
    motion_path: Path
    notices: tuple[str, ...]


def read_scene_file(path: Path) -> SceneFile:
    """Read a scene file. The paths of the files that it names are relative to it."""
    data = read_json(path, SceneError)
    try:
        scene = parse_scene(data, path.parent)
        rig, motion = data.get("rig", DEFAULT_RIG), data.get("motion")
        if not isinstance(motion, str) or not motion:
            raise SceneError("motion must name a CSV file that `handwire retarget` wrote")
        if isinstance(rig, str) and rig not in bundled_rigs():
            rig = beside(path.parent, rig)
        elif not isinstance(rig, str | dict):
            raise SceneError(f"rig must be a rig file, a rig object or one of {', '.join(bundled_rigs())}")
        loaded, motion_path = load_rig(rig), beside(path.parent, motion)
    except (SceneError, RigError) as error:
        raise SceneError(f"{path}: {error}") from None
    poses = read_poses(motion_path)
    notices = [f"{path}: {text}" for text in (*key_notices(data), *rig_notices(loaded, poses.angles))]
    return SceneFile(scene, loaded, poses, motion_path, (*poses.notices, *notices))
