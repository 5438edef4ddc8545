"""The rigid hand of a live scene. It runs on the event loop, inside the frame."""

from time import perf_counter
from typing import Any

import numpy as np

from handwire.kernels.compiling import Array, Floats
from handwire.rigid.hand import Props, RigidHand, prepare_props
from handwire.scene.objects import Scene, SceneObject
from handwire.scene.scene_format import ObjectError
from handwire.serve.metrics.stopwatch import Stopwatch
from handwire.serve.scenes.report import report, snapshot
from handwire.serve.stream.scene_port import ScenePort
from handwire.wire.messages import STAMP, Kind
from handwire.wire.scene import Contacts, encode_contacts

BUDGET = 8_000
"""Of `HandCollider.work` in a frame; a hand that needs more catches up in the next. Work is counted, not
timed, so that the same frames give the same contacts on any machine, however busy."""
# The rest are seconds.
_UNIT_OF_WORK = 0.25e-6  # on a recent desktop core
# A scene can make a single step slow. What steps take beyond a frame's share is a debt, and a hand that owes
# too much has its last pose repeated, so that the loop serves the others.
_SHARE, _MOST_DEBT = 0.005, 0.1
_HOPELESS = 0.1  # in one step: the scene is set aside
# The clock sees what is not counted, but a stall of the machine can pass for processor time. So it is
# believed only up to this much more than the debt, which takes several slow steps in a row to matter.
_BELIEVED = 0.02


class LiveRigidHand:
    def __init__(self, port: ScenePort, scene: Scene) -> None:
        """Off the loop."""
        self._port, self._objects = port, scene.objects
        self._hand = RigidHand(port.rig, scene.objects, scene.grip)
        self._last: Contacts | None = None
        self._debt = self._stepped_at = 0.0

    def start(self) -> None:
        pass

    def prepare(self, objects: tuple[SceneObject, ...]) -> Props:
        return prepare_props(objects)

    def install(self, prepared: Props) -> None:
        objects, shapes = prepared
        old, rows = self._hand.shapes, {item: k for k, item in enumerate(self._objects)}
        kept = (
            np.array([(k, rows[item]) for k, item in enumerate(objects) if item in rows], int)
            .reshape(-1, 2)
            .T
        )
        shapes.positions[kept[0]], shapes.rotations[kept[0]] = old.positions[kept[1]], old.rotations[kept[1]]
        self._objects = objects
        self._hand.use(prepared)

    def move_objects(self, ids: Array, poses: Floats) -> None:
        self._hand.move_objects(ids, poses)

    def frame(self, pose: bytearray, palm: Floats) -> None:
        port, hand, started = self._port, self._hand, perf_counter()
        seq, time = STAMP.unpack_from(pose)
        seconds, self._debt = 0.0, max(self._debt - _SHARE, 0.0)
        if self._debt < _MOST_DEBT or not self._objects:
            self._step(palm, time - self._stepped_at)
            seconds, self._stepped_at = perf_counter() - started, time
            port.counters.observe("contact", seconds)
            if hand.tracker.started:
                port.counters.add("grips", hand.tracker.started)
        port.angles[:] = hand.angles
        if port.kind == Kind.LANDMARKS:
            port.palm[:3] = hand.palm[:3]
            if abs(hand.palm[3:] @ palm[3:]) < 1 - 1e-7:
                port.palm[3:] = hand.palm[3:]
        self._last = report(seq, time, hand.tracker, hand.shapes, hand.palm, seconds)
        port.send(Kind.CONTACTS, encode_contacts(self._last))

    def _step(self, palm: Floats, dt: float) -> None:
        stopwatch, before = Stopwatch(), self._hand.collider.work
        self._hand.step(self._port.angles, palm, dt, BUDGET)
        counted = _UNIT_OF_WORK * (self._hand.collider.work - before)
        cost = max(counted, min(stopwatch.busy_seconds(), self._debt + _BELIEVED))
        self._debt += cost
        if cost > _HOPELESS and any(item.mesh for item in self._objects):
            self._set_aside()

    def _set_aside(self) -> None:
        shapes, meshes = self._hand.shapes, [k for k, item in enumerate(self._objects) if item.mesh]
        gaps = np.linalg.norm(shapes.positions - self._hand.palm[:3], axis=1) - shapes.bounds
        culprit = self._objects[min(meshes, key=gaps.__getitem__)]
        self.install(self.prepare(()))
        remedy = "contact is off until the scene is edited; simplify or remove the mesh"
        self._port.send_error(
            ObjectError(
                culprit.id, f"object {culprit.id} (mesh): too tangled to touch in real time; {remedy}"
            )
        )

    def snapshot(self) -> dict[str, Any]:
        palm = self._last.palm if self._last else np.array([0, 0, 0, 0, 0, 0, 1.0])
        return snapshot("rigid", self._last, self._objects, self._hand.shapes, palm)

    def describe_static(self) -> dict[str, Any]:
        return {}

    def close(self) -> None:
        pass
