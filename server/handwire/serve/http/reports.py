"""What HTTP tells about the whole server, gathered from every worker."""

import asyncio
import json
import time
from collections.abc import AsyncIterator
from datetime import UTC, datetime
from functools import partial
from importlib.metadata import version
from typing import Any, NamedTuple

from handwire.hand.kinematics import pose_points
from handwire.serve.channel import Channel, Question
from handwire.serve.http.hand_list import HandQuery, list_hands
from handwire.serve.metrics.counters import KERNEL_GROUPS
from handwire.serve.metrics.history import COLUMNS, Row
from handwire.serve.metrics.prometheus import collect, render
from handwire.serve.metrics.stats import Sampler
from handwire.serve.reloading import Reloader
from handwire.serve.scenes.drawing import describe_rest_skin, mesh_part
from handwire.serve.stream.service import Service

FORMAT = 1
VERSION = version("handwire")
_SECONDS_A_TURN = 10  # of history
_TIMEOUT, _LONG_TIMEOUT = 1.0, 60.0  # seconds
_TIME = COLUMNS.index("time")


class HandView(NamedTuple):
    text: str  # JSON
    frames: int
    revision: int


class Reports:
    """This makes the reports as text, mostly JSON. Long ones are made in pieces, with frames in between."""

    def __init__(self, service: Service, tcp_port: int) -> None:
        self._service, self._tcp_port = service, tcp_port
        self.sampler = Sampler(service.counters)
        self.reloader = Reloader(service)
        self.supervisor: Channel | None = None
        self._one_skin = asyncio.Lock()

    async def metrics(self) -> bytes:
        service = self._service
        families = collect(service.counters, service.settings, service.ready, service.feeds.rows(), VERSION)
        return await render(families)

    async def stats(self, query: HandQuery) -> str:
        service, settings = self._service, self._service.settings
        lists = await self._ask({"topic": "rows", **query._asdict()})
        rows = [text for _, text in query.first(entry for found in lists for entry in found["entries"])]
        await asyncio.sleep(0)
        figures = {
            "format": FORMAT,
            "version": VERSION,
            "uptime_seconds": round(time.time() - (service.counters.total("started") or time.time()), 1),
            "ready": service.ready,
            "draining": service.draining,
            "compiling": self.compiling(),
            "workers": settings.workers,
            "tcp_port": self._tcp_port,
            "tls": settings.tls_cert is not None,
            "token_required": settings.token is not None,
            "plain": settings.plain,
            **self.sampler.figures(),
            "hands_matching": sum(found["matching"] for found in lists),
        }
        return f'{json.dumps(figures)[:-1]}, "hands": [{",".join(rows)}]}}'

    def feeds(self) -> str:
        return json.dumps({"format": FORMAT, "feeds": self._service.feeds.rows()})

    async def history(self, since: int) -> AsyncIterator[list[Row]]:
        """Yield the history from the tick `since` on, a few rows at a time."""
        history = self.sampler.history
        ticks = history.ticks(time.monotonic(), since)
        for at in range(0, len(ticks) - 1, _SECONDS_A_TURN):
            await asyncio.sleep(0)
            if rows := history.rows(ticks[at : at + _SECONDS_A_TURN + 1]):
                yield rows

    def history_as_json(self, pieces: list[str]) -> str:
        """Join pieces, each the JSON of some rows without the outer brackets, into one history report."""
        return f'{json.dumps({"format": FORMAT, "columns": COLUMNS})[:-1]}, "rows": [{",".join(pieces)}]}}'

    async def history_as_csv(self) -> str:
        """Return the history as CSV. It holds only numbers and times, so nothing needs quoting."""
        lines = [",".join(("format", "time", *COLUMNS[_TIME + 1 :]))]
        async for rows in self.history(0):
            for row in rows:
                moment = datetime.fromtimestamp(row[_TIME] or 0, UTC).isoformat(timespec="seconds")
                cells = ("" if value is None else str(value) for value in row[_TIME + 1 :])
                lines.append(",".join((str(FORMAT), moment, *cells)))
        return "\r\n".join(lines) + "\r\n"

    def compiling(self) -> dict[str, float]:
        """Return the groups of kernels that are being compiled, each with the share that is done."""
        shares = {group: max(self._service.counters.each(f"compiling/{group}")) for group in KERNEL_GROUPS}
        return {group: round(share, 2) for group, share in shares.items() if share}

    async def live_hand(
        self, identity: str, static: bool, known_revision: int | None = None
    ) -> HandView | None:
        """Describe an open hand. The static part also comes if its revision is not the known one."""
        question = {"topic": "hand", "id": identity, "static": static, "revision": known_revision}
        view = await self._ask_about_hand(question, _TIMEOUT)
        return view and HandView(*view)

    async def skin(self, identity: str) -> str | None:
        """Return a hand's skin, or None if there is no such hand."""
        return await self._ask_about_hand({"topic": "skin", "id": identity}, _LONG_TIMEOUT)

    async def mesh(self, key: str, part: int) -> str | None:
        """Return a part of a mesh, or None if there is no such part."""
        return next(iter(await self._ask({"topic": "mesh", "key": key, "part": part})), None)

    async def reload(self) -> dict[str, Any]:
        answers = await self._ask({"topic": "reload"}, _LONG_TIMEOUT)
        failed = {folder: why for answer in answers for folder, why in answer.items() if why is not None}
        reloaded = [folder for folder in self._service.catalog.folders if answers and folder not in failed]
        return {"format": FORMAT, "reloaded": reloaded, "failed": failed}

    async def answer(self, question: Question) -> Any:
        """Answer for this worker alone. Long answers are JSON text, so that no other worker decodes them."""
        match question["topic"]:
            case "reload":
                return await self.reloader.reload_all()
            case "hand":
                return await self._view(question["id"], question["static"], question["revision"])
            case "skin":
                return await self._skin(question["id"])
            case "mesh":
                part = mesh_part(question["key"], question["part"])
                return part and json.dumps({"format": FORMAT, **part})
        query = HandQuery(**{key: value for key, value in question.items() if key != "topic"})
        return await list_hands(self._service.hands, query)

    async def _view(self, identity: str, static: bool, known_revision: int | None) -> HandView | None:
        if (hand := self._service.hands.get(identity)) is None:
            return None
        view = hand.live(static or known_revision not in (None, hand.revision))
        angles = hand.latest_angles()
        await asyncio.sleep(0)
        view["points"] = pose_points(hand.pipeline.rig, angles).round(6).tolist()
        await asyncio.sleep(0)
        view = hand.row() | view
        await asyncio.sleep(0)
        return HandView(json.dumps({"format": FORMAT, **view}), view["frames"], view["revision"])

    async def _skin(self, identity: str) -> str | None:
        if (hand := self._service.hands.get(identity)) is None or hand.pipeline.rig.fingers < 5:
            return None
        async with self._one_skin:
            skin = await self._service.offload(partial(describe_rest_skin, hand.pipeline.rig))
        return json.dumps({"format": FORMAT, **skin})

    async def _ask_about_hand(self, question: Question, timeout: float) -> Any:
        if question["id"] in self._service.hands:
            return await self.answer(question)
        return next(iter(await self._ask(question, timeout)), None)

    async def _ask(self, question: Question, timeout: float = _TIMEOUT) -> list[Any]:
        if self.supervisor is None:
            answers = [await self.answer(question)]
        else:
            relay = {"topic": "relay", "question": question, "timeout": timeout}
            answers = await self.supervisor.ask(relay, timeout + _TIMEOUT) or []
        return [answer for answer in answers if answer is not None]
