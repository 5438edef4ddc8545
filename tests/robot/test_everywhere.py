"""A robot on the command line, in the server and through the client."""

import csv
import json
import logging
import sys

import numpy as np
import pytest

from handwire import Client, Retargeter, ServerError, Status, load_rig, load_robot
from handwire.cli.main import main
from handwire.hand.motion import landmark_motion
from handwire.wire.messages import Kind, encode, encode_frame, encode_json
from tests.live_server import PATIENCE, LiveServer, wait_for
from tests.robot.hands import HANDS
from tests.serve.helpers import plain_angles

TIMES = np.arange(40) / 30
FRAMES = landmark_motion(load_rig("weart-right"), TIMES).astype(np.float32)
COUPLED = HANDS["coupled, with rods"]


@pytest.fixture(scope="module")
def urdf(tmp_path_factory):
    path = tmp_path_factory.mktemp("robot") / "coupled.urdf"
    path.write_text(COUPLED.replace("index_1_joint", "índex, 1"), "utf-8")
    return path


@pytest.fixture(scope="module")
def server(urdf):
    Retargeter({"format": 1, "urdf": COUPLED})  # so that a cold cache is not filled within a peer's patience
    with LiveServer("--rig", str(urdf)) as live:
        yield live
        assert "Traceback" not in live.log()


@pytest.fixture
def handwire(capsys, monkeypatch):
    """Run a command that must succeed, and return what it printed."""
    monkeypatch.setattr(logging.getLogger("handwire.notices"), "disabled", False)  # `retarget` changes it

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["handwire", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        printed = capsys.readouterr()
        assert not stop.value.code, printed.err
        return printed.out

    return run


def follow(hand):
    return np.array([hand.landmarks(frame, time).joints for frame, time in zip(FRAMES, TIMES, strict=True)])


def test_retarget_writes_a_column_for_each_moving_joint(handwire, urdf, tmp_path):
    header = "t," + ",".join(f"{axis}{k}" for k in range(21) for axis in "xyz")
    rows = np.column_stack([TIMES, FRAMES.reshape(-1, 63)])
    np.savetxt(tmp_path / "in.csv", rows, delimiter=",", header=header, comments="")
    flags = "--rig", urdf, "--tracker", "unity", "--velocity-limits"
    handwire("retarget", tmp_path / "in.csv", *flags, "--out", tmp_path / "out.csv")
    names, *cells = csv.reader((tmp_path / "out.csv").read_text("utf-8").splitlines())
    hand = Retargeter(urdf, velocity_limits=True)
    assert (names[:2], names[8:]) == (["t", "palm_x"], list(hand.joint_names))
    np.testing.assert_allclose(np.array(cells, float)[:, 8:], follow(hand), atol=1e-9)


def test_the_command_prints_and_draws_what_it_found(handwire, urdf, tmp_path):
    printed = handwire("robot", urdf, "--plot", tmp_path / "hand.png")
    assert printed.startswith("coupled: a right hand with 5 fingers")
    assert "index_2_joint: 1.1 x índex, 1 +0.05" in printed
    assert "estimated" in printed
    assert (tmp_path / "hand.png").stat().st_size > 20_000


@pytest.mark.parametrize("url", ["tcp_url", "ws_url"])
def test_a_served_robot_moves_as_a_local_one(server, urdf, url):
    with Client(getattr(server, url), timeout=PATIENCE) as client:
        remote, beside = client.open(urdf, velocity_limits=True, label=url), client.open("weart-left")
        local = Retargeter(urdf, velocity_limits=True)
        assert (remote.joint_names, remote.rig.side) == (local.joint_names, "right")
        # Two processes that compile side by side may round differently.
        np.testing.assert_allclose(follow(remote), follow(local), rtol=0, atol=1e-9)
        assert (beside.joint_names, beside.glove([0, 0, 0, 0]).joints.size) == ((), 0)
        [row] = [row for row in server.json("/v1/stats")["hands"] if row["label"] == url]
        fingers = server.json(f"/v1/hands/{row['id']}?static=1")["robot"]["fingers"]
        posed = local.robot.points(local.landmarks(np.zeros(63)).joints)
        np.testing.assert_allclose(list(fingers.values()), posed, atol=1e-6)
    wait_for(lambda: server.metric("handwire_reserved_bytes") == 0)


def test_messages_behind_an_open_wait_for_the_robot_and_a_refusal_disturbs_nothing(server, urdf):
    peer, robot = server.connect(), load_robot(urdf)
    peer.send(
        encode_json(Kind.OPEN, 0, {"protocol": 1, "rig": robot.to_json()}),
        encode_json(Kind.OPEN, 0, {"protocol": 1, "rig": {"format": 1, "urdf": str(urdf)}}),
        encode_json(Kind.OPEN, 0, {"protocol": 1, "rig": str(urdf)}),
        encode_json(Kind.SCENE, 0, {"format": 1}),
        encode_frame(Kind.LANDMARKS, 0, 7, 0.0, FRAMES[0]),
        encode(Kind.PING, 0),
    )
    assert json.loads(peer.receive().payload)["robot"] == robot.describe()
    assert [peer.error()["code"] for _ in range(3)] == ["bad_rig", "bad_rig", "bad_scene"]  # no path is read
    assert len(peer.receive().payload) == 240 + 8 * len(robot.joint_names)
    assert peer.receive().kind == Kind.PONG
    server.close_peers()


def test_a_large_urdf_can_be_a_connections_first_hand(server):
    with Client(server.tcp_url, timeout=PATIENCE) as client:
        assert client.open({"format": 1, "urdf": COUPLED + f"<!--{' ' * 200_000}-->"}).joint_names


def test_a_robot_follows_a_feed_and_takes_it_up_without_a_jump(server, urdf):
    with Client(server.tcp_url, timeout=PATIENCE) as client:
        robot, fist = client.open(urdf, feed="glove"), [1, 1, 1, 0.4]
        poses = [robot.poll(0.0)]
        assert poses[0].status == Status.HELD
        glove = client.open("weart-left", publish="glove")
        for frame in range(1, 60):
            glove.glove(fist)
            poses.append(robot.poll(frame / 60))
    joints = np.array([pose.joints for pose in poses])
    assert abs(np.diff(joints, axis=0)).max() < 0.06
    assert abs(joints[-1] - Retargeter(urdf).glove(fist).joints).max() < 0.05


def test_a_served_four_fingered_rig_moves_as_a_local_one(server):
    rig = load_rig("weart-right").to_json()
    rig.update(joints=rig["joints"][:12], tips=rig["tips"][:4])
    with Client(server.tcp_url, timeout=PATIENCE) as client:
        remote = client.open(rig)
        assert remote.rig.to_json() == rig
        np.testing.assert_array_equal(
            remote.landmarks(FRAMES[9]).angles, Retargeter(rig).landmarks(FRAMES[9]).angles
        )
        with pytest.raises(ServerError, match="a rig has none"):
            client.open(rig, velocity_limits=True)


def test_a_server_can_load_the_robot_itself(server, urdf):
    with Client(server.tcp_url, timeout=PATIENCE) as client:
        assert client.open().joint_names == client.open("coupled").joint_names == load_robot(urdf).joint_names
        assert np.ptp(plain_angles(server.socket())) > 10
