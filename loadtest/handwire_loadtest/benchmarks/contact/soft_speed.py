"""The soft hand's cost on one core: frames in contact, culling, and MuJoCo's flex on the same mesh."""

import importlib.util
import timeit
from time import perf_counter, thread_time
from typing import Any

import numpy as np

from handwire.bodies.contacts import empty_contacts
from handwire.hand.anatomy import anatomy_of
from handwire.hand.rig import Rig
from handwire.softhand.build.layers import QUALITIES
from handwire.softhand.collision.detection import CULL_NOTHING, CULL_SAFELY, find_skin_contacts
from handwire.softhand.collision.queries import MULTI_RES
from handwire.softhand.warm import warm_up
from handwire.world.hand import AT_ORIGIN
from handwire_loadtest.benchmarks.contact.soft_contact import grasped_objects, in_the_palm, making_a_fist
from handwire_loadtest.benchmarks.contact.soft_mujoco import BALL_RADIUS, DENT, MATERIALS, press_in_mujoco
from handwire_loadtest.benchmarks.contact.soft_scenes import RATE, Motion, sized_rig, soft_hand
from handwire_loadtest.benchmarks.contact.solo import Solo
from handwire_loadtest.benchmarks.harness import JsonOption, command, cores, pinned, save_json
from handwire_loadtest.report import print_table

_FRAMES, _CLOSING = 90, 25
_MARGIN = 1e-4  # metres within which a query reports a contact


def frame_times(hand: Solo, motion: Motion) -> list[float]:
    """Once the hand has closed, in ms: mean processor time, and the clock's median and 99th percentile."""
    steps, seconds = motion.steps(), []
    for step in steps[:_CLOSING]:
        hand.step(*step)
    busy = thread_time()
    for step in steps[_CLOSING:]:
        started = perf_counter()
        hand.step(*step)
        seconds.append(perf_counter() - started)
    if not hand.touches.forces.any():
        raise RuntimeError("the hand touches nothing, so this is not a figure for contact")
    return [1e3 * (thread_time() - busy) / len(seconds), *(1e3 * np.percentile(seconds, [50, 99])).tolist()]


def query_skin(hand: Solo, method: int, cull: int, repeats: int = 15) -> tuple[dict[int, float], float]:
    """The contacts' distances by key, and the least seconds that finding them took."""
    solver, found = hand.solver, empty_contacts(4 * len(hand.faces))
    margins = np.full(len(solver.bodies.kinds), _MARGIN)
    everywhere = np.empty(16), np.ones(len(solver.flesh.x), bool)
    arguments = solver.flesh.x, solver.patches, solver.bodies, margins, method, cull, found, *everywhere
    seconds = min(timeit.repeat(lambda: find_skin_contacts(*arguments), number=1, repeat=repeats))
    return dict(zip(found.keys[: found.used[0]].tolist(), found.gaps.tolist(), strict=False)), seconds


def _culling(hand: Solo) -> list[Any]:
    (every, slow), (culled, quick) = (
        query_skin(hand, MULTI_RES, cull) for cull in (CULL_NOTHING, CULL_SAFELY)
    )
    return [
        1e6 * slow,
        1e6 * quick,
        slow / quick,
        f"{len(culled)}, {'same' if culled == every else 'DIFFERENT'}",
    ]


def _against_mujoco(rig: Rig, quality: str, culling: list[list[Any]]) -> list[list[Any]]:
    """The same ball, 2 mm into the index finger's pad."""
    layers, outward = soft_hand(rig, quality=quality).layers, anatomy_of(rig).pad_normals[5]
    tip = layers.vertices[np.flatnonzero(layers.bones[:, 0] == 5)]
    pad = tip[
        np.linalg.norm(tip - (0.3 * rig.points[7] + 0.7 * rig.points[8] + 0.01 * outward), axis=1).argmin()
    ]
    ball = {
        "shape": "sphere",
        "radius": BALL_RADIUS,
        "position": (pad + (BALL_RADIUS - DENT) * outward).tolist(),
    }
    hand = soft_hand(rig, [ball], quality)
    still = Motion(
        np.arange(_FRAMES) / RATE, np.tile(rig.rest_angles, (_FRAMES, 1)), np.tile(AT_ORIGIN, (_FRAMES, 1))
    )
    rows = [[quality, "Handwire", 6, frame_times(hand, still)[0], 1e6 * hand.solver.depth_inside()]]
    culling.append([quality, "ball on a fingertip", *_culling(hand)])
    for material in MATERIALS if importlib.util.find_spec("mujoco") else ():
        for substeps in (1, 6):
            run = press_in_mujoco(layers, pad, outward, material, substeps)
            figures = (run.frame_ms, run.deepest_um) if run else ("diverged", "")
            rows.append([quality, f"MuJoCo, {material}", substeps, *figures])
    return rows


def main(json: JsonOption = None) -> None:
    warm_up()
    rig, objects = sized_rig(0.18), grasped_objects()
    objects["sphere, carried"] = {**objects["sphere"], "mass": 0.1}
    frames, culling, peer = [], [], []
    with pinned(cores()[1]):
        for quality in QUALITIES:
            for name in ("sphere", "sphere, carried", "box", "bowl (mesh)"):
                gravity = 0.0 if "mass" in objects[name] else 9.81  # or it would fall before the fist closes
                for rate in (RATE, 30.0) if name == "box" else (RATE,):
                    hand = soft_hand(rig, [in_the_palm(rig, objects[name])], quality, gravity=gravity)
                    frames.append(
                        [quality, name, rate, *frame_times(hand, making_a_fist(rig, _FRAMES, rate))]
                    )
                culling.append([quality, name, *_culling(hand)])
            peer += _against_mujoco(rig, quality, culling)
    print_table(
        "A fist around an object", ["quality", "object", "Hz", "CPU ms", "median ms", "p99 ms"], frames
    )
    columns = ["quality", "object", "every triangle µs", "culled µs", "ratio", "contacts"]
    print_table("One multi-resolution query of the skin", columns, culling)
    title = "A ball on a fingertip, at 90 Hz (with MuJoCo, if it is installed)"
    print_table(title, ["quality", "simulator", "substeps", "CPU ms a frame", "deepest µm"], peer)
    if json:
        save_json(json, "soft_speed", {"frames": frames, "culling": culling, "peer": peer})


if __name__ == "__main__":
    command(main)
