"""The real recordings and the 40 pick-ups of `../shared/data`, as motions at 72 Hz."""

import json

import numpy as np

from handwire.scene.mesh_files import read_mesh
from handwire.scene.scene_format import parse_object
from handwire.scene.surfaces import surface_of
from tests.shared_data import DATA
from tests.unity.network.stage import RATE, Motion
from tests.unity.network.trials import distances

GRASPS = DATA / "grasps"
_GLOVE_RATE, _GRASP_RATE, _GRASP_ROWS = 20, 60, 174


def _interpolated(at, times, values):
    return np.column_stack([np.interp(at, times, column) for column in values.T])


def recording(path, seconds):
    """Return a recording's first seconds. Each frame has the newest sample, as a tracker would give it."""
    rows = np.genfromtxt(path, delimiter=",", skip_header=1)
    if path.parent.name == "glove":
        times, values = np.arange(len(rows)) / _GLOVE_RATE, rows[:, -4:]
    else:
        times, values = rows[:, 0] - rows[0, 0], rows[:, 1:].reshape(-1, 21, 3)
    at = np.arange(0, min(times[-1], seconds), 1 / RATE)
    return Motion(values[np.searchsorted(times, at, "right") - 1])


def _add_object(stage, fields):
    position, mass = fields.get("position", (0, 0, 0)), fields.get("mass", 0.0)
    options = {"rotation": fields.get("rotation", (0, 0, 0, 1)), "mass": mass}
    match fields["shape"]:
        case "plane":
            stage.add("BoxCollider", (20, -0.5, 0), size=(100, 1, 100))
        case "sphere":
            stage.add("SphereCollider", position, radius=fields["radius"], **options)
        case "box":
            stage.add("BoxCollider", position, size=fields["size"], **options)
        case "capsule":
            stage.add(
                "CapsuleCollider", position, radius=fields["radius"], height=fields["height"], **options
            )
        case shape:  # Unity has no collider for a cylinder
            vertices, faces = (
                read_mesh(GRASPS / fields["file"]) if shape == "mesh" else surface_of(parse_object(fields))
            )
            mesh = stage.unity.Mesh(vertices=vertices, triangles=np.ravel(faces))
            stage.add("MeshCollider", position, sharedMesh=mesh, **options)


class PickUp:
    """One trial of `grasps/`, with its object first on the stage."""

    def __init__(self, stage, trial, landmarks):
        objects = json.loads((GRASPS / "scene.json").read_text())["objects"]
        [own] = [each for each in objects if each["id"] == trial["id"]]
        self.home = np.array(own["position"])
        stage.clear()
        for each in [own, *(each for each in objects if each is not own)]:
            if distances(np.array(each.get("position", self.home)), self.home) < 0.5:
                _add_object(stage, each)
        self._rows = landmarks[trial["first_row"] : trial["first_row"] + _GRASP_ROWS]

    def motion(self, speed):
        """Play the trial at a speed, and then keep still for as long as the last reply may take."""
        times = np.arange(_GRASP_ROWS) / _GRASP_RATE / speed
        at = np.arange(0, times[-1] + 0.4, 1 / RATE)
        return Motion(_interpolated(at, times, self._rows).reshape(-1, 21, 3))

    def is_set_down(self, shown):
        """Whether the object ends free and within 5 cm of its goal, which is 10 cm from its start."""
        is_there = distances(shown.objects[-1, 0], np.add(self.home, (0, 0, 0.1))) < 0.05
        return bool(is_there and not shown.is_held[-1, 0])


def pick_ups(stage):
    """Yield each trial's id and its `PickUp`, which is on the stage until the next is asked for."""
    landmarks = np.genfromtxt(GRASPS / "landmarks.csv", delimiter=",", skip_header=1)[:, 1:]
    for trial in json.loads((GRASPS / "trials.json").read_text()):
        yield trial["id"], PickUp(stage, trial, landmarks)
