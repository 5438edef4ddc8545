"""The generator, its command and the misbehaving clients, against a real server."""

import json
import socket
import sys
import threading
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil
import pytest

from handwire.hand.layout import LANDMARK_NAMES
from handwire.hand.motion import landmark_motion
from handwire.hand.rig_files import load_rig
from handwire_loadtest import cli, generator
from handwire_loadtest.benchmarks.faults import healthy_hands as faults
from handwire_loadtest.benchmarks.watch import Watch
from handwire_loadtest.generator import run_load
from handwire_loadtest.own_server import own_server
from handwire_loadtest.plan import Input, Load, Refusal, Target, Transport
from handwire_loadtest.sockets.connections import open_connections
from handwire_loadtest.sockets.poller import SelectorPoller
from tests.live_server import PATIENCE, LiveServer, make_certificate
from tests.serve.helpers import write_bundle

SHORT = Load(hands=3, rate=50, seconds=0.3, warm_up=0.0)


@pytest.fixture(autouse=True)
def patient_generator(monkeypatch):
    monkeypatch.setattr(generator, "_DRAIN_SECONDS", PATIENCE)


@pytest.fixture(scope="module")
def server():
    with own_server() as started:
        yield started


@pytest.fixture(scope="module")
def locked(tmp_path_factory):
    """A server with TLS and a token, and the target that reaches it."""
    certificate, key = make_certificate(tmp_path_factory.mktemp("tls"))
    flags = "--tls-cert", certificate, "--tls-key", key, "--token", "secret", "--allow-plain"
    with LiveServer(*flags) as live:
        yield live, Target(live.port, live.http_port, token="secret", certificate=certificate)


@pytest.fixture
def command(server, monkeypatch, capsys):
    def run(*arguments):
        ports = "--port", server.target.port, "--http-port", server.target.http_port
        short = "--hands", 2, "--seconds", 0.3, "--rate", 4, "--budget-ms", 60_000
        monkeypatch.setattr(sys, "argv", ["handwire-loadtest", *map(str, (*ports, *short, *arguments))])
        with pytest.raises(SystemExit) as exit_:
            cli.main()
        return exit_.value.code, *capsys.readouterr()

    return run


def assert_all_accounted_for(result):
    assert result.answered > 0
    assert result.answered + result.skipped == result.due
    assert (result.unsent, result.lost, result.held, result.errors) == (0, 0, 0, {})


@pytest.mark.parametrize(
    ("fields", "solver", "transport"),
    [
        ({"transport": Transport.PLAIN}, "neural", "plain"),
        ({"solver": "optimizer", "hands_per_connection": 2}, "optimizer", "tcp"),
        ({"input": Input.LANDMARKS, "solver": "naive", "rig": "weart-right"}, "naive", "tcp"),
        ({"transport": Transport.WEBSOCKET}, "neural", "websocket"),
        (
            {"transport": Transport.WEBSOCKET, "input": Input.TIPS, "hands_per_connection": 3},
            "optimizer",
            "websocket",
        ),
    ],
)
def test_its_count_is_the_servers_own(locked, fields, solver, transport):
    live, target = locked
    before = live.metric("handwire_frames_total", solver=solver, transport=transport)
    result = run_load(target, replace(SHORT, **fields))
    assert result.due == 45
    assert_all_accounted_for(result)
    openers = 3 if transport == "plain" else 0
    after = live.metric("handwire_frames_total", solver=solver, transport=transport)
    assert after - before == result.answered + openers


@pytest.mark.parametrize("transport", list(Transport))
def test_a_link_delays_every_pose_and_loses_none(locked, transport):
    result = run_load(locked[1], replace(SHORT, transport=transport, link="delay=40,jitter=5"))
    assert_all_accounted_for(result)
    assert result.latency_us["p50"] > 80e3


def test_frames_that_a_stall_bunches_are_not_the_servers_misses(server):
    load = replace(SHORT, hands_per_connection=2, link="stall=200,every=250")
    result = run_load(server.target, load)
    assert_all_accounted_for(result)
    assert result.bunched >= 3 * 8
    assert result.missed == pytest.approx((result.skipped - result.bunched) / result.due)


def test_a_dead_link_loses_every_frame(command, tmp_path, monkeypatch):
    monkeypatch.setattr(generator, "_DRAIN_SECONDS", 0.1)
    status, out, _ = command("--link", "dead", "--json", tmp_path / "run.json")
    report = json.loads((tmp_path / "run.json").read_text())
    assert (status, "no pose came back" in out) == (cli.NOT_HELD, True)
    assert (report["load"]["link"], report["answered"], report["errors"]) == ("dead", 0, {})


def test_a_refusal_gives_the_servers_reason(locked):
    with pytest.raises(Refusal, match="bad_token"):
        run_load(replace(locked[1], token="wrong"), SHORT)


def test_the_poller_for_other_systems(server, monkeypatch):
    monkeypatch.setattr(generator, "Poller", SelectorPoller)
    assert_all_accounted_for(run_load(server.target, SHORT))


@pytest.mark.parametrize("transport", [Transport.PLAIN, Transport.FRAMED])
def test_a_stalled_server_cannot_hide(server, transport, monkeypatch):
    process = psutil.Process(server.pid)

    def open_and_stall(*arguments):
        yield from open_connections(*arguments)
        process.suspend()

    monkeypatch.setattr(generator, "open_connections", open_and_stall)
    try:
        load = replace(SHORT, transport=transport, warm_up=0.1)
        result = run_load(server.target, load, lambda second: process.resume())
    finally:
        process.resume()
    assert_all_accounted_for(result)
    assert not result.holds
    if transport is Transport.FRAMED:
        assert result.skipped > 0
    else:
        assert result.skipped == 0 and result.latency_us["max"] > 150e3


