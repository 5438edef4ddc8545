"""An open hand: a frame's way from its message to the written pose."""

import logging
import math
import struct
from array import array
from collections.abc import Callable
from itertools import compress
from time import perf_counter
from typing import Any

import numpy as np

from handwire.kernels.compiling import Floats
from handwire.pose import ANGLES_AT, POSE_SIZE, SOLVER_AT, SOLVER_NAMES, STATUS_AT, Notice, Pose
from handwire.serve.logs import log
from handwire.serve.metrics.counters import TRANSPORTS
from handwire.serve.stream import answering
from handwire.serve.stream.client import Client
from handwire.serve.stream.feeds import FeedReader
from handwire.serve.stream.inspection import describe_input, tail_of
from handwire.serve.stream.scene_port import HandServer, ScenePort
from handwire.solvers.frame import LANDMARK_VALUES
from handwire.solvers.glove_table import glove_table
from handwire.solvers.notices import active_codes, rig_notices
from handwire.solvers.pipeline import Pipeline
from handwire.wire.messages import PROTOCOL, Kind, encode, encode_json
from handwire.wire.opening import OpenRequest

_LONGEST_ROUND_TRIP_US = 60e6
# Each answered frame earns a scene one replay, so on an overloaded server it at most doubles its work.
_MOST_REPLAYS = 64


