"""An open hand that the joint-tree solver poses: a robot, or a rig of four fingers."""

import sys
from dataclasses import replace
from time import thread_time
from typing import Any, NamedTuple

from handwire.errors import HandwireError, SceneError
from handwire.hand.kinematics import pose_points
from handwire.hand.rig import Rig
from handwire.kernels.loading import load_quietly
from handwire.pose import STATUS_AT, Status
from handwire.robot.loading import load_rig_or_robot
from handwire.robot.pipeline import TreePipeline, compile_tree_kernels, prepare
from handwire.robot.robot import Robot
from handwire.serve.stream.hand import ServedHand

# Generous sizes of what a robot holds.
_HAND_BYTES, _LINK_BYTES, _SOLID_BYTES = 100_000, 3_000, 800


class Prepared(NamedTuple):
    result: Rig | Robot | HandwireError
    seconds: float
    """Reading took this much processor time, for which the connection is charged."""


def prepare_robot(choice: dict[str, Any]) -> Prepared:
    """Read a client's robot or rig object, and load its kernels. On the event loop this would stall it."""
    started = thread_time()
    try:
        target = load_rig_or_robot(choice)
        prepare(target)
    except HandwireError as error:
        return Prepared(error.with_traceback(None), thread_time() - started)
    seconds = thread_time() - started  # the kernels are loaded for everyone, so nobody pays for that
    load_quietly(compile_tree_kernels)
    return Prepared(target, seconds)


def robot_bytes(robot: Robot) -> int:
    """Estimate the memory that an open hand on this robot holds."""
    links = robot._mechanism.urdf.links
    solids = sum(len(link.solids) for link in links.values())
    return _HAND_BYTES + sys.getsizeof(robot._text) + _LINK_BYTES * len(links) + _SOLID_BYTES * solids


class ServedRobot(ServedHand):
    """A robot's replies are longer than the fast path allows, so its frames take the general path."""

    pipeline: TreePipeline
    takes_fast_path = False

    def opened_fields(self) -> dict[str, Any]:
        robot = self.pipeline.robot
        return super().opened_fields() | ({"robot": robot.describe()} if robot else {})

    def answer(self, kind: int, message: bytes, arrival: float, skipped: int) -> None:
        super().answer(kind, message, arrival, skipped)
        if self._pose[STATUS_AT] == Status.HELD:  # a stale feed holds the pose without a solve
            self.pipeline.note_loss()

    def receive(self, kind: int, payload: bytes) -> None:
        raise SceneError("a scene needs a rig of five fingers; a robot or a four-fingered rig takes none")

    def live(self, static: bool) -> dict[str, Any]:
        view, pipeline = super().live(static), self.pipeline
        if pipeline.robot:
            points = pipeline.robot.points(pipeline.positions)
        else:
            points = pose_points(pipeline.rig, view["angles"])[1:].reshape(5, 4, 3)[: pipeline.rig.fingers]
        tree = pipeline.tree
        view["robot"] = {
            "fingers": dict(zip(pipeline.solved.fingers, points.round(6).tolist(), strict=True)),
            "radius": round(tree.length * tree.fingers.thickness / 2, 6),
        }
        if static:  # the page takes its camera from a rig's five fingers
            view["static"]["rig"] = replace(pipeline.rig, fingers=5).to_json()
        return view
