"""Scenes through the real server."""

import json
import struct
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import trimesh

from handwire.hand.kinematics import pose_points
from handwire.pose import Pose
from handwire.wire import scene as wire
from handwire.wire.messages import Kind, encode, encode_frame, encode_json
from tests.grasp.hands import (
    FIST,
    PINCH,
    RIG,
    angles_of,
    changes,
    closing,
    hand_among,
    least_gap,
    pinched_ball,
    place,
)
from tests.live_server import LiveServer, wait_for

BALL = {"shape": "sphere", "radius": 0.01}
ORB = trimesh.creation.icosphere(2, 0.012)


@pytest.fixture(scope="module")
def server():
    with LiveServer() as live:
        yield live


class Player:
    def __init__(self, server, transport="tcp"):
        self.peer, self.seq = server.connect(transport), 0
        self.id = self.peer.open()["id"]

    def send(self, kind, payload=b""):
        self.peer.send(encode(kind, 0, payload))

    def ready(self):
        reply = self.peer.receive()
        assert reply.kind == Kind.SCENE_READY, reply
        return json.loads(reply.payload)["objects"]

    def start(self, *objects):
        self.peer.send(encode_json(Kind.SCENE, 0, {"format": 1, "objects": objects}))
        return self.ready()

    def pose(self, values, kind=Kind.LANDMARKS):
        self.seq += 1
        self.peer.send(encode_frame(kind, 0, self.seq, self.seq / 90, values))
        reply = self.peer.receive()
        assert reply.kind == Kind.POSE, reply
        return Pose(reply.payload)

    def frame(self, values, kind=Kind.LANDMARKS):
        pose, reply = self.pose(values, kind), self.peer.receive()
        contacts = wire.decode_contacts(reply.payload)
        assert (reply.kind, contacts.seq, contacts.time) == (Kind.CONTACTS, pose.seq, pose.time)
        return pose, contacts

    def play(self, poses, shift=0.0):
        return [self.frame(pose_points(RIG, angles) + shift) for angles in poses]


@pytest.fixture
def player(server):
    yield Player(server)
    server.close_peers()


@pytest.mark.parametrize("transport", ["tcp", "websocket"])
def test_a_client_pinches_carries_and_releases_a_mesh(server, transport):
    player, ball, grips_before = (
        Player(server, transport),
        pinched_ball(id=7, mass=0.1),
        server.metric("handwire_grips_total"),
    )
    assert player.start() == []
    player.send(Kind.OBJECT, wire.encode_object({**ball, "shape": "mesh"}, ORB.vertices, ORB.faces))
    assert player.ready() == [7]
    replies = player.play(closing(PINCH))
    pose, contacts = replies[-1]
    assert (contacts.gesture, contacts.steady) == (2, True)
    assert sorted(contacts.contacts[["id", "segment"]].tolist()) == [(7, 2), (7, 5)]
    assert contacts.depths[:2].min() > 0 and contacts.depths.sum() > 0.005 and not contacts.depths[2:].any()
    twin = hand_among({**ball, "position": contacts.grips["pose"][0, :3].tolist()})
    posed = twin.collider.skin.posed(pose.angles, [*pose.palm_position, *pose.palm_rotation])
    assert abs(least_gap(twin.shapes, posed, twin.collider.skin.faces)) < 5e-4

    live = server.json(f"/v1/hands/{player.id}")["live"]["scene"]
    assert (live["grip"], live["objects"][0]["grip"], len(live["contacts"])) == ("pinch", "pinch", 2)
    assert np.allclose(live["objects"][0]["position"], ball["position"], atol=0.003)

    player.send(Kind.OBJECT_POSES, wire.encode_object_poses([7], [[9, 9, 9, 0, 0, 0, 1]]))
    replies += player.play([angles_of(PINCH)] * 2, shift=0.05)
    assert replies[-1][1].grips[["id", "grip", "carried"]].tolist() == [(7, 2, 1)]
    assert np.allclose(replies[-1][1].grips["pose"][0, :3], contacts.grips["pose"][0, :3] + 0.05, atol=0.001)
    replies += player.play(closing(PINCH)[::-1], shift=0.05)
    assert changes([len(report.grips) for _, report in replies]) == [0, 1, 0]
    wait_for(lambda: server.metric("handwire_grips_total") == grips_before + 1)
    assert server.metric("handwire_contact_seconds_count") >= len(replies)
    server.close_peers()


