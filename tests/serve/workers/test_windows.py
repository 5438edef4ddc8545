"""What differs on Windows. Where another system can be made to differ alike, the test runs there too."""

import asyncio
import os
import shutil
import socket
import struct
import subprocess
import sys
import time
from pathlib import Path

import pytest

from handwire import Client
from handwire.serve.settings import Settings
from handwire.serve.workers.listeners import listen
from tests.live_server import LiveServer, wait_for
from tests.processes import python_path_with
from tests.serve.helpers import glove

windows_only = pytest.mark.skipif(sys.platform != "win32", reason="needs Windows")
TICK = 0.015625


@pytest.fixture
def run_loop(monkeypatch):
    monkeypatch.setitem(sys.modules, "uvloop", None)
    from handwire.serve.workers.event_loop import run_loop

    return run_loop


def test_a_crash_does_not_mention_uvloop(run_loop):
    async def crash():
        raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError) as caught:
        run_loop(crash())
    assert caught.value.__context__ is None


def test_a_timer_is_not_early_where_the_system_clock_is_coarse(run_loop, monkeypatch):
    monkeypatch.setattr(time, "monotonic", lambda: time.perf_counter() // TICK * TICK)
    monkeypatch.setattr(time, "get_clock_info", lambda _: type("Info", (), {"resolution": TICK}))

    async def sleep_on_a_busy_loop():
        for _ in range(5):
            began, sleeping = time.perf_counter(), asyncio.create_task(asyncio.sleep(0.005))
            while not sleeping.done():
                await asyncio.sleep(0)
            assert time.perf_counter() - began > 0.0049

    run_loop(sleep_on_a_busy_loop())


@windows_only
def test_no_other_program_can_bind_our_ports():
    for listener in listen(Settings(port=0, http_port=0)):
        with listener:
            assert listener.getsockopt(socket.SOL_SOCKET, socket.SO_EXCLUSIVEADDRUSE)


def test_resets_leave_no_traceback(tmp_path):
    # Windows' loop shuts down each socket that it closes, and Windows fails that after a reset.
    (tmp_path / "uvloop.py").write_text(RESETS_AS_ON_WINDOWS)
    with LiveServer(env={"PYTHONPATH": python_path_with(tmp_path)}) as server:
        for _ in range(3):
            peer = server.connect()
            peer.open()
            peer.send(glove())
            linger = struct.pack("HH" if sys.platform == "win32" else "ii", 1, 0)
            peer.socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, linger)
            peer.close()
        wait_for(lambda: server.metric("handwire_connections") == 0)
        assert server.stop() == 0
        assert "shutdown failed" in server.greeting()
        assert "Traceback" not in server.log()


RESETS_AS_ON_WINDOWS = """
import socket
from asyncio.selector_events import _SelectorTransport as Transport

def shutdown(self, how):
    print("shutdown failed", flush=True)
    raise ConnectionResetError(10054, "An existing connection was forcibly closed by the remote host")

def lose(self, error, lose=Transport._call_connection_lost):
    ours = self._sock
    lose(self, error)
    ours.shutdown(socket.SHUT_RDWR)

socket.socket.shutdown, Transport._call_connection_lost = shutdown, lose
raise ImportError
"""


def python_without(library):
    """A copy of Python under another name, for which Wine is told to load no such library."""
    import winreg

    python = Path(sys.executable).with_name(f"without-{library}.exe")
    shutil.copy(sys.executable, python)
    place = rf"Software\Wine\AppDefaults\{python.name}\DllOverrides"
    with winreg.CreateKey(winreg.HKEY_CURRENT_USER, place) as key:
        winreg.SetValueEx(key, f"*{library}", 0, winreg.REG_SZ, "")
    return python


@pytest.mark.skipif(
    sys.platform != "win32" or "WINEPREFIX" not in os.environ, reason="needs Wine, to hide a system library"
)
@pytest.mark.parametrize(
    ("library", "arguments"),
    [
        ("msvcp140", ["-m", "handwire", "serve", "--port", "0", "--http-port", "0"]),
        ("msvcp140_1", ["-m", "handwire", "serve", "--port", "0", "--http-port", "0", "--workers", "2"]),
        ("msvcp140", ["-c", "from handwire import Retargeter"]),
    ],
)
def test_a_missing_visual_cpp_runtime_is_named(library, arguments):
    done = subprocess.run([python_without(library), *arguments], capture_output=True, text=True, timeout=120)
    lines = done.stderr.splitlines()
    assert done.returncode == 1 and "install the Microsoft Visual C++ Redistributable" in lines[-1]
    assert len(lines) == 1 or arguments[0] == "-c"


def test_localhost_does_not_try_ipv6_first(server, monkeypatch):
    """Windows takes two seconds to give up on a closed port."""
    tried, connect = [], socket.socket.connect
    found = [
        (family, socket.SOCK_STREAM, 0, "", (host, server.port))
        for family, host in [(socket.AF_INET6, "::1"), (socket.AF_INET, "127.0.0.1")]
    ]
    monkeypatch.setattr(
        socket, "getaddrinfo", lambda host, *_, **__: [at for at in found if host in ("localhost", at[4][0])]
    )
    monkeypatch.setattr(socket.socket, "connect", lambda self, to: (tried.append(to[0]), connect(self, to)))
    with Client(f"tcp://localhost:{server.port}"):
        assert tried == ["127.0.0.1"]
