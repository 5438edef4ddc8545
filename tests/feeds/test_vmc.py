import socket

import numpy as np
import pytest
from pythonosc.osc_message_builder import build_msg
from pythonosc.udp_client import UDPClient
from scipy.spatial.transform import Rotation

from handwire import HandwireError, Retargeter, load_rig, pose_points
from handwire.feeds.vmc import Vmc, VmcParser
from handwire.geometry.rotations import rotation_error
from handwire.hand.anatomy import anatomy_of
from handwire.hand.joints import FLEXIONS
from handwire.hand.layout import JOINTS, TIPS
from handwire.hand.motion import angle_motion
from handwire_loadtest.motion import read_landmarks
from tests.feeds.helpers import bone, bundle, running, vmc_bones
from tests.rigs import reproportioned
from tests.shared_data import shared_file

RIG = load_rig("weart-right")
POSE, OTHER_POSE = angle_motion(RIG, [1.0, 2.5])
BONES = vmc_bones(RIG, POSE)


def frames_of(*packets):
    parser = VmcParser()
    return [frame for packet in packets for frame in parser.feed(packet.dgram)] + parser.flush()


def test_a_sender_is_followed_on_another_rig_through_damage_and_a_restart(server):
    device, other = Vmc("127.0.0.1", 0), reproportioned(RIG)
    address = device._socket.getsockname()
    with running(device, server.tcp_url) as feed, socket.socket(type=socket.SOCK_DGRAM) as noise:
        feed.await_status(f"waiting for a VMC sender's finger bones on UDP port {address[1]}")
        with UDPClient(*address) as sender:
            feed.await_pose("right", lambda: sender.send(bundle(BONES)), POSE, other.to_json(), within=10)
        noise.sendto(bundle(BONES).dgram[:-9], address)
        feed.await_status("1 damaged")
        with UDPClient(*address) as sender:
            loose = vmc_bones(RIG, OTHER_POSE)
            feed.await_pose("right", lambda: list(map(sender.send, loose)), OTHER_POSE, within=10)
    assert rotation_error(POSE, OTHER_POSE).mean() > 20


@pytest.mark.parametrize(("sender", "reader"), [("webxr-left", "weart-left"), ("weart-left", "webxr-left")])
def test_a_real_recording_on_one_rig_is_followed_on_another(sender, reader):
    sender, reader = (load_rig(shared_file(f"rigs/{name}.json")) for name in (sender, reader))
    playing, following, errors = Retargeter(sender), Retargeter(reader), []
    for points in read_landmarks(shared_file("tracked/visionpro_left_pinches_fists.csv")).points[::5]:
        angles = playing.landmarks(points).angles
        (frame,) = frames_of(bundle(vmc_bones(sender, angles)))
        pose = following.landmarks(frame.values)
        seen = Rotation.from_quat(pose.palm_rotation).apply(pose_points(reader, pose.angles))
        a, b = (each[JOINTS + 1] - each[JOINTS] for each in (pose_points(sender, angles), seen))
        errors.append(np.arctan2(np.linalg.norm(np.cross(a, b), axis=1), (a * b).sum(axis=1)))
    print(f"bones differ by {np.degrees(np.mean(errors)):.1f}°")
    assert np.degrees(np.mean(errors)) < 10


def test_the_body_places_the_hand():
    quarter = Rotation.from_euler("y", 90, degrees=True)
    body = [bone("root", (1, 0, 0), quarter.as_quat(), "Root"), bone("Hips", (0, 1, 0))]
    body += [bone("RightHand", (0.5, 0, 0)), bone("LeftHand", (9, 9, 9)), build_msg("/VMC/Ext/OK", [1])]
    (frame,) = frames_of(bundle([bundle(body), bundle(BONES)]))
    expected = quarter.apply(pose_points(RIG, POSE)) + np.array([1, 1, -0.5])
    np.testing.assert_allclose(np.delete(frame.values - expected, TIPS, axis=0), 0, atol=1e-5)


def test_vrm_1_names_the_same_thumb():
    (frame,) = frames_of(*vmc_bones(RIG, POSE, thumb=("Metacarpal", "Proximal", "Distal")))
    np.testing.assert_array_equal(frame.values, frames_of(*BONES)[0].values)


@pytest.mark.parametrize(("side", "turn"), [("right", -60), ("left", 60)])
def test_rotations_alone_bend_a_hand_in_the_t_pose(side, turn):
    rig, bend = load_rig(f"weart-{side}"), Rotation.from_euler("z", turn, degrees=True).as_quat()
    names = [message.params[0] for message in vmc_bones(rig, rig.rest_angles)]
    (frame,) = frames_of(
        *(bone(name, (0, 0, 0), bend if "Index" in name else (0, 0, 0, 1)) for name in names)
    )
    pose = Retargeter(rig).landmarks(frame.values)
    curls = np.degrees(anatomy_of(rig).coordinates(pose.angles)[:, FLEXIONS].sum(axis=1))
    assert not pose.notices
    assert abs(curls[1] - 180) < 25 and abs(curls[2:]).max() < 25


def test_a_lost_message_does_not_mix_later_frames():
    second = vmc_bones(RIG, OTHER_POSE)
    frames = frames_of(*BONES, *BONES[:7], *BONES[8:], *second)
    np.testing.assert_equal(frames, 2 * frames_of(*BONES) + frames_of(*second))


def test_a_finger_may_lack_its_last_bone_but_not_its_first():
    assert len(frames_of(*BONES[:-1])) == 1
    parser = VmcParser()
    assert parser.feed(bundle(BONES[:12]).dgram) + parser.flush() == []
    assert parser.missing == "RightLittleProximal"


@pytest.mark.parametrize(
    "datagram",
    [
        bone("RightHand", (0, 0, 0), (0.6, 0, 0.6, 0.5)).dgram[:-4],
        bone("RightHand", (np.nan, 0, 0)).dgram,
        bone("RightHand", (0, 0, 0), (0, 0, 0, 0)).dgram,
        build_msg("/VMC/Ext/Bone/Pos", ["RightHand", "x"]).dgram,
        bundle([]).dgram + (-4).to_bytes(4, signed=True),
        b"\xff\x00",
    ],
)
def test_damage_is_counted(datagram):
    parser = VmcParser()
    assert (parser.feed(datagram), parser.damaged) == ([], 1)


def test_a_port_in_use_is_named():
    with socket.socket(type=socket.SOCK_DGRAM) as other:
        other.bind(("127.0.0.1", 0))
        with pytest.raises(HandwireError, match=f"port {other.getsockname()[1]}"):
            Vmc(*other.getsockname())
