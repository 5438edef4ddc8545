"""Scenes within the memory budget."""

import json
import tracemalloc
from functools import partial

import numpy as np
import pytest
import trimesh

from handwire import load_rig
from handwire.rigid.hand import RigidHand
from handwire.rigid.loads import load_of
from handwire.scene.objects import Scene
from handwire.scene.scene_format import parse_object, parse_scene
from handwire.serve.memory import MEGABYTE
from handwire.serve.scenes.footprint import kept_bytes, preparing_bytes, reading_bytes
from handwire.softhand.hand import SoftHand
from handwire.softhand.warm import warm_up
from handwire.wire.messages import Kind, encode, encode_json
from handwire.wire.scene import decode_object, encode_object
from handwire_loadtest.benchmarks.contact.solo import Solo
from handwire_loadtest.benchmarks.faults.misbehaviour import terrain
from tests.live_server import LiveServer, wait_for
from tests.serve.helpers import glove, pose_of

MESH = {"id": 1, "shape": "mesh", "position": [0, -5, 0]}


def test_meshes_that_come_at_once_cannot_pass_the_budget():
    with LiveServer("--max-memory", 64) as server:
        peers = [server.connect() for _ in range(12)]
        for peer in peers:
            peer.open()
            peer.send(encode_json(Kind.SCENE, 0, {"format": 1, "objects": []}))
            assert peer.receive().kind == Kind.SCENE_READY
        messages = [encode(Kind.OBJECT, 0, encode_object(MESH, *terrain(seed, 90))) for seed in range(12)]
        for peer, message in zip(peers, messages, strict=True):
            peer.send(message)
        replies = [peer.receive() for peer in peers]
        refused = [k for k, reply in enumerate(replies) if reply.kind == Kind.ERROR]
        assert 2 <= len(peers) - len(refused) <= 6
        for k in refused:
            error = json.loads(replies[k].payload)
            assert (error["code"], error["fatal"], "--max-memory" in error["message"]) == (
                "busy",
                False,
                True,
            )
        assert 10 * MEGABYTE < server.metric("handwire_reserved_bytes") < 64 * MEGABYTE

        again = peers[refused[0]]
        for peer in set(peers) - {again}:
            peer.close()
        wait_for(lambda: server.metric("handwire_reserved_bytes") < 2 * MEGABYTE)
        again.send(messages[0], glove())
        assert {again.receive().kind for _ in range(3)} == {Kind.SCENE_READY, Kind.POSE, Kind.CONTACTS}
        again.send(encode(Kind.SCENE_END, 0), glove())
        pose_of(again)
        assert server.metric("handwire_reserved_bytes") == 0


def traced(work):
    """Its result, the bytes that it keeps, and its peak."""
    tracemalloc.start()
    try:
        return work(), *tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()


def crossing_rings(count):
    ring = trimesh.creation.torus(0.05, 0.02, 16, 8)
    rings = trimesh.util.concatenate(
        [
            ring.copy().apply_translation(shift)
            for shift in np.random.default_rng(0).normal(0, 0.1, (count, 3))
        ]
    )
    return rings.vertices, rings.faces


# The terrains are just past and just short of a level of the tree. The rings are cut into many pieces.
@pytest.mark.parametrize(
    ("make", "slack"),
    [(lambda: terrain(0, 92), 6), (lambda: terrain(0, 129), 6), (lambda: crossing_rings(85), 2)],
)
def test_reading_a_mesh_takes_no_more_than_is_reserved(make, slack):
    payload = encode_object(MESH, *make())
    fields, triangles = decode_object(payload)
    *_, peak = traced(lambda: parse_object(fields, triangles=triangles))
    assert peak <= reading_bytes(Kind.OBJECT, payload) <= slack * peak


@pytest.mark.parametrize("hand", ["rigid", "soft"])
def test_a_scene_takes_no_more_than_is_reserved(hand):
    if hand == "soft":
        warm_up()
    orb = trimesh.creation.icosphere(4, 0.04)
    mesh = {**MESH, "vertices": orb.vertices.round(5).tolist(), "triangles": orb.faces.tolist(), "mass": 1}
    boxes = [
        {"id": k, "shape": "box", "size": [0.1] * 3, "position": [k, 0, 0], "mass": 1} for k in range(2, 30)
    ]
    payload, rig = json.dumps({"format": 1, "hand": hand, "objects": [mesh, *boxes]}).encode(), load_rig()
    build = partial(Solo, rig, kind=RigidHand if hand == "rigid" else SoftHand)
    build(parse_scene({"format": 1, "hand": hand, "objects": boxes}))  # what hands on one rig share
    scene, of_scene, peak = traced(lambda: parse_scene(json.loads(payload)))
    assert peak <= reading_bytes(Kind.SCENE, payload)
    _, of_hand, peak = traced(lambda: build(scene))
    assert of_scene + of_hand <= kept_bytes(scene) <= 5 * (of_scene + of_hand)
    assert of_scene + peak <= preparing_bytes(scene)


@pytest.mark.parametrize("welded", [True, False])
def test_carrying_a_mesh_takes_no_more_than_is_reserved(welded):
    vertices, faces = terrain(0, 92)
    if not welded:
        vertices = vertices[faces].reshape(-1, 3)
        vertices += np.random.default_rng(0).normal(0, 1e-3, vertices.shape)
        faces = np.arange(len(vertices)).reshape(-1, 3)
    fields, triangles = decode_object(encode_object({**MESH, "mass": 1}, vertices, faces))
    ball = parse_object({"id": 2, "shape": "sphere", "radius": 0.03, "mass": 1})
    rig = load_rig()
    # This loads the kernels.
    Solo(rig, Scene((ball,)), RigidHand), load_of(ball), parse_object(fields, triangles=triangles)
    item, of_scene, _ = traced(lambda: parse_object(fields, triangles=triangles))
    scene = Scene(objects=(item,))
    _, of_hand, peak = traced(lambda: Solo(rig, scene, RigidHand))
    _, of_load, _ = traced(lambda: load_of(item))
    assert of_scene + peak <= preparing_bytes(scene)
    assert of_scene + of_hand + of_load <= kept_bytes(scene) <= 2 * (of_scene + of_hand + of_load)
