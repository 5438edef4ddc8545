"""The engine-free C# client against the real server."""

import hashlib
import json
import ssl

import numpy as np
import pytest

from handwire.hand.motion import glove_motion, landmark_motion
from handwire.hand.rig_files import load_rig
from handwire.recordings.motion import read_glove
from handwire_loadtest.motion import read_landmarks
from tests.live_server import LiveServer, make_certificate, wait_for
from tests.shared_data import TRACKED, shared_file
from tests.unity.mono import CSharpError
from tests.unity.stand_ins import Listener, relay

TIMES = np.arange(40) / 10
LANDMARKS = landmark_motion(load_rig("weart-left"), TIMES).reshape(-1, 63)
both_transports = pytest.mark.parametrize("url", ["tcp_url", "ws_url"])


def python_rows(server, kind, frames, **options):
    with server.client() as client:
        send = getattr(client.open(**options), kind)
        poses = [send(frame) for frame in frames]
    return [[*pose.palm_position, *pose.palm_rotation, *pose.angles, pose.status] for pose in poses]


def assert_same_as_python(unity, server, client, kind, frames, rig=None):
    frames = np.asarray(frames, np.float32).reshape(len(frames), -1)
    hand = client.OpenHand(unity.HandOptions(Rig=rig and json.dumps(rig)))
    rows = unity.Trials.Stream(hand, kind, frames)
    hand.Dispose()
    np.testing.assert_array_equal(np.float32(rows), np.float32(python_rows(server, kind, frames, rig=rig)))
    assert np.ptp(np.array(rows)[:, 7:52], axis=0).max() > 10


def errors(hand):
    found = []
    while (taken := hand.TryGetError())[0]:
        found.append(taken[1])
    return found


@both_transports
def test_generated_motion_gives_the_python_clients_poses(unity, server, url):
    client = unity.HandwireClient(getattr(server, url))
    tips = (LANDMARKS - np.tile(LANDMARKS[:, :3], 21)).reshape(-1, 21, 3)[:, 4::4]
    for kind, frames in (("glove", glove_motion(TIMES)), ("landmarks", LANDMARKS), ("tips", tips)):
        assert_same_as_python(unity, server, client, kind, frames)


@both_transports
def test_real_recordings_give_the_python_clients_poses(unity, server, url):
    client = unity.HandwireClient(getattr(server, url))
    glove = read_glove(shared_file("glove/recording_b.csv")).values[::20]
    assert_same_as_python(unity, server, client, "glove", glove)
    for name in TRACKED:
        rig = json.loads(shared_file(f"rigs/webxr-{name.split('_')[1]}.json").read_text())
        points = read_landmarks(shared_file(f"tracked/{name}.csv")).points[::4]
        assert_same_as_python(unity, server, client, "landmarks", points, rig)


@both_transports
def test_replies_that_arrive_a_byte_at_a_time(unity, server, url):
    port = server.port if url == "tcp_url" else server.http_port
    with Listener(relay(port, drip=True)) as slow:
        client = unity.HandwireClient(getattr(server, url).replace(str(port), str(slow.port)))
        assert_same_as_python(unity, server, client, "glove", [[0, 0, 0, 0.4], [1, 1, 1, 1]])


@both_transports
def test_without_a_thread_as_in_a_browser(unity, server, url):
    client = unity.Trials.Unthreaded(getattr(server, url))
    assert_same_as_python(unity, server, client, "landmarks", LANDMARKS)


def test_two_hands_share_a_connection_and_are_freed_one_by_one(unity, server):
    def rows():
        return {row["label"]: row for row in server.json("/v1/stats")["hands"] if "pair" in row["label"]}

    client = unity.HandwireClient(f"localhost:{server.port}")
    left, right = (
        client.OpenHand(unity.HandOptions(Rig=f"weart-{side}", Label=f'pair "{side}" é'))
        for side in ("left", "right")
    )
    frames = glove_motion(TIMES[:5])
    for hand, rig in ((left, "weart-left"), (right, "weart-right")):
        expected = python_rows(server, "glove", frames, rig=rig)
        np.testing.assert_array_equal(unity.Trials.Stream(hand, "glove", frames), expected)
    assert left.Inputs == ["ThumbClosure", "IndexClosure", "MiddleClosure", "ThumbAbduction"]
    wait_for(lambda: len(rows()) == 2)
    assert len({row["peer"] for row in rows().values()}) == 1
    left.Dispose()
    wait_for(lambda: list(rows()) == ['pair "right" é'])
    assert (left.IsOpen, right.IsOpen) == (False, True)


