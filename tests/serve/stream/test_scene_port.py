"""A hand's port, with a small scene, on a real socket in this process."""

import asyncio
import json
import time

import pytest

from handwire import Pose, SceneError, Status
from handwire.serve.catalog import Catalog
from handwire.serve.metrics.counters import ROW_BYTES, Counters
from handwire.serve.settings import Settings
from handwire.serve.stream import service as service_module
from handwire.serve.stream.service import Service
from handwire.serve.stream.tcp import TcpConnection
from handwire.solvers.pipeline import warm_up
from handwire.wire import messages as m
from handwire.wire.messages import Kind
from tests.serve.helpers import glove

OPEN = m.encode_json(Kind.OPEN, 0, {"protocol": 1})


class Probe:
    closes = 0

    def __init__(self, hand):
        self.hand = hand

    def receive(self, kind, payload):
        self.order = payload
        if payload == b"refuse":
            raise SceneError("no such shape")
        if payload == b"build":
            self.hand.send(Kind.SCENE_READY, b"built")

    def on_pose(self, answered):
        if self.order == b"fail":
            raise KeyError("a bug")
        self.hand.angles[0] = 123.0
        self.hand.send(Kind.CONTACTS, b"")

    def close(self):
        Probe.closes += 1


def slow_import():
    time.sleep(0.05)
    return Probe


@pytest.fixture
def exchange(monkeypatch):
    monkeypatch.setattr(service_module.gc, "freeze", lambda: None)
    monkeypatch.setattr(Probe, "closes", 0)

    async def run(messages):
        settings = Settings()
        service = Service(settings, Catalog(settings), Counters(bytearray(ROW_BYTES), 0), slow_import)
        await service.offload(lambda: warm_up(service.catalog.default_model))
        loop = asyncio.get_running_loop()
        async with await loop.create_server(lambda: TcpConnection(service), "127.0.0.1", 0) as server:
            reader, writer = await asyncio.open_connection(*server.sockets[0].getsockname())
            writer.write(b"".join([m.MAGIC, OPEN, *messages]))
            writer.write_eof()
            data = await reader.read()
            writer.close()
        return m.MessageReader().feed(data)[1:]

    return lambda *messages: asyncio.run(run(messages))


def test_later_messages_wait_for_the_scenes_import_and_poses_are_amended(exchange):
    built, pose, extra = exchange(m.encode(Kind.SCENE, 0, b"build"), glove())
    assert (built.payload, Pose(pose.payload).angles[0], extra.kind) == (b"built", 123.0, Kind.CONTACTS)
    assert Probe.closes == 1


def test_a_refusal_keeps_the_scene_and_a_new_open_closes_it(exchange):
    replies = exchange(m.encode(Kind.SCENE, 0, b"refuse"), glove(), OPEN, glove())
    assert [reply.kind for reply in replies] == [Kind.ERROR, Kind.POSE, Kind.CONTACTS, Kind.OPENED, Kind.POSE]
    assert json.loads(replies[0].payload)["code"] == "bad_scene"
    assert Probe.closes == 1


def test_a_fault_costs_the_scene_and_leaves_the_solver_untouched(exchange):
    lost = glove(2, [float("nan")] * 4)
    _, _, error, pose = exchange(m.encode(Kind.SCENE, 0), glove(), m.encode(Kind.SCENE, 0, b"fail"), lost)
    assert json.loads(error.payload)["code"] == "internal"
    assert Pose(pose.payload).status == Status.HELD
    assert Pose(pose.payload).angles[0] != 123.0
    assert Probe.closes == 1
