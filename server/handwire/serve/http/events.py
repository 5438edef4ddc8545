"""/v1/events: reports pushed to a viewer as server-sent events.

An event is made only when the last one has been taken, so a slow viewer gets fewer, and nothing queues.
`protocol.py` cuts off one that does not read, and all of them when the server stops.
"""

import asyncio
import json
import time
from collections.abc import AsyncGenerator
from contextlib import aclosing, suppress
from dataclasses import dataclass

from fastapi import Response
from fastapi.responses import JSONResponse
from starlette.types import Receive, Scope, Send

from handwire.errors import ServerError
from handwire.serve.http.hand_list import HandQuery
from handwire.serve.http.reports import FORMAT, Reports
from handwire.serve.http.throttle import Throttle
from handwire.serve.memory import Reservation

MOST_VIEWERS = 16  # of one worker
_viewers: "set[EventStream]" = set()
_STATS_EVERY, _RESTING_HAND_EVERY = 1.0, 0.25  # seconds
_RESENT_SECONDS = 3  # of history, since another worker may not have added its part yet
_HEADERS = [
    (b"content-type", b"text/event-stream"),
    (b"cache-control", b"no-store"),
    (b"x-content-type-options", b"nosniff"),
    (b"x-accel-buffering", b"no"),  # or nginx holds events back
]


@dataclass(eq=False)
class EventStream(Response):
    """This pushes events to one viewer, such as an open dashboard."""

    reports: Reports
    throttle: Throttle
    memory: Reservation
    hands: HandQuery
    since: int
    """History is sent from this tick on."""
    watch: str | None
    watch_hz: float

    def __post_init__(self) -> None:
        super().__init__()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if len(_viewers) >= MOST_VIEWERS:
            detail = f"this worker already has {MOST_VIEWERS} viewers; close one, or ask /v1/stats"
            return await JSONResponse({"detail": detail}, 503)(scope, receive, send)
        _viewers.add(self)
        pushing = asyncio.create_task(self._push(send))
        leaving = asyncio.create_task(_closed(receive))
        try:
            await asyncio.wait([pushing, leaving], return_when=asyncio.FIRST_COMPLETED)
            if pushing.done():
                pushing.result()
        finally:
            _viewers.remove(self)
            pushing.cancel()
            leaving.cancel()

    async def _push(self, send: Send) -> None:
        await send({"type": "http.response.start", "status": 200, "headers": _HEADERS})
        try:
            with suppress(ServerError):
                async with aclosing(self._events()) as events:
                    async for name, text in events:
                        self.memory.resize(2 * len(text))  # it and its bytes wait while the viewer is behind
                        body = f"event: {name}\ndata: {text}\n\n".encode()
                        await send({"type": "http.response.body", "body": body, "more_body": True})
                        await asyncio.sleep(0)
        finally:
            self.memory.release()
        await send({"type": "http.response.body"})

    async def _events(self) -> AsyncGenerator[tuple[str, str]]:
        """Yield each event's name and JSON, but never inside the throttle, which a slow viewer would hold."""
        reports, since, watched = self.reports, self.since, self.watch
        stats_due = hand_due = time.perf_counter()
        frames = revision = -1
        while True:
            if (now := time.perf_counter()) >= stats_due:
                stats_due = now + _STATS_EVERY
                async with self.throttle.turn():
                    stats = await reports.stats(self.hands)
                yield "stats", stats
                yield "feeds", reports.feeds()
                async for rows in reports.history(since):
                    since = int(rows[-1][0] or 0) - _RESENT_SECONDS
                    yield "history", reports.history_as_json([json.dumps(rows)[1:-1]])
            if watched and (now := time.perf_counter()) >= hand_due:
                async with self.throttle.turn():
                    view = await reports.live_hand(watched, static=False, known_revision=revision)
                if view is None:
                    yield "gone", json.dumps({"format": FORMAT, "id": watched})
                    watched = None
                else:
                    hand_due = now + max(1 / self.watch_hz, _RESTING_HAND_EVERY * (view.frames == frames))
                    frames, revision = view.frames, view.revision
                    yield "hand", view.text
            await asyncio.sleep(min(stats_due, hand_due if watched else stats_due) - time.perf_counter())


async def _closed(receive: Receive) -> None:
    while (await receive())["type"] != "http.disconnect":
        pass
