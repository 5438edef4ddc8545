"""The real recordings, as the speed benchmarks play them."""

from pathlib import Path

import numpy as np

from handwire.kernels.compiling import Floats
from handwire_loadtest.benchmarks.harness import data_file
from handwire_loadtest.motion import read_landmarks
from handwire_loadtest.plan import LoadError

GLOVE_RECORDING = "glove/recording_b.csv"
# Of the rig's side, with every finger pinching: the optimizer's hardest recording.
TRACKED_RECORDING = "tracked/visionpro_left_pinches_fists.csv"


def tracked_recordings(data: Path, side: str) -> list[Floats]:
    """Each file's (n, 21, 3) landmarks, mirrored where its name does not have `side`, without lost frames."""
    recordings = []
    for path in sorted(data_file(data, "tracked").glob("*.csv")):
        points = read_landmarks(path).points * [1.0 if side in path.stem else -1.0, 1.0, 1.0]
        recordings.append(points[np.isfinite(points).all(axis=(1, 2)) & points.any(axis=(1, 2))])
    if not recordings:
        raise LoadError(f"{data / 'tracked'} holds no CSV file")
    return recordings
