"""The C# client when the server dies, stalls or talks nonsense."""

import json
import socket
import time

import numpy as np
import pytest
from websockets.frames import Frame, Opcode
from websockets.server import ServerProtocol

from handwire.wire.messages import Kind, MessageReader, encode, encode_json
from tests.live_server import LiveServer, wait_for
from tests.unity.hands import connected, joint_points, lone_hand, step
from tests.unity.stand_ins import Listener, accept_open, free_port, numbered_pose


def assert_disposes_without_waiting(unity, client):
    returned, thread_ended = unity.Trials.DisposeHeldUp(client)
    assert returned
    assert thread_ended


def test_hands_stream_again_after_a_restart(unity):
    with LiveServer() as first:
        clients = [unity.HandwireClient(url) for url in (first.tcp_url, first.ws_url)]
        rigs = ("weart-left", "weart-right")
        hands = [client.OpenHand(unity.HandOptions(Rig=rig)) for client in clients for rig in rigs]
        before = [unity.Trials.Stream(hand, "glove", [[1, 0.5, 0, 1]]) for hand in hands]
        model = lone_hand(unity)
        component = connected(unity, model, first.tcp_url)
        component.Source.indexClosure = 1
        step(unity, component)
        closed = joint_points(model)
        first.kill()

    wait_for(lambda: all(client.Connection.backOff == 1 for client in clients))  # seconds, at its longest
    wait_for(lambda: all("cannot connect" in (hand.Problem or "") for hand in [*hands, component]))
    component.Source.indexClosure = float("nan")
    unity.Player.Step(0.01)
    np.testing.assert_allclose(joint_points(model), closed, atol=1e-6)
    with LiveServer("--port", first.port, "--http-port", first.http_port):
        ready = time.monotonic()
        after = [unity.Trials.Stream(hand, "glove", [[1, 0.5, 0, 1]]) for hand in hands]
        print(f"recovered in {time.monotonic() - ready:.2f} s")
        assert after == before
        assert [hand.Problem for hand in hands] == [None] * 4

        # The new server holds the rest pose for unusable input. The hand keeps its own.
        wait_for(lambda: component.IsConnected)
        step(unity, component)
        assert component.incoming.Status == "Held"
        np.testing.assert_allclose(joint_points(model), closed, atol=1e-6)
        for client in clients:
            client.Dispose()
        component.enabled = False


def test_dispose_while_connecting(unity):
    # With its backlog full, a listener leaves further connections unanswered.
    with (
        socket.create_server(("127.0.0.1", 0), backlog=0) as full,
        socket.create_connection(full.getsockname()),
    ):
        client = unity.HandwireClient(f"127.0.0.1:{full.getsockname()[1]}")
        client.OpenHand()
        wait_for(lambda: client.Connection.Transport)
        time.sleep(0.1)
        assert not client.Connection.connected
        assert_disposes_without_waiting(unity, client)


@pytest.mark.parametrize("scheme", ["tcp", "tls", "ws", "wss"])
def test_dispose_while_reading_from_a_silent_server(unity, scheme):
    with Listener(lambda connection: None) as silent:
        client = unity.HandwireClient(f"{scheme}://127.0.0.1:{silent.port}")
        client.OpenHand()
        connection = wait_for(lambda: silent.connections)[0]
        connection.settimeout(10)
        assert connection.recv(65536)
        assert_disposes_without_waiting(unity, client)
        while connection.recv(65536):
            pass


def test_dispose_while_backing_off_ends_the_retries(unity):
    port = free_port()
    client = unity.HandwireClient(f"127.0.0.1:{port}")
    hand = client.OpenHand()
    wait_for(lambda: client.Connection.backOff >= 0.4)
    assert hand.Problem.startswith(f"cannot connect to tcp://127.0.0.1:{port}: nothing listens there")
    assert hand.TryGetError()[0] and not hand.TryGetError()[0]
    assert_disposes_without_waiting(unity, client)
    assert client.Connection.Transport is None


def test_a_server_that_stops_reading_blocks_no_one_and_is_replaced(unity):
    with Listener(accept_open) as stalled:
        client = unity.HandwireClient(stalled.url)
        hand = client.OpenHand()
        wait_for(lambda: hand.IsOpen)
        unity.Trials.Flood(hand, 50_000, np.zeros(63))
        assert 0 < client.Connection.writer.Queue.Count < 1000
        wait_for(lambda: len(stalled.connections) == 2)
        assert "no answer to a ping" in hand.TryGetError()[1]
        wait_for(lambda: hand.IsOpen)
        unity.Trials.Flood(hand, 50_000, np.zeros(63))
        assert_disposes_without_waiting(unity, client)


