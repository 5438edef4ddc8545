"""Steps the world of a soft hand in a thread of its own, always up to the newest frame."""

import asyncio
import logging
import os
import sys
from collections import deque
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from handwire.errors import ServerError
from handwire.kernels.compiling import Array, Floats
from handwire.kernels.loading import load_quietly
from handwire.scene.objects import Scene
from handwire.serve.logs import log
from handwire.serve.scenes.drawing import as_text
from handwire.serve.scenes.grip_log import GripLog
from handwire.serve.scenes.live_world import Frame, LiveWorld
from handwire.serve.scenes.soft_slots import free_slot, take_slot
from handwire.serve.scenes.view import describe_soft_skin, describe_world
from handwire.serve.stream.scene_port import ScenePort
from handwire.softhand.hand import SoftHand
from handwire.softhand.warm import warm_up
from handwire.wire.messages import Kind
from handwire.wire.scene import POSE_RECORD
from handwire.wire.soft import SoftFrame, encode_frame, encode_mesh
from handwire.world.hand import AT_ORIGIN
from handwire.world.objects import Objects
from handwire.world.snapshot import Snapshot
from handwire.world.world import World

_NICENESS = 5
_LONGEST_STEP = 0.05  # seconds; a hand that falls behind slows its world instead of taking ever longer steps
# Long steps cost less for the time that they cover, so frames that a stall has queued are thinned out.
_QUEUED_SPACING, _MOST_QUEUED = 0.025, 20  # seconds, and frames


class _Result(NamedTuple):
    """These are copies, so that the loop can read them during the next step."""

    frame: Frame
    snapshot: Snapshot
    skin: SoftFrame
    pressures: Floats
    grips_begun: int


def _lower_priority() -> None:
    """On a shared core, the loop then runs as soon as it wakes, not after this thread's time slice."""
    if sys.platform == "linux":  # elsewhere this would apply to the whole process
        with suppress(OSError):
            os.nice(_NICENESS)