def test_a_glove_hand_goes_where_palm_says(player):
    player.start(
        {"id": 1, "shape": "sphere", "radius": 0.03, "position": (np.add(place([0, 0.55, 0.25]), 2)).tolist()}
    )
    free, contacts = [player.frame([c, c, c, 0.4], Kind.GLOVE) for c in (0.0, 1.0)][-1]
    assert not len(contacts.contacts)
    player.send(Kind.PALM, struct.pack("<7f", 2, 2, 2, 0, 0, 0, 1))
    stopped, contacts = [player.frame([c, c, c, 0.4], Kind.GLOVE) for c in np.linspace(0, 1, 20)][-1]
    assert contacts.depths[1:3].min() > 0.005 and np.allclose(contacts.palm[:3], 2, atol=0.02)
    assert abs(stopped.angles - free.angles).max() > 10 and not stopped.palm_position.any()


def test_edits_are_answered_in_order_and_poses_may_follow_at_once(player):
    near = pinched_ball()["position"]
    player.peer.send(
        encode_json(Kind.SCENE, 0, {"format": 1, "objects": [{"id": 1, **BALL, "position": [5, 5, 5]}]}),
        encode(Kind.OBJECT_POSES, 0, wire.encode_object_poses([1, 3], [[*near, 0, 0, 0, 1]] * 2)),
        *(
            encode(Kind.OBJECT, 0, wire.encode_object({"id": k, **BALL, "position": [5, 5, 5]}))
            for k in range(2, 200)
        ),
        encode(Kind.REMOVE, 0, np.arange(4, 300, dtype="<u4").tobytes()),
    )
    assert [len(player.ready()) for _ in range(200)] == [*range(1, 200), 3]
    assert set(player.play(closing(PINCH))[-1][1].contacts["id"]) == {1}


