"""Plays a motion through a scene and keeps every frame."""

from collections.abc import Callable, Mapping
from pathlib import Path
from time import perf_counter
from typing import Any, Protocol

import numpy as np

from handwire.bodies.loose_bodies import warm_up as warm_up_bodies
from handwire.errors import SceneError
from handwire.hand.rig import Rig
from handwire.kernels.compiling import Array, Floats
from handwire.recordings import PoseRecording
from handwire.recordings.atomic import replacing
from handwire.rigid.warm import compile_kernels
from handwire.scene.objects import Scene
from handwire.simulation.rigid import RigidRun

RUN_FORMAT = 1
_LARGEST_SKIN = 4 * 2**30  # bytes

Run = Mapping[str, Array]
"""The arrays of RUN.npz."""


class SimulatedHand(Protocol):
    @property
    def faces(self) -> Array: ...

    @property
    def grips(self) -> Array:
        """(K,): 0 none, 1 grasp, 2 pinch, 3 hold."""

    def step(self, angles: Floats, palm: Floats, dt: float) -> None:
        """`dt` is 0 for the first frame."""

    def skin_vertices(self) -> Floats: ...

    def object_poses(self) -> Floats: ...

    def extras(self) -> Mapping[str, Any]:
        """Further entries for RUN.npz."""


def _open_hand(rig: Rig, scene: Scene) -> SimulatedHand:
    """With its kernels compiled, so that `step_seconds` is only the steps."""
    if scene.hand == "soft":
        from handwire.softhand.hand import SoftHand
        from handwire.softhand.warm import warm_up

        warm_up()
        return SoftHand(rig, scene)
    compile_kernels()
    warm_up_bodies()
    return RigidRun(rig, scene)


def run_scene(
    rig: Rig, scene: Scene, motion: PoseRecording, advance: Callable[[], None] = lambda: None
) -> Run:
    """Calls `advance` after each frame."""
    hand = _open_hand(rig, scene)
    frames, vertices, objects = len(motion.times), int(hand.faces.max()) + 1, len(scene.objects)
    most = _LARGEST_SKIN // (24 * vertices)
    if frames > most:
        raise SceneError(f"the motion has {frames:,} rows, and at most {most:,} fit in one run; split it")
    skin, poses = np.empty((frames, vertices, 3)), np.empty((frames, objects, 7))
    grips, seconds = np.empty((frames, objects), np.uint8), np.empty(frames)
    for row, dt in enumerate(np.diff(motion.times, prepend=motion.times[:1]).tolist()):
        started = perf_counter()
        hand.step(motion.angles[row], motion.palms[row], dt)
        seconds[row] = perf_counter() - started
        skin[row], poses[row], grips[row] = hand.skin_vertices(), hand.object_poses(), hand.grips
        advance()
    return {
        "format": np.array(RUN_FORMAT),
        "t": motion.times,
        "skin": skin,
        "faces": hand.faces,
        "object_ids": np.array([item.id for item in scene.objects], np.uint32),
        "object_positions": poses[..., :3],
        "object_rotations": poses[..., 3:],
        "grip": grips,
        "step_seconds": seconds,
        **{name: np.asarray(value) for name, value in hand.extras().items()},
    }


def save_run(path: Path, run: Run) -> None:
    with replacing(path) as temporary, temporary.open("wb") as file:
        np.savez(file, **dict[str, Any](run))
