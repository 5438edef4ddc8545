"""What a live rigid hand may cost, whatever the clocks say."""

import itertools
from unittest.mock import Mock

import numpy as np
import trimesh

from handwire.scene.scene_format import parse_scene
from handwire.serve.metrics.stopwatch import Stopwatch
from handwire.serve.scenes import rigid
from handwire.serve.scenes.grip_log import GripLog
from handwire.serve.scenes.live_world import Frame
from handwire.wire.messages import Kind
from tests.grasp.hands import AT_ORIGIN, DT, FIST, RIG, closing, place

ORB = trimesh.creation.icosphere(3, 0.03)
MESH = {"id": 3, "shape": "mesh", "vertices": ORB.vertices.tolist(), "triangles": ORB.faces.tolist()}
FRAMES = closing(FIST, frames=6, still=24)


def close_on_a_mesh(monkeypatch, seconds):
    """The clock gives each step the next of `seconds`. Returns the shown angles, and the port."""
    monkeypatch.setattr(Stopwatch, "busy_seconds", lambda _: next(seconds))
    port = Mock(rig=RIG, kind=Kind.GLOVE)
    scene = parse_scene({"format": 1, "objects": [{**MESH, "position": place([0, 0.5, 0.27])}]})
    hand, shown = rigid.LiveRigidWorld(port, scene, GripLog(False)), []
    for seq, angles in enumerate(FRAMES):
        port.angles = angles.astype(np.float32)
        hand.step(Frame(seq, seq * DT, angles, AT_ORIGIN), answered=True)
        shown.append(port.angles)
    return np.array(shown), port


def test_stalls_of_the_machine_change_nothing(monkeypatch):
    monkeypatch.setattr(rigid, "BUDGET", 1000)  # so that this small mesh spends it
    idle, _ = close_on_a_mesh(monkeypatch, itertools.repeat(0.0))
    stalled, port = close_on_a_mesh(monkeypatch, itertools.cycle([0.5, 0.5] + [0.002] * 20))
    assert np.array_equal(stalled, idle) and not port.send_error.called
    monkeypatch.setattr(rigid, "BUDGET", np.inf)
    unhurried, _ = close_on_a_mesh(monkeypatch, itertools.repeat(0.0))
    assert not np.array_equal(unhurried, idle), "the budget never ran out"


def test_a_hand_whose_every_step_is_slow_gets_only_its_share(monkeypatch):
    seconds = iter([0.05] * len(FRAMES))
    _, port = close_on_a_mesh(monkeypatch, seconds)
    assert 3 <= len(FRAMES) - len(list(seconds)) <= 6
    assert port.send.call_count == len(FRAMES) and not port.send_error.called


def test_a_mesh_is_set_aside_when_steps_stay_hopeless(monkeypatch):
    _, port = close_on_a_mesh(monkeypatch, itertools.repeat(0.5))
    assert "object 3 (mesh): too tangled" in str(port.send_error.call_args.args[0])
