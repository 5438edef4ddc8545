"""Reading a client's robot and loading its kernels, which would stall the event loop."""

import asyncio
from collections.abc import Callable
from time import thread_time
from typing import Any, NamedTuple

from handwire.errors import HandwireError
from handwire.hand.rig import Rig
from handwire.hand.rig_format import parse_rig
from handwire.kernels.loading import load_quietly
from handwire.robot.loading import load_robot
from handwire.robot.pipeline import compile_tree_kernels, prepare
from handwire.robot.robot import Robot
from handwire.robot.sources import names_robot

Offload = Callable[[Callable[[], Any]], "asyncio.Future[Any]"]


class Prepared(NamedTuple):
    result: Rig | Robot | HandwireError
    seconds: float
    """Reading took this much processor time, for which the connection is charged."""


def _read(choice: dict[str, Any]) -> Prepared:
    started = thread_time()
    try:
        target = load_robot(choice) if names_robot(choice) else parse_rig(choice)
        prepare(target)
    except HandwireError as error:
        return Prepared(error.with_traceback(None), thread_time() - started)
    seconds = thread_time() - started  # the kernels are loaded for everyone, so nobody pays for that
    load_quietly(compile_tree_kernels)
    return Prepared(target, seconds)


class RobotReader:
    """This reads one robot at a time, so that many clients cannot take all of the worker's threads."""

    def __init__(self, offload: Offload) -> None:
        self._offload, self._turn = offload, asyncio.Lock()

    async def read(self, choice: dict[str, Any]) -> Prepared:
        async with self._turn:
            job = self._offload(lambda: _read(choice))
            try:
                return await asyncio.shield(job)
            finally:
                await asyncio.wait([job])  # a client that leaves does not end its turn early
