"""What a rigid scene adds to a frame, and how round each kind of blending keeps a bent joint."""

import time
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from handwire.geometry.motors import apply, load_motor
from handwire.hand.anatomy import anatomy_of
from handwire.hand.joints import FLEXIONS, SPREAD, TWIST
from handwire.hand.rig_files import load_rig
from handwire.kernels.compiling import Floats
from handwire.rigid.hand import RigidHand
from handwire.rigid.warm import compile_kernels
from handwire.scene.objects import Scene
from handwire.scene.scene_format import parse_object
from handwire.skin.skinning import Binding, bind, blend_motors
from handwire.wire.scene import encode_contacts
from handwire_loadtest.benchmarks.contact.solo import Solo
from handwire_loadtest.benchmarks.harness import JsonOption, command, cores, pinned, save_json
from handwire_loadtest.report import print_table

_ANATOMY = anatomy_of(load_rig())
_RATE, _CLOSING_FRAMES, _BLOCK = 90, 45, 30
_SIZES = {"radius": 0.02, "height": 0.08, "size": [0.04, 0.05, 0.03]}
_GRASP = "a full grasp of"
_PRIMITIVES = ("sphere", "box", "capsule", "cylinder", "cone")

Fields = dict[str, Any]


def _motion(frames: int, fist: bool) -> tuple[Floats, Floats]:
    """Thumb, index and middle close, or all do; they then squeeze and relax while the hand sways."""
    times = np.arange(frames) / _RATE
    closure = np.minimum(times * _RATE / _CLOSING_FRAMES, 1.0) * (1 + 0.06 * np.sin(7 * times))
    coordinates = np.tile(_ANATOMY.rest, (frames, 1, 1))
    thumb = [-25, 0, 0, 10, 0] + closure[:, None] * [47, 22, 15, -22, 10]
    coordinates[:, 0, [*FLEXIONS, SPREAD, TWIST]] = np.radians(thumb)
    fingers = [[65, 80, 45]] * 4 if fist else [[48, 45, 25], [52, 48, 25], [30, 20, 10], [30, 20, 10]]
    for finger, bends in enumerate(fingers, 1):
        coordinates[:, finger, FLEXIONS] = np.radians(closure[:, None] * bends)
    sway = np.sin(times[:, None] * [3.0, 4.1, 5.3])
    return _ANATOMY.angles(coordinates), np.hstack(
        [0.003 * sway, Rotation.from_rotvec(0.02 * sway).as_quat()]
    )


def _at(*place: float) -> list[float]:
    """From hand lengths in the anatomical frame."""
    return (_ANATOMY.palm_axes @ place * _ANATOMY.length).tolist()


def _bumpy_ball(size: float) -> Fields:
    """10,000 triangles, with dents."""
    rows, columns = 50, 100
    tilt, turn = np.meshgrid(
        np.linspace(0, np.pi, rows + 2), np.arange(columns) * 2 * np.pi / columns, indexing="ij"
    )
    radius = size * (1 + 0.1 * np.sin(5 * turn) * np.sin(4 * tilt) * np.sin(tilt))
    vertices = radius * np.array([np.sin(tilt) * np.cos(turn), np.cos(tilt), np.sin(tilt) * np.sin(turn)])
    ids = np.arange(radius.size).reshape(radius.shape)
    a, b, c, d = ids[:-1], np.roll(ids, -1, 1)[:-1], np.roll(ids, -1, 1)[1:], ids[1:]
    faces = np.concatenate([np.stack([a, b, c], -1)[1:], np.stack([a, c, d], -1)[:-1]]).reshape(-1, 3)
    return {"shape": "mesh", "vertices": vertices.reshape(3, -1).T.tolist(), "triangles": faces.tolist()}


def _scenes() -> dict[str, list[Fields]]:
    rng = np.random.default_rng(0)

    def distant(count: int) -> list[Fields]:
        places = Rotation.random(count, rng=rng).apply([1, 0, 0]) * rng.uniform(0.3, 2.0, (count, 1))
        return [
            {"shape": _PRIMITIVES[k % 5], **_SIZES, "position": (place + _at(0, 0.5, 0)).tolist()}
            for k, place in enumerate(places)
        ]

    pinched = {"position": _at(0.05, 0.53, 0.35)}
    box = {"shape": "box", "size": [0.03] * 3, "position": _at(-0.2, 0.72, 0.3)}
    touched: list[Fields] = [{"shape": "sphere", "radius": 0.02, **pinched}, box]
    grasped = {"position": _at(0.0, 0.5, 0.24), "mass": 0.1}
    return {
        f"{_GRASP} a ball": [{"shape": "sphere", "radius": 0.033, **grasped}, *distant(19)],
        f"{_GRASP} a mesh of 10,000 triangles": [_bumpy_ball(0.033) | grasped, *distant(19)],
        "20 primitives, none near": distant(20),
        "20 primitives, two touched": touched + distant(18),
        "182 primitives, two touched": touched + distant(180),
        "a touched mesh of 10,000 triangles, and 19 primitives": [
            _bumpy_ball(0.02) | pinched,
            box,
            *distant(18),
        ],
    }


