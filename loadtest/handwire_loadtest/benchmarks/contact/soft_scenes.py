"""Scripted hands and scenes for the soft hand's benchmarks and tests, and a check of its skin."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from handwire import Retargeter
from handwire.hand.anatomy import anatomy_of
from handwire.hand.joints import FLEX_1, FLEXIONS, SPREAD
from handwire.hand.kinematics import pose_points
from handwire.hand.rig import Rig
from handwire.hand.rig_files import load_rig
from handwire.kernels.compiling import Array, Floats
from handwire.scene.scene_format import parse_scene
from handwire.scene.shapes import Shapes, distances
from handwire.softhand.hand import SoftHand
from handwire.softhand.tissue.tissue import Material
from handwire_loadtest.benchmarks.contact.solo import Solo
from handwire_loadtest.benchmarks.harness import data_file
from handwire_loadtest.motion import read_landmarks

RATE = 90.0
_NEAR = 0.012  # metres; a triangle whose corners are all further from an object is not sampled


class Motion(NamedTuple):
    times: Floats
    angles: Floats
    palms: Floats

    def steps(self) -> list[tuple[Floats, Floats, float]]:
        """The arguments of `Solo.step` for each frame."""
        return list(
            zip(self.angles, self.palms, np.diff(self.times, prepend=self.times[0]).tolist(), strict=True)
        )

    def points(self, rig: Rig) -> Floats:
        """(n, 21, 3), in the world."""
        turns = Rotation.from_quat(self.palms[:, 3:]).as_matrix()
        return pose_points(rig, self.angles) @ turns.swapaxes(1, 2) + self.palms[:, None, :3]


def sized_rig(length: float, name: str = "weart-right") -> Rig:
    rig = load_rig(name)
    return replace(rig, points=rig.points * length / anatomy_of(rig).length)


def soft_hand(
    rig: Rig,
    objects: Sequence[Mapping[str, Any]] = (),
    quality: str = "realtime",
    query: str = "refined",
    material: Material | None = None,
    gravity: float = 9.81,
    assist: bool = True,
) -> Solo:
    """Objects are numbered from 1 unless they have an id."""
    numbered = [{"id": k + 1, **item} for k, item in enumerate(objects)]
    fields = {
        "hand": "soft",
        "quality": quality,
        "query": query,
        "gravity": [0, -gravity, 0],
        "assist": assist,
        "objects": numbered,
    }
    return Solo(rig, parse_scene({"format": 1, **fields}), partial(SoftHand, material=material))


def retargeted(rig: Rig, times: Floats, landmarks: Floats, solver: str = "optimizer") -> Motion:
    retargeter = Retargeter(rig=rig, solver=solver)
    poses = [retargeter.landmarks(points) for points in landmarks]
    palms = np.array([(*pose.palm_position, *pose.palm_rotation) for pose in poses], np.float64)
    return Motion(times, np.array([pose.angles for pose in poses], np.float64), palms)


def recording(data: Path, name: str) -> tuple[Floats, Floats]:
    tracked = read_landmarks(data_file(data, f"tracked/{name}.csv"))
    return tracked.times, tracked.points


def ramp(times: Floats, start: float, end: float) -> Floats:
    """Smoothly from 0 to 1."""
    return 0.5 - 0.5 * np.cos(np.pi * np.clip((times - start) / (end - start), 0.0, 1.0))


def curled(rig: Rig, closure: Floats) -> Floats:
    """(n, 45) angles from a flat hand (0) to a fist (1). `closure` is (n, 1), or (n, 5) for each finger."""
    anatomy = anatomy_of(rig)
    q = np.tile(anatomy.rest, (len(closure), 1, 1))
    q[..., FLEXIONS] = closure[..., None] * np.radians([[45, 35, 35], *[[70, 80, 50]] * 4])
    q[:, 0, FLEX_1] -= np.radians(35)
    q[:, 0, SPREAD] = 0.0
    return anatomy.angles(q)


def sampled_gaps(
    skin: Floats, faces: Array, shapes: Shapes, k: int, count: int = 20, seed: int = 0
) -> Floats:
    """Exact signed distances to object k from near vertices, and from random points on near triangles.

    Neither these points nor, for a mesh, these distances are ones that the solver uses.
    """
    at_vertices = distances(shapes, k, np.ascontiguousarray(skin))
    near = faces[at_vertices[faces].min(axis=1) < _NEAR]
    weights = np.random.default_rng(seed).dirichlet(np.ones(3), (len(near), count))
    return np.concatenate([at_vertices, distances(shapes, k, (weights @ skin[near]).reshape(-1, 3))])
