"""The parent process of --workers N. It starts the workers, replaces the dead and relays their questions."""

import asyncio
import logging
import multiprocessing
import socket
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from handwire.errors import HandwireError, ModelError
from handwire.serve.channel import Channel, Question, start_task
from handwire.serve.logs import log, start_logging
from handwire.serve.metrics.counters import ROW_BYTES, Counters
from handwire.serve.settings import Settings
from handwire.serve.workers.early_signals import leave_signals_to_supervisor, shielding_children
from handwire.serve.workers.event_loop import LoopSocket, run_loop
from handwire.serve.workers.listeners import Listeners
from handwire.serve.workers.process import (
    freeze_heap,
    on_signal,
    on_stop_signals,
    prepare_process,
    print_banner,
)
from handwire.solvers.neural.bundle_files import BundleFiles, read_bundle
from handwire.visual_cpp import naming_missing_runtime

# Not fork: Windows has none, and it is unsafe after threads have started.
_SPAWN = multiprocessing.get_context("spawn")
_LONGEST_BACK_OFF = 10.0  # seconds, like the next three
_EXIT_TIMEOUT = 5.0  # beyond the drain, before a worker is killed
_CHECK_EVERY, _UNRESPONSIVE = 2.0, 30.0


class Supervisor:
    def __init__(self, settings: Settings, listeners: Listeners) -> None:
        self._settings, self._listeners = settings, listeners
        self._block = _SPAWN.RawArray("d", (settings.workers + 1) * ROW_BYTES // 8)
        self._counters = Counters(self._block, settings.workers)
        self._channels: dict[int, Channel] = {}
        self._last_good: dict[str, BundleFiles] = {}  # so that a broken folder stops no new worker
        self._one_start = asyncio.Lock()
        self._stopping = asyncio.Event()
        self._failure: str | None = None

    async def run(self) -> None:
        """Raises `HandwireError` if a worker cannot start."""
        freeze_heap()
        on_stop_signals(self._stop)
        on_signal("SIGHUP", lambda: self._tell_all({"topic": "reload"}))
        watchers = [asyncio.create_task(self._keep_running(index)) for index in range(self._settings.workers)]
        while not self._stopping.is_set() and self._counters.total("workers") < self._settings.workers:
            await asyncio.sleep(0.01)
        if not self._stopping.is_set():
            self._counters.set("started", time.time())
            print_banner(self._settings, self._listeners, int(max(self._counters.each("plain_inputs"))))
        await asyncio.gather(*watchers)
        if self._failure is not None:
            raise HandwireError(self._failure)

    def _stop(self, gently: bool) -> None:
        self._stopping.set()
        self._tell_all({"topic": "stop", "gently": gently})

    def _tell_all(self, question: Question) -> None:
        start_task(self._ask_all(question, _EXIT_TIMEOUT))

    async def _ask_all(self, question: Question, timeout: float, only_up: bool = False) -> list[Any]:
        pids = self._counters.each("pid")
        channels = [
            channel for index, channel in sorted(self._channels.items()) if pids[index] or not only_up
        ]
        return await asyncio.gather(*(channel.ask(question, timeout) for channel in channels))

    async def _answer(self, question: Question) -> Any:
        if question["topic"] == "relay":
            return await self._ask_all(question["question"], question["timeout"], only_up=True)
        if question["topic"] == "loaded":
            await self._keep_bundle(question["folder"], question["checksums"])
        else:
            self._cannot_start(question["reason"])
        return True

    async def _keep_bundle(self, folder: str, checksums: dict[str, str]) -> None:
        """Keep the files of a folder that a worker has loaded, if they are still the ones that it loaded."""
        if folder not in self._last_good or self._last_good[folder].checksums != checksums:
            with suppress(ModelError):
                files = await asyncio.to_thread(read_bundle, Path(folder))
                if await asyncio.to_thread(lambda: files.checksums) == checksums:
                    self._last_good[folder] = files

    def _cannot_start(self, reason: str) -> None:
        if self._counters.own("started"):
            log(logging.ERROR, "a worker cannot start", reason=reason)
        elif not self._stopping.is_set():
            self._failure = reason
            self._stop(gently=False)

    async def _keep_running(self, index: int) -> None:
        back_off = 0.0
        while not self._stopping.is_set():
            began = time.monotonic()
            try:
                status = await self._run_worker(index)
            except OSError as error:
                self._cannot_start(f"cannot start a worker: {error}")
                status = None
            self._counters.clear_gauges(index)
            if not self._counters.own("started"):
                self._cannot_start(f"worker {index} ended with status {status} before it was ready")
            if self._stopping.is_set():
                return
            log(logging.ERROR, "worker ended; starting another", worker=index, status=status)
            self._counters.add("worker_restarts")
            if time.monotonic() - began > _LONGEST_BACK_OFF:
                back_off = 0.0
            await self._wait(timeout=back_off)
            back_off = min(2 * back_off + 0.25, _LONGEST_BACK_OFF)

    async def _run_worker(self, index: int) -> int | None:
        ours, theirs = socket.socketpair()
        arguments = (self._settings, dict(self._last_good), self._listeners, self._block, index, theirs)
        process = _SPAWN.Process(target=_work, args=arguments, name=f"handwire-{index}")
        async with self._one_start:  # in a thread, since it waits until the worker has read the bundles
            await asyncio.to_thread(shielding_children()(process.start))
        theirs.close()
        self._channels[index] = channel = await Channel.over(LoopSocket.adopting(ours), self._answer)
        while not await self._wait(channel.listening, timeout=_CHECK_EVERY) and process.is_alive():
            check = {"topic": "rows", "most": 0}
            if self._counters.each("workers")[index] and await self._ask_or_stop(channel, check) is None:
                break
        if self._stopping.is_set():
            if not self._counters.each("pid")[index]:  # it is not listening to us yet
                process.terminate()
            self._tell_all({"topic": "stop", "gently": True})
            await asyncio.wait([channel.listening], timeout=self._settings.drain_seconds + _EXIT_TIMEOUT)
        del self._channels[index]
        self._counters.clear_gauges(index)
        await asyncio.to_thread(process.join, 1.0)
        process.kill()
        await asyncio.to_thread(process.join, _EXIT_TIMEOUT)
        return process.exitcode

    async def _ask_or_stop(self, channel: Channel, question: Question) -> Any:
        asking = asyncio.create_task(channel.ask(question, _UNRESPONSIVE))
        await self._wait(asking, timeout=None)
        return asking.result() if asking.done() else asking.cancel()

    async def _wait(self, *tasks: "asyncio.Task[Any]", timeout: float | None) -> bool:
        """Wait until one of the tasks ends or the server stops. Returns False if the time ran out first."""
        stopping = asyncio.create_task(self._stopping.wait())
        done, _ = await asyncio.wait([stopping, *tasks], timeout=timeout, return_when=asyncio.FIRST_COMPLETED)
        stopping.cancel()
        return bool(done)


def _work(
    settings: Settings,
    last_good: dict[str, BundleFiles],
    listeners: Listeners,
    block: Any,
    index: int,
    end: socket.socket,
) -> None:
    """Run a worker. This is the main function of its process."""
    leave_signals_to_supervisor()
    prepare_process()
    end = LoopSocket.adopting(end)
    start_logging(settings, index)

    async def main() -> None:
        try:
            with naming_missing_runtime():
                from handwire.serve.workers.worker import make_worker

            worker = await make_worker(settings, listeners, Counters(block, index), last_good)
        except HandwireError as error:
            channel = await Channel.over(end, lambda _: asyncio.sleep(0))
            await channel.ask({"topic": "failed", "reason": str(error)}, _EXIT_TIMEOUT)
        else:
            await worker.run(end)

    run_loop(main())
    logging.shutdown()
