"""One worker's connections and hands, and the limits on them."""

import asyncio
import gc
import logging
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from typing import Any, TypeVar

from handwire.errors import ServerError
from handwire.hand.trackers import DEFAULT_TRACKER
from handwire.robot.pipeline import TreePipeline, open_pipeline
from handwire.serve.access import Access
from handwire.serve.addresses import AddressLimits, Use
from handwire.serve.catalog import Catalog
from handwire.serve.logs import log
from handwire.serve.memory import Budget, Reservation, give_back_freed_memory
from handwire.serve.metrics.counters import Counters
from handwire.serve.settings import Settings
from handwire.serve.stream.arrivals import Arrivals
from handwire.serve.stream.client import Client
from handwire.serve.stream.feeds import Feeds
from handwire.serve.stream.hand import ServedHand
from handwire.serve.stream.robot_hand import Prepared, ServedRobot, prepare_robot, robot_bytes
from handwire.serve.stream.scene_port import SceneClass
from handwire.solvers.pipeline import Workspace
from handwire.wire.opening import OpenRequest

_Result = TypeVar("_Result")


class Service:
    def __init__(
        self,
        settings: Settings,
        catalog: Catalog,
        counters: Counters,
        import_scenes: Callable[[], SceneClass],
    ) -> None:
        self.settings, self.catalog, self.counters = settings, catalog, counters
        self.access = Access(settings)
        self.addresses = AddressLimits(settings, counters)
        self.budget = Budget(settings.max_memory, counters)
        self.feeds = Feeds(counters, catalog.models)
        self.mesh_turn, self._robot_turn = asyncio.Lock(), asyncio.Lock()
        give_back_freed_memory()
        self.arrivals = Arrivals()
        self.warm = self.draining = False
        self.connections: set[Client] = set()
        """This includes connections that are being refused or closed."""
        self.admitted: set[Client] = set()
        self.hands: dict[str, ServedHand] = {}
        self.jobs: set[object] = set()
        self._workspace = Workspace()  # one for all hands stays in the cache, where hundreds would not
        self._pool = ThreadPoolExecutor(settings.max_soft_hands + 2, "offload")
        self._import_scenes = import_scenes
        self._scenes: asyncio.Future[SceneClass] | None = None

    @property
    def ready(self) -> bool:
        return self.warm and not self.draining and self.counters.total("started") > 0

    def admit(self, connection: Client) -> None:
        """Count a connection, or raise a `ServerError` shorter than a plain client's pose of 180 bytes."""
        if self.draining:
            raise ServerError("the server is shutting down; connect again", "shutting_down")
        if self.counters.total("connections") >= (limit := self.settings.max_connections):
            raise ServerError(
                f"the server is at its limit of {limit} connections (--max-connections); try later",
                "too_many_connections",
            )
        self.addresses.take(connection.host, Use.CONNECTIONS)
        self.admitted.add(connection)
        self.counters.add("connections_accepted")
        self.counters.set("connections", len(self.admitted))

    def dismiss(self, connection: Client) -> None:
        if connection in self.admitted:
            self.admitted.remove(connection)
            self.addresses.give_back(connection.host, Use.CONNECTIONS)
        self.counters.set("connections", len(self.admitted))

    def open_hand(self, connection: Client, number: int, request: OpenRequest, replacing: bool) -> ServedHand:
        if not replacing and self.counters.total("hands") >= (limit := self.settings.max_hands):
            raise ServerError(
                f"the server is at its limit of {limit} hands (--max-hands); close one or try later",
                "too_many_hands",
            )
        solver = self.settings.solver if request.solver is None else request.solver
        rig, model = self.catalog.rig(request.rig), self.catalog.model(request.model)
        pipeline = open_pipeline(
            rig,
            model,
            solver,
            request.smoothing,
            self._workspace,
            tracker=request.tracker or DEFAULT_TRACKER,
            aspect=request.aspect,
            velocity_limits=request.velocity_limits,
        )
        with ExitStack() as taken:  # it is given back if the hand is refused, or else when the hand closes
            self.addresses.take(connection.host, Use.HANDS, force=replacing)
            taken.callback(self.addresses.give_back, connection.host, Use.HANDS)
            self.counters.add("hands_opened")
            identity = f"{self.counters.row_number}-{self.counters.own('hands_opened'):.0f}"
            served = ServedHand
            if isinstance(pipeline, TreePipeline):
                served, memory = ServedRobot, Reservation(self.budget, "busy")
                memory.resize(robot_bytes(pipeline.solved))
                taken.callback(memory.release)
            self.hands[identity] = hand = served(self, connection, identity, number, request, pipeline)
            taken.callback(self._forget_hand, identity, connection.peer)
            hand.on_close = taken.pop_all().close
        self.counters.set("hands", len(self.hands))
        log(
            logging.INFO,
            "hand opened",
            id=identity,
            peer=connection.peer,
            transport=connection.kind,
            rig=rig.name,
        )
        return hand

    def _forget_hand(self, identity: str, peer: str) -> None:
        del self.hands[identity]
        self.counters.set("hands", len(self.hands))
        log(logging.INFO, "hand closed", id=identity, peer=peer)

    async def read_robot(self, choice: dict[str, Any]) -> Prepared:
        """Robots are read one at a time, so that many clients cannot take all of the worker's threads."""
        async with self._robot_turn:
            job = self.offload(lambda: prepare_robot(choice))
            try:
                return await asyncio.shield(job)
            finally:
                await asyncio.wait([job])  # a client that leaves does not end its turn early

    def offload(self, work: Callable[[], _Result]) -> "asyncio.Future[_Result]":
        job = self._pool.submit(work)
        self.jobs.add(job)
        job.add_done_callback(self.jobs.discard)
        return asyncio.wrap_future(job)

    def load_scenes(self) -> "asyncio.Future[SceneClass]":
        def load() -> SceneClass:
            scene_class = self._import_scenes()
            gc.freeze()  # or every full collection would walk what it has imported
            return scene_class

        if self._scenes is None:
            self._scenes = self.offload(load)
        return self._scenes
