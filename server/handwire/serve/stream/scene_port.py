"""Where a scene joins a hand's stream. A hand without one never gets here."""

import asyncio
import logging
from collections.abc import Callable
from contextlib import nullcontext
from functools import partial
from typing import Any, Protocol, TypeVar

import numpy as np

from handwire.errors import HandwireError, ServerError
from handwire.pose import ANGLES_AT, PALM_AT
from handwire.serve.channel import start_task
from handwire.serve.logs import log
from handwire.serve.memory import Budget
from handwire.serve.metrics.counters import Counters
from handwire.serve.settings import Settings
from handwire.serve.stream.client import Client
from handwire.serve.stream.feeds import Feeds
from handwire.solvers.pipeline import Pipeline
from handwire.wire.messages import Kind, encode

_Result = TypeVar("_Result")


class HandScene(Protocol):
    """A port calls these methods of `LiveScene`, all on the event loop."""

    def receive(self, kind: int, payload: bytes) -> None: ...
    def on_pose(self, answered: bool) -> None: ...
    def describe(self) -> dict[str, Any]: ...
    def describe_static(self) -> dict[str, Any]: ...
    def close(self) -> None: ...


SceneClass = Callable[["ScenePort"], HandScene]


class HandServer(Protocol):
    """A hand and its port need this much of their worker's `Service`."""

    settings: Settings
    counters: Counters
    budget: Budget
    feeds: Feeds
    mesh_turn: asyncio.Lock
    """Work on meshes takes turns, so that only one job's scratch memory is needed at a time."""

    def offload(self, work: Callable[[], _Result]) -> "asyncio.Future[_Result]": ...
    def load_scenes(self) -> "asyncio.Future[SceneClass]": ...


class ScenePort:
    """A scene reads its hand's poses, and sends its messages, through this."""

    def __init__(self, server: HandServer, client: Client, number: int, pipeline: Pipeline) -> None:
        self.rig, self.number = pipeline.rig, number
        self.settings, self.counters = server.settings, server.counters
        self.budget = server.budget
        self.pose = bytearray(pipeline.pose)
        """This is a copy of the POSE payload, so that a scene's changes never reach the solver."""
        self.angles = np.frombuffer(self.pose, np.float32, 45, ANGLES_AT)
        self.palm = np.frombuffer(self.pose, np.float32, 7, PALM_AT)
        self.kind: int = Kind.GLOVE
        self.revision = 0
        self.closed = False
        self._server, self._client = server, client
        self.scene: HandScene | None = None
        self._after_pose: list[bytes] | None = None

    def send(self, kind: int, payload: bytes) -> None:
        """Send a message. One that is sent from `on_pose` follows that pose."""
        if self.closed:
            return
        message = encode(kind, self.number, payload)
        if self._after_pose is None:
            self._client.send(message)
        else:
            self._after_pose.append(self._client.wrap(message))

    def send_error(self, error: HandwireError) -> None:
        if not self.closed:
            self._client.refuse(error, self.number)

    def offload(self, work: Callable[[], _Result], done: Callable[[_Result], None], meshes: bool) -> None:
        """Run `work` in a thread, then `done` unless the hand has closed."""

        async def job() -> _Result:
            async with self._server.mesh_turn if meshes else nullcontext():
                return await self._server.offload(work)

        self._when_done(start_task(job()), done)

    def receive(self, kind: int, payload: bytes) -> None:
        loading = self._server.load_scenes()
        if loading.done():
            self._guarded(lambda: self._deliver(kind, payload, loading.result()))
        else:
            self._client.flow.suspend()  # later messages wait for this one
            self._when_done(loading, partial(self._deliver, kind, payload))
            loading.add_done_callback(lambda _: self._client.flow.resume())

    def amend(self, kind: int, solved: memoryview, answered: bool = True) -> bytearray:
        """Return the pose as the scene leaves it, followed by the messages that it sent meanwhile."""
        self.pose[:] = solved
        self.kind = kind
        messages: list[bytes] = []
        self._after_pose = messages if answered else None
        if self.scene is not None:
            self._guarded(partial(self.scene.on_pose, answered))
        self._after_pose = None
        return self.pose + b"".join(messages)

    def describe(self, static: bool) -> dict[str, Any]:
        if self.scene is None:
            return {}
        return {"scene": self.scene.describe_static() if static else self.scene.describe()}

    def close(self) -> None:
        self.closed = True
        self._drop_scene()

    def _drop_scene(self) -> None:
        scene, self.scene = self.scene, None
        if scene is not None:
            self.revision += 1
            self._guarded(scene.close)

    def _deliver(self, kind: int, payload: bytes, factory: SceneClass) -> None:
        if self.scene is None:
            self.scene = factory(self)
            self.revision += 1
        self.scene.receive(kind, payload)

    def _when_done(self, job: "asyncio.Future[_Result]", done: Callable[[_Result], None]) -> None:
        def finish(_: object) -> None:
            if not job.cancelled() and not self.closed:
                self._guarded(lambda: done(job.result()))
            elif not job.cancelled():
                job.exception()  # nobody is left to tell

        job.add_done_callback(finish)

    def _guarded(self, call: Callable[[], None]) -> None:
        """Make the call, so that a fault in it costs the client its scene and not its stream."""
        try:
            call()
        except HandwireError as error:
            self.send_error(error)
        except Exception:
            log(logging.ERROR, "scene failed", trace=True, peer=self._client.peer)
            self.send_error(
                ServerError("the scene failed; see the server's log, and send it again", "internal")
            )
            self._drop_scene()
