"""The two listening sockets, and how workers share them."""

import asyncio
import contextlib
import errno
import logging
import select
import socket
import sys
import threading
import time
from collections.abc import Callable
from typing import Any, NamedTuple

from handwire.errors import HandwireError
from handwire.serve.logs import log
from handwire.serve.settings import Settings
from handwire.serve.workers.event_loop import LoopSocket

_IN_USE = (errno.EADDRINUSE, 10048)  # the second is Windows'
_RESERVED = 10013  # Windows' "access denied"
_GIVE_WAY = 0.003  # seconds
# Probes after 30 s of silence find a headset that left without closing in about a minute.
_TCP_OPTIONS = {
    "TCP_NODELAY": 1,
    "TCP_KEEPIDLE": 30,
    "TCP_KEEPALIVE": 30,
    "TCP_KEEPINTVL": 10,
    "TCP_KEEPCNT": 3,
}
# Else the kernel would hold megabytes of stale poses for a client that has stopped reading.
_TCP_OPTIONS["TCP_NOTSENT_LOWAT"] = 128 * 2**10


class Listeners(NamedTuple):
    tcp: socket.socket
    http: socket.socket

    def urls(self, settings: Settings) -> tuple[str, str, str]:
        """Return the TCP, WebSocket and HTTP addresses, as a client on this machine would write them."""
        host = self.local_host()
        host = f"[{host}]" if ":" in host else host
        tcp, http = (f"{host}:{listener.getsockname()[1]}" for listener in self)
        if settings.tls_cert:
            return f"tls://{tcp}", f"wss://{http}/v1/stream", f"https://{http}/"
        return f"tcp://{tcp}", f"ws://{http}/v1/stream", f"http://{http}/"

    def local_host(self) -> str:
        host = self.tcp.getsockname()[0]
        return {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)


def listen(settings: Settings) -> Listeners:
    """Bind both ports. Raises `HandwireError` with the cause and the flag to change."""
    if settings.port and settings.port == settings.http_port:
        raise HandwireError(f"--port and --http-port are both {settings.port}; they must differ")
    return Listeners(
        _bind(settings.host, settings.port, "--port"), _bind(settings.host, settings.http_port, "--http-port")
    )


def _bind(host: str, port: int, flag: str) -> socket.socket:
    try:
        found = socket.getaddrinfo(host.strip("[]"), port, type=socket.SOCK_STREAM)
        family, *_, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)
        return _listener(family, address)
    except (socket.gaierror, UnicodeError):
        raise HandwireError(f"--host {host!r} is not an address or a known name") from None
    except OSError as error:
        if error.errno in _IN_USE:
            raise HandwireError(
                f"port {port} on {host} is already in use: stop what holds it, or choose another with {flag}"
            ) from None
        reason = error.strerror
        if getattr(error, "winerror", None) == _RESERVED:
            reason = "another program holds it, or Windows has reserved it for Hyper-V or WSL"
        raise HandwireError(
            f"cannot listen on {host} port {port}: {reason}; check --host and {flag}"
        ) from None


def _listener(family: int, address: Any) -> socket.socket:
    with contextlib.ExitStack() as unless_bound:
        listener = unless_bound.enter_context(socket.socket(family))
        if sys.platform == "win32":  # or another program could bind the same port and take our clients
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_EXCLUSIVEADDRUSE, 1)
        else:  # or a restart would wait for the last connections to time out
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        if family == socket.AF_INET6:
            both = address[0] == "::" and socket.has_dualstack_ipv6()
            listener.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_V6ONLY, not both)
        listener.bind(address)
        listener.listen(4096)
        unless_bound.pop_all()
        return listener


def allow_many_sockets() -> None:
    """Raise the limit on open files, since the usual 1,024 (256 on macOS) is below --max-connections."""
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        for wanted in (hard, 65_536, 10_240):
            if wanted > soft:
                with contextlib.suppress(OSError, ValueError):
                    resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
                    return


class Acceptor:
    """This accepts in a thread, which works alike on every system and lets a busy worker give way.

    Windows' loop cannot accept on a socket that processes share, and SO_REUSEPORT balances only on Linux,
    where it also sends clients to a dead worker's queue.
    """

    def __init__(
        self,
        listener: socket.socket,
        take: Callable[[socket.socket], None],
        wanted: Callable[[], bool],
        busier_than_others: Callable[[], bool],
    ) -> None:
        self._listener, self._take, self._wanted, self._busier = listener, take, wanted, busier_than_others
        self._loop = asyncio.get_running_loop()
        self._room = threading.Semaphore(4)  # connections for one turn of the loop
        self._stopped = False
        listener.setblocking(False)
        threading.Thread(target=self._run, name="accept", daemon=True).start()

    def stop(self) -> None:
        self._stopped = True

    def _run(self) -> None:
        while not self._stopped:
            try:
                self._accept_one()
            except (BlockingIOError, ConnectionError):
                pass  # another worker was first, or the client has left
            except (OSError, ValueError, RuntimeError) as error:
                if not self._stopped:
                    log(logging.ERROR, "cannot accept a connection", reason=str(error))
                    time.sleep(0.1)

    def _accept_one(self) -> None:
        if not select.select([self._listener], [], [], 1.0)[0]:
            return
        if not self._wanted():
            time.sleep(0.01)
            return
        if self._busier():
            time.sleep(_GIVE_WAY)
        with self._room:
            if self._stopped:  # during the waits above; the client is then another worker's
                return
            connection = LoopSocket.adopting(self._listener.accept()[0])
        _tune(connection)
        self._room.acquire()
        self._loop.call_soon_threadsafe(self._hand_over, connection)

    def _hand_over(self, connection: socket.socket) -> None:
        self._room.release()
        self._take(connection)


def _tune(connection: socket.socket) -> None:
    options = [
        (socket.IPPROTO_TCP, getattr(socket, name, None), value) for name, value in _TCP_OPTIONS.items()
    ]
    for level, option, value in [(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1), *options]:
        if option is not None:
            with contextlib.suppress(OSError):
                connection.setsockopt(level, option, value)
