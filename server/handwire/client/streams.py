"""A blocking connection that carries whole messages, over TCP or WebSocket."""

import contextlib
import socket
import ssl
from collections import deque
from time import monotonic
from urllib.parse import urlsplit

from websockets.client import ClientProtocol
from websockets.frames import Frame, Opcode
from websockets.http11 import Response
from websockets.protocol import State
from websockets.uri import parse_uri

from handwire.errors import ServerError
from handwire.wire.messages import HEADER, LARGEST_PAYLOAD, MAGIC, STREAM_PATH, Message, MessageReader

_DEFAULT_PORTS = {"tcp": 65432, "tls": 65432, "ws": 80, "wss": 443}


class TcpStream:
    """This carries messages over TCP. Its methods raise `OSError`, and a deadline is a `time.monotonic`."""

    def __init__(self, connection: socket.socket) -> None:
        self._socket = connection
        self._reader = MessageReader()
        self._messages: deque[Message] = deque()

    def send(self, message: bytes, deadline: float) -> None:
        self._allow_until(deadline)
        self._socket.sendall(message)

    def receive(self, deadline: float) -> Message:
        while not self._messages:
            self._read(deadline)
        return self._messages.popleft()

    def close(self) -> None:
        self._socket.close()

    def _read(self, deadline: float) -> None:
        self._allow_until(deadline)
        if not (data := self._socket.recv(65536)):
            raise ConnectionError("the server closed the connection")
        self._decode(data, deadline)

    def _decode(self, data: bytes, deadline: float) -> None:
        self._messages.extend(self._reader.feed(data))

    def _allow_until(self, deadline: float) -> None:
        if (left := deadline - monotonic()) <= 0:
            raise TimeoutError("timed out")
        self._socket.settimeout(left)


class WebSocketStream(TcpStream):
    def __init__(self, connection: socket.socket, url: str) -> None:
        super().__init__(connection)
        self._protocol = ClientProtocol(parse_uri(url), max_size=HEADER.size + LARGEST_PAYLOAD)

    def handshake(self, deadline: float) -> None:
        protocol = self._protocol
        protocol.send_request(protocol.connect())
        self._flush(deadline)
        while protocol.state is State.CONNECTING and protocol.handshake_exc is None:
            self._read(deadline)
        if protocol.handshake_exc is not None:
            raise ConnectionError(f"{protocol.handshake_exc}; is this the server's HTTP port?")

    def send(self, message: bytes, deadline: float) -> None:
        if self._protocol.state is not State.OPEN:
            raise ConnectionError("the server closed the connection")
        self._protocol.send_binary(message)
        self._flush(deadline)

    def close(self) -> None:
        if self._protocol.state is State.OPEN:
            self._protocol.send_close(1000)
            with contextlib.suppress(OSError):
                self._flush(monotonic() + 0.1)
        super().close()

    def _decode(self, data: bytes, deadline: float) -> None:
        self._protocol.receive_data(data)
        for event in self._protocol.events_received():
            if isinstance(event, Response) and event.status_code != 101:
                reason = bytes(event.body or b"")[:200].decode(errors="replace").strip()
                raise ConnectionError(f"HTTP {event.status_code}: {reason}")
            if isinstance(event, Frame) and event.opcode in (Opcode.BINARY, Opcode.CONT):
                super()._decode(bytes(event.data), deadline)
        with contextlib.suppress(OSError):  # pongs and the closing handshake must not cost us a last ERROR
            self._flush(deadline)

    def _flush(self, deadline: float) -> None:
        if data := b"".join(self._protocol.data_to_send()):
            super().send(data, deadline)


def _connect(host: str, port: int, timeout: float) -> socket.socket:
    if host == "localhost":
        # Windows would try ::1 first, where a server listens only if told to, and give up after two seconds.
        with contextlib.suppress(ConnectionRefusedError):
            return socket.create_connection(("127.0.0.1", port), timeout)
    return socket.create_connection((host, port), timeout)


def open_stream(url: str, timeout: float, tls: ssl.SSLContext | None) -> TcpStream:
    """Connect to a server. Raises `ServerError` for a malformed URL, and `OSError` if connecting fails."""
    try:
        parts = urlsplit(url)
        host, port = parts.hostname, parts.port
    except ValueError:
        host = None
    if not host or parts.scheme not in _DEFAULT_PORTS:
        raise ServerError(f"{url!r} is not a server's URL; write tcp://, tls://, ws:// or wss://HOST:PORT")
    secure = parts.scheme in ("tls", "wss")
    if tls is not None and not secure:
        raise ServerError(f"{url} is not encrypted; with `tls`, write tls:// or wss://")
    if secure and tls is None:  # before connecting, since reading Windows' certificates can take seconds
        tls = ssl.create_default_context()
    deadline = monotonic() + timeout
    connection = _connect(host, port or _DEFAULT_PORTS[parts.scheme], timeout)
    try:
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if tls is not None:
            connection = tls.wrap_socket(connection, server_hostname=host)
        if parts.scheme in ("tcp", "tls"):
            connection.sendall(MAGIC)
            return TcpStream(connection)
        path = parts.path if parts.path.strip("/") else STREAM_PATH
        stream = WebSocketStream(connection, parts._replace(path=path, fragment="").geturl())
        stream.handshake(deadline)
        return stream
    except BaseException:
        connection.close()
        raise
