"""Retargeting in this process, without a server."""

from time import perf_counter

import numpy as np
from numpy.typing import ArrayLike

from handwire.hand.rig import Rig
from handwire.hand.rig_files import DEFAULT_RIG, RigSource
from handwire.hand.trackers import DEFAULT_TRACKER
from handwire.pose import Pose, frame_values, log_notices
from handwire.robot.loading import load_rig_or_robot
from handwire.robot.pipeline import open_pipeline
from handwire.robot.robot import Robot
from handwire.solvers.frame import GLOVE_VALUES, LANDMARK_VALUES, TIP_VALUES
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
        return self._solve(GLOVE_VALUES, frame_values(values, (len(self.inputs),), "glove values"), time)

    def landmarks(self, points: ArrayLike, time: float | None = None) -> Pose:
        """Solve for the tracker's (n, 3) points, of a hand of any size: by default 21, in Unity's axes."""
        shape = (self._pipeline.tracker.order.count, 3)
        return self._solve(LANDMARK_VALUES, frame_values(points, shape, "landmarks"), time)

    def tips(self, points: ArrayLike, time: float | None = None) -> Pose:
        """Solve for (5, 3) fingertip targets in the rig's palm frame, in metres."""
        return self._solve(TIP_VALUES, frame_values(points, (5, 3), "fingertips"), time)

    def _solve(self, kind: int, values: np.ndarray, time: float | None) -> Pose:
        pipeline, notices = self._pipeline, self._rig_notices
        pipeline.solve(kind, values.tobytes(), perf_counter() if time is None else float(time))
        if notices or self._begun[0]:
            notices, self._rig_notices = notices + pipeline.take_notices(), ()
            log_notices(notices)
        return Pose(bytes(pipeline.pose) + pipeline.joint_bytes, notices)
