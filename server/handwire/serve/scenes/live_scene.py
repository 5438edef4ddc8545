"""Takes a hand's scene messages in their order, has edits built off the loop, and passes on its frames."""

import asyncio
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from handwire.errors import ServerError
from handwire.kernels.compiling import Floats
from handwire.scene.objects import Scene
from handwire.scene.scene_format import ObjectError
from handwire.serve.memory import Reservation
from handwire.serve.scenes.edits import Edit, Outcome, edit_scene, open_scene
from handwire.serve.scenes.footprint import kept_bytes, triangle_count
from handwire.serve.scenes.live_world import Frame, LiveWorld
from handwire.serve.stream.scene_port import ScenePort
from handwire.wire import scene as wire
from handwire.wire.messages import STAMP, Kind
from handwire.world.hand import AT_ORIGIN

_MOST_WAITING, _MOST_WAITING_BYTES = 2048, 24 * 2**20
_LONGEST_RUN = 64
_EDIT_BYTES = 128  # of a waiting edit, beside its payload
_SMALL_EDIT = 16 * 2**10  # bytes; a larger one holds a mesh


class LiveScene:
    """A hand gets one at its first scene message. Methods run on the loop unless they say otherwise."""

    def __init__(self, hand: ScenePort) -> None:
        self.hand = hand
        self._scene: Scene | None = None
        self._live: LiveWorld | None = None
        self._palm = np.array(AT_ORIGIN)
        self._waiting: deque[Edit] = deque()
        """Edits leave this once they are answered, so while it has any, a job is running."""
        self._waiting_bytes = self._received = 0
        self._early_poses: dict[int, tuple[int, Floats]] = {}
        """These poses came while edits waited. Each has the number of the last edit before it."""
        self._unadopted: LiveWorld | None = None
        self._closed = False
        self._queue_memory, self._scene_memory = (Reservation(hand.budget, "busy") for _ in range(2))

    def receive(self, kind: int, payload: bytes) -> None:
        """Handle a scene message. A `HandwireError` that this raises becomes an ERROR."""
        if kind == Kind.OBJECT_POSES:
            self._move_objects(payload)
        elif kind == Kind.PALM:
            self._palm = wire.decode_palm(payload)
        elif kind in (Kind.SCENE, Kind.OBJECT, Kind.REMOVE, Kind.SCENE_END):
            self._enqueue(kind, payload)
        else:
            raise ServerError(f"unknown message type 0x{kind:02X}; scenes use 0x10 to 0x15", "unknown_type")

    def on_pose(self, answered: bool) -> None:
        """Step with the frame that was just solved. This may change `hand.angles` and `hand.palm`."""
        if self._live is not None:
            hand = self.hand
            palm = hand.palm.astype(np.float64) if hand.kind == Kind.LANDMARKS else self._palm
            seq, time = STAMP.unpack_from(hand.pose)
            self._live.step(Frame(seq, time, hand.angles.astype(np.float64), palm), answered)

    def describe(self) -> dict[str, Any]:
        return self._live.describe() if self._live else {}

    def describe_static(self) -> dict[str, Any]:
        """Return the JSON that a viewer fetches again only after `hand.revision` has changed."""
        return self._live.describe_static() if self._live else {}

    def close(self) -> None:
        self._closed = True
        self._dequeue(len(self._waiting))
        self._adopt(None, None)
        if self._unadopted is not None:
            self._unadopted.close()

    def _move_objects(self, payload: bytes) -> None:
        ids, poses, unusable = wire.decode_object_poses(payload)
        if self._live is not None and len(ids):
            self._live.move_objects(ids, poses)
        if self._waiting:
            for object_id, pose in zip(ids.tolist(), poses, strict=True):
                if len(self._early_poses) < wire.MOST_IDS or object_id in self._early_poses:
                    self._early_poses[object_id] = self._received, pose.copy()
        if unusable:
            raise ObjectError(
                unusable[0], f"object {unusable[0]}: a pose {wire.POSE_RULE}; it stays where it was"
            )

    def _enqueue(self, kind: int, payload: bytes) -> None:
        if kind == Kind.SCENE_END and payload:
            raise ServerError(f"SCENE_END takes no payload, not {len(payload)} bytes", "bad_size")
        if len(self._waiting) >= _MOST_WAITING or self._waiting_bytes + len(payload) > _MOST_WAITING_BYTES:
            raise ServerError(
                "too many scene edits are waiting; send this one again after SCENE_READY", "busy"
            )
        self._queue_memory.resize(self._waiting_bytes + len(payload) + _EDIT_BYTES * (len(self._waiting) + 1))
        self._received += 1
        self._waiting.append(Edit(self._received, kind, payload))
        self._waiting_bytes += len(payload)
        if len(self._waiting) == 1:
            self._next_job()

    def _dequeue(self, count: int) -> None:
        self._waiting_bytes -= sum(len(self._waiting.popleft().payload) for _ in range(count))
        self._queue_memory.resize(self._waiting_bytes + _EDIT_BYTES * len(self._waiting))

    def _next_job(self) -> None:
        while self._waiting and self._waiting[0].kind == Kind.SCENE_END:
            self._dequeue(1)
            self._adopt(None, None)
        if not self._waiting:
            self._early_poses.clear()
            return
        run: list[Edit] = []
        for edit in self._waiting:
            if edit.kind not in (Kind.OBJECT, Kind.REMOVE) or len(run) == _LONGEST_RUN:
                break
            run.append(edit)
        if run:
            work = partial(edit_scene, self._live, self._scene, run)
        else:
            work = partial(open_scene, self.hand, self._scene, self._waiting[0])
        large = any(len(edit.payload) > _SMALL_EDIT for edit in run or [self._waiting[0]])
        job = partial(self._work, work, asyncio.get_running_loop())
        self.hand.offload(job, self._finish, meshes=large or triangle_count(self._scene) > 0)

    def _work(self, work: Callable[[Reservation], Outcome], loop: asyncio.AbstractEventLoop) -> Outcome:
        """This runs off the loop."""
        memory, outcome = Reservation(self.hand.budget, "busy"), Outcome(None)
        try:
            if not self._closed:
                outcome = work(memory)
            return outcome
        finally:
            loop.call_soon_threadsafe(self._keep_or_close, outcome, memory)

    def _keep_or_close(self, outcome: Outcome, memory: Reservation) -> None:
        """This runs before `_finish`, and also for a client that has left, whose new world must be closed."""
        if not self._closed:
            self._unadopted = outcome.opened
            self._scene_memory.resize(kept_bytes(outcome.scene), force=True)
        elif outcome.opened is not None:
            outcome.opened.close()
        memory.release()

    def _finish(self, outcome: Outcome) -> None:
        if self._closed:
            return
        self._unadopted = None
        if outcome.edited is not None and self._live is not None:
            self._live.apply(outcome.edited)
        self._adopt(outcome.scene, outcome.opened or self._live)
        early = {
            i: self._early_poses[i][1]
            for i, number in outcome.placed.items()
            if self._early_poses.get(i, (0,))[0] >= number
        }
        if early and self._live is not None:
            self._live.move_objects(np.array(list(early)), np.array(list(early.values())))
        for reply in outcome.replies:
            if isinstance(reply, bytes):
                self.hand.send(Kind.SCENE_READY, reply)
            else:
                self.hand.send_error(reply)
        if self._closed:  # a client that does not read is dropped by a send
            return
        if outcome.opened is not None:
            outcome.opened.start()
        self._dequeue(len(outcome.replies))
        self._next_job()

    def _adopt(self, scene: Scene | None, live: LiveWorld | None) -> None:
        self._scene_memory.resize(kept_bytes(scene), force=True)
        old, self._scene, self._live = self._live, scene, live
        if live is not old:
            self.hand.counters.add("scene_hands", (live is not None) - (old is not None))
            self.hand.revision += 1
            if old is not None:
                old.close()
