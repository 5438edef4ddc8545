"""A serving process, from warming up to draining. It runs alone or under the supervisor."""

import asyncio
import contextlib
import logging
import os
import socket
import sys
import time
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from handwire.serve.access import tls_context
from handwire.serve.catalog import Catalog
from handwire.serve.channel import Channel, Question, start_task
from handwire.serve.demo import run_demo
from handwire.serve.http.protocol import http_protocol
from handwire.serve.http.reports import Reports
from handwire.serve.http.routes import make_app
from handwire.serve.logs import log
from handwire.serve.metrics.counters import Counters
from handwire.serve.precompile import import_scenes
from handwire.serve.settings import Settings
from handwire.serve.stream.service import Service
from handwire.serve.stream.tcp import TcpConnection
from handwire.serve.workers.listeners import Acceptor, Listeners
from handwire.serve.workers.process import freeze_heap, on_signal, on_stop_signals, print_banner
from handwire.serve.workers.warming import Warming
from handwire.solvers.neural.bundle import Model
from handwire.solvers.neural.bundle_files import BundleFiles
from handwire.solvers.pipeline import warm_up

_SPARE_SOCKETS = 1024  # beyond --max-connections: for HTTP, TLS handshakes and refusals
_CLOSE_TIMEOUT = 0.5  # seconds for clients to read that we are leaving
_COPY_TIMEOUT = 30.0  # seconds for the supervisor to read a bundle


async def make_worker(
    settings: Settings,
    listeners: Listeners,
    counters: Counters,
    last_good: Mapping[str, BundleFiles] | None = None,
) -> "Worker":
    """Start loading the kernels, and make a worker as soon as its rig can be read. Raises `HandwireError`."""
    warming = Warming(settings, counters)
    await warming.wait_for_rig_kernels()
    return Worker(settings, Catalog(settings, last_good), listeners, counters, warming)


