"""Generates pick-ups and pushes. Geometry alone places the hand; no simulation steers it."""

from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from handwire import Retargeter
from handwire.hand.anatomy import anatomy_of
from handwire.hand.layout import JOINTS, KNUCKLES, TIPS
from handwire.hand.rig import Rig
from handwire.kernels.compiling import Floats
from handwire.recordings.poses import PoseRecording
from handwire.scene.objects import Scene
from handwire.scene.scene_format import parse_scene
from handwire.scene.shapes import Shapes, distance, distances, pack
from handwire_loadtest.benchmarks.contact.closings import STAGES, Closing, at_stages, palm_frame
from handwire_loadtest.benchmarks.contact.pick_ups import ROWS, motion_of

RATE, TARGET = 60, 1
"""Rows a second, and the id of the object that a trial is about."""
STYLES = {
    "top": ("ball", "box", "can", "pear", "cup", "ring"),
    "side": ("bottle", "cup", "carton"),
    "hook": ("bar",),
    "pinch": ("die", "marble", "pen", "card", "coin"),
}
PUSHES = ("sweep", "poke", "fist")
_FLESH = 0.045  # hand lengths around the bones of the hand that is placed
_JITTER, _GLOVE_JITTER = 0.0004, 0.003  # metres on each landmark; of a glove's range
_FINGER_POINTS = [slice(tip - 3, tip + 1) for tip in TIPS]
_LYING = [0, 0, 0.5**0.5, 0.5**0.5]
_UP, _OUT_OF_PALM = np.array([0, 1.0, 0]), np.array([0, 0, 1.0])
_AHEAD = np.array([0, 0, 1.0])

Fields = dict[str, Any]


class Trial(NamedTuple):
    scene: Scene
    motion: PoseRecording


