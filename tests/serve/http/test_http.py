import re

import numpy as np
import pytest

from handwire import load_rig, pose_points
from handwire.serve.access import Access
from handwire.serve.metrics.counters import ROW_BYTES, Counters
from handwire.serve.settings import Settings
from handwire.wire import messages as m
from handwire.wire.messages import Kind
from tests.live_server import wait_for
from tests.serve.helpers import INPUTS, glove, pose_of, settle


def test_probes_and_models(server):
    assert [server.get(path)[0] for path in ("/healthz", "/readyz", "/")] == [200, 200, 200]
    assert server.get("/readyz", method="HEAD") == (200, b"")
    listed = server.json("/v1/models")
    assert listed["default"] == listed["models"][0]["name"] == "weart-g1"
    assert listed["models"][0]["inputs"] == list(INPUTS)


def test_docs_need_no_other_host(server):
    page = server.get("/docs")[1].decode()
    assert "GET /v1/stats" in page and "/v1/stream" in page
    assert not re.search(r"https?://|<script", page)


@pytest.mark.parametrize("name", ["..%2Fcapture%2Fmain.js", "..%5Ccapture%5Cmain.js", "nothing.js", "%00.js"])
def test_only_the_dashboards_files_are_served(server, name):
    assert [server.get(f"/{folder}/main.js")[0] for folder in ("dashboard", "capture")] == [200, 200]
    assert server.get(f"/dashboard/{name}")[0] == 404


def test_an_endless_request_is_cut_off(server):
    connection = server.socket(server.http_port)
    connection.sendall(b"GET / HTTP/1.1\r\nX: " + b"a" * 65536)
    assert connection.recv(100).startswith(b"HTTP/1.1 400")


def test_metrics_count_each_kind_of_frame(server, peer, transport):
    labels = {"solver": "neural", "transport": transport}

    def counts():
        kinds = [
            server.metric(f"handwire_frames_{kind}_total")
            for kind in ("skipped", "held", "clamped", "refused")
        ]
        answered = [
            server.metric(f"handwire_{name}", **labels) for name in ("frames_total", "frame_seconds_count")
        ]
        return np.array([*answered, *kinds, server.metric("handwire_errors_total", code="bad_size")])

    peer.open()
    before = counts()
    for messages in (
        [glove(), glove(), glove()],
        [glove(1, [np.nan] * 4)],
        [glove(1, [2] * 4)],
        [glove(1, [0])],
    ):
        peer.send(*messages)
        peer.receive()
    assert (counts() - before).tolist() == [3, 3, 2, 1, 1, 1, 1]
    assert server.metric("handwire_frame_seconds_bucket", le="+Inf", **labels) == counts()[0]
    wait_for(lambda: server.metric("handwire_loop_lag_seconds_count"))


def test_no_client_text_reaches_the_metrics(server, peer):
    peer.open(label="invented", rig={**load_rig().to_json(), "name": "invented"})
    peer.send(glove(), m.encode_json(Kind.OPEN, 1, {"protocol": 1, "solver": "invented"}))
    settle(peer)
    lines = server.get("/metrics")[1].splitlines()
    assert not any(b"invented" in line for line in lines)
    assert len(lines) == len(set(lines))


def test_stats_and_the_live_hand(server, peer, transport):
    identity = peer.open(2, label="<b>\ud800" + "x" * 100)["id"]

    def reported():
        buckets = [server.metric("handwire_round_trip_seconds_bucket", le=le) for le in ("5e-05", "0.00025")]
        return np.array([*buckets, server.metric("handwire_round_trip_seconds_sum")])

    before = reported()
    peer.send(glove(4, hand=2), m.encode_report(2, [100, 300, 200, np.nan, -1, 1e9]))
    pose = pose_of(peer, 2)
    settle(peer)
    assert reported() - before == pytest.approx([0, 2, 600e-6])
    stats = server.json("/v1/stats")
    [row] = [row for row in stats["hands"] if row["id"] == identity]
    assert (row["hand"], row["transport"], row["frames"], row["round_trip_us"]) == (2, transport, 1, 200)
    assert row["label"] == "<b>?" + "x" * 60
    assert (stats["format"], stats["tcp_port"]) == (1, server.port)
    assert server.json("/v1/stats?hands=0")["hands"] == []

    live = server.json(f"/v1/hands/{identity}?static=1")
    assert (live["seq"], live["static"]["rig"]) == (4, load_rig().to_json())
    np.testing.assert_allclose(live["points"], pose_points(load_rig(), pose.angles), atol=1e-5)
    peer.close()
    wait_for(lambda: server.get(f"/v1/hands/{identity}")[0] == 404)
    assert server.get(f"/v1/hands/{identity}?gone=204") == (204, b"")


@pytest.mark.parametrize("median_us", [10, 300, 50_000])
def test_percentiles_over_two_workers_are_close_to_numpys(median_us):
    block = bytearray(2 * ROW_BYTES)
    samples = median_us * np.random.default_rng(0).lognormal(0, 0.6, 4000)
    first = Counters(block, 0)
    for sample in samples[:2000]:
        first.observe("queue", sample)
    other = Counters(block, 1)
    assert other.snapshot().percentiles("round_trip")["p50"] is None
    for sample in samples[2000:]:
        other.observe("queue", sample)
    found = other.snapshot().percentiles("queue")
    assert found["count"] == 4000
    expected = [samples.mean(), *np.percentile(samples, [50, 95, 99])]
    np.testing.assert_allclose([found[key] for key in ("mean", "p50", "p95", "p99")], expected, rtol=0.03)


def test_a_rebound_name_reads_nothing(server):
    rebound = {"Host": f"rebound.example:{server.http_port}"}
    for path in ("/v1/stats", "/v1/models", "/v1/hands/0-1"):
        status, body = server.get(path, headers=rebound)
        assert (status, b"--allow-origin" in body) == (403, True)
    assert server.get("/v1/models/reload", method="POST", headers=rebound)[0] == 403
    assert [server.get(path, headers=rebound)[0] for path in ("/healthz", "/readyz", "/metrics")] == [200] * 3
    assert server.get("/v1/stats", headers={"Host": f"localhost:{server.http_port}"})[0] == 200


@pytest.mark.parametrize(
    ("options", "host", "allowed"),
    [
        *(
            ({}, host, True)
            for host in ("localhost:8000", "LOCALHOST.", "app.localhost", "[::1]:80", "127.0.0.1", "")
        ),
        *(
            ({}, host, False)
            for host in ("a.example", "localhost.a.example", "127.0.0.1.a.example", "[", ":80")
        ),
        ({"allow_origin": ["https://a.example:8443"]}, "A.example:8000", True),
        ({"allow_origin": ["https://a.example", "null"]}, "b.example", False),
        ({"allow_origin": ["*"]}, "b.example", True),
        ({"token": "secret"}, "b.example", True),
        ({"host": "0.0.0.0"}, "b.example", True),
    ],
)
def test_which_host_names_are_answered(options, host, allowed):
    assert Access(Settings(**options)).allows_host(host) == allowed


def test_large_cookies_do_not_stop_the_websocket(server):
    headers = {"Cookie": "other_app=" + "x" * 20_000, **{f"X-{k}": "1" for k in range(140)}}
    assert server.connect("websocket", additional_headers=headers).open()["protocol"] == 1
