"""The WebSocket stream. uvicorn hands the socket over at the upgrade, so no frame passes through ASGI."""

import logging
from http import HTTPStatus
from typing import Any

from websockets.frames import CloseCode
from websockets.http11 import Request, Response
from websockets.server import ServerProtocol

from handwire.serve.logs import log
from handwire.serve.stream.connection import Connection
from handwire.wire import websocket_frames as frames
from handwire.wire.messages import STREAM_PATH
from handwire.wire.session import Session
from handwire.wire.websocket_frames import WebSocketFraming

_CLOSE_STATUS = {
    "too_large": CloseCode.MESSAGE_TOO_BIG,
    "too_many_connections": CloseCode.TRY_AGAIN_LATER,
    "no_memory": CloseCode.TRY_AGAIN_LATER,
    "shutting_down": CloseCode.GOING_AWAY,
}


class WebSocketConnection(Connection):
    kind = "websocket"

    def __init__(self, *, app_state: dict[str, Any], **_: Any) -> None:
        """The arguments are those that uvicorn gives its `ws` class."""
        super().__init__(app_state["service"])

    def wrap(self, message: bytes) -> bytes:
        return frames.wrap(message)

    def _close_frame(self, code: str) -> bytes:
        return frames.close_frame(_CLOSE_STATUS.get(code, CloseCode.POLICY_VIOLATION), code)

    def _begin(self, data: bytes) -> bytes:
        """Answer the handshake. uvicorn hands over the whole request, and nothing after it."""
        handshake = ServerProtocol()
        handshake.receive_data(data)
        request = next(iter(handshake.events_received()), None)
        if isinstance(request, Request):
            response = self._respond(handshake, request)
        else:
            cause = handshake.handshake_exc
            reason = f"This handshake cannot be read: {(cause and cause.__cause__) or cause}.\n"
            response = handshake.reject(HTTPStatus.BAD_REQUEST, reason)
        if response.status_code == HTTPStatus.SWITCHING_PROTOCOLS:
            self.write(response.serialize())
            self._session = Session(self, WebSocketFraming())
            self.admit()
        else:
            self._finish(response.serialize())
        return b""

    def _respond(self, handshake: ServerProtocol, request: Request) -> Response:
        if request.path.partition("?")[0] != STREAM_PATH:
            return handshake.reject(HTTPStatus.NOT_FOUND, f"The stream is at {STREAM_PATH}.\n")
        host = "".join(request.headers.get_all("Host"))
        for origin in request.headers.get_all("Origin"):
            if not self.service.access.allows_origin(origin, host):
                log(logging.WARNING, "origin refused; see --allow-origin", origin=origin, peer=self.peer)
                return handshake.reject(
                    HTTPStatus.FORBIDDEN, "This origin needs the server's --allow-origin.\n"
                )
        if not self.service.warm:
            return handshake.reject(HTTPStatus.SERVICE_UNAVAILABLE, "The server is starting; try again.\n")
        return handshake.accept(request)
