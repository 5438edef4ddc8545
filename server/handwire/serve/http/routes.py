"""The HTTP routes for programs: the probes, the metrics and everything under /v1."""

import json
import logging
from typing import Annotated, Literal

from fastapi import APIRouter, Depends, FastAPI, HTTPException, Query, Request, Response

from handwire.serve.http.events import EventStream
from handwire.serve.http.hand_list import SORT_KEYS, HandQuery
from handwire.serve.http.pages import HEADERS, add_pages
from handwire.serve.http.reports import FORMAT, VERSION, Reports
from handwire.serve.http.throttle import Throttle
from handwire.serve.logs import log
from handwire.serve.memory import Budget, Reservation
from handwire.serve.stream.service import Service

_PROMETHEUS_TEXT = "text/plain; version=0.0.4; charset=utf-8"
_NO_HAND = "no such hand is open; /v1/stats lists those that are"


def _reply(body: str | bytes, media_type: str = "application/json", status: int = 200) -> Response:
    return Response(body, status, HEADERS, media_type)


async def _hand_query(
    hands: Annotated[int, Query(ge=0, le=10_000, description="The most hands to list.")] = 200,
    sort: Annotated[str, Query(description="The column to order them by, after - for descending.")] = "",
    search: Annotated[str, Query(max_length=200, description="Words that a hand's texts must hold.")] = "",
) -> HandQuery:
    if sort and sort.removeprefix("-") not in SORT_KEYS:
        raise HTTPException(422, f"sort is one of {', '.join(SORT_KEYS)}, after - for descending")
    return HandQuery(hands, sort, search)


_Hands = Annotated[HandQuery, Depends(_hand_query)]
_Since = Annotated[int, Query(ge=0, le=2**53, description="The first tick of history to give.")]
_Gone = Annotated[Literal["404", "204"], Query(description="The status if it is not there.")]


def _found(text: str | None, gone: str, otherwise: str = _NO_HAND) -> Response:
    if text is not None:
        return _reply(text)
    if gone == "204":  # a browser logs every 404 as an error
        return _reply(b"", status=204)
    raise HTTPException(404, otherwise)


def make_app(service: Service, reports: Reports) -> FastAPI:
    app = FastAPI(title="Handwire", version=VERSION, docs_url=None, redoc_url=None)
    _add_probes(app, service, reports)
    app.include_router(_guarded_api(service, reports))
    add_pages(app, service.settings.mediapipe)
    app.openapi()  # built once, and too slow for the loop of a running server
    return app


def _add_probes(app: FastAPI, service: Service, reports: Reports) -> None:
    throttle = Throttle()

    @app.head("/healthz", include_in_schema=False)
    @app.get("/healthz")
    async def healthz() -> Response:
        """200 while the event loop runs."""
        return _reply('{"status":"ok"}')

    @app.head("/readyz", include_in_schema=False)
    @app.get("/readyz")
    async def readyz(
        draining: Annotated[Literal["503", "404"], Query(description="The status while draining.")] = "503",
    ) -> Response:
        """200 once models are loaded and kernels compiled; 503 before that and while draining."""
        state = "ready" if service.ready else "draining" if service.draining else "starting"
        status = {"ready": 200, "starting": 503, "draining": int(draining)}[state]
        return _reply(json.dumps({"status": state, "compiling": reports.compiling()}), status=status)

    @app.get("/metrics")
    async def metrics() -> Response:
        """Prometheus metrics, over all workers."""
        async with throttle.turn():
            return _reply(await reports.metrics(), _PROMETHEUS_TEXT)