@pytest.mark.parametrize(
    ("options", "waits"),
    [
        ({"Rig": json.dumps({"format": 1, "urdf": "<robot/>"})}, True),
        ({"Rig": json.dumps({"tips": [[0, 0, 1]] * 4}, indent=1)}, True),
        ({"Rig": json.dumps({"name": "urdf", "tips": [[0, 0, 1]] * 5})}, False),
        ({"Rig": '{"urdf": '}, False),
        ({"Rig": "urdf", "Label": "urdf"}, False),
    ],
)
def test_only_a_server_that_may_be_compiling_for_a_robot_gets_longer_to_answer(unity, options, waits):
    with Listener(lambda connection: None) as silent:
        client = unity.Trials.Unthreaded(silent.url)
        hand, connection = client.OpenHand(unity.HandOptions(**options)), client.Connection
        wait_for(lambda: connection.Step(0.0) or connection.connected)
        for now in (2.0, 60.0):  # it pings, and gets no answer
            connection.Step(now)
        assert connection.connected == waits
        connection.Step(200.0)
        assert "no answer to a ping" in hand.TryGetError()[1]


def test_a_busy_server_is_told_from_a_dead_link_by_a_second_connection(unity):
    is_up = True

    def serve(connection):
        # As a server that compiles, it answers every connection but the one that waits.
        if connection is not busy.connections[0] and connection.recv(65536) and is_up:
            connection.sendall(encode(Kind.PONG, 0))

    def run(start, end):
        for now in np.arange(start, end, 0.1):
            connection.Step(now)
            if is_up and connection.probe.transport:
                wait_for(lambda: connection.Step(now) or not connection.probe.transport)  # noqa: B023

    with Listener(serve) as busy:
        client = unity.Trials.Unthreaded(busy.url)
        hand = client.OpenHand(unity.HandOptions(Rig=json.dumps({"format": 1, "urdf": "<robot/>"})))
        connection = client.Connection
        wait_for(lambda: connection.Step(0.0) or connection.connected)
        run(0, 5)
        assert (connection.connected, hand.Problem) == (True, None)
        is_up = False
        run(5, 7)
        assert connection.connected and "does not answer" in hand.Problem
        is_up = True
        wait_for(lambda: connection.Step(9.0) or not connection.connected)
        assert "the link was down" in hand.Problem


def test_an_idle_hand_is_kept_alive_by_pings(unity):
    pings = []

    def answer_pings(connection):
        accept_open(connection)
        reader = MessageReader()
        while data := connection.recv(65536):
            for message in reader.feed(data):
                pings.append(message.kind)
                connection.sendall(encode(Kind.PONG, 0))

    with Listener(answer_pings) as quiet:
        hand = unity.HandwireClient(quiet.url).OpenHand()
        wait_for(lambda: len(pings) == 2)
        assert (pings, hand.IsOpen, len(quiet.connections)) == ([Kind.PING, Kind.PING], True, 1)


def test_poses_are_handed_over_whole_and_in_order(unity):
    last, poses = 30_000, b"".join(numbered_pose(seq) for seq in range(1, 30_001))

    def flood(connection):
        accept_open(connection)
        connection.recv(1)
        for start in range(0, len(poses), 20_000):
            connection.sendall(poses[start : start + 20_000])
            time.sleep(0.001)

    def read_while_they_arrive():
        with Listener(flood) as source:
            hand = unity.HandwireClient(source.url).OpenHand()
            hand.SendGlove([0])
            taken, torn = unity.Trials.Tearing(hand, last)
        assert torn == 0
        return taken > 5  # a reader that was stalled until the end has shown nothing

    wait_for(read_while_they_arrive)


def test_websocket_pings_fragments_and_long_frames(unity):
    """A proxy may send any of these. The peer's side is the websockets library."""
    events = []

    def serve(connection):
        peer = ServerProtocol(max_size=None)
        while data := connection.recv(65536):
            peer.receive_data(data)
            for event in peer.events_received():
                events.append(event)
                if not isinstance(event, Frame):
                    peer.send_response(peer.accept(event))
                elif len(events) == 2:
                    opened = encode_json(Kind.OPENED, 0, {"inputs": ["A"], "padding": " " * 70_000})
                    peer.send_binary(opened[:5], fin=False)
                    peer.send_ping(b"there?")
                    peer.send_continuation(opened[5:], fin=True)
                    peer.send_binary(encode(0xA0, 0, b"a type from a later version"))
                    peer.send_binary(encode(Kind.NOTICE, 0, b"no JSON"))
                    peer.send_binary(numbered_pose(7))
            connection.sendall(b"".join(peer.data_to_send()))

    with Listener(serve) as proxy:
        client, pose = unity.HandwireClient(f"ws://127.0.0.1:{proxy.port}"), unity.HandPose()
        hand = client.OpenHand(unity.HandOptions(Model="m" * 70_000))
        wait_for(lambda: hand.TryGetPose(pose))
        client.Dispose()
        wait_for(lambda: events[-1].opcode == Opcode.CLOSE)
    assert (hand.Inputs, pose.Angles) == (["A"], [7] * 45)
    assert b"m" * 70_000 in events[1].data
    assert (events[2].opcode, events[2].data) == (Opcode.PONG, b"there?")
