"""The soft hand through a real server."""

import base64
import json
import struct

import numpy as np
import pytest

from handwire.hand.kinematics import pose_points
from handwire.hand.rig_files import load_rig
from handwire.softhand.warm import warm_up
from handwire.wire import scene as wire
from handwire.wire.messages import Kind, encode, encode_frame, encode_json
from handwire_loadtest.benchmarks.contact.soft_scenes import curled
from handwire_loadtest.benchmarks.soft_messages import decode_frame, decode_mesh
from tests.live_server import LiveServer, wait_for

RIG = load_rig("weart-right")
FLAT = pose_points(RIG, curled(RIG, np.zeros((1, 1)))[0])
FLOOR = {"id": 1, "shape": "plane", "position": [0, -0.3, 0]}
BALL = {"id": 2, "shape": "sphere", "radius": 0.02, "position": [1, -0.25, 0], "mass": 0.1}


@pytest.fixture(scope="module")
def running():
    warm_up()
    with LiveServer("--max-soft-hands", 1) as server:
        yield server


@pytest.fixture
def server(running):
    yield running
    running.close_peers()
    wait_for(lambda: running.metric("handwire_soft_hands") == 0)


def scene(*objects, **fields):
    return encode_json(Kind.SCENE, 0, {"format": 1, "hand": "soft", "objects": objects, **fields})


def until(peer, kind):
    while (message := peer.receive()).kind != kind:
        assert message.kind != Kind.ERROR, message
    return message.payload


def start(server, *objects, transport="tcp"):
    peer = server.connect(transport)
    peer.id = peer.open(rig="weart-right")["id"]
    peer.send(scene(*objects))
    assert json.loads(until(peer, Kind.SCENE_READY))["hand"] == "soft"
    mesh = peer.receive()
    assert mesh.kind == Kind.SOFT_MESH
    return peer, mesh.payload


def landmarks(seq, points=FLAT, time=None):
    return encode_frame(Kind.LANDMARKS, 0, seq, seq / 50 if time is None else time, points.ravel())


def step(peer, seq, points=FLAT, time=None):
    peer.send(landmarks(seq, points, time))
    return decode_frame(until(peer, Kind.SOFT_FRAME))


@pytest.mark.parametrize("transport", ["tcp", "websocket"])
def test_messages_have_their_documented_layout_and_order(server, transport):
    peer, mesh = start(server, FLOOR, BALL, transport=transport)
    version, count, faces, tetrahedra = struct.unpack_from("<4I", mesh)
    assert (version, faces, len(mesh)) == (1, 2 * count - 4, 16 + 13 * count + 12 * faces)
    assert tetrahedra >= 2291
    assert set(decode_mesh(mesh).segments) == set(range(16))

    peer.send(landmarks(7, FLAT + np.array([0.0, 0.0, 2.0]), 1.5))
    pose, frame, contacts = (peer.receive() for _ in range(3))
    assert [pose.kind, frame.kind, contacts.kind] == [Kind.POSE, Kind.SOFT_FRAME, Kind.CONTACTS]
    assert struct.unpack_from("<IdHH", frame.payload) == (7, 1.5, 0, 0)
    assert struct.unpack_from("<II6f", frame.payload, 20) == (count, 1, 0, 0, 0, 0, 0, 0)
    palm = struct.unpack_from("<3f", frame.payload, 52)
    assert palm == pytest.approx(struct.unpack_from("<3f", pose.payload, 32), abs=1e-5)
    skin = np.frombuffer(frame.payload, "<f4", 3 * count, 80).reshape(-1, 3)
    assert np.linalg.norm(skin - FLAT[8] - [0, 0, 2], axis=1).min() < 0.015
    assert struct.unpack("<I7f", frame.payload[80 + 12 * count :]) == (2, 1, -0.25, 0, 0, 0, 0, 1)
    assert wire.decode_contacts(contacts.payload).seq == 7


