"""How long a viewer can make a frame wait: the processor time that reports take in one turn of the loop.

Processor time does not count what else the machine runs, which a round trip's tail would.
"""

import asyncio
import json
import subprocess
import sys
from collections.abc import Callable
from time import perf_counter, thread_time
from typing import Annotated, Any
from urllib.request import ProxyHandler, build_opener

import numpy as np
import typer

from handwire.serve.metrics.counters import ROW_BYTES, Counters
from handwire.serve.settings import Settings
from handwire.serve.workers.listeners import listen
from handwire.serve.workers.worker import make_worker
from handwire_loadtest.benchmarks.harness import command
from handwire_loadtest.plan import LoadError
from handwire_loadtest.report import print_table

_PATIENCE = 600.0  # seconds; the demo's grasp may have to be compiled
_open = build_opener(ProxyHandler({})).open


class _TimedLoop(asyncio.SelectorEventLoop):
    """Times what tasks do in each turn. Frames are answered from the sockets' callbacks, outside of that."""

    def __init__(self) -> None:
        super().__init__()
        self.turns_us: list[float] = []
        self._used = 0.0

    def call_soon(self, callback: Callable[..., object], *args: Any, context: Any = None) -> asyncio.Handle:  # type: ignore[override]
        def timed() -> None:
            began = thread_time()
            callback(*args)
            self._used += thread_time() - began

        is_task = isinstance(getattr(callback, "__self__", None), asyncio.Task)
        return super().call_soon(*((timed,) if is_task else (callback, *args)), context=context)

    def _run_once(self) -> None:
        super()._run_once()  # type: ignore[misc]
        if self._used:
            self.turns_us.append(1e6 * self._used)
            self._used = 0.0


def _view(url: str, hand: str | None, seconds: float) -> None:
    """Asks for what the page does."""
    _open(f"{url}v1/hands/{hand}/skin", timeout=_PATIENCE).read()
    with _open(f"{url}v1/events?hands=25&sort=-frame_p99_us&watch={hand}", timeout=_PATIENCE) as events:
        end = perf_counter() + seconds
        while perf_counter() < end:
            events.readline()


def _hands(url: str) -> list[dict[str, Any]]:
    with _open(f"{url}v1/stats?hands=10000", timeout=_PATIENCE) as response:
        return json.load(response)["hands"]


async def _until(url: str, condition: Callable[[list[dict[str, Any]]], bool]) -> list[dict[str, Any]]:
    deadline = perf_counter() + _PATIENCE
    while not condition(hands := await asyncio.to_thread(_hands, url)):
        if perf_counter() > deadline:
            raise LoadError("the hands did not come")
        await asyncio.sleep(0.5)
    return hands


def _grasping(hands: list[dict[str, Any]]) -> str | None:
    return next((hand["id"] for hand in hands if hand["extensions"] and hand["frames"] > 60), None)


async def _measure(loop: _TimedLoop, count: int, rate: float, seconds: float) -> list[tuple[Any, ...]]:
    settings = Settings(port=0, http_port=0, demo=True, precompile=False)
    listeners = listen(settings)
    stream_url, _, url = listeners.urls(settings)
    worker = await make_worker(settings, listeners, Counters(bytearray(ROW_BYTES), 0))
    serving = asyncio.create_task(worker.run())
    watched = _grasping(await _until(url, lambda hands: _grasping(hands) is not None))
    options = [stream_url, f"--hands={count}", f"--rate={rate}", f"--seconds={2 * seconds + 60}"]
    load = subprocess.Popen([sys.executable, "-m", "handwire_loadtest", *options], stdout=subprocess.DEVNULL)
    rows = []
    try:
        await _until(url, lambda hands: len(hands) > count)
        for state in ("none", "sorting, and watching a grasp"):
            loop.turns_us.clear()
            await (
                asyncio.sleep(seconds) if state == "none" else asyncio.to_thread(_view, url, watched, seconds)
            )
            turns = np.array(loop.turns_us)
            rows.append((state, turns.sum() / seconds / 1e4, np.percentile(turns, 99), turns.max()))
    finally:
        load.terminate()
        load.wait()
        await asyncio.sleep(0.5)  # for the worker to see its clients go
        serving.cancel()
    return rows


def main(
    hands: Annotated[int, typer.Option(min=1, max=900)] = 200,
    rate: Annotated[float, typer.Option(min=1, max=200)] = 30.0,
    seconds: Annotated[float, typer.Option(min=3, max=600, help="Length of each run.")] = 15.0,
) -> None:
    """One worker with the demo and a load, without a viewer and with one. Not for Windows' coarse clock."""
    loop = _TimedLoop()
    with asyncio.Runner(loop_factory=lambda: loop) as runner:
        rows = runner.run(_measure(loop, hands, rate, seconds))
    print_table(f"{hands} hands at {rate:g} Hz", ["viewer", "CPU %", "turn p99 µs", "longest turn µs"], rows)


if __name__ == "__main__":
    command(main)
