"""A real `handwire serve` in a process of its own, and raw connections to it."""

import contextlib
import http.client
import json
import os
import re
import socket
import ssl
import tempfile
import time
from collections import deque
from datetime import UTC, datetime, timedelta
from ipaddress import ip_address
from pathlib import Path

import psutil
from cryptography import x509
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat
from prometheus_client.parser import text_string_to_metric_families
from websockets.exceptions import ConnectionClosed
from websockets.sync.client import connect as connect_websocket

from handwire import Client
from handwire.wire.messages import MAGIC, Kind, MessageReader, decode, encode_json
from tests.processes import start_python
from tests.signals import send_signal

PATIENCE = 30.0
_COLD_START = 240.0


def wait_for(condition, timeout=PATIENCE):
    """Poll until the condition gives something true, and return that."""
    deadline = time.monotonic() + timeout
    while not (result := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.02)
    return result


def has_ended(process):
    """Of a `psutil.Process`."""
    with contextlib.suppress(psutil.NoSuchProcess):
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    return True


def make_certificate(folder):
    """A self-signed certificate for localhost and 127.0.0.1: (certificate path, key path)."""
    certificate, key = Path(folder) / "cert.pem", Path(folder) / "key.pem"
    secret, now = rsa.generate_private_key(65537, 2048), datetime.now(UTC)
    public, name = secret.public_key(), x509.Name.from_rfc4514_string("CN=localhost")
    names = [x509.DNSName("localhost"), x509.IPAddress(ip_address("127.0.0.1"))]
    signed = (
        x509.CertificateBuilder(name, name, public, x509.random_serial_number())
        .not_valid_before(now - timedelta(hours=1))
        .not_valid_after(now + timedelta(days=2))
        .add_extension(x509.SubjectAlternativeName(names), critical=False)
        .add_extension(x509.BasicConstraints(ca=True, path_length=None), critical=True)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(public), critical=False)
        .add_extension(x509.AuthorityKeyIdentifier.from_issuer_public_key(public), critical=False)
        .sign(secret, SHA256())
    )
    certificate.write_bytes(signed.public_bytes(Encoding.PEM))
    key.write_bytes(secret.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption()))
    return certificate, key


