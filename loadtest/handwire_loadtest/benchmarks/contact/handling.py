"""Throws, presses and carried objects with a rigid hand, and what resting objects cost."""

from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from handwire.hand.anatomy import anatomy_of
from handwire.hand.joints import FLEXIONS, SPREAD, TWIST
from handwire.hand.rig_files import load_rig
from handwire.kernels.compiling import Floats
from handwire.recordings.poses import PoseRecording
from handwire.scene.objects import Scene
from handwire.scene.scene_format import parse_scene
from handwire.scene.shapes import distances, pack
from handwire.scene.surfaces import surface_of
from handwire.simulation.run import Run, run_scene
from handwire_loadtest.benchmarks.contact.pick_ups import largest_jerk
from handwire_loadtest.benchmarks.harness import JsonOption, command, save_json
from handwire_loadtest.report import print_table

RATE = 90
_ANATOMY = anatomy_of(load_rig("weart-right"))
_, _ALONG, _OUT_OF_PALM = _ANATOMY.palm_axes.T
_PALM_DOWN = Rotation.align_vectors([[0, -1, 0], [0, 0, 1]], [_OUT_OF_PALM, _ALONG])[0]
IN_HAND = _PALM_DOWN.apply(_ANATOMY.rig.points[0] + _ANATOMY.length * (0.5 * _ALONG + 0.23 * _OUT_OF_PALM))
_DOWN, _CLOSING = np.array([0, -1.0, 0]), 30  # rows
_LYING = [0, 0, 0.5**0.5, 0.5**0.5]

Fields = dict[str, Any]


def ramp(rows: int, first: float, last: float) -> Floats:
    return np.clip((np.arange(rows) - first) / (last - first), 0.0, 1.0)


def play(objects: list[Fields], closures: Floats, places: Floats, **keys: object) -> tuple[Scene, Run]:
    """A hand with its palm down, from flat at a closure of 0 to a fist at 1."""
    coordinates = np.tile(_ANATOMY.rest, (len(closures), 1, 1))
    coordinates[:, 0, [*FLEXIONS, SPREAD, TWIST]] = np.radians(
        [-25, 0, 0, 10, 0] + closures[:, None] * [40, 45, 45, -20, 10]
    )
    coordinates[:, 1:, FLEXIONS] = np.radians(closures[:, None, None] * [70, 90, 50])
    palms = np.hstack([places, np.tile(_PALM_DOWN.as_quat(), (len(places), 1))])
    motion = PoseRecording(np.arange(len(places)) / RATE, palms, _ANATOMY.angles(coordinates), ())
    scene = parse_scene(
        {"format": 1, "objects": [{"id": k, **item} for k, item in enumerate(objects)], **keys}
    )
    return scene, run_scene(_ANATOMY.rig, scene, motion)


def _held(**fields: object) -> Fields:
    return {"position": IN_HAND.tolist(), "mass": 0.1, **fields}


def throw(speed: float) -> float:
    """A ball's speed 0.1 s after release. The fingers open over 0.1 s, while the hand begins to stop."""
    rows = 110
    speeds = speed * (ramp(rows, 40, 58) - ramp(rows, 62, 72))
    places = np.cumsum(speeds)[:, None] / RATE * [0, 0, 1]
    _, run = play([_held(shape="sphere", radius=0.028)], ramp(rows, 0, _CLOSING) - ramp(rows, 60, 69), places)
    released = np.flatnonzero(run["grip"][:, 0])[-1] + RATE // 10
    return float(np.diff(run["object_positions"][released : released + 2, 0, 2])[0] * RATE)


def press(thickness: float, depth: float = 0.08) -> tuple[float, float]:
    """A flat hand presses on a table. Metres that its skin gets under the top, and its largest hop."""
    way = 0.05 + depth
    places = way * (ramp(120, 0, 40) - ramp(120, 80, 120))[:, None] * _DOWN
    _, free = play([], np.zeros(120), places)
    top = np.percentile(free["skin"][0, :, 1], 20) - 0.05
    table = {"shape": "box", "size": [1, thickness, 1], "position": [0, top - thickness / 2, 0]}
    _, run = play([table], np.zeros(120), places)
    return float(top - run["skin"][..., 1].min()), largest_jerk(run) - largest_jerk(free)


