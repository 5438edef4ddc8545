"""A small table of a glove model's response, with which a client moves the fingers between replies."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from handwire.hand.kinematics import pose_points
from handwire.hand.layout import TIPS
from handwire.hand.rig import Rig
from handwire.kernels.compiling import Floats
from handwire.solvers.neural.bundle import Model
from handwire.solvers.pipeline import Pipeline

_ROWS, _COLUMNS = np.linspace(0.0, 1.0, 9), np.linspace(0.0, 1.0, 5)


def glove_table(rig: Rig, model: Model) -> list[dict[str, Any]]:
    """Return each finger's nine angles on a grid of the two inputs that move its tip most."""
    pipeline, count = Pipeline(rig, model, "neural"), len(model.inputs)

    def solve(inputs: ArrayLike, values: ArrayLike) -> Floats:
        frame = np.full(count, 0.5, np.float32)
        np.put(frame, np.asarray(inputs), values)
        pipeline.glove(frame.tobytes(), 0.0)
        return pipeline.angles.astype(np.float64)

    ends = pose_points(rig, np.array([[solve(k, 0.0), solve(k, 1.0)] for k in range(count)]))[:, :, TIPS]
    travels = np.linalg.norm(ends[:, 1] - ends[:, 0], axis=-1)
    table = []
    for finger in range(5):
        inputs = np.resize(np.argsort(-travels[:, finger]), 2)  # a model of one input has it twice
        grid = np.array([[solve(inputs[::-1], (column, row)) for column in _COLUMNS] for row in _ROWS])
        angles = grid[..., 9 * finger : 9 * finger + 9].round(2)
        table.append({"inputs": inputs.tolist(), "angles": angles.tolist()})
    return table
