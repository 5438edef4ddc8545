"""Sockets for the devices that send to us."""

import os
import socket

from handwire.errors import HandwireError

LARGEST_READ = 65_536


def listen(host: str, port: int, kind: socket.SocketKind) -> socket.socket:
    """Return a bound socket that does not block, or say how to find a free port."""
    listener = socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET, kind)
    try:
        if kind == socket.SOCK_STREAM and os.name != "nt":  # on Windows it would share a port in use
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind((host, port))
        if kind == socket.SOCK_STREAM:
            listener.listen()
    except (OSError, TypeError) as error:  # the latter for a name that cannot be encoded
        listener.close()
        raise HandwireError(
            f"cannot listen on {host}, port {port}: {error}. Close the program that has the port, "
            "or choose another --port or --host"
        ) from None
    listener.setblocking(False)
    return listener


def place_of(listener: socket.socket) -> str:
    """Describe for the status line where a socket listens."""
    host, port = listener.getsockname()[:2]
    is_local = host.startswith("127.") or host == "::1"
    return f"port {port} of {host}" + (" (from another machine, give --host 0.0.0.0)" if is_local else "")
