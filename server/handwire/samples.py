"""Generated files to try every command on."""

import io
import json
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from handwire.errors import RecordingError
from handwire.hand.anatomy import anatomy_of
from handwire.hand.layout import ANGLE_NAMES
from handwire.hand.motion import PERIOD, glove_motion, pick_up_motion, pick_up_objects
from handwire.hand.rig_files import load_rig
from handwire.kernels.compiling import Floats
from handwire.recordings.columns import GLOVE_INPUTS, LANDMARK_COLUMNS, PALM_COLUMNS
from handwire.retargeter import Retargeter
from handwire.robot.from_rig import export_urdf

PURPOSES = {
    "glove.csv": "a glove recording, for retarget and feed file",
    "landmarks.csv": "a tracked left hand that picks up a ball, for the same",
    "poses.csv": "that hand retargeted: the scene's motion",
    "scene.json": "the ball and its table, for simulate",
    "take1.csv": "glove values with their poses, for train",
    "take2.csv": "a second take, for evaluate",
    "hand.urdf": "a left robot hand, for robot and --rig",
}
_RATE, _TAKE_RATE = 60, 30  # rows a second


def _table(names: Sequence[str], *columns: Floats) -> str:
    text = io.StringIO()
    np.savetxt(
        text, np.column_stack(columns).round(6) + 0.0, "%.7g", ",", header=",".join(names), comments=""
    )
    return text.getvalue()


def _take(seconds: float, seed: int) -> str:
    """Generate a training take. Each glove value wanders by itself, and the default model gives the poses."""
    times, chance, hand = np.arange(0, seconds, 1 / _TAKE_RATE), np.random.default_rng(seed), Retargeter()
    stops = chance.uniform(-0.2, 1.2, (len(GLOVE_INPUTS), int(2 * seconds) + 1)).clip(0, 1)
    values = np.column_stack([np.interp(2 * times, range(len(each)), each) for each in stops])
    return _table(
        ("t", *GLOVE_INPUTS, *ANGLE_NAMES),
        times,
        values,
        np.array([hand.glove(row).angles for row in values]),
    )


def _contents() -> dict[str, str]:
    hand, times = Retargeter(), np.arange(0, PERIOD, 1 / _RATE)
    points = pick_up_motion(hand.rig, times)
    poses = np.array(
        [[*pose.palm_position, *pose.palm_rotation, *pose.angles] for pose in map(hand.landmarks, points)]
    )
    objects = ",\n".join(f"    {json.dumps(item)}" for item in pick_up_objects(hand.rig))
    scene = json.dumps(
        {"format": 1, "rig": hand.rig.name, "motion": "poses.csv", "hand": "rigid", "objects": 0}, indent=2
    )
    return {
        "glove.csv": _table(("t", *GLOVE_INPUTS), times, glove_motion(times)),
        "landmarks.csv": _table(("t", *LANDMARK_COLUMNS), times, points.reshape(len(times), -1)),
        "poses.csv": _table(("t", *PALM_COLUMNS, *ANGLE_NAMES), times, poses),
        "scene.json": scene.replace('"objects": 0', f'"objects": [\n{objects}\n  ]') + "\n",
        "take1.csv": _take(90, seed=1),
        "hand.urdf": export_urdf(anatomy_of(load_rig()), left=True),
        "take2.csv": _take(20, seed=2),
    }


def write_samples(folder: Path) -> None:
    """Write the samples. Raises `RecordingError`, and writes none, if a user's own file is in the way."""
    contents = {folder / name: text.encode() for name, text in _contents().items()}
    for path, data in contents.items():
        if path.exists() and path.read_bytes() != data:
            raise RecordingError(
                f"{path} exists and is not the sample; choose another folder, so that it is kept"
            )
    folder.mkdir(parents=True, exist_ok=True)
    for path, data in contents.items():
        path.write_bytes(data)
