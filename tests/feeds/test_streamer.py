import socket

import numpy as np
from hand_tracking_sdk import parse_line
from scipy.spatial.transform import Rotation

from handwire import Retargeter, load_rig
from handwire.feeds.streamer import Streamer, StreamerParser
from handwire.hand.motion import landmark_motion
from handwire_loadtest.motion import read_landmarks
from tests.feeds.helpers import read_until, running
from tests.live_server import wait_for
from tests.shared_data import shared_file


def lines_of(side, time, label=""):
    points = landmark_motion(load_rig(f"weart-{side}"), [time])[0]
    numbers = "".join(f", {value:.4f}" for value in (points - points[0]).flat)
    wrist = f"{side.title()} wrist{label}:, 0.25, 1.06, 0.25, 0.194, -0.116, 0.094, -0.970"
    return f"{wrist}\n{side.title()} landmarks{label}:{numbers}\n"


def as_its_own_parser_reads(text):
    wrist, hand = (parse_line(line).data for line in text.splitlines())
    turn = Rotation.from_quat([wrist.qx, wrist.qy, wrist.qz, wrist.qw])
    return turn.apply(hand.points) + np.array([wrist.x, wrist.y, wrist.z])


def open_streamer():
    device = Streamer("127.0.0.1", 0)
    return device, device._tcp.getsockname()


def test_both_transports_reach_a_reader(server):
    device, address = open_streamer()
    left, right = lines_of("left", 1.0), lines_of("right", 2.5, " | f = 12 | t = 345")
    with (
        running(device, server.ws_url) as feed,
        socket.socket(type=socket.SOCK_DGRAM) as udp,
        socket.create_connection(address) as tcp,
    ):
        for side, text, send in (
            ("left", left, lambda: udp.sendto(left.strip().encode(), address)),
            ("right", right, lambda: tcp.sendall(right.encode())),
        ):
            expected = Retargeter(f"weart-{side}").landmarks(as_its_own_parser_reads(text)).angles
            feed.await_pose(side, send, expected, within=2)


def test_lines_are_split_damaged_and_interrupted():
    device, address = open_streamer()
    text = lines_of("left", 1.0)
    with socket.create_connection(address) as first:
        first.sendall(text[:-4].encode())  # and it is gone, inside the last number
    with socket.create_connection(address) as second:
        damaged = [text[:200], text.replace("0.", "nan", 1).split("\n")[0], "x" * 20_000]
        second.sendall("\n".join(["Head pose:, 0, 0, 0, 0, 0, 0, 1", *damaged, text[:300]]).encode())
        wait_for(lambda: device.read() or device.parser.damaged == 3)
        second.sendall(text[300:].encode())
        (frame,) = read_until(device, 1)
    device.close()
    assert device.parser.damaged == 3
    np.testing.assert_allclose(frame.values, as_its_own_parser_reads(text))


def test_a_feed_and_a_log_read_decimal_commas_and_no_break_spaces_alike(tmp_path):
    text = lines_of("left", 1.0)
    local = text.replace(".", ",").replace(" ", "\xa0")
    (tmp_path / "log.txt").write_text(f"{text}{local}Left land\n", encoding="utf-8")
    log, (frame,) = read_landmarks(tmp_path / "log.txt"), StreamerParser().take(*local.splitlines())
    np.testing.assert_allclose([frame.values, *log.points], [as_its_own_parser_reads(text)] * 3)
    assert "passed over 1 line(s) of text, from line 5" in log.notices[0]


def test_the_apps_sample_reads_as_its_log_does():
    path, parser = shared_file("as-saved/hand_tracking_streamer.txt"), StreamerParser()
    (frame,) = [frame for line in path.read_text().splitlines() for frame in parser.take(line)]
    live, saved = (
        Retargeter("weart-right").landmarks(points)
        for points in (frame.values, read_landmarks(path).points[0])
    )
    np.testing.assert_allclose(live.angles, saved.angles, atol=0.1)
