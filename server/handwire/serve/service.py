"""One worker's connections and hands, and the limits on them."""

import asyncio
import gc
import logging
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from typing import Any, TypeVar

from handwire.errors import ServerError
from handwire.hand.trackers import DEFAULT_TRACKER
from handwire.robot.pipeline import TreePipeline, open_pipeline
from handwire.serve.access import Access
from handwire.serve.addresses import AddressLimits, Use
from handwire.serve.catalog import Catalog
from handwire.serve.logs import log
from handwire.serve.memory import Budget, give_back_freed_memory
from handwire.serve.metrics.counters import Counters
from handwire.serve.settings import Settings
from handwire.serve.stream.answering import Meters, new_meters
from handwire.serve.stream.arrivals import Arrivals
from handwire.serve.stream.connection import Connection
from handwire.serve.stream.feeds import Feeds
from handwire.serve.stream.hand import ServedHand
from handwire.serve.stream.robot_hand import ServedRobot
from handwire.serve.stream.robot_reader import RobotReader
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
        index: int,
        import_scenes: Callable[[], SceneClass],
    ) -> None:
        self.settings, self.catalog, self.counters, self.index = settings, catalog, counters, index
        self.access = Access(settings)
        self.addresses = AddressLimits(settings, counters)
        self.budget = Budget(settings.max_memory, counters)
        self.feeds = Feeds(counters, catalog.models)
        self.robots = RobotReader(self.offload)
        self.mesh_turn = asyncio.Lock()
        give_back_freed_memory()
        self.arrivals = Arrivals()
        self.warm = self.draining = False
        self.connections: set[Connection] = set()
        """This includes connections that are being refused or closed."""
        self.admitted: set[Connection] = set()
        self.hands: dict[str, ServedHand] = {}
        self.jobs: set[object] = set()
        self._workspace = Workspace()  # one for all hands stays in the cache, where hundreds would not
        self._pool = ThreadPoolExecutor(settings.max_soft_hands + 2, "offload")
        self._import_scenes = import_scenes
        self._scenes: asyncio.Future[SceneClass] | None = None

    @cached_property
    def meters(self) -> Meters:
        """The meters are made for the first hand, when the kernels have loaded."""
        return new_meters(self.counters)

    @property
    def ready(self) -> bool:
        return self.warm and not self.draining and self.counters.total("started") > 0

    def admit(self, connection: Connection) -> None:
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

    def dismiss(self, connection: Connection) -> None:
        if connection in self.admitted:
            self.admitted.remove(connection)
            self.addresses.give_back(connection.host, Use.CONNECTIONS)
        self.counters.set("connections", len(self.admitted))

    def open_hand(
        self, connection: Connection, number: int, request: OpenRequest, replacing: bool
    ) -> ServedHand:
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
        self.addresses.take(connection.host, Use.HANDS, force=replacing)
        self.counters.add("hands_opened")
        identity = f"{self.index}-{self.counters.own('hands_opened'):.0f}"
        try:
            served: type[Any] = ServedRobot if isinstance(pipeline, TreePipeline) else ServedHand
            self.hands[identity] = hand = served(self, connection, identity, number, request, pipeline)
        except ServerError:
            self.addresses.give_back(connection.host, Use.HANDS)
            raise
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

    def forget_hand(self, hand: ServedHand) -> None:
        del self.hands[hand.id]
        self.addresses.give_back(hand.client.host, Use.HANDS)
        self.counters.set("hands", len(self.hands))
        log(logging.INFO, "hand closed", id=hand.id, peer=hand.client.peer)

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
