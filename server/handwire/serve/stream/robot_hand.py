"""An open hand that the joint-tree solver poses: a robot, or a rig of four fingers."""

import sys
from dataclasses import replace
from typing import Any

from handwire.errors import SceneError
from handwire.hand.kinematics import pose_points
from handwire.kernels.native import code_address
from handwire.pose import POSE_SIZE, STATUS_AT, Status
from handwire.robot.pipeline import TreePipeline
from handwire.robot.solver.frame import solve_robot_frame
from handwire.serve.memory import Reservation
from handwire.serve.stream.client import Client
from handwire.serve.stream.hand import HandServer, ServedHand
from handwire.solvers.frame import SOLVE_FRAME
from handwire.wire.messages import Kind, encode
from handwire.wire.opening import OpenRequest

# Generous sizes of what a robot holds.
_HAND_BYTES, _LINK_BYTES, _SOLID_BYTES = 100_000, 3_000, 800


class ServedRobot(ServedHand):
    """A robot's replies are longer than the fast path allows, so its frames take the general path."""

    pipeline: TreePipeline
    takes_fast_path = False

    def __init__(
        self,
        server: HandServer,
        client: Client,
        identity: str,
        number: int,
        request: OpenRequest,
        pipeline: TreePipeline,
    ) -> None:
        self._memory, links = Reservation(server.budget, "busy"), pipeline.solved._mechanism.urdf.links
        solids = sum(len(link.solids) for link in links.values())
        text = sys.getsizeof(pipeline.solved._text)
        self._memory.resize(_HAND_BYTES + text + _LINK_BYTES * len(links) + _SOLID_BYTES * solids)
        try:
            super().__init__(server, client, identity, number, request, pipeline)
        except BaseException:
            self._memory.release()
            raise
        size = POSE_SIZE + len(pipeline.joint_bytes)
        self._prefix = client.wrap(encode(Kind.POSE, number, bytes(size)))[:-size]
        self.served.point(solver_state=pipeline.state)
        self.served.solve_frame = code_address(solve_robot_frame, SOLVE_FRAME)

    def opened_fields(self) -> dict[str, Any]:
        robot = self.pipeline.robot
        return super().opened_fields() | ({"robot": robot.describe()} if robot else {})

    def answer(self, kind: int, message: bytes, arrival: float, skipped: int) -> None:
        self._kernels.solve_message(self.served.address, message, arrival, skipped)
        if self._pose[STATUS_AT] == Status.HELD:  # a stale feed holds the pose without a solve
            self.pipeline.note_loss()
        self._kernels.count_frame(self.served.address, 0.0)
        self.client.write(self._prefix + self._pose + self.pipeline.joint_bytes)

    def receive(self, kind: int, payload: bytes) -> None:
        raise SceneError("a scene needs a rig of five fingers; a robot or a four-fingered rig takes none")

    def close(self) -> None:
        self._memory.release()
        super().close()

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
