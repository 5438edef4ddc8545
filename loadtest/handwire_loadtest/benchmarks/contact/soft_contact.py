"""PhysHand's contact experiments: a cloth on a cone (section 4.2) and five grasps (Table 2).

Penetration is sampled at random points of the triangles, against exact distances.
"""

import math
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from handwire.bodies.bodies import build_bodies
from handwire.bodies.contacts import empty_contacts
from handwire.hand.anatomy import anatomy_of
from handwire.hand.rig import Rig
from handwire.kernels.compiling import Array, Floats
from handwire.scene.scene_format import parse_object
from handwire.scene.shapes import pack
from handwire.skin.patches import halved_patches
from handwire.softhand.collision.queries import METHODS
from handwire.softhand.collision.separation import separate
from handwire.softhand.tissue.tissue import Material, build_tissue
from handwire.softhand.warm import warm_up
from handwire.world.hand import AT_ORIGIN
from handwire_loadtest.benchmarks.contact.soft_scenes import (
    RATE,
    Motion,
    curled,
    ramp,
    sampled_gaps,
    sized_rig,
    soft_hand,
)
from handwire_loadtest.benchmarks.harness import JsonOption, command, save_json

_CLOTH, _CLOTH_PITCH = (60, 40), 0.005
_STEPS, _SUBSTEPS, _STEP = 30, 10, 0.005
_GRASP_FRAMES, _MEASURED_FRAMES, _GRASP_SAMPLES = 36, 10, 100


class Penetration(NamedTuple):
    count_inside: int
    deepest_um: float
    mean_um: float
    step_ms: float

    @classmethod
    def of(cls, gaps: list[Floats], seconds: list[float]) -> "Penetration":
        depths = -1e6 * np.concatenate([values[values < 0.0] for values in gaps])
        mean = float(depths.sum() / max(len(depths), 1))
        return cls(len(depths), float(depths.max(initial=0.0)), mean, 1e3 * float(np.median(seconds)))


def grid_faces(rows: int, columns: int) -> Array:
    ids = np.arange(rows * columns).reshape(rows, columns)
    a, b, c, d = ids[:-1, :-1], ids[1:, :-1], ids[1:, 1:], ids[:-1, 1:]
    return np.concatenate([np.stack(corners, axis=-1).reshape(-1, 3) for corners in ((a, b, c), (a, c, d))])


def cone_test(query: str, rounds: int = 1, steps: int = _STEPS) -> Penetration:
    """Algorithm 1 on a cloth that falls on a cone's tip, with `rounds` of Algorithm 2 in each substep."""
    across = (np.argwhere(np.ones(_CLOTH)) - np.array(_CLOTH) / 2 + (0.37, 0.21)) * _CLOTH_PITCH
    x, faces = np.insert(across, 1, 0.002, axis=1), grid_faces(*_CLOTH)
    cone = {"id": 1, "shape": "cone", "radius": 0.06, "height": 0.12, "position": [0, -0.06, 0]}
    items = [parse_object(cone)]
    bodies = build_bodies(items, shapes := pack(items))
    one_piece = np.zeros(len(x), int)
    tissue = build_tissue(x, faces, np.empty((0, 4), int), one_piece, Material(edge=0.0, smoothness=1.0))
    patches, found = halved_patches(x, faces, one_piece), empty_contacts(len(x) + 3 * len(faces))
    before, fall = x.copy(), np.array([0.0, -9.8 * (_STEP / _SUBSTEPS) ** 2, 0.0])
    gaps, seconds = [], []
    for substep in range(steps * _SUBSTEPS):
        started = perf_counter()
        x, before = 2.0 * x - before + fall, x
        tissue.project(x, np.ones(1, bool))
        separate(x, patches, bodies, METHODS[query], found, rounds)
        seconds.append(_SUBSTEPS * (perf_counter() - started))
        gaps.append(sampled_gaps(x, faces, shapes, 0, seed=substep))
    return Penetration.of(gaps, seconds)


