"""Plays a motion through a scene and keeps every frame."""

from collections.abc import Callable, Mapping
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np

from handwire.bodies.loose_bodies import warm_up as warm_up_bodies
from handwire.errors import SceneError
from handwire.hand.rig import Rig
from handwire.kernels.compiling import Array
from handwire.recordings.atomic import replacing
from handwire.recordings.poses import PoseRecording
from handwire.rigid.hand import RigidHand
from handwire.rigid.warm import compile_kernels
from handwire.scene.objects import Scene
from handwire.softhand.hand import SoftHand
from handwire.softhand.warm import warm_up as warm_up_soft_hand
from handwire.world.hand import Hand
from handwire.world.world import World

RUN_FORMAT = 1
_LARGEST_SKIN = 4 * 2**30  # bytes

Run = Mapping[str, Array]
"""A run maps the names in RUN.npz to their arrays."""


def open_world(rig: Rig, scene: Scene) -> tuple[World, Hand]:
    """Return a world with dynamics and its hand. The solvers are compiled, so no step waits for them."""
    world = World(scene, dynamics=True)
    if scene.hand == "soft":
        warm_up_soft_hand()
        return world, world.add_hand(rig, SoftHand)
    compile_kernels()
    warm_up_bodies()
    return world, world.add_hand(rig, RigidHand)


def run_scene(
    rig: Rig, scene: Scene, motion: PoseRecording, advance: Callable[[], None] = lambda: None
) -> Run:
    """Return the arrays of RUN.npz, and call `advance` after each frame."""
    world, hand = open_world(rig, scene)
    frames, vertices, objects = len(motion.times), int(hand.faces.max()) + 1, len(scene.objects)
    most = _LARGEST_SKIN // (24 * vertices)
    if frames > most:
        raise SceneError(f"the motion has {frames:,} rows, and at most {most:,} fit in one run; split it")
    skin, poses = np.empty((frames, vertices, 3)), np.empty((frames, objects, 7))
    grips, seconds = np.empty((frames, objects), np.uint8), np.empty(frames)
    for row, dt in enumerate(np.diff(motion.times, prepend=motion.times[:1]).tolist()):
        started = perf_counter()
        world.set_target(hand, motion.angles[row], motion.palms[row])
        snapshot = world.step(dt)
        seconds[row] = perf_counter() - started
        skin[row], poses[row], grips[row] = hand.skin_vertices(), snapshot.poses, snapshot.grip_kinds()
        advance()
    run = {
        "format": np.array(RUN_FORMAT),
        "t": motion.times,
        "skin": skin,
        "faces": hand.faces,
        "object_ids": np.array([item.id for item in scene.objects], np.uint32),
        "object_positions": poses[..., :3],
        "object_rotations": poses[..., 3:],
        "grip": grips,
        "step_seconds": seconds,
    }
    if isinstance(hand, SoftHand):
        run["tetrahedra"], run["resets"] = np.array(len(hand.layers.tetrahedra)), np.array(hand.resets)
    return run


def save_run(path: Path, run: Run) -> None:
    with replacing(path) as temporary, temporary.open("wb") as file:
        np.savez(file, **dict[str, Any](run))
