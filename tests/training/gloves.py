"""Recordings of a made-up glove whose true poses are known."""

import json

import numpy as np

from handwire.hand.layout import ANGLE_NAMES
from handwire.hand.rig_files import load_rig
from handwire.recordings.columns import GLOVE_INPUTS
from handwire.training.encoding import palm_angles


def true_angles(rig, values):
    """Finger k bends with input k. Of four inputs, the third bends three fingers, the fourth the thumb."""
    closures = values if values.shape[1] == 5 else values[:, [0, 1, 2, 2, 2]]
    own = np.zeros((len(values), 5, 3, 3))
    own[..., 0] = closures[..., None] * [45.0, 60.0, 40.0]
    if values.shape[1] == 4:
        own[:, 0, 0, 2] = 30.0 * (values[:, 3] - 0.44)
    return palm_angles(rig, own.reshape(-1, 45))


def record(path, inputs=GLOVE_INPUTS, rig=None, angles=45, values=None, seed=0):
    """Write a recording, and its rig where one is given."""
    if values is None:
        values = np.random.default_rng(seed).uniform(-0.1, 1.1, (400, len(inputs))).clip(0, 1)
    rows = np.hstack([true_angles(rig or load_rig(), values)[:, :angles], values])
    np.savetxt(path, rows, "%.6f", ",", header=",".join([*ANGLE_NAMES[:angles], *inputs]), comments="")
    if rig:
        path.with_suffix(".rig.json").write_text(json.dumps(rig.to_json()))
    return path