class LiveServer:
    """Listens on free ports unless a flag says otherwise. The constructor waits until it is ready.

    Further options go to `start_python`.
    """

    def __init__(self, *flags, env=None, wait=True, **options):
        flags = [str(flag) for flag in flags]
        self._folder = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        self._out, self._err = (Path(self._folder.name) / name for name in ("out", "err"))
        self._peers = []
        self.tls, self.patience = None, PATIENCE
        if "--tls-cert" in flags:
            self.tls = ssl.create_default_context(cafile=flags[flags.index("--tls-cert") + 1])
        inherited = {
            name: value
            for name, value in os.environ.items()
            if name == "HANDWIRE_CACHE_DIR" or not name.startswith("HANDWIRE_")
        }
        arguments = ["-m", "handwire", "serve", "--port", "0", "--http-port", "0", *flags]
        variables = {**inherited, "HANDWIRE_PRECOMPILE": "false", **(env or {})}
        self.process = start_python(arguments, self._out, self._err, variables, **options)
        if wait:
            self.await_ready()

    @staticmethod
    def free_port():
        with socket.create_server(("127.0.0.1", 0)) as listener:
            return listener.getsockname()[1]

    def await_ready(self):
        try:
            wait_for(lambda: "Next:" in self.greeting() or self.process.poll() is not None, _COLD_START)
            assert self.process.poll() is None, self.log()
        except BaseException:
            self.kill()
            raise
        self.tcp_url = re.search(r"(tcp|tls)://\S+", self.greeting())[0]
        self.ws_url = re.search(r"wss?://\S+", self.greeting())[0]
        self.http_url = re.search(r"https?://[^/]+", self.greeting())[0]
        self.port, self.http_port = (int(url.rpartition(":")[2]) for url in (self.tcp_url, self.http_url))

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close_peers()
        self.stop()
        self._folder.cleanup()

    def greeting(self):
        return self._out.read_text()

    def log(self):
        return self._err.read_text()

    def stop(self):
        """SIGTERM, or Ctrl+Break on Windows. Returns the exit status."""
        try:
            send_signal(self.process, "SIGTERM")
            return self.process.wait(PATIENCE)
        finally:
            self.kill()

    def kill(self):
        if self.process.poll() is None:
            for process in psutil.Process(self.process.pid).children(recursive=True):
                with contextlib.suppress(psutil.NoSuchProcess):
                    process.kill()
            self.process.kill()
            self.process.wait()

    def get(self, path, token=None, method="GET", headers=None):
        """(status, body)."""
        if self.tls:
            connection = http.client.HTTPSConnection(
                "127.0.0.1", self.http_port, timeout=PATIENCE, context=self.tls
            )
        else:
            connection = http.client.HTTPConnection("127.0.0.1", self.http_port, timeout=self.patience)
        with contextlib.closing(connection):
            bearer = {"Authorization": f"Bearer {token}".encode()} if token else {}
            connection.request(method, path, headers={**bearer, **(headers or {})})
            response = connection.getresponse()
            return response.status, response.read()

    def json(self, path, token=None):
        status, body = self.get(path, token)
        assert status == 200, body
        return json.loads(body)

    def metric(self, name, **labels):
        """The sum of the samples that have these labels."""
        # Tests poll this, and parsing every line would take longer than the server takes to write them.
        lines = [line for line in self.get("/metrics")[1].decode().split("\n") if line.startswith(name)]
        families = text_string_to_metric_families("\n".join(lines))
        samples = [
            s for f in families for s in f.samples if s.name == name and labels.items() <= s.labels.items()
        ]
        assert samples, f"no sample of {name} {labels}"
        return sum(sample.value for sample in samples)

    def client(self, transport="tcp", **options):
        url = self.tcp_url if transport == "tcp" else self.ws_url
        return Client(url, timeout=PATIENCE, tls=self.tls, **options)

    def socket(self, port=None):
        """Connected, with nothing sent: for plain mode."""
        connection = socket.create_connection(("127.0.0.1", port or self.port), PATIENCE)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if self.tls:
            connection = self.tls.wrap_socket(connection, server_hostname="localhost")
        self._peers.append(connection)
        return connection

    def connect(self, transport="tcp", **websocket_options):
        if transport == "tcp":
            peer = TcpPeer(self.socket())
        else:
            options = {
                "proxy": None,
                "max_size": None,
                "ssl": self.tls,
                "close_timeout": 1,
                **websocket_options,
            }
            peer = WebSocketPeer(connect_websocket(self.ws_url, **options).__enter__())
        self._peers.append(peer)
        return peer

    def close_peers(self):
        while self._peers:
            self._peers.pop().close()


class Peer:
    """Sends whatever it is given. `receive` raises EOFError once the server has closed."""

    def open(self, hand=0, **fields):
        self.send(encode_json(Kind.OPEN, hand, {"protocol": 1, **fields}))
        reply = self.receive()
        assert (reply.kind, reply.hand) == (Kind.OPENED, hand), reply
        return json.loads(reply.payload)

    def error(self):
        reply = self.receive()
        assert reply.kind == Kind.ERROR, reply
        return json.loads(reply.payload)

    def closed(self):
        """Whether the end of the stream is what comes next."""
        try:
            self.receive()
        except EOFError:
            return True
        return False


class TcpPeer(Peer):
    def __init__(self, connection):
        self.socket = connection
        self._reader, self._messages = MessageReader(), deque()
        connection.sendall(MAGIC)

    def send(self, *messages):
        self.socket.sendall(b"".join(messages))

    def receive(self):
        while not self._messages:
            if not (data := self.socket.recv(65536)):
                raise EOFError
            self._messages.extend(self._reader.feed(data))
        return self._messages.popleft()

    def close(self):
        self.socket.close()


class WebSocketPeer(Peer):
    def __init__(self, websocket):
        self.websocket, self.socket = websocket, websocket.socket

    def send(self, *messages):
        """All in one write, as TcpPeer does."""
        with self.websocket.protocol_mutex:
            for message in messages:
                self.websocket.protocol.send_binary(message)
            data = b"".join(self.websocket.protocol.data_to_send())
            if isinstance(self.socket, ssl.SSLSocket):  # the library's thread must not write meanwhile
                return self.socket.sendall(data)
        self.socket.sendall(data)

    def receive(self):
        try:
            return decode(self.websocket.recv(PATIENCE))
        except ConnectionClosed:
            raise EOFError from None

    def close(self):
        self.websocket.close()
