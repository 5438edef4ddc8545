"""`handwire simulate` with a rigid hand."""

import json
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
import trimesh
from PIL import Image

from handwire.cli.main import main
from handwire.recordings.poses import write_poses
from handwire.skin.skin import skin_of
from tests.grasp.hands import AT_ORIGIN, PINCH, RIG, angles_of, changes, closing

SCENE = Path(__file__).with_name("scene_v1.json")


@pytest.fixture
def folder(tmp_path):
    """The hand pinches, moves 10 cm, opens and waits."""
    pinch = closing(PINCH, frames=15, still=5)
    angles = pinch + [angles_of(PINCH)] * 10 + pinch[::-1] + [pinch[0]] * 30
    palms = np.tile(AT_ORIGIN, (len(angles), 1))
    palms[:, 0] = np.clip(np.arange(len(angles)) - 19, 0, 10) / 100
    write_poses(tmp_path / "poses.csv", np.arange(len(angles)) / 30, palms, angles)
    shutil.copy(SCENE, tmp_path / "scene.json")
    return tmp_path


@pytest.fixture
def simulate(folder, monkeypatch, capsys):
    def command(*options, out="run.npz", **changed):
        if changed:
            (folder / "scene.json").write_text(json.dumps(json.loads(SCENE.read_text()) | changed), "utf-16")
        monkeypatch.setattr(
            sys,
            "argv",
            ["handwire", "simulate", *map(str, [folder / "scene.json", "--out", folder / out, *options])],
        )
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code or 0, "".join(capsys.readouterr())

    return command


def test_a_run_holds_what_the_protocol_says(folder, simulate):
    status, output = simulate()
    assert status == 0 and "object 4 (sphere): pinch from" in output
    with np.load(folder / "run.npz") as run:
        assert {name: run[name].shape for name in run.files} == {
            "format": (),
            "t": (80,),
            "skin": (80, 2054, 3),
            "faces": (4104, 3),
            "object_ids": (3,),
            "object_positions": (80, 3, 3),
            "object_rotations": (80, 3, 4),
            "grip": (80, 3),
            "step_seconds": (80,),
        }
        assert (run["format"], run["object_ids"].tolist()) == (1, [4, 9, 2])
        assert np.allclose(
            run["skin"][-1], skin_of(RIG).posed(closing(PINCH)[0]) + np.array([0.1, 0, 0]), atol=1e-6
        )
        assert changes(run["grip"][:, 0]) == [0, 2, 0] and not run["grip"][:, 1:].any()
        ball = run["object_positions"][:, 0]
        assert np.array_equal(ball[0], ball[10])  # it waits to be picked up
        assert ball[30, 0] - ball[0, 0] == pytest.approx(0.1, abs=0.003)
        assert ball[-1, 1] == pytest.approx(-0.1 + 0.012, abs=3e-4)  # and lands on the table
        assert np.linalg.norm(run["skin"] - ball[:, None], axis=2).min() >= 0.012 - 1e-6
        assert not np.ptp(run["object_positions"][:, 1:], axis=0).any()


def test_a_scene_may_be_empty_and_name_a_rig_file(folder, simulate):
    (folder / "rigs").mkdir()
    (folder / "rigs" / "mine.json").write_text(json.dumps(RIG.to_json()))
    assert simulate(out="new/run", objects=[], rig="rigs\\mine.json")[0] == 0
    with np.load(folder / "new" / "run") as run:
        assert run["grip"].shape == (80, 0) and run["object_positions"].shape == (80, 0, 3)


def test_picture_animation_and_meshes(folder, simulate):
    lines = (folder / "poses.csv").read_text().splitlines()
    (folder / "poses.csv").write_text("\n".join([lines[0], *lines[12:22]]))
    assert (
        simulate("--picture", folder / "a.png", "--animation", folder / "a.gif", "--meshes", folder / "obj")[
            0
        ]
        == 0
    )
    with Image.open(folder / "a.png") as picture, Image.open(folder / "a.gif") as animation:
        red, green, blue = np.asarray(picture).astype(int).T
        assert animation.n_frames > 3
    assert ((red > green + 20) & (green > blue + 10)).mean() > 0.05  # skin
    assert ((green > red + 40) & (green > blue + 30)).sum() > 200  # the gripped ball
    assert len(list((folder / "obj").iterdir())) == 10
    mesh = trimesh.load_mesh(folder / "obj" / "frame_00009.obj", process=False)
    with np.load(folder / "run.npz") as run:
        assert np.allclose(mesh.vertices[:2054], run["skin"][9], atol=1e-6)


@pytest.mark.parametrize(
    ("changed", "cause"),
    [
        ({"motion": None}, "motion must name a CSV file"),
        ({"motion": "gone.csv"}, "gone.csv"),
        ({"rig": "webxr"}, "one of weart-left, weart-right"),
        ({"rig": 3}, "rig must be"),
        (
            {"objects": [{"id": 6, "shape": "sphere", "radius": -1}]},
            "scene.json: object 6 (sphere): radius is -1",
        ),
        ({"out": "poses.csv"}, "is an input"),
        ({"out": "."}, "is a folder"),
    ],
)
def test_a_mistake_is_one_line_and_writes_nothing(folder, simulate, changed, cause):
    motion = (folder / "poses.csv").read_bytes()
    status, output = simulate(**changed)
    assert status == 1 and cause in output and output.count("\n") == 1
    assert not (folder / "run.npz").exists() and (folder / "poses.csv").read_bytes() == motion


BALL = json.loads(SCENE.read_text())["objects"][0]


@pytest.mark.parametrize(
    ("changed", "notices"),
    [
        ({}, []),
        ({"objects": None, "Objects": [BALL]}, ["'Objects' is ignored; did you mean \"objects\"?"]),
        ({"objects": [BALL | {"scale": 2}]}, ["object 4 (sphere): 'scale' is ignored; a sphere takes"]),
        (
            {"objects": [BALL | {"position": [0, 0.1, 1], "postion": BALL["position"]}]},
            ['did you mean "position"?', "Nothing was gripped. The hand came nearest to object 4"],
        ),
        ({"rig": "weart-right", "objects": []}, ["made for another rig"]),
    ],
)
def test_a_likely_mistake_gets_a_notice_and_the_scene_runs(simulate, changed, notices):
    status, output = simulate(**changed)
    lines = [
        line for line in output.splitlines() if not line.startswith(("Wrote", "object 4 (sphere): pinch"))
    ]
    assert status == 0 and len(lines) == len(notices)
    assert all(notice in line for notice, line in zip(notices, lines, strict=True))


def test_without_the_extra_a_picture_is_refused_before_the_run(folder, simulate, monkeypatch):
    monkeypatch.setitem(sys.modules, "PIL", None)
    status, output = simulate("--picture", folder / "a.png")
    assert status == 1 and 'pip install "handwire[plot]"' in output and not (folder / "run.npz").exists()