def frame_costs(frames: int) -> dict[str, Fields]:
    """The step and its CONTACTS message. Scenes take turns, so that they share the machine's noise."""
    motions = {fist: _motion(_CLOSING_FRAMES + frames, fist) for fist in (False, True)}
    hands = {
        name: Solo(
            _ANATOMY.rig, Scene(tuple(parse_object({"id": k, **x}) for k, x in enumerate(objects))), RigidHand
        )
        for name, objects in _scenes().items()
    }
    samples: dict[str, list[tuple[float, int]]] = {name: [] for name in hands}
    for start in range(0, _CLOSING_FRAMES + frames, _BLOCK):
        for name, hand in hands.items():
            angles, palms = motions[name.startswith(_GRASP)]
            for row in range(start, min(start + _BLOCK, len(angles))):
                started = time.perf_counter()
                message = hand.step(angles[row], palms[row], 1 / _RATE).hands[0].message(row, 0.0, 0.0)
                encode_contacts(message)
                samples[name].append(
                    (1e3 * (time.perf_counter() - started), len(set(message.contacts["id"])))
                )
    results = {}
    for name, rows in samples.items():
        ms, touched = np.array(rows[_CLOSING_FRAMES:]).T
        results[name] = {"p50_ms": np.median(ms), "p99_ms": np.percentile(ms, 99), "touched": touched.mean()}
        results[name]["closing_ms"] = max(ms for ms, _ in rows[1:_CLOSING_FRAMES])
    return results


def blend_linear(motors: Floats, binding: Binding, rest: Floats, out: Floats) -> None:
    """The usual skinning: each point moves by the weighted sum of its bones' matrices."""
    for k, (point, bones, weights) in enumerate(zip(rest, *binding, strict=True)):
        out[k] = weights @ np.array([apply(load_motor(motors, bone), tuple(point)) for bone in bones])


def kept_radii() -> dict[str, float]:
    """The least distance of a cylinder's ring from its centre, over its radius, at a joint bent by 90°."""
    along, turn = np.meshgrid(
        np.linspace(-2, 2, 41), np.linspace(0, 2 * np.pi, 32, endpoint=False), indexing="ij"
    )
    rest = np.stack([np.cos(turn), along, np.sin(turn)], axis=-1).reshape(-1, 3)
    share = np.clip(0.5 + rest[:, 1] / 2, 0, 1)
    motors = np.array([[0, 0, 0, 1, 0, 0, 0, 0], [0.5**0.5, 0, 0, 0.5**0.5, 0, 0, 0, 0]])
    kept = {}
    for name, blend in (("motors", blend_motors), ("linear", blend_linear)):
        posed = np.empty_like(rest)
        blend(motors, bind(np.stack([1 - share, share], axis=1)), rest, posed)
        rings = posed.reshape(*along.shape, 3)
        kept[name] = float(np.linalg.norm(rings - rings.mean(axis=1, keepdims=True), axis=2).min())
    return kept


def main(frames: int = 2000, json: JsonOption = None) -> None:
    """Time the rigid hand on one core."""
    compile_kernels()
    with pinned(cores()[1]):
        costs = frame_costs(frames)
    rows = [
        [name, f"{c['touched']:.1f}", *(f"{c[key]:.2f}" for key in ("p50_ms", "p99_ms", "closing_ms"))]
        for name, c in costs.items()
    ]
    print_table(
        "A frame with a rigid scene",
        ["scene", "objects touched", "median ms", "p99 ms", "worst while closing"],
        rows,
    )
    few, many = (costs[f"{count} primitives, two touched"]["p50_ms"] for count in (20, 182))
    print(f"Ten times the distant objects cost {many / few:.2f} times as much.")
    radii = kept_radii()
    print(f"Radius kept at a 90° bend: motors {radii['motors']:.1%}, linear {radii['linear']:.1%}.")
    if json:
        save_json(json, "contact", {"frames": frames, "scenes": costs, "radius_kept": radii})


if __name__ == "__main__":
    command(main)
