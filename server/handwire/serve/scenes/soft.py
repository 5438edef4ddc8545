"""The soft hand of a live scene. It steps in a thread of its own, always with the newest pose."""

import asyncio
import logging
import os
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from time import perf_counter
from typing import Any

import numpy as np

from handwire.bodies.bodies import Stage, build_stage
from handwire.errors import ServerError
from handwire.hand.rig import Rig
from handwire.kernels.compiling import Array, Floats
from handwire.kernels.loading import load_quietly
from handwire.scene.objects import Scene, SceneObject
from handwire.serve.logs import log
from handwire.serve.scenes.drawing import as_text
from handwire.serve.scenes.report import snapshot
from handwire.serve.scenes.soft_slots import free_slot, take_slot
from handwire.serve.scenes.soft_steps import Order, Result, describe_skin, run_step
from handwire.serve.stream.scene_port import ScenePort
from handwire.softhand.hand import AT_ORIGIN, SoftHand
from handwire.softhand.warm import warm_up
from handwire.wire.messages import STAMP, Kind
from handwire.wire.scene import encode_contacts
from handwire.wire.soft import SoftMesh, encode_frame, encode_mesh

_NICENESS = 5
_LONGEST_STEP = 0.05  # seconds; a hand that falls behind slows its world instead of taking ever longer steps


def _give_way() -> None:
    """On a shared core, the loop then runs as soon as it wakes, not after this thread's time slice."""
    if sys.platform == "linux":  # elsewhere this would apply to the whole process
        with suppress(OSError):
            os.nice(_NICENESS)


def open_soft(rig: Rig, scene: Scene, port: ScenePort) -> "LiveSoftHand":
    """Off the loop."""
    take_slot(port)
    thread = ThreadPoolExecutor(1, "soft", _give_way)
    try:
        load_quietly(warm_up)
        return LiveSoftHand(port, thread.submit(SoftHand, rig, scene).result(), scene.quality, thread)
    except BaseException:
        thread.shutdown(wait=False)
        free_slot(port)
        raise


class LiveSoftHand:
    """Only the thread touches the simulation. Everything else waits here until the next step starts."""

    def __init__(self, port: ScenePort, hand: SoftHand, quality: str, thread: ThreadPoolExecutor) -> None:
        self._port, self._hand, self._quality = port, hand, quality
        self._thread = thread
        self._objects = {item.id: item for item in hand.stage.objects}
        self._order: Order | None = None
        self._stage: Stage | None = None
        self._moves: dict[int, Floats] = {}
        self._last: Result | None = None
        self._skipped = self._all_skipped = 0
        self._stepping = self._closed = False

    def start(self) -> None:
        layers = self._hand.layers
        mesh = SoftMesh(
            layers.vertices[: layers.skin_count], layers.faces, layers.bones[:, 0], len(layers.tetrahedra)
        )
        self._port.send(Kind.SOFT_MESH, encode_mesh(mesh))

    def prepare(self, objects: tuple[SceneObject, ...]) -> Stage:
        return build_stage(objects)

    def install(self, prepared: Stage) -> None:
        objects = {item.id: item for item in prepared.objects}
        self._moves = {i: pose for i, pose in self._moves.items() if objects.get(i) is self._objects[i]}
        self._stage, self._objects = prepared, objects

    def move_objects(self, ids: Array, poses: Floats) -> None:
        self._moves.update(
            (i, pose) for i, pose in zip(ids.tolist(), poses, strict=True) if i in self._objects
        )

    def frame(self, pose: bytearray, palm: Floats) -> None:
        if self._order is not None:
            self._skipped += 1
            self._all_skipped += 1
            self._port.counters.add("soft_skipped")
        seq, time = STAMP.unpack_from(pose)
        self._order = Order(seq, time, perf_counter(), self._port.angles.astype(np.float64), palm)
        if not self._stepping:
            self._stepping = True
            # After this frame's POSE has been written, so that the thread cannot delay it.
            asyncio.get_running_loop().call_soon(self._begin_step)

    def snapshot(self) -> dict[str, Any]:
        last = self._last
        if last is None:
            stage = self._stage or self._hand.stage
            return snapshot("soft", None, stage.objects, stage.shapes, np.array(AT_ORIGIN))
        scene = snapshot("soft", last.contacts, last.stage.objects, last.stage.shapes, last.order.palm)
        return {**scene, "soft": describe_skin(last, self._all_skipped)}

    def describe_static(self) -> dict[str, Any]:
        layers = self._hand.layers
        counts = {"vertex_count": layers.skin_count, "tetrahedra": len(layers.tetrahedra)}
        return {"soft": {"quality": self._quality, **counts, "faces": as_text(layers.faces, "<u2")}}

    def close(self) -> None:
        if not self._closed:
            self._closed = self._hand.solver.abandoned = True
            self._thread.shutdown(wait=False)
            free_slot(self._port)

    def _begin_step(self) -> None:
        order, self._order = self._order, None
        self._stepping = order is not None
        if order is None or self._closed:
            return
        dt = 0.0
        if self._last is not None:
            dt = order.time - self._last.order.time
            dt = min(dt if dt > 0.0 else order.arrived - self._last.order.arrived, _LONGEST_STEP)
        work = (self._hand, order, dt, self._skipped, self._stage, self._moves)
        self._skipped, self._stage, self._moves = 0, None, {}
        asyncio.get_running_loop().run_in_executor(self._thread, run_step, *work).add_done_callback(
            self._end_step
        )

    def _end_step(self, job: "asyncio.Future[Result]") -> None:
        if job.cancelled():
            return
        port = self._port
        try:
            result = job.result()
        except Exception:
            log(logging.ERROR, "soft step failed", trace=True)
            port.send_error(
                ServerError("the soft hand failed; see the server's log, and send SCENE again", "internal")
            )
            return self.close()
        if self._closed:
            return
        port.counters.observe("soft_step", result.frame.step_us * 1e-6)
        port.counters.add("soft_resets", result.frame.resets - (self._last.frame.resets if self._last else 0))
        port.counters.add("grips", result.grips_started)
        self._last = result
        # A client that is not reading has no frames solved, so at most two of these can pile up.
        port.send(Kind.SOFT_FRAME, encode_frame(result.frame))
        port.send(Kind.CONTACTS, encode_contacts(result.contacts))
        self._begin_step()
