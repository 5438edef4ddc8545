"""Whether stacks of loose objects come to rest, and what a step costs until they do."""

from time import thread_time
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from handwire.bodies.loose_bodies import LooseBodies, warm_up
from handwire.scene.objects import EARTH_GRAVITY
from handwire.scene.scene_format import parse_object
from handwire.scene.shapes import pack
from handwire.scene.surfaces import surface_of
from handwire_loadtest.benchmarks.harness import JsonOption, command, save_json
from handwire_loadtest.report import print_table

Fields = dict[str, Any]

RATE = 60
GROUNDS: dict[str, Fields] = {
    "plane": {"shape": "plane"},
    "table": {"shape": "box", "size": [1, 0.02, 1], "position": [0, -0.01, 0]},
}
CUBE = {"shape": "box", "size": [0.04] * 3, "mass": 0.1}
CAN = {"shape": "cylinder", "radius": 0.033, "height": 0.115, "mass": 0.35}


class Rest(NamedTuple):
    seconds: float
    """Every object was asleep after this long. It is infinite if one never was."""
    moved_mm: float
    """This is the farthest that any object ever was from where it began."""
    step_ms: float
    """This is the mean processor time of a step while any object was awake."""


def stack(items: list[Fields], offset: float = 0.0, seed: int | None = None) -> list[Fields]:
    """Put each item on the last, `offset` metres further along x. A seed turns and shifts them at random."""
    random, placed, top = np.random.default_rng(seed), [], 0.0
    for level, item in enumerate(items):
        half = float(parse_object({"id": 1, **item}).size[1])
        x, z, yaw = (
            (level * offset, 0.0, 0.0) if seed is None else random.uniform(-1, 1, 3) * [offset, offset, np.pi]
        )
        turn = Rotation.from_euler("y", yaw).as_quat().tolist()
        placed.append({**item, "position": [x, top + half, z], "rotation": turn})
        top += 2 * half
    return placed


def as_mesh(item: Fields) -> Fields:
    vertices, faces = surface_of(parse_object({"id": 1, **item}))
    return {"shape": "mesh", "vertices": vertices.tolist(), "triangles": faces.tolist(), "mass": item["mass"]}


def _pyramid(item: Fields, width: float, height: float, rows: int) -> list[Fields]:
    return [
        {**item, "position": [(k + row / 2) * width, (row + 0.5) * height, 0]}
        for row in range(rows)
        for k in range(rows - row)
    ]


def stacks(seed: int = 0) -> dict[str, list[Fields]]:
    plank, coin = {**CUBE, "size": [0.2, 0.01, 0.03]}, {**CAN, "radius": 0.012, "height": 0.002, "mass": 0.02}
    cone, ball = {**CAN, "shape": "cone", "height": 0.05}, {"shape": "sphere", "radius": 0.02, "mass": 0.1}
    return {
        "5 cubes, offset by 1 mm": stack([CUBE] * 5, 0.001),
        "10 cubes": stack([CUBE] * 10),
        "10 cubes, offset by 1 mm": stack([CUBE] * 10, 0.001),
        "10 cubes, at random": stack([CUBE] * 10, 0.003, seed),
        "20 cubes, at random": stack([CUBE] * 20, 0.002, seed),
        "10 cubes of 1 cm": stack([{**CUBE, "size": [0.01] * 3}] * 10, 0.0005, seed),
        "10 cubes of 30 cm": stack([{**CUBE, "size": [0.3] * 3, "mass": 10}] * 10, 0.02, seed),
        "2 kg on 4 cubes of 20 g": stack([{**CUBE, "mass": 0.02}] * 4 + [{**CUBE, "mass": 2}], 0.002, seed),
        "10 crossed planks": stack([plank] * 10, 0.003, seed),
        "5 cans": stack([CAN] * 5, 0.003, seed),
        "10 coins": stack([coin] * 10, 0.001, seed),
        "a ball and a cone on cans": stack([CAN, CUBE, cone], 0.003, seed)
        + [
            {**item, "position": np.add(item["position"], [0.2, 0, 0]).tolist()}
            for item in stack([CAN, ball])
        ],
        "a pyramid of 15 cans": _pyramid(CAN, 0.068, 0.115, 5),
        "a pyramid of 55 cubes": _pyramid(CUBE, 0.04, 0.04, 10),
        "5 mesh cubes": stack([as_mesh(CUBE)] * 5, 0.003, seed),
    }


def settle(items: list[Fields], seconds: float = 4.0) -> Rest:
    objects = [parse_object({"id": k, **item}) for k, item in enumerate(items)]
    shapes = pack(objects)
    bodies, start = LooseBodies(objects, shapes, np.array(EARTH_GRAVITY)), shapes.positions.copy()
    moved = 0.0
    costs: list[float] = []
    while len(costs) < seconds * RATE and not bodies.asleep[shapes.masses > 0].all():
        started = thread_time()
        bodies.step(1 / RATE, np.zeros(len(objects), bool))
        costs.append(thread_time() - started)
        moved = max(moved, float(np.linalg.norm(shapes.positions - start, axis=1).max()))
    asleep = bodies.asleep[shapes.masses > 0].all()
    return Rest(len(costs) / RATE if asleep else np.inf, 1e3 * moved, 1e3 * float(np.mean(costs)))


def main(seed: int = 0, json: JsonOption = None) -> None:
    warm_up()
    rows = [
        [name, ground, *settle([*items, GROUNDS[ground]])]
        for name, items in stacks(seed).items()
        for ground in GROUNDS
    ]
    print_table(
        "Stacks, in steps of 1/60 s", ["stack", "on a", "asleep after, s", "moved, mm", "ms a step"], rows
    )
    if json:
        save_json(json, "stacks", {"rows": rows})


if __name__ == "__main__":
    command(main)
