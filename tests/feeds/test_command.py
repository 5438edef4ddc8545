import subprocess
import sys
from contextlib import closing

import numpy as np
import pytest

from handwire import HandwireError, Retargeter, load_rig
from handwire.cli.main import main
from handwire.feeds.device import INPUTS, Frame
from handwire.feeds.file import Playback, read_tracks
from handwire.feeds.recorder import Recorder
from handwire.hand.motion import glove_motion, landmark_motion
from handwire.recordings.poses import read_poses
from handwire.recordings.tracked.conventions import Hints
from handwire.solvers.neural.bundle import load_model
from tests.feeds.helpers import running
from tests.live_server import LiveServer, make_certificate
from tests.shared_data import shared_file

TIMES = np.arange(250) / 1000


@pytest.fixture
def handwire(capsys, monkeypatch):
    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["handwire", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code or 0, "".join(capsys.readouterr())

    return run


def record(path, model):
    """The right hand comes late."""
    hands = {}
    with closing(Recorder(path)) as recorder:
        for side, times in (("left", TIMES), ("right", TIMES[-20:] + 2)):
            rig = load_rig(f"weart-{side}")
            hands[side] = glove_motion(times, len(INPUTS[model])) if model else landmark_motion(rig, times)
        for row, time in enumerate(TIMES):
            for side, values in hands.items():
                if row - len(TIMES) >= -len(values):
                    recorder.write(Frame(side, values[row - len(TIMES)], model), time)
    return hands


@pytest.mark.parametrize("model", [None, *INPUTS])
def test_a_recording_of_both_hands_is_played_recorded_again_and_retargeted(server, handwire, tmp_path, model):
    first, second, poses = (tmp_path / name for name in ("first.csv", "second.csv", "poses.csv"))
    hands = record(first, model)
    assert handwire("feed", "file", first, "--server", server.tcp_url, "--record", second)[0] == 0
    tracks = {track.side: track for track in read_tracks(second, Hints())}
    for side, values in hands.items():
        np.testing.assert_allclose(tracks[side].values, values, atol=1e-6)
        options = ["--rig", f"weart-{side}", "--hand", side, "--model", model or "weart-g1"]
        assert handwire("retarget", second, "--out", poses, *options)[0] == 0
        assert len(read_poses(poses).angles) == len(values)
    status, said = handwire("feed", "file", first, "--server", server.tcp_url, "--record", second)
    assert status == 1 and "exists" in said


@pytest.mark.parametrize("model", INPUTS)
def test_the_inputs_are_the_models(model):
    assert load_model(model).inputs == INPUTS[model]


@pytest.mark.parametrize(
    ("name", "sides"),
    [
        ("tracked/quest_left_gestures.csv", ["left"]),
        ("tracked/leap_right_grab.csv", ["right"]),
        ("as-saved/mediapipe_long.csv", ["right"]),
        ("as-saved/hand_21_joints.npy", ["right"]),
        ("as-saved/aria.csv", ["left", "right"]),
        ("glove/as-logged/three_fingers.csv", ["left"]),
    ],
)
def test_a_file_is_published_as_the_hands_that_it_holds(name, sides):
    assert sorted(track.side for track in read_tracks(shared_file(name), Hints())) == sides


def test_a_feed_waits_for_its_server_and_finds_it_again(tmp_path, handwire):
    path, port = tmp_path / "five.csv", LiveServer.free_port()
    path.write_text(",".join(INPUTS["five-fingers"][:5]) + "\n0,1,0,1,0\n")
    expected = Retargeter(model="five-fingers").glove([0, 1, 0, 1, 0, 0.442]).angles
    with running(Playback(read_tracks(path, Hints()), loop=True), f"tcp://127.0.0.1:{port}") as feed:
        for _ in range(2):
            feed.await_status("waiting for the server")
            with LiveServer("--port", port):
                feed.await_pose("left", lambda: None, expected)


def test_a_wrong_token_ends_it_and_the_right_one_passes_over_tls(tmp_path, handwire, monkeypatch):
    record(tmp_path / "take.csv", "weart-g1")
    certificate, key = make_certificate(tmp_path)
    monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
    with LiveServer("--token", "a-long-enough-secret", "--tls-cert", certificate, "--tls-key", key) as server:
        command = "feed", "file", tmp_path / "take.csv", "--server", server.tcp_url
        status, said = handwire(*command)
        assert status == 1 and "token" in said
        assert handwire(*command, "--token", "a-long-enough-secret")[0] == 0


@pytest.mark.parametrize(("option", "value"), [("--server", "localhost:1"), ("--prefix", "x" * 60)])
def test_a_mistake_is_one_line(handwire, option, value):
    status, said = handwire("feed", "vmc", "--port", 0, option, value)
    assert status == 1 and option in said and said.count("\n") == 1


def test_one_file_holds_one_kind_of_frame(tmp_path):
    with closing(Recorder(tmp_path / "take.csv")) as recorder:
        recorder.write(Frame("left", np.zeros(4), "weart-g1"), 0.0)
        with pytest.raises(HandwireError, match="another kind"):
            recorder.write(Frame("left", np.zeros(6), "five-fingers"), 0.1)


def test_the_devices_start_without_numba():
    modules = "cli.feed feeds.running feeds.vmc feeds.weart feeds.streamer feeds.lucidgloves"
    imports = "".join(f"import handwire.{name};" for name in modules.split())
    subprocess.run(
        [sys.executable, "-c", imports + "import sys; sys.exit('numba' in sys.modules)"], check=True
    )