def test_objects_fall_move_come_and_go(server):
    peer, _ = start(server, FLOOR, BALL)
    for seq in range(15):
        frame = step(peer, seq)
    assert frame.objects["pose"][0, 1] == pytest.approx(-0.28, abs=1e-4)

    peer.send(encode(Kind.OBJECT, 0, wire.encode_object({**BALL, "id": 3, "position": [2, 0, 0]})))
    until(peer, Kind.SCENE_READY)
    peer.send(encode(Kind.OBJECT_POSES, 0, wire.encode_object_poses([3, 99], [3, 1, 0, 0, 0, 0, 1])))
    objects = step(peer, 15).objects
    assert objects["id"].tolist() == [2, 3]
    assert objects["pose"][:, :3] == pytest.approx(np.array([(1, -0.28, 0), (3, 1, 0)]), abs=0.003)

    peer.send(encode(Kind.REMOVE, 0, struct.pack("<II", 1, 3)))
    until(peer, Kind.SCENE_READY)
    objects = step(peer, 17).objects
    assert objects["id"].tolist() == [2]
    assert objects["pose"][0, 1] < -0.285


def test_a_pressed_hand_reports_its_forces_to_the_client_and_the_dashboard(server):
    peer, mesh = start(server, FLOOR)
    lowest = step(peer, 0).vertices[:, 1].min()
    for seq in range(1, 20):
        frame = step(peer, seq, FLAT - [0, min(seq / 10, 1) * (lowest + 0.32), 0])
    assert frame.vertices[:, 1].min() == pytest.approx(-0.3, abs=5e-5)
    assert frame.forces.sum() > 2
    assert len(wire.decode_contacts(peer.receive().payload).contacts) > 0

    feed = server.json(f"/v1/hands/{peer.id}?static=1")
    live, static = feed["live"]["scene"]["soft"], feed["static"]["scene"]["soft"]
    assert np.array_equal(
        np.frombuffer(base64.b64decode(static["faces"]), "<u2"), decode_mesh(mesh).faces.ravel()
    )
    shown = live["scale"] * np.frombuffer(base64.b64decode(live["vertices"]), "<i2").reshape(-1, 3)
    spans = [np.linalg.norm(skin - skin[0], axis=1) for skin in (shown, frame.vertices)]
    assert spans[0] == pytest.approx(spans[1], abs=1e-4)
    pressed = np.frombuffer(base64.b64decode(live["pressure"]), np.uint8) > 0
    assert pressed.any()
    assert frame.vertices[pressed, 1].max() < -0.299
    assert live["forces"] == pytest.approx(frame.forces, abs=1e-3)


def test_the_newest_pose_wins_and_the_last_is_always_stepped(server):
    peer, _ = start(server, FLOOR)
    before = server.metric("handwire_soft_skipped_total")
    peer.send(*(landmarks(seq) + encode(6, 0) for seq in range(40)))  # a PING forces each to be solved
    frames = [decode_frame(until(peer, Kind.SOFT_FRAME))]
    while frames[-1].seq != 39:
        frames.append(decode_frame(until(peer, Kind.SOFT_FRAME)))
    skipped = sum(frame.skipped for frame in frames)
    assert 0 < skipped == 40 - len(frames) == server.metric("handwire_soft_skipped_total") - before


@pytest.mark.parametrize("time", [0.0, float("nan"), float("inf")])
def test_a_client_without_a_clock_still_sees_things_fall(server, time):
    peer, _ = start(server, BALL)
    heights = [step(peer, seq, time=time).objects["pose"][0, 1] for seq in range(6)]
    assert heights[-1] < heights[0]


def test_the_cap_refuses_clearly_and_frees_its_slot(server):
    first, _ = start(server)
    second = server.connect()
    second.open(rig="weart-right")
    second.send(scene())
    refusal = second.error()
    assert refusal["code"] == "too_many_soft_hands"
    assert "--max-soft-hands" in refusal["message"]
    second.send(landmarks(1))
    assert second.receive().kind == Kind.POSE

    first.send(scene(FLOOR))  # replacing one's own scene needs no second slot
    until(first, Kind.SOFT_MESH)
    assert server.metric("handwire_soft_hands") == 1
    first.send(encode(Kind.SCENE_END, 0))
    wait_for(lambda: server.metric("handwire_soft_hands") == 0)
    second.send(scene())
    until(second, Kind.SOFT_MESH)


def test_a_refused_scene_keeps_no_slot(server):
    peer = server.connect()
    peer.open(rig="weart-right")
    peer.send(scene(*({**BALL, "id": k} for k in range(65))))
    assert "64 objects with mass" in peer.error()["message"]
    assert server.metric("handwire_soft_hands") == 0
