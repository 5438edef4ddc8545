"""`World`, `simulate` and a live server give the same contacts and grips, also when a stall queues frames."""

import json
import struct

import numpy as np
import pytest

from handwire import Retargeter, pose_points
from handwire.recordings.poses import PoseRecording
from handwire.rigid.hand import RigidHand
from handwire.scene.scene_format import parse_object, parse_scene
from handwire.simulation.run import run_scene
from handwire.softhand.hand import SoftHand
from handwire.wire import scene as wire
from handwire.wire.messages import Kind, encode, encode_frame, encode_json
from handwire.world.world import World
from tests.grasp.hands import PINCH, RIG, angles_of, changes, closing, pinched_ball, place

BALL = pinched_ball(mass=0.05)
POST = {"id": 2, "shape": "capsule", "radius": 0.01, "height": 0.05, "position": place([-0.1, 0.9, 0.14])}
FAR = {"id": 3, "shape": "sphere", "radius": 0.01, "position": [4, 4, 4]}
CLOSING, REST, MOVE = closing(PINCH, frames=14, still=4), 50, 0.06


def landmarks():
    """The hand rests, pinches the ball, moves along x, and opens."""
    angles = [CLOSING[0]] * REST + CLOSING + [angles_of(PINCH)] * 10 + CLOSING[::-1]
    shifts = np.interp(np.arange(len(angles)) - REST - len(CLOSING), [0, 10], [0, MOVE])
    return (pose_points(RIG, np.array(angles)) + shifts[:, None, None] * [1, 0, 0]).astype(np.float32)


POINTS = landmarks()
TIMES = np.arange(len(POINTS)) / 64
FRAMES = [encode_frame(Kind.LANDMARKS, 0, k, TIMES[k], POINTS[k]) for k in range(len(POINTS))]


def fields_of(hand, *objects):
    """A soft hand's ball would fall before it is pinched."""
    return {"format": 1, "hand": hand, "gravity": [0, -9.81 * (hand == "rigid"), 0], "objects": [*objects]}


def until(peer, kind):
    while (message := peer.receive()).kind != kind:
        assert message.kind != Kind.ERROR, message
    return message.payload


def open_scene(server, fields):
    peer = server.connect()
    peer.open(rig=RIG.name)
    peer.send(encode_json(Kind.SCENE, 0, fields))
    until(peer, Kind.SCENE_READY)
    return peer


def answer(peer, *messages):
    peer.send(*messages)
    return wire.decode_contacts(until(peer, Kind.CONTACTS))


def assert_same(states, expected):
    """A kernel rounds differently in the process that compiled it, so numbers may differ a little."""
    for state, other in zip(states, expected, strict=True):
        assert state.gesture == other.gesture
        np.testing.assert_allclose(state.palm, other.palm, atol=2e-5)
        for found, wanted in ((state.contacts, other.contacts), (state.grips, other.grips)):
            for name in set(wanted.dtype.names) - {"zero"}:
                np.testing.assert_allclose(found[name], wanted[name], atol=1e-2 if name == "normal" else 1e-4)


