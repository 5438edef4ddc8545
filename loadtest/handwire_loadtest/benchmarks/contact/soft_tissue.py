"""The flesh: PhysHand's ablation (Figure 6), a fingertip on a plate, a pinch, and real recordings."""

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import numpy as np
import typer
from scipy.spatial.transform import Rotation

from handwire.grasp.gestures import Gesture
from handwire.hand.anatomy import anatomy_of
from handwire.hand.kinematics import bone_turns, pose_points
from handwire.hand.rig import Rig
from handwire.hand.rig_files import load_rig
from handwire.kernels.compiling import Array
from handwire.scene.surfaces import surface_of
from handwire.simulation.drawing import SKIN_COLOUR, View, render
from handwire.softhand.build.tetrahedra import enclosed_volume
from handwire.softhand.tissue.tissue import Material, bend_values, hinges
from handwire.world.hand import AT_ORIGIN
from handwire_loadtest.benchmarks.contact.soft_scenes import (
    RATE,
    Motion,
    curled,
    recording,
    retargeted,
    sampled_gaps,
    soft_hand,
)
from handwire_loadtest.benchmarks.contact.solo import Solo
from handwire_loadtest.benchmarks.harness import (
    DEFAULT_DATA,
    DataOption,
    JsonOption,
    command,
    data_file,
    save_json,
)

TOUCHING = 1e-4
"""Metres within which skin counts as touching."""
_PAPER = Material(recovery=0.0, shear_recovery=0.0, swelling=0.0)
ABLATION = {
    "edge and volume": replace(_PAPER, attachment=math.inf, smoothness=math.inf),
    "+ attachment": replace(_PAPER, smoothness=math.inf),
    "+ smoothness": _PAPER,
    "+ recovery and swelling": Material(),
}


class Press(NamedTuple):
    travel_mm: float
    force: float
    area_mm2: float
    dent_mm: float


def sag(
    rig: Rig, material: Material, quality: str = "realtime", gravity: float = 98.1
) -> tuple[float, float]:
    """The skin's mean displacement in mm, and the RMS change of its dihedral angles in degrees, at 10 g."""
    hand = soft_hand(rig, quality=quality, material=material, gravity=gravity)
    for _ in range(30):
        hand.step(rig.rest_angles, np.array(AT_ORIGIN), 1.0 / RATE)
    rest, skin = hand.layers.vertices[: hand.layers.skin_count], hand.skin_vertices()
    folds = hinges(hand.faces).astype(np.uint32)
    before, after = (np.arctan2(*bend_values(x, folds, 0.0)[0].T) for x in (rest, skin))
    return 1e3 * float(np.linalg.norm(skin - rest, axis=1).mean()), math.degrees(
        np.sqrt(np.mean((after - before) ** 2))
    )


def pressing(rig: Rig, travels: tuple[float, ...], quality: str = "realtime") -> Iterator[tuple[Press, Solo]]:
    """Lower the index finger's pad onto the plane y = 0, to each depth in turn."""
    angles = curled(rig, np.array([[0.2, 0.0, 1.0, 1.0, 1.0]]))[0]
    points, pad = pose_points(rig, angles), bone_turns(rig, angles)[5] @ anatomy_of(rig).pad_normals[5]
    turn = Rotation.align_vectors([(0, -0.5, 0.87), (0, -1, 0)], [points[8] - points[7], pad], [np.inf, 1])[0]
    palm = np.concatenate([turn.apply(-points[8]) + np.array([0.0, 0.02, 0.0]), turn.as_quat()])
    plate = {"shape": "box", "size": [0.05, 0.004, 0.05], "position": [0, -0.002, 0]}
    hand = soft_hand(rig, [plate], quality)
    hand.step(angles, palm, 0.0)
    tip = hand.layers.bones[:, 0] == 5
    start = palm[1] - hand.skin_vertices()[tip, 1].min()
    for travel in travels:
        for height in (*np.linspace(palm[1], start - travel, 10), *[start - travel] * 10):
            palm[1] = height
            hand.step(angles, palm, 1.0 / RATE)
        corners = hand.skin_vertices()[hand.faces[tip[hand.faces].any(axis=1)]]
        areas = (
            np.linalg.norm(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]), axis=1) / 2
        )
        heights = corners[..., 1] @ np.random.default_rng(0).dirichlet(np.ones(3), 400).T
        area = float(areas @ (heights < TOUCHING).mean(axis=1))
        dent = -float(hand.solver.flesh.anchors[: len(tip)][tip, 1].min())
        yield Press(1e3 * travel, float(hand.touches.forces[1]), 1e6 * area, 1e3 * dent), hand


class Pinch(NamedTuple):
    touching: float
    gripping: float
    """Shares of the closed frames."""
    deepest_um: float
    picture: Array


