"""What a five-finger glove would have read on a tracked hand: closures are summed flexions."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from handwire import Retargeter, Status, load_rig
from handwire.feeds.device import RESTING_ABDUCTION
from handwire.hand.anatomy import anatomy_of
from handwire.hand.joints import FLEXIONS, SPREAD
from handwire.kernels.compiling import Floats
from handwire_loadtest.motion import read_landmarks

RIG = "weart-left"
_ABDUCTION_SPAN = np.radians(-60)  # of the thumb's spread, from 0 to 1: as on WEART's hand, 1 is off the palm
_OPEN, _FIST = 3, 97  # percentiles of a finger's summed flexion


@dataclass(frozen=True)
class Take:
    name: str
    points: Floats
    """(n, 21, 3): the frames that could be followed in full, as a left hand."""
    coordinates: Floats
    """(n, 5, 7): the optimizer's poses of `RIG` for them."""


def read_takes(folder: Path) -> list[Take]:
    takes = []
    for path in sorted(folder.glob("*.csv")):
        points = read_landmarks(path).points * [1.0 if "left" in path.stem else -1.0, 1.0, 1.0]
        poses = list(map(Retargeter(RIG).landmarks, points))
        good = np.array([pose.status == Status.GOOD for pose in poses])
        angles = np.array([pose.angles for pose in poses], np.float64)[good]
        takes.append(Take(path.stem, points[good], anatomy_of(load_rig(RIG)).coordinates(angles)))
    return takes


def _curls(coordinates: Floats) -> Floats:
    return coordinates[..., FLEXIONS].sum(axis=-1)


class SimulatedGlove:
    """Its range is that of the poses that it is made from."""

    def __init__(self, coordinates: Floats) -> None:
        self._open, self._fist = np.percentile(_curls(coordinates), [_OPEN, _FIST], axis=0)
        self._usual_spread = np.median(coordinates[:, 0, SPREAD])

    def values(self, coordinates: Floats) -> Floats:
        """(n, 6), in the order of `five-fingers`' inputs."""
        closures = (_curls(coordinates) - self._open) / (self._fist - self._open)
        abduction = RESTING_ABDUCTION + (coordinates[:, 0, SPREAD] - self._usual_spread) / _ABDUCTION_SPAN
        return np.clip(np.column_stack([closures, abduction]), 0.0, 1.0)

    def thumb_spread(self, abduction: Floats) -> Floats:
        return self._usual_spread + (abduction - RESTING_ABDUCTION) * _ABDUCTION_SPAN
