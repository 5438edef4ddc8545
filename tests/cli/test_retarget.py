import csv

import numpy as np
import pytest

from handwire import Retargeter, load_rig
from handwire.geometry.rotations import rotation_error
from handwire.hand.layout import ANGLE_NAMES, LANDMARK_NAMES
from handwire.hand.motion import glove_motion, landmark_motion
from handwire.recordings.poses import read_poses
from tests.processes import run_handwire
from tests.trackers import hand, in_image

TIMES = np.arange(30) / 60
GLOVE_HEADER = "ThumbClosure,IndexClosure,MiddleClosure,ThumbAbduction"
LANDMARK_HEADER = ",".join(["t", *(f"{name}_{axis}" for name in LANDMARK_NAMES for axis in "xyz")])


def retarget(folder, header, rows, *options):
    np.savetxt(folder / "in.csv", rows, delimiter=",", header=header, comments="")
    done = run_handwire("retarget", "in.csv", "--out", "out.csv", *options, cwd=folder)
    assert done.returncode == 0, done.stderr
    with (folder / "out.csv").open(newline="") as file:
        columns, *table = csv.reader(file)
    palm = [f"palm_{axis}" for axis in ("x", "y", "z", "qx", "qy", "qz", "qw")]
    assert columns == ["t", *palm, *ANGLE_NAMES]
    return np.array(table, float), done.stdout + done.stderr


def test_glove_rows_without_times_count_as_20_hz(tmp_path):
    values = glove_motion(TIMES)
    table, _ = retarget(tmp_path, GLOVE_HEADER, values, "--rig", "weart-right")
    solving = Retargeter("weart-right")
    assert np.allclose(table[:, 0], np.arange(30) / 20)
    assert np.allclose(table[:, 1:8], [0, 0, 0, 0, 0, 0, 1])
    assert np.allclose(table[:, 8:], [solving.glove(row).angles for row in values], atol=1e-3)


def test_landmark_rows_keep_their_times_and_hold_through_a_gap(tmp_path):
    frames = landmark_motion(load_rig(), TIMES)
    frames[10:12] = 0
    table, said = retarget(tmp_path, LANDMARK_HEADER, np.column_stack([TIMES, frames.reshape(-1, 63)]))
    poses = list(map(Retargeter().landmarks, frames))
    assert np.allclose(table[:, 0], TIMES, atol=1e-6)
    assert np.allclose(
        table[:, 1:], [[*p.palm_position, *p.palm_rotation, *p.angles] for p in poses], atol=1e-3
    )
    assert np.array_equal(table[9, 1:], table[11, 1:])
    assert "2 held" in said
    assert "in.csv, line 12: missing_landmarks" in said
    assert "mirrored" not in said


def test_landmarks_of_the_other_side_get_a_notice(tmp_path):
    frames = landmark_motion(load_rig("weart-right"), 4 * TIMES).reshape(-1, 63)
    _, said = retarget(tmp_path, LANDMARK_HEADER, np.column_stack([TIMES, frames]))
    assert "in.csv, line 2: mirrored: the landmarks are those of a right hand" in said


def test_a_trackers_file_is_read_as_it_is_and_lost_rows_are_marked(tmp_path):
    frames = hand("right")
    sent = np.hstack([in_image(hand("left"), 16 / 9), in_image(frames, 16 / 9)])
    sent[[0, 5]] = 0
    header = ",".join(f"{side}_{axis}{k}" for side in ("left", "right") for k in range(21) for axis in "xyz")
    np.savetxt(tmp_path / "in.csv", sent.reshape(len(sent), -1), delimiter=",", header=header, comments="")
    options = "--rig", "weart-right", "--tracker", "mediapipe-image", "--aspect", "16:9", "--hand", "Right"
    done = run_handwire("retarget", "in.csv", "--out", "out.csv", "--status", *options, cwd=tmp_path)
    assert "Read in.csv as 21 joints in MediaPipe's order; MediaPipe's image landmarks" in done.stdout
    table = np.genfromtxt(tmp_path / "out.csv", delimiter=",", names=True)
    assert table.dtype.names[-3:] == ("Joint3Pz", "status", "residual")
    assert np.flatnonzero(table["status"] == 2).tolist() == [0, 5]
    poses = read_poses(tmp_path / "out.csv")
    assert np.array_equal(poses.palms[0], poses.palms[1])
    assert rotation_error(poses.angles[1], Retargeter("weart-right").landmarks(frames[1]).angles).max() < 0.1


def test_a_file_without_a_usable_row_is_an_error_with_its_cause(tmp_path):
    frames = landmark_motion(load_rig(), TIMES)
    frames[:, 8], frames[:20] = 0, 0
    rows = np.column_stack([TIMES, frames.reshape(-1, 63)])
    np.savetxt(tmp_path / "in.csv", rows, delimiter=",", header=LANDMARK_HEADER, comments="")
    done = run_handwire("retarget", "in.csv", "--out", "out.csv", cwd=tmp_path)
    assert (done.returncode, done.stderr.count("\n"), (tmp_path / "out.csv").exists()) == (1, 1, False)
    assert "line 22" in done.stderr
    assert "the index tip" in done.stderr


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["missing.csv", "--out", "out.csv"], "missing.csv"),
        (["in.csv"], "--out"),
        (["in.csv", "--out", "in.csv"], "is the input"),
        (["in.csv", "--out", "out.csv", "--solver", "naive"], "does not take glove values"),
        (["in.csv", "--out", "out.csv", "--rig", "paw"], "weart-left, weart-right"),
        (["in.csv", "--out", "out.csv", "--aspect", "wide"], "16:9"),
    ],
)
def test_a_mistake_gets_one_line_and_writes_nothing(tmp_path, arguments, cause):
    text = f"{GLOVE_HEADER}\n0,0,0,0\n"
    (tmp_path / "in.csv").write_text(text)
    done = run_handwire("retarget", *arguments, cwd=tmp_path)
    assert done.returncode != 0
    assert done.stderr.count("\n") == 1
    assert cause in done.stderr
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"in.csv": text}


def test_output_survives_a_code_page_that_lacks_the_files_name(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")
    (tmp_path / "in.csv").write_text(f"{GLOVE_HEADER}\n0,0,0,0\n")
    done = run_handwire("retarget", "in.csv", "--out", "手.csv", cwd=tmp_path)
    assert (done.returncode, "to ?.csv" in done.stdout) == (0, True)