def pinch(rig: Rig, motion: Motion, closed: Array, quality: str = "realtime") -> Pinch:
    """On a fixed ball of 12 mm radius, between the closed fingertips."""
    tips = motion.points(rig)[closed][:, [4, 8]]
    centre = tips.mean(axis=(0, 1))
    hand, lowest = (
        soft_hand(rig, [{"shape": "sphere", "radius": 0.012, "position": centre.tolist()}], quality),
        [],
    )
    grips = []
    for frame, step in enumerate(motion.steps()):
        hand.step(*step)
        grips.append(hand.grips[0] == Gesture.PINCH)
        lowest.append(sampled_gaps(hand.skin_vertices(), hand.faces, hand.shapes, 0, 100, frame).min())
        if frame == np.flatnonzero(closed)[closed.sum() // 2]:
            points = hand.solver.posture.world_points()
            view = View(
                centre, np.cross(points[8] - points[4], centre - points[5]), points[8] - points[4], 0.07
            )
            picture = np.vstack([draw(hand, view), draw(hand, view, objects=False)])
    touching, gripping = (np.array(lowest)[closed] < TOUCHING).mean(), np.array(grips)[closed].mean()
    return Pinch(float(touching), float(gripping), 1e6 * max(0.0, -min(lowest)), picture)


def replay(rig: Rig, motion: Motion, quality: str = "realtime") -> dict[str, float]:
    """The extremes of the volume, and how far the skin is from its first shape on going back to that pose."""
    hand, volumes, steps = soft_hand(rig, quality=quality), [], motion.steps()
    for step in steps:
        hand.step(*step)
        volumes.append(enclosed_volume(hand.skin_vertices(), hand.faces) / hand.solver.rest_volume - 1.0)
    fresh = soft_hand(rig, quality=quality)
    for _ in range(45):
        for each in (hand, fresh):
            each.step(*steps[0][:2], 1.0 / RATE)
    left = 1e3 * float(np.linalg.norm(hand.skin_vertices() - fresh.skin_vertices(), axis=1).max())
    return {
        "least_%": 100 * np.min(volumes),
        "most_%": 100 * np.max(volumes),
        "left_mm": left,
        "resets": hand.resets,
    }


def draw(hand: Solo, view: View, objects: bool = True) -> Array:
    """The skin is redder where it bears more pressure."""
    load = np.minimum(hand.touches.vertex_forces / hand.solver.flesh.areas / 5e4, 1.0)[:, None]
    meshes = [(hand.skin_vertices(), hand.faces, (1 - load) * SKIN_COLOUR + load * (0.85, 0.15, 0.1))]
    shapes = hand.shapes
    for k, (vertices, faces) in enumerate(map(surface_of, hand.objects.items if objects else ())):
        meshes.append(
            (vertices @ shapes.rotations[k].T + shapes.positions[k], faces, np.array([0.35, 0.55, 0.85]))
        )
    return render(meshes, view, 240)


def main(
    data: DataOption = DEFAULT_DATA,
    json: JsonOption = None,
    quality: str = "realtime",
    picture: Annotated[Path | None, typer.Option(help="Draw the pinch and the press to this .png.")] = None,
    recordings: Annotated[
        bool, typer.Option(help="Also replay every recording, which takes minutes.")
    ] = True,
) -> None:
    rig, report = load_rig(data_file(data, "rigs/webxr-right.json")), dict[str, Any]()

    def show(name: str, figures: dict[str, float]) -> None:
        report[name] = figures
        print(f"{name}: " + ", ".join(f"{key} {value:.3g}" for key, value in figures.items()), flush=True)

    for name, material in ABLATION.items():
        show(name, dict(zip(("sag_mm", "roughness_degrees"), sag(rig, material, quality), strict=True)))
    times, points = recording(data, "leap_right_pinch")
    closed = np.linalg.norm(points[:, 4] - points[:, 8], axis=1) < 0.015
    touching, gripping, deepest, pinched = pinch(rig, retargeted(rig, times, points), closed, quality)
    show("pinch", {"touching_%": 100 * touching, "gripping_%": 100 * gripping, "deepest_um": deepest})
    columns = [pinched]
    for press, hand in pressing(rig, (0.001, 0.003, 0.006, 0.012, 0.02), quality):
        show(f"press {press.travel_mm:g} mm", press._asdict())
        side, below = (
            View((0, 0.008, -0.005), (1, 0, 0), (0, 1, 0), 0.04),
            View((0, 0, -0.005), (0, 1, 0), (0, 0, 1), 0.04),
        )
        columns.append(np.vstack([draw(hand, side), draw(hand, below, objects=False)]))
    if picture:
        from matplotlib.image import imsave

        imsave(picture, np.hstack(columns))
    for path in sorted(data.glob("tracked/*.csv")) if recordings else ():
        side_name = "left" if "_left_" in path.name else "right"
        for each in (
            load_rig(f"weart-{side_name}"),
            load_rig(data_file(data, f"rigs/webxr-{side_name}.json")),
        ):
            show(
                f"{path.stem} on {each.name}",
                replay(each, retargeted(each, *recording(data, path.stem)), quality),
            )
    if json:
        save_json(json, "soft_tissue", {"quality": quality, "figures": report})


if __name__ == "__main__":
    command(main)