@both_transports
def test_the_last_frame_of_a_flood_is_answered(unity, server, url):
    hand = unity.HandwireClient(getattr(server, url)).OpenHand()
    wait_for(lambda: hand.IsOpen)
    last, pose = unity.Trials.Flood(hand, 3000, LANDMARKS[0]), unity.HandPose()
    wait_for(lambda: hand.TryGetPose(pose) and pose.Seq == last)
    assert last == 3000
    assert not hand.TryGetPose(pose)


def test_round_trips_reach_the_servers_dashboard(unity, server):
    before = server.metric("handwire_round_trip_seconds_count")
    hand = unity.HandwireClient(server.tcp_url).OpenHand(unity.HandOptions(Label="reporter"))
    unity.Trials.Stream(hand, "glove", glove_motion(TIMES))
    wait_for(lambda: server.metric("handwire_round_trip_seconds_count") == before + len(TIMES))
    trip = hand.GetRoundTrip()
    row = next(row for row in server.json("/v1/stats")["hands"] if row["label"] == "reporter")
    assert trip.Count == len(TIMES)
    assert 0 < trip.P50 <= trip.P95 <= trip.P99
    assert 1 < row["round_trip_us"] <= 1001 * trip.P99


@both_transports
def test_ten_thousand_frames_allocate_nothing(unity, server, url):
    frames = 10_000 if url == "tcp_url" else 1_000
    assert unity.Trials.Allocations(getattr(server, url), frames, LANDMARKS[0], False) == [0, 0]


def test_the_allocation_count_sees_one_small_array(unity, server):
    assert unity.Trials.Allocations(server.tcp_url, 1, LANDMARKS[0], True)[0] >= 16


def test_server_errors_come_in_words_once_each(unity, server):
    client = unity.HandwireClient(server.tcp_url)
    refused, hand = client.OpenHand(unity.HandOptions(Model="nope")), client.OpenHand()
    wait_for(lambda: hand.IsOpen)
    for _ in range(20):
        hand.SendGlove([0.5] * 3)
    wait_for(lambda: hand.Problem and refused.Problem)
    unity.Trials.Stream(hand, "glove", [[0.5] * 4])
    [unknown], [size] = errors(refused), errors(hand)
    assert "nope" in unknown and "weart-g1" in unknown and refused.Problem == unknown
    assert "bad_size" in size and hand.Problem is None
    with pytest.raises(CSharpError, match="Landmarks takes 63 values, not 3"):
        hand.SendLandmarks([0, 0, 0])


def test_each_port_says_when_it_is_the_wrong_one(unity, server):
    hand = unity.HandwireClient(f"tcp://127.0.0.1:{server.http_port}").OpenHand()
    assert "check the port" in wait_for(lambda: hand.Problem)
    hand = unity.HandwireClient(f"ws://127.0.0.1:{server.port}").OpenHand()
    assert "needs the HTTP port" in wait_for(lambda: hand.Problem)
    hand = unity.HandwireClient(f"ws://127.0.0.1:{server.http_port}/elsewhere").OpenHand()
    assert "the WebSocket was refused: HTTP/1.1 40" in wait_for(lambda: hand.Problem)


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    certificate, key = make_certificate(tmp_path_factory.mktemp("tls"))
    with LiveServer("--tls-cert", certificate, "--tls-key", key, "--token", "sésame") as live:
        live.fingerprint = hashlib.sha256(ssl.PEM_cert_to_DER_cert(certificate.read_text())).hexdigest()
        yield live


@both_transports
def test_a_pinned_certificate_streams(unity, server, guarded, url):
    client = unity.HandwireClient(getattr(guarded, url), "sésame", guarded.fingerprint)
    assert_same_as_python(unity, server, client, "landmarks", LANDMARKS)
    assert unity.Trials.DisposeHeldUp(client) == [True, True]


@both_transports
def test_a_wrong_token_is_named(unity, guarded, url):
    hand = unity.HandwireClient(getattr(guarded, url), "other", guarded.fingerprint).OpenHand()
    assert "(bad_token)" in wait_for(lambda: hand.Problem)


@pytest.mark.parametrize(("pin", "words"), [(None, "is not trusted"), ("AB" * 32, "not the one in")])
def test_another_certificate_is_refused(unity, guarded, pin, words):
    hand = unity.HandwireClient(guarded.ws_url, "sésame", pin).OpenHand()
    problem = wait_for(lambda: hand.Problem)
    assert words in problem and guarded.fingerprint.upper() in problem
    assert not hand.IsOpen
