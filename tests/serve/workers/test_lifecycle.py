"""Starting, reloading and draining."""

import json
import logging
import socket
import sys

import numpy as np
import pytest

from handwire import HandwireError, load_rig
from handwire.serve.logs import FloodGuard
from handwire.serve.settings import read_settings
from handwire.wire.messages import Kind
from tests.live_server import LiveServer, wait_for
from tests.processes import python_path_with, run_handwire
from tests.serve.helpers import TRANSPORTS, glove, plain_angles, pose_of, write_bundle
from tests.signals import send_signal


def failure_of(*flags):
    result = run_handwire("serve", "--port", 0, "--http-port", 0, *flags)
    assert result.returncode != 0
    [line] = (result.stdout + result.stderr).splitlines()
    return line


@pytest.mark.parametrize("flag", ["--port", "--http-port"])
def test_a_port_in_use_is_one_line(flag):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        line = failure_of(flag, port)
    assert f"port {port} on 127.0.0.1 is already in use" in line and line.endswith(flag)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (("--model", "nope"), "no model 'nope'"),
        (("--rig", "nope", "--workers", 2), "no rig 'nope'"),
        (("--tls-cert", __file__), "PEM certificate"),
        (("--solver", "magic"), "'optimizer'"),
    ],
)
def test_a_mistake_is_one_line(flags, words):
    assert words in failure_of(*flags)


def test_flags_win_over_variables(monkeypatch):
    variables = {"HTTP_PORT": "81", "WORKERS": "3", "DEMO": "1", "TOKEN": "", "PORT": "tcp://10.0.0.1:65432"}
    for name, value in variables.items():
        monkeypatch.setenv(f"HANDWIRE_{name}", value)
    settings = read_settings({"http_port": 0, "workers": None})
    assert (settings.http_port, settings.workers, settings.demo) == (0, 3, True)
    assert (settings.token, settings.port) == (None, 65432)
    monkeypatch.setenv("HANDWIRE_WORKERS", "many")
    with pytest.raises(HandwireError, match=r"--workers \(HANDWIRE_WORKERS\)"):
        read_settings({})


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("port", 65536),
        ("token", "\n"),
        ("open_timeout", 0),
        ("max_hands_per_address", 0),
        ("allow_origin", ["a"]),
    ],
)
def test_a_value_out_of_bounds_is_refused_under_its_flag(name, value):
    with pytest.raises(HandwireError, match=f"--{name.replace('_', '-')} "):
        read_settings({name: value})


def test_the_log_tells_how_many_lines_it_dropped():
    guard = FloodGuard()
    records = [
        logging.makeLogRecord({"created": time, "fields": {"code": "x"}}) for time in [0.0] * 50 + [11.0]
    ]
    assert sum(map(guard.filter, records)) == 6
    assert records[-1].fields == {"code": "x", "suppressed": 45}


def test_the_demo_streams_and_sigterm_drains_without_uvloop(tmp_path):
    (tmp_path / "uvloop.py").write_text("print('no uvloop')\nraise ImportError")  # as on Windows
    flags = ("--demo", "--token", "t", "--allow-plain", "--drain-seconds", 600)
    with LiveServer(*flags, env={"PYTHONPATH": python_path_with(tmp_path)}) as server:
        assert "no uvloop" in server.greeting()

        def demo_solvers():
            hands = server.json("/v1/stats", "t")["hands"]
            return {hand["last_solver"] for hand in hands if hand["round_trip_us"] and not hand["held"]}

        wait_for(lambda: demo_solvers() == {"neural", "optimizer"})
        peers, plain, unopened = (
            [server.connect(kind) for kind in TRANSPORTS],
            server.socket(),
            server.connect(),
        )
        for peer in peers:
            peer.open(token="t")
        plain_angles(plain)

        send_signal(server.process, "SIGTERM")
        assert unopened.error()["code"] == "shutting_down"
        assert [server.get(path)[0] for path in ("/readyz", "/healthz")] == [503, 200]
        assert server.connect("websocket").error()["code"] == "shutting_down"
        assert plain_angles(plain).any()
        for peer in peers:
            peer.send(glove(2))
            assert pose_of(peer).seq == 2

        send_signal(server.process, "SIGINT")
        for peer in peers:
            assert peer.error()["code"] == "shutting_down"
            assert peer.closed()
        assert plain.recv(1) == b""
        assert server.process.wait(30) == 0
        assert "Traceback" not in server.log()


def test_models_reload_under_a_running_hand(tmp_path):
    bundle = write_bundle(tmp_path / "bundle", 5)
    rest = load_rig().rest_angles[3]
    with (
        LiveServer("--model", bundle, "--drain-seconds", 0.2, fresh=True) as server,
        server.client() as client,
    ):
        hand = client.open(model="mine")

        def degrees():
            return round(hand.glove([1, 0, 0, 0]).angles[3] - rest)

        assert degrees() == 5
        write_bundle(bundle, 10)
        wait_for(lambda: degrees() == 10)

        (bundle / "model.onnx").write_bytes(b"broken")
        status, body = server.get("/v1/models/reload", method="POST")
        assert status == 422 and "model.onnx" in json.loads(body)["failed"][str(bundle)]
        if sys.platform != "win32":
            failures = server.metric("handwire_model_reloads_total", result="failed")
            send_signal(server.process, "SIGHUP")
            wait_for(lambda: server.metric("handwire_model_reloads_total", result="failed") > failures)
        assert degrees() == 10

        write_bundle(bundle, 15, inputs=("A", "B"), name="renamed")
        assert server.get("/v1/models/reload", method="POST")[0] == 200
        assert degrees() == 10
        assert client.open(model="mine").inputs == ("A", "B")
        np.testing.assert_allclose(plain_angles(server.socket(), [1, 0])[3], rest + 15, atol=0.01)

        stayer = server.connect()
        stayer.open()
        assert server.stop() == 0
        assert stayer.receive().kind == Kind.ERROR
