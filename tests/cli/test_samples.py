"""The samples, and mistakes that must not pass in silence."""

import numpy as np
import pytest

from handwire import RecordingError
from handwire.samples import PURPOSES, write_samples
from tests.live_server import LiveServer, wait_for
from tests.processes import run_handwire
from tests.serve.helpers import plain_angles, write_bundle


def handwire(folder, *arguments):
    done = run_handwire(*arguments, cwd=folder)
    assert done.returncode == 0, done.stderr
    return done


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    write_samples(folder := tmp_path_factory.mktemp("samples"))
    return folder


def test_the_ball_is_lifted_and_set_down(folder):
    handwire(folder, "simulate", "scene.json", "--out", "run.npz")
    with np.load(folder / "run.npz") as run:
        ball, gripped = run["object_positions"][:, 0], run["grip"][:, 0] > 0
    assert ball[:, 1].max() > 0.13 and gripped[200:320].all() and not gripped[-1]
    assert np.linalg.norm(ball[-1] - ball[0]) < 0.03


def test_writing_again_is_harmless_and_a_users_file_is_kept(folder, tmp_path):
    write_samples(folder)
    assert {path.name for path in folder.iterdir()} >= set(PURPOSES)
    (tmp_path / "take1.csv").write_text("mine")
    with pytest.raises(RecordingError, match=r"take1\.csv exists"):
        write_samples(tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_the_demo_grasps_its_ball():
    with LiveServer("--demo") as server:
        wait_for(lambda: server.metric("handwire_grips_total"), timeout=280)


def test_a_folder_behind_a_shipped_name_is_pointed_out(folder):
    write_bundle(folder / "weart-g1", 5)
    hint = "write ./weart-g1"
    assert hint in handwire(folder, "evaluate", "weart-g1", "take2.csv").stderr
    assert (
        hint
        not in handwire(folder, "retarget", "glove.csv", "--model", "./weart-g1", "--out", "o.csv").stderr
    )


def test_a_default_model_of_five_inputs_is_told_of(tmp_path):
    with LiveServer("--model", write_bundle(tmp_path, 5, inputs=tuple("ABCDE"))) as server:
        assert "a plain packet is 20 bytes" in server.greeting()
        plain_angles(server.socket(), [0] * 5)
        wait_for(lambda: "a plain packet is 20 bytes" in server.log())
