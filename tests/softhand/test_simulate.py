"""`handwire simulate` with a soft hand, in a process of its own."""

import json
import subprocess
import sys

import numpy as np
from scipy.spatial.transform import Rotation

from handwire.hand.rig_files import load_rig
from handwire.recordings.poses import write_poses
from handwire.softhand.warm import warm_up
from handwire_loadtest.benchmarks.contact.soft_contact import grasped_objects, in_the_palm, making_a_fist

# The command, and then a check that the run needed no kernel beyond those that warm_up prepares.
PROGRAM = """
import atexit, gc, sys
from numba.core.dispatcher import Dispatcher
from handwire.cli.main import main
from handwire.softhand.warm import warm_up

def loaded():
    return {(k.__name__, s) for k in gc.get_objects() if isinstance(k, Dispatcher) for s in k.signatures}

warm_up()
before = loaded()
atexit.register(lambda: print("late kernels:", sorted(name for name, _ in loaded() - before)))
main()
"""


def test_a_run_has_the_protocols_arrays_and_no_compiling_in_its_steps(tmp_path):
    warm_up()
    rig = load_rig("weart-right")
    motion, box = making_a_fist(rig, 45), {"id": 4, **in_the_palm(rig, grasped_objects()["box"])}
    ball = {"id": 9, "shape": "sphere", "radius": 0.01, "position": [1, 0, 0], "mass": 0.1}
    write_poses(tmp_path / "poses.csv", motion.times, motion.palms, motion.angles)
    scene = {"format": 1, "rig": rig.name, "motion": "poses.csv", "hand": "soft", "objects": [box, ball]}
    (tmp_path / "scene.json").write_text(json.dumps(scene))
    command = [sys.executable, "-c", PROGRAM, "simulate", "scene.json", "--out", "run.npz"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert "late kernels: []" in done.stdout

    run = np.load(tmp_path / "run.npz")
    assert run["skin"].shape == (45, run["faces"].max() + 1, 3)
    assert run["step_seconds"].shape == run["t"].shape == (45,)
    assert run["tetrahedra"] >= 2291
    assert run["grip"][0].tolist() == [0, 0]
    assert run["grip"][-1, 0] > 0
    assert abs(run["object_positions"][-1, 1, 1] + 0.5 * 9.81 * run["t"][-1] ** 2) < 0.01
    local = Rotation.from_quat(run["object_rotations"][-1, 0]).inv().apply(run["skin"][-1] - box["position"])
    assert 0 <= (abs(local) - np.array(box["size"]) / 2).max(axis=1).min() < 1e-4
