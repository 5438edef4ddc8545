"""Hand Tracking Streamer, a Quest app: lines of text over UDP or TCP."""

import select
import socket
from contextlib import ExitStack, suppress

import numpy as np

from handwire.feeds.device import READ_TIMEOUT, Device, Frame, Parser, Splitter
from handwire.feeds.listening import LARGEST_READ, listen, place_of
from handwire.streamer_lines import Line, parse_line, place_landmarks

_FARTHEST = 1e4  # metres
_MOST_CONNECTIONS = 8  # the app makes one for each hand; a headset that left the network leaves them open


class StreamerParser(Parser[str]):
    def __init__(self) -> None:
        self._wrists: dict[str, Line] = {}

    def _frames(self, message: str) -> list[Frame]:
        if message.startswith("Head pose"):
            return []
        line = parse_line(message)
        if not (abs(line.numbers) < _FARTHEST).all():
            raise ValueError("too far away")
        if not line.is_wrist:
            return [Frame(line.side, place_landmarks(line, self._wrists.get(line.side)))]
        if not 0.9 < np.linalg.norm(line.numbers[3:]) < 1.1:
            raise ValueError("not a rotation")
        self._wrists[line.side] = line
        return []


class Streamer(Device):
    """This listens for UDP and for TCP on the same port."""

    def __init__(self, host: str, port: int) -> None:
        with ExitStack() as opened:
            self._tcp = opened.enter_context(listen(host, port, socket.SOCK_STREAM))
            self._udp = listen(host, self._tcp.getsockname()[1], socket.SOCK_DGRAM)
            opened.pop_all()
        self.parser = StreamerParser()
        self._connections: dict[socket.socket, Splitter] = {}
        self.waiting = f"Hand Tracking Streamer on UDP or TCP {place_of(self._tcp)}"

    def read(self) -> list[Frame]:
        lines: list[str] = []
        for ready in select.select([self._udp, *self._connections, self._tcp], [], [], READ_TIMEOUT)[0]:
            with suppress(OSError):
                if ready is self._tcp:
                    self._accept()
                elif ready is self._udp:
                    lines += Splitter(b"\n").feed(ready.recv(LARGEST_READ) + b"\n")
                elif ready in self._connections:
                    lines += self._lines_of(ready)
        return self.parser.take(*lines)

    def close(self) -> None:
        for each in (self._udp, self._tcp, *self._connections):
            each.close()

    def _accept(self) -> None:
        connection = self._tcp.accept()[0]
        connection.setblocking(False)
        self._connections[connection] = Splitter(b"\n")
        if len(self._connections) > _MOST_CONNECTIONS:
            quietest = next(iter(self._connections))
            del self._connections[quietest]
            quietest.close()

    def _lines_of(self, connection: socket.socket) -> list[str]:
        splitter, data = self._connections.pop(connection), b""
        with suppress(OSError):
            data = connection.recv(LARGEST_READ)
        if not data:
            connection.close()
            return []
        self._connections[connection] = splitter
        return splitter.feed(data)