@pytest.mark.parametrize(("hand", "kind"), [("rigid", RigidHand), ("soft", SoftHand)])
def test_the_same_edits_and_frames_give_the_same_contacts_and_grips(server, monkeypatch, hand, kind):
    rows, parked = range(REST - 2, len(POINTS)), {**POST, "position": [0, 3, 0]}
    post = np.array([[*POST["position"], 0, 0, 0, 1]], np.float32).astype(np.float64)
    poses = list(map(Retargeter(RIG).landmarks, POINTS[rows], TIMES[rows]))
    angles = np.array([pose.angles for pose in poses], np.float64)
    palms = np.array([[*pose.palm_position, *pose.palm_rotation] for pose in poses], np.float64)
    times = TIMES[: len(rows)]

    peer = open_scene(server, fields_of(hand, FAR, BALL))
    peer.send(
        encode(Kind.OBJECT, 0, wire.encode_object(parked)), encode(Kind.REMOVE, 0, struct.pack("<I", 3))
    )
    peer.send(encode(Kind.OBJECT_POSES, 0, wire.encode_object_poses([2], post)))
    assert [json.loads(until(peer, Kind.SCENE_READY))["objects"] for _ in range(2)][-1] == [1, 2]
    live = [
        answer(peer, encode_frame(Kind.LANDMARKS, 0, k, times[k], POINTS[row])) for k, row in enumerate(rows)
    ]

    world = World(parse_scene(fields_of(hand, FAR, BALL)))
    own = world.add_hand(RIG, kind)
    world.apply(world.prepare([world.objects.items[1], parse_object(parked)]))
    world.move_objects(np.array([2]), post)
    direct = []
    for k, dt in enumerate(np.diff(times, prepend=0.0)):
        world.set_target(own, angles[k], palms[k])
        direct.append(world.step(dt).hands[0])

    snapshots, step = [], World.step
    scene = parse_scene(fields_of(hand, BALL, {**POST, "position": post[0, :3].tolist()}))
    run_scene(RIG, scene, PoseRecording(times[:1], palms[:1], angles[:1], ()))  # its warm-up steps worlds too
    monkeypatch.setattr(World, "step", lambda *given: snapshots.append(step(*given)) or snapshots[-1])
    run = run_scene(RIG, scene, PoseRecording(times, palms, angles, ()))

    grips = [int(state.grips["grip"].sum()) for state in direct]
    assert changes(grips) == [0, 2, 0] and run["grip"][:, 0].tolist() == grips
    assert {1, 2} == {i for state in direct for i in state.contacts["id"].tolist()}
    assert_same(live, direct)
    # After the release a rigid hand's ball falls in `simulate`, and live it waits for the client's physics.
    same = len(rows) if hand == "soft" else np.flatnonzero(grips)[-1] + 2
    assert_same([snapshot.hands[0] for snapshot in snapshots[:same]], direct[:same])


def stalled(server, fields, last):
    """The frames from the rest up to `last` come in one piece. Returns the peer, and their one CONTACTS."""
    peer = open_scene(server, fields)
    for frame in FRAMES[:REST]:
        answer(peer, frame)
    peer.send(*FRAMES[REST : last + 1])
    pose = until(peer, Kind.POSE)
    assert struct.unpack_from("<I", pose) + struct.unpack_from("<H", pose, 14) == (last, last - REST)
    return peer, wire.decode_contacts(until(peer, Kind.CONTACTS))


@pytest.mark.parametrize("hand", ["rigid", "soft"])
def test_a_grab_during_a_stall_holds_and_only_the_newest_frame_is_answered(server, hand):
    _, message = stalled(server, fields_of(hand, BALL), REST + len(CLOSING) + 10)
    assert message.grips["id"].tolist() == [1]
    assert message.grips["pose"][0, :3] == pytest.approx(np.add(BALL["position"], [MOVE, 0, 0]), abs=0.006)


@pytest.mark.parametrize("asks", [False, True])
def test_a_grip_that_begins_and_ends_during_a_stall_is_not_lost(server, asks):
    peer, message = stalled(server, fields_of("rigid", BALL) | {"releases": asks}, len(FRAMES) - 1)
    assert (len(message.grips), len(message.releases)) == ((0, 1) if asks else (1, 0))
    grip = message.releases["grip"][0] if asks else message.grips[0]
    assert grip["pose"][:3] == pytest.approx(np.add(BALL["position"], [MOVE, 0, 0]), abs=0.006)
    assert not asks or REST + len(CLOSING) + 10 < message.releases["seq"][0] < len(FRAMES) - 1
    after = answer(peer, FRAMES[-1])
    assert not len(after.grips) and not len(after.releases)


def test_a_scene_replays_no_more_frames_than_it_has_had_answered(server):
    peer, steps = open_scene(server, fields_of("rigid", BALL)), "handwire_contact_seconds_count"
    for frame in FRAMES[:3]:
        answer(peer, frame)
    before = server.metric(steps)
    assert answer(peer, *FRAMES[3:40]).seq == 39
    assert server.metric(steps) - before == 3 + 1
