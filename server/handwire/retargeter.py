"""Retargeting in this process, without a server."""

import math
from time import perf_counter

import numpy as np
from numpy.typing import ArrayLike

from handwire.errors import SolverError
from handwire.hand.rig import Rig
from handwire.hand.rig_files import DEFAULT_RIG, RigSource
from handwire.hand.trackers import DEFAULT_TRACKER
from handwire.pose import Pose, log_notices
from handwire.robot.loading import load_rig_or_robot
from handwire.robot.pipeline import open_pipeline
from handwire.robot.robot import Robot
from handwire.solvers.neural.bundle import DEFAULT_MODEL, ModelSource, load_model
from handwire.solvers.notices import rig_notices


class Retargeter:
    """This poses one hand. It remembers its last pose, so give it one stream, from one thread at a time.

    `rig` is a bundled name, a JSON file, a rig object, or a robot: a URDF file or a `Robot`.
    `model` is a shipped name or a bundle's folder. `velocity_limits` keeps a robot within its URDF's.
    `solver` is `auto`, `neural`, `optimizer` or `naive`; `smoothing` is from 0 (off) to 1.
    `tracker` says how landmarks come; `aspect` is the image's width over its height, for `mediapipe-image`.
    Each method's `time` is in seconds and matters to smoothing and to robots. It defaults to the call's.
    """

    def __init__(
        self,
        rig: RigSource | Robot = DEFAULT_RIG,
        *,
        model: ModelSource = DEFAULT_MODEL,
        solver: str = "auto",
        smoothing: float = 0.0,
        tracker: str = DEFAULT_TRACKER,
        aspect: float | None = None,
        velocity_limits: bool = False,
    ) -> None:
        target, source = load_rig_or_robot(rig), {"tracker": tracker, "aspect": aspect}
        self._pipeline = open_pipeline(
            target, load_model(model), solver, smoothing, velocity_limits=velocity_limits, **source
        )
        self._robot = target if isinstance(target, Robot) else None
        self._rig_notices = rig_notices(self.rig)  # they come with the first pose
        self._begun = self._pipeline.intake.begun

    @property
    def rig(self) -> Rig:
        """A pose's `angles` belong to this rig. For a robot, it is the human rig that stands in its place."""
        return self._pipeline.rig

    @property
    def robot(self) -> Robot | None:
        return self._robot

    @property
    def joint_names(self) -> tuple[str, ...]:
        """These name a pose's `joints`, which are all the moving joints of a robot. A rig has none."""
        return self._robot.joint_names if self._robot else ()

    @property
    def inputs(self) -> tuple[str, ...]:
        """These are the names of the glove values that the model takes, in order."""
        return self._pipeline.model.inputs

    def glove(self, values: ArrayLike, time: float | None = None) -> Pose:
        """Solve for the model's inputs, each from 0 to 1."""
        pipeline = self._pipeline
        pipeline.glove(_pack(values, (len(pipeline.model.inputs),), "glove values"), _now(time))
        return self._pose()

    def landmarks(self, points: ArrayLike, time: float | None = None) -> Pose:
        """Solve for the tracker's (n, 3) points, of a hand of any size: by default 21, in Unity's axes."""
        shape = (self._pipeline.tracker.order.count, 3)
        self._pipeline.landmarks(_pack(points, shape, "landmarks"), _now(time))
        return self._pose()

    def tips(self, points: ArrayLike, time: float | None = None) -> Pose:
        """Solve for (5, 3) fingertip targets in the rig's palm frame, in metres."""
        self._pipeline.tips(_pack(points, (5, 3), "fingertips"), _now(time))
        return self._pose()

    def _pose(self) -> Pose:
        if not (self._begun[0] or self._rig_notices):
            return Pose(bytes(self._pipeline.pose) + self._pipeline.joint_bytes)
        notices, self._rig_notices = self._rig_notices + self._pipeline.take_notices(), ()
        log_notices(notices)
        return Pose(bytes(self._pipeline.pose) + self._pipeline.joint_bytes, notices)


def _now(time: float | None) -> float:
    return perf_counter() if time is None else float(time)


def _pack(values: ArrayLike, shape: tuple[int, ...], what: str) -> bytes:
    try:
        array = np.asarray(values, np.float32)
    except (TypeError, ValueError):
        raise SolverError(f"{what} must be numbers in the shape {shape}") from None
    if array.shape != shape and array.shape != (math.prod(shape),):
        hint = ", or name the tracker that they come from" if what == "landmarks" else ""
        raise SolverError(
            f"{what} have the shape {array.shape}; expected {shape}, or the same flattened{hint}"
        )
    return array.tobytes()
