"""Questions and answers between the supervisor and a worker, as lines of JSON."""

import asyncio
import contextlib
import itertools
import json
import logging
import socket
from collections.abc import Awaitable, Callable, Coroutine
from typing import Any

from handwire.serve.logs import log

Question = dict[str, Any]
Handler = Callable[[Question], Awaitable[Any]]

_LONGEST_LINE = 32 * 2**20
_running: set[asyncio.Task[Any]] = set()


def start_task(work: Coroutine[Any, Any, Any]) -> asyncio.Task[Any]:
    """Start a task and keep it alive until it ends, which the event loop does not do."""
    _running.add(task := asyncio.create_task(work))
    task.add_done_callback(_running.discard)
    return task


class Channel:
    def __init__(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter, handler: Handler) -> None:
        self._reader, self._writer, self._handler = reader, writer, handler
        self._numbers = itertools.count()
        self._asked: dict[int, asyncio.Future[Any]] = {}
        self.listening = asyncio.create_task(self._listen())
        """This task ends when the other process has gone."""

    @classmethod
    async def over(cls, end: socket.socket, handler: Handler) -> "Channel":
        return cls(*await asyncio.open_connection(sock=end, limit=_LONGEST_LINE), handler)

    async def ask(self, question: Question, timeout: float) -> Any:
        """Return the other process's answer, or None if none comes in time."""
        number = next(self._numbers)
        self._asked[number] = answer = asyncio.get_running_loop().create_future()
        try:
            if not self._send({"number": number, "question": question}):
                return None
            return await asyncio.wait_for(answer, timeout)
        except TimeoutError:
            return None
        finally:
            del self._asked[number]

    def _send(self, line: dict[str, Any]) -> bool:
        if self._writer.is_closing() or self._writer.transport.get_write_buffer_size() > _LONGEST_LINE:
            return False
        self._writer.write(json.dumps(line).encode() + b"\n")
        return True

    async def _listen(self) -> None:
        with contextlib.suppress(OSError, ValueError):
            while text := await self._reader.readline():
                line = json.loads(text)
                if "question" in line:
                    start_task(self._answer(line["number"], line["question"]))
                elif (answer := self._asked.get(line["number"])) and not answer.done():
                    answer.set_result(line["answer"])
        self._writer.close()
        for answer in self._asked.values():
            if not answer.done():
                answer.set_result(None)

    async def _answer(self, number: int, question: Question) -> None:
        try:
            self._send({"number": number, "answer": await self._handler(question)})
        except Exception:
            log(logging.ERROR, "cannot answer another process", trace=True, topic=question.get("topic"))
            self._send({"number": number, "answer": None})