def fluted_bowl(radius: float = 0.032, around: int = 48) -> dict[str, Any]:
    """A closed, concave mesh: hollow, with a sharp rim and eight grooves down its side."""
    turns = np.linspace(0.0, 0.55 * math.pi, 12)
    wall = np.column_stack([np.sin(turns), -np.cos(turns)])
    profile = radius * np.concatenate([wall, 0.85 * wall[::-1]])
    angles = np.linspace(0.0, 2.0 * math.pi, around + 1)
    ring = (1.0 + 0.08 * np.cos(8 * angles))[:, None] * np.column_stack(
        [np.cos(angles), 0 * angles, np.sin(angles)]
    )
    vertices = profile[:, :1, None] * ring + profile[:, 1:, None] * (0.0, 1.0, 0.0)
    faces = grid_faces(len(profile), around + 1)
    return {
        "shape": "mesh",
        "vertices": vertices.reshape(-1, 3).round(9).tolist(),
        "triangles": faces.tolist(),
    }


def grasped_objects() -> dict[str, dict[str, Any]]:
    return {
        "sphere": {"shape": "sphere", "radius": 0.03},
        "box": {"shape": "box", "size": [0.04, 0.055, 0.04]},
        "cylinder": {"shape": "cylinder", "radius": 0.025, "height": 0.05},
        "cone": {"shape": "cone", "radius": 0.03, "height": 0.05},
        "bowl (mesh)": fluted_bowl(),
    }


def in_the_palm(rig: Rig, item: dict[str, Any]) -> dict[str, Any]:
    """In front of the knuckles of a hand at the origin, with its axis across them."""
    axes = anatomy_of(rig).palm_axes
    turn = np.array([*np.cross((0, 1, 0), axes[:, 0]), 1.0 + axes[1, 0]])
    position = rig.points[9] + axes @ (0.0, -0.005, 0.046)
    return {**item, "position": position.tolist(), "rotation": (turn / np.linalg.norm(turn)).tolist()}


def making_a_fist(rig: Rig, frames: int = _GRASP_FRAMES, rate: float = RATE) -> Motion:
    times = np.arange(frames) / rate
    return Motion(times, curled(rig, ramp(times, 0.0, 0.25)[:, None]), np.tile(AT_ORIGIN, (frames, 1)))


def grasp(
    rig: Rig, item: dict[str, Any], query: str, quality: str = "realtime", measured: int = _MEASURED_FRAMES
) -> Penetration:
    hand, gaps, seconds = soft_hand(rig, [in_the_palm(rig, item)], quality, query), [], []
    for frame, step in enumerate(making_a_fist(rig).steps()):
        started = perf_counter()
        hand.step(*step)
        if frame >= _GRASP_FRAMES - measured:
            seconds.append(perf_counter() - started)
            gaps.append(sampled_gaps(hand.skin_vertices(), hand.faces, hand.shapes, 0, _GRASP_SAMPLES, frame))
    if not hand.touches.forces.any():
        raise RuntimeError("the hand touches nothing, so this is not a figure for contact")
    return Penetration.of(gaps, seconds)


def main(json: JsonOption = None, quality: str = "detail") -> None:
    warm_up()
    rig, table = sized_rig(0.18), {}
    print("Points inside / deepest µm / mean µm / ms a step")
    print(f"| scene | {' | '.join(METHODS)} |\n|---{'|---' * len(METHODS)}|")

    def show(scene: str, row: dict[str, Penetration]) -> None:
        table[scene] = {query: result._asdict() for query, result in row.items()}
        cells = [f"{n:,} / {deepest:.1f} / {mean:.1f} / {ms:.0f}" for n, deepest, mean, ms in row.values()]
        print(f"| {scene} | {' | '.join(cells)} |", flush=True)

    show("cloth on cone, one round", {query: cone_test(query) for query in METHODS})
    show("cloth on cone, until clear", {query: cone_test(query, 24) for query in METHODS})
    for name, item in grasped_objects().items():
        show(name, {query: grasp(rig, item, query, quality) for query in METHODS})
    if json:
        save_json(json, "soft_contact", {"quality": quality, "table": table})


if __name__ == "__main__":
    command(main)