class Worker:
    def __init__(
        self, settings: Settings, catalog: Catalog, listeners: Listeners, counters: Counters, warming: Warming
    ) -> None:
        self._warming = warming
        self._settings, self._listeners, self._counters = settings, listeners, counters
        self._tls = tls_context(settings)
        self._service = service = Service(settings, catalog, counters, import_scenes)
        self._reports = Reports(service, listeners.tcp.getsockname()[1])
        self._make_http, self._http = http_protocol(make_app(service, self._reports), service)
        self._connecting: dict[socket.socket, asyncio.Task[None]] = {}
        self._demo: asyncio.Task[None] | None = None
        self._stopping = asyncio.Event()
        self._grace = settings.drain_seconds

    async def run(self, supervisor: socket.socket | None = None) -> None:
        service = self._service
        # A thread that holds the interpreter delays a frame by this much each time the loop needs it back.
        sys.setswitchinterval(1e-3 if sys.platform == "win32" else 1e-4)
        self._counters.set("pid", os.getpid())
        if supervisor is None:
            on_stop_signals(self._stop)
            on_signal("SIGHUP", lambda: start_task(self._reports.reloader.reload_all()))
        else:
            on_signal("SIGTERM", lambda: self._stop(True))
            self._reports.supervisor = channel = await Channel.over(supervisor, self._answer)
            self._reports.reloader.on_loaded = self._tell_loaded
            channel.listening.add_done_callback(lambda _: self._stop(False))
        take_tcp = partial(self._take, partial(TcpConnection, service))
        take_http = partial(self._take, self._make_http)
        acceptors = [
            Acceptor(self._listeners.tcp, take_tcp, self._takes_tcp, self._busier),
            Acceptor(self._listeners.http, take_http, self._takes_http, self._busier),
        ]
        starting, stopping = start_task(self._get_ready()), start_task(self._stopping.wait())
        await asyncio.wait([starting, stopping], return_when=asyncio.FIRST_COMPLETED)
        if starting.done():
            starting.result()
        await stopping
        starting.cancel()
        await self._drain()
        for acceptor in acceptors:
            acceptor.stop()
        await self._close_connections()
        log(logging.INFO, "stopped")
        if service.jobs or self._warming.busy:  # a compilation can take a minute
            logging.shutdown()
            os._exit(0)

    async def _get_ready(self) -> None:
        service, settings = self._service, self._settings
        freeze_heap()
        await self._warming.loading
        await service.offload(lambda: warm_up(service.catalog.default_model))
        for folder in service.catalog.folders:
            await self._tell_loaded(folder, service.catalog.loaded[folder])
        freeze_heap()
        service.warm = True
        self._counters.set("plain_inputs", plain_inputs := len(service.catalog.default_model.inputs))
        self._counters.set("workers", 1)
        start_task(self._reports.sampler.run())
        start_task(self._reports.reloader.watch())
        if self._reports.supervisor is None:
            self._counters.set("started", time.time())
            print_banner(settings, self._listeners, plain_inputs)
        else:
            log(logging.INFO, "worker ready", pid=os.getpid())
        if settings.demo and self._counters.row_number == 0:
            port = self._listeners.tcp.getsockname()[1]
            self._demo = start_task(run_demo(settings, self._listeners.local_host(), port))
        self._warming.prepare_scenes()

    async def _tell_loaded(self, folder: str, model: Model) -> None:
        """Report a loaded bundle to the supervisor, which keeps a copy for workers that it starts later."""
        if self._reports.supervisor is not None:
            question = {"topic": "loaded", "folder": folder, "checksums": model.checksums}
            await self._reports.supervisor.ask(question, _COPY_TIMEOUT)

    async def _answer(self, question: Question) -> Any:
        if question["topic"] == "stop":
            return self._stop(question["gently"])
        return await self._reports.answer(question)

    def _stop(self, gently: bool) -> None:
        if not gently:
            self._grace = 0.0
        self._service.draining = True
        self._counters.set("workers", 0)
        self._stopping.set()

    async def _drain(self) -> None:
        service, began = self._service, time.monotonic()
        log(logging.INFO, "draining", connections=len(service.admitted))
        if self._demo is not None:
            self._demo.cancel()
        await asyncio.sleep(0.02)  # a client that has just connected may have its OPEN on the way
        for connection in list(service.admitted):
            connection.shut_down(even_if_open=False)
        while self._has_streams() and time.monotonic() < began + self._grace:
            await asyncio.sleep(0.02)

    def _has_streams(self) -> bool:
        """Return whether to go on draining. While the whole server drains, idle workers stay for probes."""
        others = not self._counters.total("workers") and self._counters.total("connections")
        return bool(self._service.admitted or others)

    async def _close_connections(self) -> None:
        service, deadline = self._service, time.monotonic() + _CLOSE_TIMEOUT
        while time.monotonic() < deadline:
            for connection in list(service.admitted):
                connection.shut_down(even_if_open=True)
            await asyncio.sleep(0.01)  # also for what an accepting thread has just taken
            for http in list(self._http.connections):
                if getattr(http, "cycle", None) is not None:  # the others' first request is on its way
                    http.shutdown()
            if not (service.connections or self._http.connections or self._connecting):
                return

    # The next three run in the accepting threads. A worker that is not ready leaves clients to one that is.

    def _takes_http(self) -> bool:
        return bool(self._counters.own("workers") or not self._counters.total("workers"))

    def _takes_tcp(self) -> bool:
        return self._service.warm and self._takes_http()

    def _busier(self) -> bool:
        loads = zip(self._counters.each("connections"), self._counters.each("workers"), strict=True)
        return any(ready and load < self._counters.own("connections") for load, ready in loads)

    def _take(self, protocol: Callable[[], asyncio.Protocol], connection: socket.socket) -> None:
        sockets = len(self._service.connections) + len(self._http.connections) + len(self._connecting)
        if sockets >= self._settings.max_connections + _SPARE_SOCKETS:
            log(logging.WARNING, "too many sockets; closed one unanswered", sockets=sockets)
            connection.close()
        else:
            self._connecting[connection] = asyncio.create_task(self._connect(protocol, connection))

    async def _connect(self, protocol: Callable[[], asyncio.Protocol], connection: socket.socket) -> None:
        timeout = self._settings.open_timeout if self._tls else None
        try:
            await asyncio.get_running_loop().connect_accepted_socket(
                protocol, connection, ssl=self._tls, ssl_handshake_timeout=timeout
            )
        except OSError as error:
            if self._tls:
                log(logging.WARNING, "TLS handshake failed; is the client using TLS?", reason=str(error))
            with contextlib.suppress(OSError):
                connection.close()
        finally:
            del self._connecting[connection]
