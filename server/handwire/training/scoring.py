"""A model's error on recorded rows, measured through the code that serves it."""

import time
from dataclasses import dataclass

import numpy as np

from handwire.geometry.rotations import rotation_error
from handwire.hand.kinematics import pose_points
from handwire.hand.layout import TIPS
from handwire.hand.rig import Rig
from handwire.kernels.compiling import Floats
from handwire.recordings.poses import wrap_degrees
from handwire.solvers.neural.bundle import Model
from handwire.solvers.pipeline import Pipeline


@dataclass(frozen=True, eq=False)
class Score:
    """These are the errors in each row, over the fingers that were recorded."""

    model: Model
    predicted: Floats
    """(n, 45) degrees."""
    rotation: Floats
    """(n, joints) degrees between the predicted and the recorded rotation."""
    angle: Floats
    """(n, angles) degrees, each the shorter way round. Large near gimbal lock, where Euler angles jump."""
    fingertip: Floats
    """(n, fingers) metres."""
    microseconds: float
    """The median time from glove values to angles."""

    def summary(self) -> dict[str, float]:
        return {
            "mean_degrees": float(self.rotation.mean()),
            "p99_degrees": float(np.percentile(self.rotation, 99)),
            "worst_degrees": float(self.rotation.max()),
            "angle_mae_degrees": float(self.angle.mean()),
            "fingertip_mm": 1000.0 * float(self.fingertip.mean()),
            "fingertip_p99_mm": 1000.0 * float(np.percentile(self.fingertip, 99)),
            "microseconds": self.microseconds,
        }


def predict(model: Model, rig: Rig, values: Floats) -> tuple[Floats, float]:
    """Return the (n, 45) angles that a client with this rig gets, and the median microseconds for a frame."""
    pipeline = Pipeline(rig, model, "neural")
    angles, times = np.empty((len(values), 45)), np.empty(len(values))
    frames = [row.tobytes() for row in values.astype("<f4")]
    pipeline.glove(frames[0], 0.0)  # compiles
    for row, frame in enumerate(frames):
        start = time.perf_counter_ns()
        pipeline.glove(frame, 0.0)
        times[row] = time.perf_counter_ns() - start
        angles[row] = pipeline.angles
    return angles, float(np.median(times)) / 1000.0


def score(model: Model, rig: Rig, values: Floats, recorded: Floats) -> Score:
    """`recorded` is (n, 45) degrees on `rig`, or (n, 27) for thumb, index and middle alone."""
    predicted, microseconds = predict(model, rig, values)
    width = recorded.shape[1]
    completed = np.hstack([recorded, predicted[:, width:]])
    misses = (pose_points(rig, predicted) - pose_points(rig, completed))[:, TIPS[: width // 9]]
    return Score(
        model,
        predicted,
        rotation_error(predicted[:, :width], recorded),
        abs(wrap_degrees(predicted[:, :width] - recorded)),
        np.linalg.norm(misses, axis=-1),
        microseconds,
    )