def carry_into(load: Fields, obstacle: Fields, direction: Floats) -> tuple[float, float]:
    """Carry an object 22 cm, at an obstacle 15 cm away. Their deepest overlap, and the last lag."""
    rows = 100
    places = 0.22 * ramp(rows, 40, 90)[:, None] * direction
    placed = obstacle | {"position": (IN_HAND + 0.15 * direction + obstacle.get("position", 0.0)).tolist()}
    scene, run = play([_held(**load), placed], ramp(rows, 0, _CLOSING), places)
    if not run["grip"][-1, 0]:
        return np.nan, np.nan
    # Measured by dense samples of each surface in the other's distance field, not by the hand's own search.
    shares = np.array([(i, j, 6 - i - j) for i in range(7) for j in range(7 - i)]) / 6
    samples = [
        (shares @ vertices[faces]).reshape(-1, 3) for vertices, faces in map(surface_of, scene.objects)
    ]
    shapes, deepest = pack(scene.objects), 0.0
    for row in range(45, rows, 6):
        shapes.positions[:] = run["object_positions"][row]
        shapes.rotations[:] = Rotation.from_quat(run["object_rotations"][row]).as_matrix()
        for own, other in ((0, 1), (1, 0)):
            deepest = max(
                deepest,
                -distances(
                    shapes, other, samples[own] @ shapes.rotations[own].T + shapes.positions[own]
                ).min(),
            )
    moved = run["object_positions"][-1, 0] - run["object_positions"][_CLOSING, 0]
    return deepest, float(0.22 - moved @ direction)


_POST = {"shape": "cylinder", "radius": 0.015, "height": 0.24, "rotation": _LYING}
_BAR = {
    "shape": "box",
    "size": [0.3, 0.025, 0.025],
    "rotation": Rotation.from_euler("x", 45, degrees=True).as_quat().tolist(),
}
_SIDEWAYS = np.array([1.0, 0, 0])
CARRIES: dict[str, tuple[Fields, Fields, Floats]] = {
    "a post's end into a wall 4 cm thick": (_POST, {"shape": "box", "size": [0.04, 0.6, 0.6]}, _SIDEWAYS),
    "a post's end into a wall 2 mm thick": (_POST, {"shape": "box", "size": [0.002, 0.6, 0.6]}, _SIDEWAYS),
    "a bar's edge across a rail 2 mm thick": (
        _BAR,
        {"shape": "box", "size": [0.002, 0.1, 0.5], "position": [0.123, 0, 0]},
        _DOWN,
    ),
    "a bar onto a spike": (
        _BAR,
        {"shape": "cone", "radius": 0.005, "height": 0.1, "position": [0.123, 0, 0]},
        _DOWN,
    ),
}


def resting_cost(count: int) -> float:
    """Median seconds of a step, with boxes on a floor, once one that the hand dropped has settled."""
    floor = IN_HAND[1] - 0.1
    boxes = [
        {"shape": "box", "size": [0.05] * 3, "mass": 0.1, "position": [0.3 + 0.2 * k, floor + 0.025, 0]}
        for k in range(count - 1)
    ]
    closures = ramp(200, 0, _CLOSING) - ramp(200, 40, 50)
    objects = [_held(shape="box", size=[0.04] * 3), *boxes, {"shape": "plane", "position": [0, floor, 0]}]
    return float(np.median(play(objects, closures, np.zeros((200, 3)))[1]["step_seconds"][130:]))


def main(json: JsonOption = None) -> None:
    """A scripted hand on weart-right, at 90 Hz."""
    throws = {speed: throw(speed) for speed in (1.0, 2.0, 4.0)}
    print_table("Throws", ["hand m/s", "ball m/s"], [[f"{a:g}", f"{b:.2f}"] for a, b in throws.items()])
    presses = {thickness: press(thickness) for thickness in (0.04, 0.002)}
    rows = [[f"{1e3 * value:.1f}" for value in (thickness, *found)] for thickness, found in presses.items()]
    print_table("A press of 8 cm", ["table mm", "skin under its top mm", "hop mm"], rows)
    carries = {name: carry_into(*case) for name, case in CARRIES.items()}
    rows = [[name, *(f"{1e3 * value:.1f}" for value in found)] for name, found in carries.items()]
    print_table("Carried into something", ["", "overlap mm", "held back mm"], rows)
    few, many = resting_cost(4), resting_cost(40)
    print(f"A step with 40 resting objects costs {many / few:.2f} times what it does with 4.")
    if json:
        save_json(
            json,
            "handling",
            {"throws": throws, "presses": presses, "carries": carries, "resting": many / few},
        )


if __name__ == "__main__":
    command(main)