def test_it_knows_when_it_is_the_bottleneck(server):
    load = replace(SHORT, seconds=1.2, transport=Transport.PLAIN)
    result = run_load(server.target, load, lambda second: time.sleep(0.2))
    assert result.generator_limited
    assert result.latency_us["max"] >= result.send_lag_us["max"] > 150e3
    assert not replace(result, load=replace(load, budget_ms=60_000)).generator_limited


@pytest.mark.parametrize("link", [None, "busy"])
def test_it_stops_when_the_server_goes(link):
    def answer_once_and_leave():
        with listener.accept()[0] as connection:
            connection.recv(16)
            connection.sendall(bytes(180))

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=answer_once_and_leave, daemon=True).start()
        port = listener.getsockname()[1]
        result = run_load(Target(port, port), Load(1, seconds=200, transport=Transport.PLAIN, link=link))
    assert result.errors == {"the server closed a connection": 1}
    assert not result.holds


def test_healthy_hands_see_no_error_beside_every_misbehaviour(server):
    habits = [*faults.SCENARIOS["all"], "churns", "monitors"]
    for seconds in (3, 12, 40):  # on a busy machine they are slow to get going
        run = faults.run_beside(server, replace(SHORT, seconds=seconds), habits, Watch(server))
        assert run["answered"] + run["skipped"] == run["due"]
        assert (run["errors"], run["held"]) == ({}, 0)
        if run["bystanders"].get("bytes sent", 0) > 1e6:
            break
    assert run["bystanders"]["bytes sent"] > 1e6


def shape_of(value):
    """Every key's path in a JSON value."""
    if isinstance(value, list):
        return {path for item in value for path in shape_of(item)}
    if isinstance(value, dict):
        return {(key, *path) for key, item in value.items() for path in shape_of(item) | {()}}
    return set()


def test_the_report_keeps_every_key_of_format_1(command, tmp_path):
    status, out, _ = command("--json", tmp_path / "new" / "run.json", "--plot", tmp_path / "run.png")
    assert (status, "Held" in out) == (0, True)
    report = json.loads((tmp_path / "new" / "run.json").read_text())
    stored = json.loads(Path(__file__).with_name("report_format_1.json").read_text())
    assert shape_of(stored) <= shape_of(report)
    assert (report["format"], report["due"], report["answered"]) == (stored["format"], 2, 2)
    assert (tmp_path / "run.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("kind", ["tcp_url", "ws_url"])
def test_a_url_is_loaded_and_told_the_round_trips(command, locked, kind):
    live, target = locked
    before = live.metric("handwire_round_trip_seconds_count")
    flags = "--token", "secret", "--certificate", target.certificate, "--hands-per-connection", 2
    status, _, err = command(getattr(live, kind), *flags, "--rate", 2, "--seconds", 2)
    assert status in (0, cli.NOT_HELD), err
    assert 2 <= live.metric("handwire_round_trip_seconds_count") - before <= 10


def test_a_model_folder_on_two_workers_of_its_own(command, tmp_path):
    bundle = write_bundle(tmp_path / "glove", 5, inputs=("A", "B"))
    status, _, err = command("--serve", "--workers", 2, "--model", bundle, "--json", tmp_path / "run.json")
    assert (status, json.loads((tmp_path / "run.json").read_text())["answered"]) == (0, 2), err
    assert "add --serve" in command("--model", bundle)[2]


def test_a_missed_budget_has_its_own_exit_status(command):
    status, out, _ = command("--budget-ms", 0.01)
    assert (status, "Not held" in out) == (cli.NOT_HELD, True)


def test_a_search_from_the_command_line(command, tmp_path):
    files = "--json", tmp_path / "most.json", "--plot", tmp_path / "most.svg"
    status, out, _ = command("--find-ceiling", "--max-hands", 3, *files)
    assert (status, "3 hands held" in out) == (0, True)
    assert json.loads((tmp_path / "most.json").read_text())["hands"] == 3
    assert "<svg" in (tmp_path / "most.svg").read_text()


def test_a_recording_says_what_it_holds(command, tmp_path):
    times = np.arange(5) / 30
    header = ",".join(["t", *(f"{name}_{axis}" for name in LANDMARK_NAMES for axis in "xyz")])
    rows = np.column_stack([times, landmark_motion(load_rig(), times).reshape(5, 63)])
    np.savetxt(tmp_path / "hand.csv", rows, delimiter=",", header=header, comments="")
    status, out, _ = command("--recording", tmp_path / "hand.csv")
    assert (status, "landmarks at 4 Hz" in out, "0 with a held pose" in out) == (0, True, True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--solver", "magic"], "choose one of"),
        (["--solver", "naive"], "does not take glove"),
        (["--model", "none"], "unknown_model"),
        (["--rig", "missing.json"], "no rig 'missing.json'"),
        (["--recording", "missing.csv"], "missing.csv"),
        (["--plot", "run.gif"], "ends in .png"),
        (["--json", "."], "is a folder"),
        (["--certificate", "missing.pem"], "missing.pem"),
        (["--workers", "2"], "needs --serve"),
        (["ws://localhost", "--transport", "plain"], "does not go with"),
        (["--transport", "pigeon"], "pigeon"),
    ],
)
def test_a_mistake_is_one_line(command, arguments, message):
    status, _, err = command(*arguments)
    assert status in (1, 2)
    assert message in err
    assert err.count("\n") == 1


def test_a_closed_or_swapped_port_is_explained(command, server):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        assert "nothing listens" in command("--port", unused.getsockname()[1])[2]
    assert "TCP port" in command("--port", server.target.http_port)[2]
    assert "HTTP port" in command("--transport", "websocket", "--http-port", server.target.port)[2]
