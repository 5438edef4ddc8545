"""The frames that a load test sends, packed before it starts."""

from pathlib import Path

import numpy as np

from handwire.hand.kinematics import pose_points
from handwire.hand.layout import TIPS
from handwire.hand.motion import PERIOD, angle_motion, glove_motion, landmark_motion
from handwire.hand.rig import Rig
from handwire.kernels.compiling import Floats
from handwire.recordings.columns import GLOVE_INPUTS
from handwire.recordings.motion import NO_HINTS, LandmarkRecording, read_glove, read_motion
from handwire.recordings.source import Source
from handwire.recordings.tracked.conventions import Hints
from handwire_loadtest.plan import Input, Load, LoadError

_MOST_GENERATED = 4000  # frames in one period


def pack_frames(values: Floats) -> list[bytes]:
    """One little-endian f32 payload for each row."""
    with np.errstate(over="ignore"):
        return [row.tobytes() for row in values.astype("<f4")]


def read_landmarks(path: Source, hints: Hints = NO_HINTS) -> LandmarkRecording:
    """Read a recording as landmarks, even if it has glove values too."""
    recording = read_motion(path, (), hints)
    assert isinstance(recording, LandmarkRecording)
    return recording


def frames_for(load: Load, rig: Rig, inputs: tuple[str, ...] = GLOVE_INPUTS) -> list[bytes]:
    """Payloads to be played in a loop, one for each frame."""
    if load.recording is not None:
        frames = pack_frames(_recorded(load.recording, load.input, inputs, rig.side))
        # There and back, so that the hand does not jump where the loop closes.
        return frames + frames[-2:0:-1]
    count = min(max(round(PERIOD * load.rate), 1), _MOST_GENERATED)
    times = np.arange(count) * PERIOD / count
    if load.input is Input.GLOVE:
        return pack_frames(glove_motion(times, len(inputs)))
    if load.input is Input.LANDMARKS:
        return pack_frames(landmark_motion(rig, times))
    return pack_frames(pose_points(rig, angle_motion(rig, times))[:, TIPS])


def _recorded(path: Path, kind: Input, inputs: tuple[str, ...], side: str) -> Floats:
    if kind is Input.TIPS:
        raise LoadError("a recording holds glove values or landmarks; tips come from generated motion only")
    if kind is Input.GLOVE:
        return read_glove(path, inputs).values
    return read_landmarks(path, Hints(rig_side=side)).points


def input_of(recording: Path) -> Input:
    """What a recording holds, by its columns."""
    return Input.LANDMARKS if isinstance(read_motion(recording), LandmarkRecording) else Input.GLOVE