def _guarded_api(service: Service, reports: Reports) -> APIRouter:
    throttle = Throttle()

    async def check_access(request: Request) -> None:
        if not service.access.allows_host(host := request.headers.get("host", "")):
            log(logging.WARNING, "host name refused; see --allow-origin", host=host)
            raise HTTPException(
                403,
                "this server answers only to localhost; allow another name with --allow-origin http://NAME",
            )
        scheme, _, token = request.headers.get("authorization", "").partition(" ")
        as_sent = token.strip().encode("latin-1").decode(errors="replace")
        if not service.access.admits(as_sent if scheme.lower() == "bearer" else None):
            detail = "send the server's token as 'Authorization: Bearer TOKEN'"
            raise HTTPException(401, detail, {"WWW-Authenticate": "Bearer"})

    api = APIRouter(dependencies=[Depends(check_access)])

    @api.get("/v1/models")
    async def models() -> Response:
        """The models, rigs and solvers that OPEN may name."""
        return _reply(json.dumps({"format": FORMAT, **service.catalog.describe()}))

    @api.post("/v1/models/reload")
    async def reload(request: Request) -> Response:
        """Read every --model folder again. 422 if one is broken; its old model goes on serving."""
        origin = request.headers.get("origin")
        if origin is not None and not service.access.allows_origin(origin, request.headers.get("host", "")):
            raise HTTPException(403, "this origin needs the server's --allow-origin")
        outcome = await reports.reload()
        return _reply(json.dumps(outcome), status=422 if outcome["failed"] else 200)

    @api.get("/v1/feeds")
    async def feeds() -> Response:
        """What is being published, with each feed's rate and age."""
        async with throttle.turn():
            return _reply(reports.feeds())

    _add_figures(api, reports, throttle, service.budget)
    _add_hands(api, reports, throttle)
    return api


def _add_figures(api: APIRouter, reports: Reports, throttle: Throttle, budget: Budget) -> None:
    @api.get("/v1/stats")
    async def stats(query: _Hands) -> Response:
        """Rates and latency percentiles over the last five seconds, and the open hands."""
        async with throttle.turn():
            return _reply(await reports.stats(query))

    @api.get("/v1/history")
    async def history(since: _Since = 0) -> Response:
        """The last 15 minutes, a row for each second."""
        async with throttle.turn():
            pieces = [json.dumps(rows)[1:-1] async for rows in reports.history(since)]
        return _reply(reports.history_as_json(pieces))

    @api.get("/v1/history.csv")
    async def history_csv() -> Response:
        """The same, for a spreadsheet."""
        async with throttle.turn():
            return _reply(await reports.history_as_csv(), "text/csv")

    @api.get("/v1/events")
    async def events(
        query: _Hands,
        since: _Since = 0,
        watch: Annotated[str | None, Query(max_length=64, description="The id of a hand to follow.")] = None,
        watch_hz: Annotated[float, Query(ge=1, le=30, description="Its most events a second.")] = 25,
    ) -> Response:
        """Server-sent events: stats, feeds and history each second, and a watched hand until it is gone."""
        return EventStream(reports, throttle, Reservation(budget, "no_memory"), query, since, watch, watch_hz)


def _add_hands(api: APIRouter, reports: Reports, throttle: Throttle) -> None:
    @api.get("/v1/hands/{id}")
    async def live_hand(
        id: str,
        static: Annotated[bool, Query(description="Add the rig and what else seldom changes.")] = False,
        gone: _Gone = "404",
    ) -> Response:
        """The latest pose of a hand that /v1/stats lists."""
        async with throttle.turn():
            view = await reports.live_hand(id, static)
        return _found(view.text if view else None, gone)

    @api.get("/v1/hands/{id}/skin")
    async def skin(id: str, gone: _Gone = "404") -> Response:
        """The skin with which that hand's rig collides, in its rest pose."""
        return _found(await reports.skin(id), gone)

    @api.get("/v1/meshes/{key}")
    async def mesh(
        key: str, part: Annotated[int, Query(ge=0, description="Counted from 0.")] = 0, gone: _Gone = "404"
    ) -> Response:
        """Some of the triangles of a mesh in a hand's scene."""
        async with throttle.turn():
            text = await reports.mesh(key, part)
        return _found(text, gone, "no such part of a mesh; a hand's live.scene.objects name theirs")