@pytest.mark.parametrize(
    ("kind", "payload", "code", "cause"),
    [
        (
            Kind.OBJECT,
            wire.encode_object({"id": 5, "shape": "box", "size": [1, 0, 1]}),
            "bad_scene",
            "object 5 (box): size",
        ),
        (
            Kind.OBJECT,
            wire.encode_object({"id": 5, **BALL, "radius": np.nan}),
            "bad_scene",
            "object 5 (sphere): radius is nan",
        ),
        (
            Kind.OBJECT,
            wire.encode_object({"id": 5, **BALL, "radius": 1e9}),
            "bad_scene",
            "object 5 (sphere): radius",
        ),
        (
            Kind.OBJECT,
            wire.encode_object({"id": 5, "shape": "mesh"}, np.eye(3), [0, 1, 2] * 100_001),
            "bad_scene",
            "object 5 (mesh): it has 100,001",
        ),
        (
            Kind.OBJECT,
            wire.encode_object({"id": 5, "shape": "mesh"}, np.eye(3), [0, 1, 2])[:-1],
            "bad_size",
            "object 5 (mesh)",
        ),
        (
            Kind.OBJECT,
            wire.encode_object({"id": 5, "shape": "mesh", "file": "ball.obj"}),
            "bad_scene",
            "reads no files",
        ),
        (Kind.OBJECT, b"\xff", "bad_size", "u32 length"),
        (Kind.SCENE, b"{", "bad_json", "SCENE is not JSON"),
        (Kind.SCENE, b" " * 600_000, "bad_scene", "in binary"),
        (Kind.SCENE, b'{"format": 1, "objects": [{"id": 5}]}', "bad_scene", "object 5: shape is missing"),
        (Kind.REMOVE, b"abc", "bad_size", "REMOVE takes"),
        (
            Kind.OBJECT_POSES,
            wire.encode_object_poses([1], [[np.inf] * 7]),
            "bad_scene",
            "object 1: a pose needs",
        ),
        (Kind.PALM, bytes(28), "bad_scene", "not zero"),
        (Kind.PALM, bytes(27), "bad_size", "28 bytes"),
        (0x17, b"", "unknown_type", "0x17"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_message_gets_an_error_and_the_scene_goes_on(player, kind, payload, code, cause):
    player.start(pinched_ball())
    player.send(kind, payload)
    error = player.peer.error()
    assert (error["code"], error["fatal"]) == (code, False) and cause in error["message"]
    assert player.play(closing(PINCH, frames=10, still=10))[-1][1].contacts["id"].tolist() == [1, 1]


def test_a_scene_ends_with_scene_end_open_or_close_and_only_then_do_contacts_stop(server, player):
    points = pose_points(RIG, angles_of(FIST))
    player.send(Kind.OBJECT, wire.encode_object({"id": 1, **BALL}))
    assert "send SCENE first" in player.peer.error()["message"]
    for end in (lambda: player.send(Kind.SCENE_END), player.peer.open):
        player.start(pinched_ball())
        player.frame(points)
        wait_for(lambda: server.metric("handwire_scene_hands") == 1)
        end()
        assert [player.pose(points).status for _ in range(2)] == [0, 0]
        wait_for(lambda: server.metric("handwire_scene_hands") == 0)
    player.peer.send(
        encode_json(Kind.SCENE, 0, {"format": 1}), encode(Kind.CLOSE, 0), encode(Kind.PALM, 0, bytes(28))
    )
    assert player.peer.receive().kind == Kind.ERROR
    wait_for(lambda: server.metric("handwire_scene_hands") == 0)


def test_contacts_have_the_documented_layout():
    head = struct.pack("<IdBBHHHf5f7f", 9, 1.5, 2, 1, 1, 1, 0, 80, *range(5), *range(7))
    payload = head + struct.pack("<IB3x7f", 7, 15, *range(7)) + struct.pack("<IBB2x7f", 8, 3, 1, *range(7))
    message = wire.decode_contacts(payload + b"later fields")
    (contact,), (grip,) = message.contacts, message.grips
    assert len(head) == 72 and message[:5] == (9, 1.5, 2, True, 80)
    assert (contact["id"], contact["segment"], *contact["normal"], contact["depth"]) == (7, 15, 3, 4, 5, 6)
    assert (grip["id"], grip["grip"], grip["carried"], *grip["pose"]) == (8, 3, 1, *range(7))
    assert wire.encode_contacts(message) == payload


def test_a_mesh_that_would_stall_the_server_is_set_aside_and_no_pose_is_forgotten(player):
    rng, near = np.random.default_rng(0), [*pinched_ball()["position"], 0, 0, 0, 1]
    player.start(*({"id": k, **BALL, "position": [5, 5, 5]} for k in (1, 2)))
    player.send(Kind.OBJECT_POSES, wire.encode_object_poses([1], [near]))
    player.send(
        Kind.OBJECT,
        wire.encode_object(
            {"id": 3, "shape": "mesh"}, rng.normal(0, 0.1, (3000, 3)), rng.integers(3000, size=(3000, 3))
        ),
    )
    player.ready()
    player.peer.send(encode_frame(Kind.LANDMARKS, 0, 1, 0.0, pose_points(RIG, angles_of(FIST))))
    replies = {reply.kind: reply.payload for reply in (player.peer.receive() for _ in range(3))}
    assert (
        set(replies) == {Kind.ERROR, Kind.POSE, Kind.CONTACTS}
        and b"object 3 (mesh): too tangled" in replies[Kind.ERROR]
    )
    assert not len(player.play([angles_of(PINCH)])[0][1].contacts)

    player.send(Kind.OBJECT_POSES, wire.encode_object_poses([2], [near]))
    player.send(Kind.REMOVE, struct.pack("<I", 3))
    assert player.ready() == [1, 2]
    while not player.play([angles_of(PINCH, closure=0)])[0][1].contact_us:  # the slow step is being paid for
        assert player.seq < 5000
    assert set(player.play(closing(PINCH, still=60))[-1][1].contacts["id"]) == {1, 2}


AFTER_WARMING = """
import sys
from handwire.grasp import gestures, pads, paper
from handwire.rigid.warm import compile_kernels
from handwire.serve.scenes.view import describe_world
from handwire.serve.scenes.rigid import BUDGET
from tests.grasp.hands import *

def kernels():
    modules = [module for name, module in sys.modules.items() if name.startswith("handwire.")]
    values = [value for module in modules for value in vars(module).values()]
    return sum(len(value.signatures) for value in values if hasattr(value, "py_func"))

compile_kernels()
before, ball = kernels(), pinched_ball(mass=1)
hand = hand_among(*[{**ball, "id": k} for k in range(40)])
for angles in closing(PINCH, still=10):
    last = hand.step(angles.astype("f4"), AT_ORIGIN, DT, BUDGET)
describe_world("rigid", last, hand.palm, 0.0)
rules = gestures._measure_visibility, pads.measure_pads, paper.opposition_of
print(all(kernel.signatures for kernel in rules), len(last.hands[0].grips), kernels() - before)
"""


def test_warming_leaves_no_kernel_for_a_frame_to_compile():
    root = Path(__file__).parents[3]
    done = subprocess.run([sys.executable, "-c", AFTER_WARMING], cwd=root, capture_output=True, text=True)
    assert done.stdout.split() == ["True", "8", "0"], done.stderr
