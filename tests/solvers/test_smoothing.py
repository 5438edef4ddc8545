import numpy as np
import pytest

from handwire import Retargeter, load_rig, pose_points
from handwire.hand.layout import TIPS
from handwire.hand.motion import glove_motion, landmark_motion

RIG = load_rig()
TIMES = np.arange(0, 3, 1 / 90)
MOTIONS = {
    "glove": glove_motion(TIMES),
    "landmarks": landmark_motion(RIG, TIMES),
    "tips": landmark_motion(RIG, TIMES)[:, TIPS] - landmark_motion(RIG, TIMES)[:, :1],
}


def tips(kind, frames, smoothing):
    solve = getattr(Retargeter(smoothing=smoothing), kind)
    return pose_points(RIG, [solve(*frame).angles for frame in zip(frames, TIMES, strict=True)])[:, TIPS]


@pytest.mark.parametrize("kind", MOTIONS)
def test_heavy_smoothing_still_follows_motion(kind):
    frames = MOTIONS[kind]
    raw, smoothed = tips(kind, frames, 0), tips(kind, frames, 1)
    lag = np.argmin([abs(smoothed[30:] - raw[30 - shift : len(raw) - shift]).mean() for shift in range(30)])
    assert 0 < lag / 90 < 0.07
