"""A proxy on loopback that delays bytes by the frames' clock, so that a busy machine changes nothing."""

import contextlib
import socket
from collections import deque

from handwire.wire.messages import MAGIC, Kind, MessageReader, encode
from handwire_loadtest.links import LINKS, Route
from tests.unity.hands import COMPILING

_EDITS = (Kind.SCENE, Kind.OBJECT, Kind.REMOVE)
_OWN_PING = b"proxy"


class Proxy:
    """It moves bytes only in `pump`. The clock stands while the server works, so the server takes no time."""

    def __init__(self, port):
        self._port, self._pipes = port, []
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._listener.setblocking(False)
        self.url = f"tcp://127.0.0.1:{self._listener.getsockname()[1]}"
        self.hides_requests = False
        """Whether new connections lose their requests for what older servers lack."""
        self.use("loopback")

    def use(self, link, start=0.0, seed=0, stalls=()):
        """Put the bytes that follow on a link, whose stalls count their time from `start`."""
        self._route, self._start = Route(LINKS[link], seed, stalls), start

    def pump(self, now):
        """Take what the clients have sent, and deliver whatever arrives by `now`."""
        with contextlib.suppress(BlockingIOError):
            self._pipes.append(_Pipe(self._listener.accept()[0], self._port, self.hides_requests))
        for pipe in list(self._pipes):
            try:
                pipe.pump(self._route, self._start, now)
            except ConnectionError:
                self._pipes.remove(pipe)
                pipe.close()

    def close(self):
        self._listener.close()
        for pipe in self._pipes:
            pipe.close()


class _Pipe:
    def __init__(self, client, port, hides_requests):
        self._hides_requests = hides_requests
        self._client, self._server = client, socket.create_connection(("127.0.0.1", port), COMPILING)
        for each in (self._client, self._server):
            each.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._server.sendall(MAGIC)
        self._requests, self._replies, self._greeting = MessageReader(), MessageReader(), len(MAGIC)
        self._up, self._down = deque(), deque()
        self._soft_hands = set()

    def pump(self, route, start, now):
        if messages := self._read_client():
            self._up.append((start + route.to_server.arrival(now - start), messages))
        while self._up and self._up[0][0] <= now + 1e-9:
            arrival, messages = self._up.popleft()
            while self._up and self._up[0][0] == arrival:  # what a stall has queued arrives in one read
                messages += self._up.popleft()[1]
            if replies := self._ask_server(messages):
                self._down.append((start + route.to_client.arrival(arrival - start), replies))
        self._client.setblocking(True)
        while self._down and self._down[0][0] <= now + 1e-9:
            self._client.sendall(self._down.popleft()[1])

    def close(self):
        self._client.close()
        self._server.close()

    def _read_client(self):
        self._client.setblocking(False)
        messages = []
        with contextlib.suppress(BlockingIOError):
            while data := self._client.recv(1 << 20):
                messages += self._requests.feed(data[self._greeting :])
                self._greeting = max(self._greeting - len(data), 0)
            raise ConnectionResetError
        return messages

    def _ask_server(self, messages):
        """Return the replies to some messages, those to a scene's edits and a soft hand's step included."""
        data = b"".join(encode(*each) for each in [*messages, (Kind.PING, 0, _OWN_PING)])
        for key in (b'"glove_table"', b'"releases"') if self._hides_requests else ():
            data = data.replace(key, key.upper())
        self._server.sendall(data)
        edits, replies, has_pong, stepping = sum(each.kind in _EDITS for each in messages), [], False, {}
        while not has_pong or edits > 0 or stepping:
            if not (data := self._server.recv(1 << 20)):
                raise ConnectionResetError
            for reply in self._replies.feed(data):
                if reply.kind == Kind.PONG and reply.payload == _OWN_PING:
                    has_pong = True
                    continue
                replies.append(encode(*reply))
                edits -= reply.kind in (Kind.SCENE_READY, Kind.ERROR)
                if reply.kind == Kind.SOFT_MESH:
                    self._soft_hands.add(reply.hand)
                elif reply.kind == Kind.POSE and reply.hand in self._soft_hands:
                    stepping[reply.hand] = reply.payload[:4]
                elif reply.kind == Kind.CONTACTS and stepping.get(reply.hand) == reply.payload[:4]:
                    del stepping[reply.hand]
        return b"".join(replies)