def _turned_profile(profile: Floats) -> Fields:
    """A mesh from an (n, 2) outline of radii and heights."""
    around = np.linspace(0, 2 * np.pi, 49)
    ring = np.stack([np.cos(around), 0 * around, np.sin(around)], axis=1)
    vertices = profile[:, :1, None] * ring + profile[:, 1:, None] * _UP
    ids = np.arange(vertices.size // 3).reshape(vertices.shape[:2])
    a, b, c, d = ids[:-1, :-1], ids[:-1, 1:], ids[1:, 1:], ids[1:, :-1]
    faces = np.concatenate([np.stack(corners, -1).reshape(-1, 3) for corners in ((a, b, c), (a, c, d))])
    return {
        "shape": "mesh",
        "vertices": vertices.reshape(-1, 3).round(7).tolist(),
        "triangles": faces.tolist(),
    }


def _thing(name: str, rng: np.random.Generator) -> tuple[Fields, float]:
    """An object whose narrow side is along Z, and the height of its centre."""
    size, turns = rng.uniform(0.8, 1.2), np.linspace(0, np.pi, 25)
    arc = np.stack([np.sin(turns), np.cos(turns)], axis=1)
    if name in ("ball", "marble"):
        radius = size * (0.032 if name == "ball" else 0.009)
        return {"shape": "sphere", "radius": radius}, radius
    if name in ("pen", "bar"):
        radius = size * (0.005 if name == "pen" else 0.012)
        return {"shape": "capsule", "radius": radius, "height": 0.2, "rotation": _LYING}, radius
    if name in ("can", "bottle", "coin"):
        radius, height = size * np.array(
            {"can": (0.03, 0.1), "bottle": (0.028, 0.19), "coin": (0.013, 0.002)}[name]
        )
        return {"shape": "cylinder", "radius": radius, "height": height}, height / 2
    boxes = {
        "box": (0.12, 0.06, 0.075),
        "carton": (0.06, 0.17, 0.05),
        "die": (0.016,) * 3,
        "card": (0.085, 0.001, 0.054),
    }
    if name in boxes:
        return {"shape": "box", "size": (size * np.array(boxes[name])).tolist()}, size * boxes[name][1] / 2
    cup = [(0, -0.045), (0.028, -0.045), (0.036, 0.045), (0.033, 0.045), (0.025, -0.04), (0, -0.04)]
    profile = {
        "pear": np.maximum(arc, -0.85)
        * [0.03, 0.045]
        * np.stack([1 - 0.3 * arc[:, 1], np.ones(len(arc))], axis=1),
        "cup": np.array(cup),
        "ring": 0.018 * np.stack([np.sin(2 * turns), np.cos(2 * turns)], axis=1) + [0.022, 0],
    }[name] * size
    return _turned_profile(profile), -profile[:, 1].min()


def _scene(name: str, rng: np.random.Generator) -> Scene:
    """On a table 4 cm thick. A bar lies across two rails."""
    thing, half = _thing(name, rng)
    objects = [{"id": 0, "shape": "box", "size": [1.5, 0.04, 1.5], "position": [0, -0.02, 0]}]
    raised = 0.12 * (name == "bar")
    mass = rng.uniform(0.005, 0.02) if name in STYLES["pinch"] else rng.uniform(0.05, 0.5)
    objects.append({"id": TARGET, **thing, "position": [0, raised + half + 1e-4, 0], "mass": mass})
    for side in (-1, 1) if raised else ():
        objects.append(
            {
                "id": 3 + side,
                "shape": "box",
                "size": [0.01, raised, 0.5],
                "position": [0.085 * side, raised / 2, 0.05],
            }
        )
    return parse_scene({"format": 1, "objects": objects})


def _bones(points: Floats) -> Floats:
    """(..., 5, 9, 3): three samples along each bone of each finger."""
    shares = np.array([1 / 3, 2 / 3, 0.9])[:, None]
    start, end = points[..., JOINTS, None, :], points[..., JOINTS + 1, None, :]
    return (start + shares * (end - start)).reshape(*points.shape[:-2], 5, 9, 3)


def _gaps(shapes: Shapes, k: int, samples: Floats, size: float) -> Floats:
    return (
        distances(shapes, k, np.ascontiguousarray(samples.reshape(-1, 3))).reshape(samples.shape[:-1])
        - _FLESH * size
    )


def _aim(
    closing: Closing, style: str, scene: Scene, size: float, rng: np.random.Generator
) -> tuple[Rotation, Floats, Floats]:
    """A guess: the palm's rotation and centre, and the direction from which it comes."""
    target, stage = scene.objects[TARGET], STAGES - 1 if style == "pinch" else rng.integers(5, 19)
    points = size * closing.points[stage]
    thumb, fingers = points[TIPS[0]], points[TIPS[1 : 2 if style == "pinch" else 3]].mean(axis=0)
    centre = rng.uniform(0.7, 1.0) * (thumb + fingers) / 2
    across = size * (closing.points[0, TIPS[1]] - closing.points[0, TIPS[0]])
    knuckles, goal = points[KNUCKLES[0]] - points[KNUCKLES[-1]], target.position.copy()
    if style == "side":
        turn = Rotation.align_vectors([_UP, [0, 0, 1]], [knuckles, across], [np.inf, 1])[0]
    elif style == "hook":
        centre = points[_FINGER_POINTS[2]].mean(axis=0) + rng.uniform(0, 0.015) * _OUT_OF_PALM
        turn = Rotation.from_euler("x", rng.uniform(95, 140), degrees=True)
    else:
        centre = (thumb + fingers) / 2 if style == "pinch" else centre
        turn = Rotation.align_vectors([-_UP, [0, 0, 1]], [centre, across], [3, 1])[0]
        goal[1] = (
            rng.uniform(0.005, 0.012) if style == "pinch" else goal[1] + rng.uniform(0, 0.8) * target.size[1]
        )
    turn = Rotation.from_rotvec(rng.normal(0, 0.1, 3)) * turn
    away = -turn.apply(_OUT_OF_PALM if style == "hook" else centre / np.linalg.norm(centre))
    away[1] = max(away[1], 0.0)
    return turn, goal - turn.apply(centre) + rng.normal(0, 0.002 if style == "pinch" else 0.005, 3), away


def _stops(world: Floats, style: str, shapes: Shapes, size: float) -> Floats | None:
    """Each finger's closure at the object, if the open hand fits and the closed one encloses it."""
    bones, palm = _bones(world), (world[0, KNUCKLES] * [[[0.5]], [[1.0]]] + world[0, 0] * [[[0.5]], [[0.0]]])
    for k in range(len(shapes.ids)):
        if min(_gaps(shapes, k, bones[0], size).min(), _gaps(shapes, k, palm, size).min() - 0.004) < (
            0.0 if k else -0.008
        ):
            return None
    gaps = _gaps(shapes, TARGET, bones, size)
    met = gaps.min(axis=2) < 0.0
    stages = np.where(met.any(axis=0), met.argmax(axis=0), STAGES - 1)
    nearest = [(stage, finger, gaps[stage, finger].argmin()) for finger, stage in enumerate(stages)]
    normals = np.array([distance(shapes, TARGET, tuple(bones[sample]))[1] for sample in nearest])
    near = np.array([gaps[sample] < 0.004 for sample in nearest])
    if style == "hook":  # three fingertips get under it
        under = world[-1, TIPS[1:], 1] < shapes.positions[TARGET, 1]
        encloses = (near[1:] & under).sum() >= 3
        stages = np.where(
            gaps[:, :, -3:].min(axis=2).min(axis=0) < 0,
            (gaps[:, :, -3:].min(axis=2) < 0).argmax(axis=0),
            STAGES - 1,
        )
    elif style == "pinch":
        encloses = near[:2].all()
    else:
        encloses = near[0] and (near[1:] & (normals[1:] @ normals[0] < -0.3)).any()
    return stages / (STAGES - 1) if encloses and stages[1:3].max() >= 3 else None


def _eased(rows: Floats, first: float, last: float) -> Floats:
    share = np.clip((rows - first) / (last - first), 0.0, 1.0)
    return share * share * (3 - 2 * share)


def _played(
    closing: Closing,
    closures: Floats,
    size: float,
    turn: Rotation,
    places: Floats,
    rig: Rig,
    rng: np.random.Generator,
) -> PoseRecording:
    """`closures` is (n, 5) and `places` is (n, 3)."""
    hand, times = Retargeter(rig), np.arange(len(places)) / RATE
    if closing.glove is None:
        points = at_stages(closing.points, closures.mean(axis=1))
        for own, closure in zip(_FINGER_POINTS, closures.T, strict=True):
            points[:, own] = at_stages(closing.points[:, own], closure)
        world = size * points @ turn.as_matrix().T + places[:, None] + rng.normal(0, _JITTER, points.shape)
        return motion_of(times, map(hand.landmarks, world, times))
    # The glove's inputs are the closures of thumb, index and middle, and the thumb's abduction.
    values = np.stack(
        [at_stages(closing.glove[:, i], closures[:, finger]) for i, finger in enumerate((0, 1, 2, 0))], axis=1
    )
    values = np.clip(values + rng.normal(0, _GLOVE_JITTER, values.shape), 0.0, 1.0)
    centre, axes = palm_frame(rig.points)
    palm = turn * Rotation.from_matrix(axes).inv()
    origins = places - palm.apply(centre) + rng.normal(0, _JITTER / 2, places.shape)
    palms = np.hstack([origins, np.tile(palm.as_quat(), (len(places), 1))])
    return PoseRecording(times, palms, motion_of(times, map(hand.glove, values, times)).angles, ())


def _size(closing: Closing, rig: Rig, rng: np.random.Generator) -> float:
    return rng.uniform(0.17, 0.2) if closing.glove is None else anatomy_of(rig).length


def pick_up(
    closing: Closing, style: str, name: str, gentle: bool, rig: Rig, rng: np.random.Generator
) -> Trial | None:
    """It comes, closes, lifts by 12 cm, moves 10 cm, sets down, opens and leaves. None if nothing fits."""
    scene, size = _scene(name, rng), _size(closing, rig, rng)
    shapes = pack(scene.objects)
    for _ in range(60):
        turn, centre, away = _aim(closing, style, scene, size, rng)
        stops = _stops(size * closing.points @ turn.as_matrix().T + centre, style, shapes, size)
        if stops is not None:
            break
    else:
        return None
    rows = np.arange(ROWS, dtype=np.float64)[:, None]
    closures = (_eased(rows, rng.uniform(22, 34), rng.uniform(44, 54)) - _eased(rows, 132, 148)) * (
        stops if gentle else np.ones(5)
    )
    places = centre + 0.1 * away * (1 - _eased(rows, 0, 24) + _eased(rows, 150, ROWS))
    places += 0.12 * _UP * (_eased(rows, 57, 81) - _eased(rows, 102, 126)) + 0.1 * _AHEAD * _eased(
        rows, 72, 108
    )
    return Trial(scene, _played(closing, closures, size, turn, places, rig, rng))


def push(closing: Closing, style: str, name: str, rig: Rig, rng: np.random.Generator) -> Trial:
    """An open hand, an index finger or a fist goes through the place of an object, and comes back."""
    scene, size = _scene(name, rng), _size(closing, rig, rng)
    closures = np.array(
        {"sweep": [0, 0, 0, 0, 0], "poke": [1, 0, 1, 1, 1], "fist": [1, 1, 1, 1, 1]}[style], np.float64
    )
    points = size * np.concatenate(
        [
            closing.points[0, :1],
            *(closing.points[-int(c), own] for c, own in zip(closures, _FINGER_POINTS, strict=True)),
        ]
    )
    knuckles = points[KNUCKLES[0]] - points[KNUCKLES[-1]]
    lead = {
        "sweep": points[_FINGER_POINTS[2]][rng.integers(3)],
        "poke": points[TIPS[1]],
        "fist": points[KNUCKLES[1] + 1],
    }[style]
    if style == "sweep":
        turn = Rotation.align_vectors([[0, 0, 1], _UP], [_OUT_OF_PALM, knuckles], [np.inf, 1])[0]
    else:
        turn = Rotation.from_euler("x", rng.uniform(100, 140), degrees=True)
    turn = Rotation.from_rotvec(rng.normal(0, 0.15, 3)) * turn
    centre = scene.objects[TARGET].position - turn.apply(lead) + rng.normal(0, 0.005, 3)
    centre[1] = max(centre[1], _FLESH * size - turn.apply(points)[:, 1].min())
    count = int(rng.integers(25, 70))
    rows = np.arange(2 * count + 10, dtype=np.float64)[:, None]
    places = centre + _AHEAD * (
        -0.16 + 0.24 * (_eased(rows, 0, count) - _eased(rows, count + 10, 2 * count + 10))
    )
    return Trial(scene, _played(closing, np.tile(closures, (len(rows), 1)), size, turn, places, rig, rng))