class LiveSoftWorld(LiveWorld):
    """Only the thread touches the world. Edits, poses and frames wait here until its next job starts."""

    def __init__(self, port: ScenePort, scene: Scene, grips: GripLog) -> None:
        """This is slow, so call it off the loop."""
        take_slot(port)
        self._port, self._grips, self._quality = port, grips, scene.quality
        self._thread = ThreadPoolExecutor(1, "soft", _lower_priority)
        try:
            load_quietly(warm_up)
            self.world = self._thread.submit(World, scene).result()
            self._hand = self._thread.submit(self.world.add_hand, port.rig, SoftHand).result()
        except BaseException:
            self._thread.shutdown(wait=False)
            free_slot(port)
            raise
        self._objects, self._snapshot = self.world.objects, self.world.snapshot()
        self._moves: dict[int, Floats] = {}
        self._frames: deque[tuple[Frame, float]] = deque(maxlen=_MOST_QUEUED)
        """Each has its time of arrival. A job steps them all, and sends the result of the last."""
        self._stepped: tuple[Frame, float] | None = None
        self._last: _Result | None = None
        self._skipped = self._all_skipped = 0
        self._due = self._stepping = self._closed = False

    def start(self) -> None:
        layers = self._hand.layers
        skin = layers.vertices[: layers.skin_count], layers.faces, layers.bones[:, 0]
        self._port.send(Kind.SOFT_MESH, encode_mesh(*skin, len(layers.tetrahedra)))

    def apply(self, edited: Objects) -> None:
        old, self._objects = self._objects, edited
        self._moves = {i: pose for i, pose in self._moves.items() if edited.contains(old.items[old.rows[i]])}

    def move_objects(self, ids: Array, poses: Floats) -> None:
        self._moves |= {
            i: pose for i, pose in zip(ids.tolist(), poses, strict=True) if i in self._objects.rows
        }

    def step(self, frame: Frame, answered: bool) -> None:
        if self._due:  # the thread is behind, and this frame takes the place of the one that waits
            self._frames.pop()
            self._skipped += 1
            self._all_skipped += 1
            self._port.counters.add("soft_skipped")
        before = self._frames[-1] if self._frames else self._stepped
        if answered or (before and frame.time - before[0].time >= _QUEUED_SPACING):
            self._frames.append((frame, perf_counter()))
        self._due = answered
        if answered and not self._stepping:
            self._stepping = True
            # After this frame's POSE has been written, so that the thread cannot delay it.
            asyncio.get_running_loop().call_soon(self._begin_job)

    def describe(self) -> dict[str, Any]:
        if (last := self._last) is None:
            return describe_world("soft", self._snapshot, np.array(AT_ORIGIN), 0.0)
        scene = describe_world("soft", last.snapshot, last.frame.palm, last.skin.step_us * 1e-6)
        return scene | {
            "soft": describe_soft_skin(last.skin, last.pressures, last.frame.palm, self._all_skipped)
        }

    def describe_static(self) -> dict[str, Any]:
        layers = self._hand.layers
        counts = {"vertex_count": layers.skin_count, "tetrahedra": len(layers.tetrahedra)}
        return {"soft": {"quality": self._quality, **counts, "faces": as_text(layers.faces, "<u2")}}

    def close(self) -> None:
        if not self._closed:
            self._closed = self._hand.solver.abandoned = True
            self._thread.shutdown(wait=False)
            free_slot(self._port)

    def _begin_job(self) -> None:
        self._stepping, self._due = self._due, False
        if not self._stepping or self._closed:
            return
        steps = []
        while self._frames:
            frame, arrived = self._frames.popleft()
            before, arrived_before = self._stepped or (frame, arrived)
            dt = frame.time - before.time
            steps.append((frame, min(dt if dt > 0.0 else arrived - arrived_before, _LONGEST_STEP)))
            self._stepped = frame, arrived
        work = self._objects, self._moves, steps, self._skipped
        self._moves, self._skipped = {}, 0
        job = asyncio.get_running_loop().run_in_executor(self._thread, self._run_job, *work)
        job.add_done_callback(self._end_job)

    def _run_job(
        self, objects: Objects, moves: dict[int, Floats], steps: list[tuple[Frame, float]], skipped: int
    ) -> _Result:
        """This runs in the thread."""
        started, world, hand, grips_begun = perf_counter(), self.world, self._hand, 0
        if objects is not world.objects:
            world.apply(objects)
        if moves:
            world.move_objects(np.array(list(moves)), np.array(list(moves.values())))
        for frame, dt in steps:
            world.set_target(hand, frame.angles, frame.palm)
            snapshot = world.step(dt)
            self._grips.note(frame, snapshot.hands[0])
            grips_begun += snapshot.hands[0].grips_begun
        micros, moving = (perf_counter() - started) * 1e6, objects.shapes.masses > 0.0
        poses = np.zeros(moving.sum(), POSE_RECORD)
        poses["id"], poses["pose"] = objects.shapes.ids[moving], snapshot.poses[moving]
        found = hand.touches.forces, hand.palm, hand.skin_vertices().copy(), poses
        skin = SoftFrame(frame.seq, frame.time, skipped, hand.resets, micros, *found)
        return _Result(
            frame, snapshot, skin, hand.touches.vertex_forces / hand.solver.flesh.areas, grips_begun
        )

    def _end_job(self, job: "asyncio.Future[_Result]") -> None:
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
        frame, skin, seconds = result.frame, result.skin, result.skin.step_us * 1e-6
        port.counters.observe("soft_step", 1e6 * seconds)
        port.counters.add("soft_resets", skin.resets - (self._last.skin.resets if self._last else 0))
        port.counters.add("grips", result.grips_begun)
        self._last, self._snapshot = result, result.snapshot
        # A client that is not reading has no frames solved, so at most two of these can pile up.
        port.send(Kind.SOFT_FRAME, encode_frame(skin))
        port.send(Kind.CONTACTS, self._grips.encode(frame, result.snapshot.hands[0], seconds))
        self._begin_job()