class ServedHand:
    takes_fast_path = True
    on_close: Callable[[], None]
    """Its worker sets this, to take back what the hand was given."""

    def __init__(
        self,
        server: HandServer,
        client: Client,
        identity: str,
        number: int,
        request: OpenRequest,
        pipeline: Pipeline,
    ) -> None:
        self._server, self.client = server, client
        self.id, self.number, self.label, self.pipeline = identity, number, request.label, pipeline
        self._asked_for_tracker, self._wants_notices = request.tracker is not None, request.notices
        self._wants_glove_table = request.glove_table
        self._notices: dict[str, str] = {}
        """This keeps the latest message of each code, the newest last."""
        self.solver: str = pipeline.solver
        points = pipeline.tracker.order.count
        counts = {Kind.GLOVE: len(pipeline.model.inputs), Kind.LANDMARKS: 3 * points, Kind.TIPS: 15}
        self.value_counts: dict[int, int] = dict(compress(counts.items(), pipeline.takes))
        self.port: ScenePort | None = None
        self.replays = 0
        self._pose, self._counters = pipeline.pose, server.counters
        size = POSE_SIZE + len(pipeline.joint_bytes)
        self._prefix = client.wrap(encode(Kind.POSE, number, bytes(size)))[:-size]
        self.served = answering.new_served(pipeline, server.counters)
        self.served.value_bytes[:] = [4 * self.value_counts.get(kind, 0) for kind in counts]
        self.served.transport, self.served.prefix_size = TRANSPORTS.index(client.kind), len(self._prefix)
        self.served.prefix[: len(self._prefix)] = list(self._prefix)
        self._reader = (
            FeedReader(server.feeds, request.feed, request.interpolate, pipeline, self._announce)
            if request.feed
            else None
        )
        if self._reader:
            self.value_counts = {Kind.POLL: 0}
        self._published = request.publish
        self._slot = server.feeds.open_slot(request.publish, identity, pipeline) if request.publish else None
        self.served.point(reader=self._reader and self._reader.block, slot=self._slot)
        self.served.point(announce=self._announce_begun)
        self._kernels = answering.entries()
        self._round_trip_us: float | None = None
        self._round_trips_us = array("f")
        self._opened = perf_counter()
        self._marks = [(self._opened, 0)] * 2  # (time, frames), at least a second apart

    def send_opened(self) -> None:
        """Send OPENED, and then any notices about the rig."""
        self.client.send(encode_json(Kind.OPENED, self.number, self.opened_fields()))
        self._announce(rig_notices(self.pipeline.rig))

    def opened_fields(self) -> dict[str, Any]:
        fields = {
            "protocol": PROTOCOL,
            "id": self.id,
            "solver": self.solver,
            "model": self.pipeline.model.name,
            "inputs": self.pipeline.model.inputs,
            "rig": self.pipeline.rig.to_json(),
        }
        if self._asked_for_tracker:
            fields.update(tracker=self.pipeline.tracker.name, points=self.pipeline.tracker.order.count)
        if self._reader and self._reader.interpolates:
            fields.update(interpolate=True)
        if self._wants_glove_table and self.pipeline.hand.small_model:  # a large one would stall the loop
            fields["glove_table"] = glove_table(self.pipeline.rig, self.pipeline.model)
        return fields | {key: name for key, name in self._feed_names().items() if name}

    def _feed_names(self) -> dict[str, str | None]:
        return {"publish": self._published, "feed": self._reader.name if self._reader else None}

    def _announce_begun(self) -> None:
        """Announce new notices. The kernels call this between a solve and its reply, on either path."""
        self._announce(self.pipeline.take_notices())

    def _announce(self, notices: tuple[Notice, ...]) -> None:
        for code, message in notices:
            self._notices.pop(code, None)
            self._notices[code] = message
            self._counters.add(f"notices/{code}")
            log(logging.WARNING, "notice", code=code, id=self.id, peer=self.client.peer, message=message)
            if self._wants_notices:
                self.client.send(encode_json(Kind.NOTICE, self.number, {"code": code, "message": message}))

    def answer(self, kind: int, message: bytes, arrival: float, skipped: int) -> None:
        self._kernels.solve_message(self.served.address, message, arrival, skipped)
        solved = perf_counter()
        if self._reader and self.port:  # a scene needs to know whether the pose brings a palm
            kind = Kind.LANDMARKS if self._reader.block.frame.kind == LANDMARK_VALUES else Kind.GLOVE
        pose = self._pose if self.port is None else self.port.amend(kind, self._pose)
        reply = self._prefix + pose + self.pipeline.joint_bytes
        self._kernels.count_frame(self.served.address, (perf_counter() - solved) * 1e6)
        self.client.write(reply)
        if self.port and not self._reader:
            self.replays = min(self.replays + 1, _MOST_REPLAYS)

    def replay(self, kind: int, message: bytes, arrival: float) -> None:
        self.replays -= 1
        self._kernels.solve_message(self.served.address, message, arrival, 0)
        if self.port:
            self.port.amend(kind, self._pose, answered=False)

    def answer_plain(self, packet: bytes, arrival: float) -> None:
        self._kernels.solve_packet(self.served.address, packet, arrival)
        self._kernels.count_frame(self.served.address, 0.0)
        self.client.write(self._pose[ANGLES_AT:].tobytes())

    def report(self, payload: bytes) -> None:
        samples = struct.unpack(f"<{len(payload) // 4}f", payload)
        if usable := sorted([sample for sample in samples if 0.0 <= sample <= _LONGEST_ROUND_TRIP_US]):
            for micros in usable:
                self._counters.observe("round_trip", micros)
            self._counters.observe_late("round_trip", usable)
            self._round_trips_us.extend(usable)
            del self._round_trips_us[: -answering.RECENT]
            self._round_trip_us = round(usable[len(usable) // 2], 1)

    def receive(self, kind: int, payload: bytes) -> None:
        if self.port is None:
            self.client.unroute(self.number, self.served)  # its poses now pass through the scene
            self.port = ScenePort(self._server, self.client, self.number, self.pipeline)
        self.port.receive(kind, payload)

    def close(self) -> None:
        if self.port is not None:
            self.port.close()
        self.client.unroute(self.number, self.served)
        self.served.point(announce=None)  # or the hand would wait for the cycle collector
        if self._reader:
            self._reader.close()
        if self._slot:
            self._server.feeds.close_slot(self._slot)
        self.on_close()

    def row(self) -> dict[str, Any]:
        """Return the hand's row in /v1/stats."""
        now, pose, pipeline = perf_counter(), self._pose, self.pipeline
        frames = self.served.frames
        if now - self._marks[1][0] >= 1.0:
            self._marks = [self._marks[1], (now, frames)]
        since, frames_then = self._marks[0]
        return {
            "id": self.id,
            "worker": self._counters.row_number,
            "hand": self.number,
            "label": self.label,
            "peer": self.client.peer,
            "transport": self.client.kind,
            "rig": pipeline.rig.name,
            "side": pipeline.rig.side,
            "model": pipeline.model.name,
            "solver": self.solver,
            "last_solver": SOLVER_NAMES.get(pose[SOLVER_AT]) if frames else None,
            "status": pose[STATUS_AT],
            "age_seconds": round(now - self._opened, 1),
            "frames": frames,
            "skipped": self.served.skipped,
            "held": self.served.held,
            "frames_per_second": round((frames - frames_then) / max(now - since, 0.1), 1),
            "solve_us": round(Pose(bytes(pose)).solve_us, 1),
            "round_trip_us": self._round_trip_us,
            **tail_of("round_trip", np.array(self._round_trips_us)),
            **tail_of("frame", self.served.recent_us[:frames]),
            "stalls": self.served.stalls,
            "tracker": pipeline.tracker.name,
            **self._feed_names(),
            "notices": self._notice_rows(),
            "extensions": ["scene"] if self.port and self.port.scene else [],
        }

    def _notice_rows(self) -> list[dict[str, Any]]:
        active = {"rig_proportions", *active_codes(self.pipeline.intake)} if self._notices else set()
        if self._reader and self._reader.is_held:
            active.add("no_feed")
        return [
            {"code": code, "message": text, "active": code in active} for code, text in self._notices.items()
        ]

    @property
    def revision(self) -> int:
        """This number changes whenever the static part of `live` does."""
        return self.port.revision if self.port else 0

    def latest_angles(self) -> Floats:
        """Return the angles that its client last got, or the rest pose before the first frame."""
        pose = Pose(bytes(self.port.pose if self.port else self._pose))
        return pose.angles.astype(np.float64) if self.served.frames else self.pipeline.rig.rest_angles

    def live(self, static: bool) -> dict[str, Any]:
        """Describe the latest pose, input and scene in one go, so that they are all of the same frame."""
        port, rig = self.port, self.pipeline.rig
        pose = Pose(bytes(port.pose if port else self._pose))
        view: dict[str, Any] = {
            "seq": pose.seq,
            "residual": pose.residual if math.isfinite(pose.residual) else None,
            "angles": self.latest_angles().round(2).tolist(),
            "palm": [*pose.palm_position.tolist(), *pose.palm_rotation.tolist()],
            "input": describe_input(self.served, self.pipeline),
            "revision": self.revision,
            "live": port.describe(static=False) if port else {},
        }
        if static:
            view["static"] = {"rig": rig.to_json(), **(port.describe(static=True) if port else {})}
        return view
