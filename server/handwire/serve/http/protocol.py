"""uvicorn's HTTP protocol, with the bounds on a request that it lacks."""

import asyncio
import logging
import sys
from collections import deque
from collections.abc import Callable
from typing import Any, cast

import httptools
import uvicorn
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol, RequestResponseCycle
from uvicorn.server import ServerState

from handwire.errors import ServerError
from handwire.serve.addresses import Use
from handwire.serve.logs import log
from handwire.serve.memory import Reservation
from handwire.serve.stream.service import Service
from handwire.serve.stream.websocket import WebSocketConnection

_LARGEST_REQUEST = 64 * 2**10
_SHORTEST_TIMEOUT = 5.0  # seconds for a request to arrive
_MOST_PIPELINED = 128  # requests that wait
_REQUEST_BYTES = 4 * 2**10  # that uvicorn keeps for each of them
_PIECE = 1024  # bytes parsed between two looks at those limits
# The WebSocket library refuses lines as long as cookies can be, so it gets only the headers that it needs.
_HANDSHAKE_HEADERS = (b"host", b"origin", b"connection", b"upgrade", b"sec-websocket-")


class _BoundedHttp(HttpToolsProtocol):
    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._service: Service = self.app_state["service"]
        self._timeout = max(_SHORTEST_TIMEOUT, self._service.settings.open_timeout)
        self._request_bytes = 0
        self._frames_at: int | None = None
        self._overfull = False
        self._unanswered: deque[RequestResponseCycle] = deque()
        self._memory = Reservation(self._service.budget, "no_memory")
        self._timer = self.loop.call_later(self._timeout, self._time_out)
        self._host: str | None = None
        try:
            self._service.addresses.take(
                host := self.client[0] if self.client else "unknown", Use.HTTP_SOCKETS
            )
            self._host = host
        except ServerError as error:
            self._refuse(error)

    def connection_lost(self, exc: Exception | None) -> None:
        self._release()
        self.pipeline.clear()
        for cycle in self._unanswered:  # uvicorn tells only the newest, and an older one would write on
            cycle.disconnected = True
            cycle.message_event.set()
        super().connection_lost(exc)

    def on_headers_complete(self) -> None:
        super().on_headers_complete()
        if self.cycle is not None:
            self._unanswered.append(self.cycle)

    def handle_websocket_upgrade(self) -> None:
        self._release()
        upgrade = sys.exception()  # uvicorn calls this while it handles that, and drops the rest of the read
        self._frames_at = upgrade.args[0] if isinstance(upgrade, httptools.HttpParserUpgrade) else None
        self.scope["headers"] = [pair for pair in self.headers if pair[0].startswith(_HANDSHAKE_HEADERS)]
        super().handle_websocket_upgrade()

    def data_received(self, data: bytes) -> None:
        for at in range(0, len(data), _PIECE):
            if self._overfull or self.transport.is_closing():
                return
            super().data_received(piece := data[at : at + _PIECE])
            if self._frames_at is not None:
                if (frames := data[at + self._frames_at :]) and not self.transport.is_closing():
                    cast(asyncio.Protocol, self.transport.get_protocol()).data_received(frames)
                return
            self._request_bytes += len(piece)
            if len(self.pipeline) >= _MOST_PIPELINED:
                # HTTP lets a server answer some and close; a client then sends the others again.
                self._overfull, self.cycle.keep_alive = True, False
            elif self._request_bytes > _LARGEST_REQUEST:
                self.send_400_response(f"A request is at most {_LARGEST_REQUEST} bytes.")
            self._reserve()

    def on_response_complete(self) -> None:
        self._unanswered.popleft()
        self._request_bytes = 0
        self._restart_timer()
        super().on_response_complete()
        self._reserve()

    def pause_writing(self) -> None:
        super().pause_writing()
        if self._is_sending_events():
            self._reserve()

    def resume_writing(self) -> None:
        super().resume_writing()
        self._reserve()

    def shutdown(self) -> None:
        self.transport.abort() if self._is_sending_events() else super().shutdown()

    def _is_sending_events(self) -> bool:
        """Return whether the response under way is a stream of events, which has no length and no end."""
        return bool(self._unanswered and self._unanswered[0].chunked_encoding)

    def _reserve(self) -> None:
        if self.transport.is_closing():
            return
        try:
            waiting = self._request_bytes + _REQUEST_BYTES * len(self.pipeline)
            self._memory.resize(waiting + self.transport.get_write_buffer_size())
        except ServerError as error:
            self._refuse(error)

    def _refuse(self, error: ServerError) -> None:
        self._service.counters.add(f"errors/{error.code}")
        log(logging.WARNING, "refused", code=error.code, peer=str(self.client), message=str(error))
        if self.cycle is None or self.cycle.response_complete:  # otherwise an answer is on its way
            head = (
                f"HTTP/1.1 503 Service Unavailable\r\nconnection: close\r\ncontent-length: {len(str(error))}"
            )
            self.transport.write(f"{head}\r\ncontent-type: text/plain\r\n\r\n{error}".encode())
        self.transport.abort() if self.transport.get_write_buffer_size() else self.transport.close()

    def _release(self) -> None:
        self._timer.cancel()
        self._memory.release()
        if self._host is not None:
            self._service.addresses.give_back(self._host, Use.HTTP_SOCKETS)
            self._host = None

    def _restart_timer(self) -> None:
        self._timer.cancel()
        self._timer = self.loop.call_later(self._timeout, self._time_out)

    def _time_out(self) -> None:
        if self._is_sending_events():
            self.transport.abort() if self.flow.write_paused else self._restart_timer()
        elif self.cycle is not None and not self.cycle.response_started:  # it is we who are slow
            self._restart_timer()
        else:
            self.transport.abort()


def http_protocol(app: Any, service: Service) -> tuple[Callable[[], asyncio.Protocol], ServerState]:
    """Return a factory of HTTP protocols, and the state that lists their connections."""
    config = uvicorn.Config(
        app,
        http=_BoundedHttp,
        ws=WebSocketConnection,
        lifespan="off",
        log_config=None,
        access_log=False,
        proxy_headers=False,
    )
    config.load()
    state = ServerState()
    return lambda: _BoundedHttp(config, state, {"service": service}), state
