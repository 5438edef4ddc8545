"""A worker's kernels: compiled on a first start, with progress shown, and loaded before it is ready."""

import asyncio
import logging
import multiprocessing
import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress

from handwire.errors import HandwireError
from handwire.kernels.loading import is_compiled, load_if_cached
from handwire.serve import precompile
from handwire.serve.logs import log
from handwire.serve.metrics.counters import KERNEL_GROUPS, Counters
from handwire.serve.settings import Settings

_LOOK_EVERY = 0.25  # seconds
_LOGGED_STEPS = 5
_PURPOSE = {
    "solver": "compiling the solvers; only a first start does",
    "rigid": "compiling the rigid hand; a first scene waits for it",
    "soft": "compiling the soft hand; a first soft scene waits for it",
    "robot": "compiling the joint-tree solver; a first robot waits for it",
}


class Warming:
    """This starts loading the kernels as soon as it is made. Its threads keep no stopping process alive."""

    def __init__(self, settings: Settings, counters: Counters) -> None:
        self._settings, self._counters, self._index = settings, counters, counters.row_number
        self._threads: list[threading.Thread] = []
        self._watching = asyncio.create_task(self._show_progress())
        self.loading = asyncio.create_task(self._load())

    @property
    def busy(self) -> bool:
        return any(thread.is_alive() for thread in self._threads)

    async def wait_for_rig_kernels(self) -> None:
        """Return as soon as a catalog can be made, so that mistakes are reported and HTTP answers early."""
        while not is_compiled(precompile.rig_kernels) and not self.loading.done():
            await asyncio.wait([self.loading], timeout=0.05)

    def prepare_scenes(self) -> None:
        """Compile the scene kernels in the background. Call it once the worker is ready."""
        if self._settings.precompile and not self._settings.preload and self._index == 0:
            self._in_thread(precompile.compile_scene_kernels_ahead)

    async def _load(self) -> None:
        if self._index > 0 and not await self._in_thread(self._is_cached):
            await self._wait_for_another_worker()  # the first one compiles on every core
        await self._in_thread(precompile.load_solver_kernels)
        with suppress(HandwireError):  # the catalog tells of a bad rig
            await self._in_thread(lambda: precompile.load_robot_kernels(self._settings.rig))
        if self._settings.preload:
            await self._in_thread(precompile.load_scene_kernels)

    def _is_cached(self) -> bool:
        scenes = precompile.scene_preparations() if self._settings.preload else []
        return all(map(load_if_cached, [precompile.solver_kernels, *scenes]))

    async def _wait_for_another_worker(self) -> None:
        supervisor = multiprocessing.parent_process()
        while not self._counters.total("workers") and not self._counters.total("started"):
            if supervisor is None or not supervisor.is_alive():
                raise SystemExit(0)
            await asyncio.sleep(0.05)

    def _in_thread(self, work: Callable[[], object]) -> "asyncio.Future[object]":
        result: Future[object] = Future()
        result.set_running_or_notify_cancel()

        def run() -> None:
            try:
                result.set_result(work())
            except Exception as error:
                result.set_exception(error)

        self._threads.append(threading.Thread(target=run, name="kernels", daemon=True))
        self._threads[-1].start()
        return asyncio.wrap_future(result)

    async def _show_progress(self) -> None:
        """Report compilations in the log and the counters. A first scene can start one at any time."""
        logged: dict[str, int] = {}
        while True:
            await asyncio.sleep(_LOOK_EVERY)
            shares = precompile.progress_by_group()
            for group in KERNEL_GROUPS if shares or logged else ():
                share = shares.get(group)
                self._counters.set(
                    f"compiling/{group}", 0.0 if share is None else min(max(share, 0.01), 0.99)
                )
                if share is None and logged.pop(group, None) is not None:
                    log(logging.INFO, "compiled", kernels=group)
                elif share is not None and (step := int(share * _LOGGED_STEPS)) > logged.get(group, -1):
                    logged[group] = step
                    log(logging.INFO, _PURPOSE[group], percent=int(100 * share))
