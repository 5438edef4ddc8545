"""Divides a surface into patches of neighbouring triangles, each of which one distance query can rule out."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from handwire.geometry.vectors import add, dot, load, scale, store, sub
from handwire.kernels.compiling import Array, Floats, kernel
from handwire.skin.skin import Skin

RADIUS = 3
"""A ball is a row of four numbers: its centre, then this."""
_MOST_FACES = 40


class Patches(NamedTuple):
    faces: Array
    """(F, 3), patch after patch."""
    face_starts: Array
    members: Array
    """The vertices, patch after patch."""
    member_starts: Array
    segments: Array
    face_segments: Array
    """The segment that carries most of each patch, and of each face."""


def _patches(groups: Sequence[Array], segments: Array, face_segments: Array) -> Patches:
    members = [np.unique(faces) for faces in groups]
    return Patches(
        faces=np.concatenate(groups).astype(np.uint32),
        face_starts=np.cumsum([0, *map(len, groups)], dtype=np.int64),
        members=np.concatenate(members).astype(np.uint32),
        member_starts=np.cumsum([0, *map(len, members)], dtype=np.int64),
        segments=segments.astype(np.int64),
        face_segments=face_segments.astype(np.int64),
    )


@lru_cache(maxsize=16)
def quad_patches(skin: Skin) -> Patches:
    """Make a patch of each quad of the cage, about 1 cm across on a finger. The faces keep their order."""
    groups = list(skin.faces.reshape(-1, 2 * skin.resolution**2, 3))
    segments = np.array([skin.weights[np.unique(faces)].sum(axis=0).argmax() for faces in groups])
    return _patches(groups, segments, skin.weights[skin.faces].sum(axis=1).argmax(axis=1))


def halved_patches(vertices: Floats, faces: Array, segments: Array) -> Patches:
    """Halve each segment's faces until the parts are small. `segments` has an entry for each vertex."""
    centres, owners = vertices[faces].mean(axis=1), segments[faces[:, 0]]
    waiting, groups = [np.flatnonzero(owners == segment) for segment in np.unique(owners)], []
    while waiting:
        group = waiting.pop()
        if len(group) <= _MOST_FACES:
            groups.append(group)
        else:
            longest = np.ptp(centres[group], axis=0).argmax()
            waiting += np.array_split(group[np.argsort(centres[group, longest], kind="stable")], 2)
    firsts = [group[0] for group in groups]
    return _patches([faces[group] for group in groups], owners[firsts], owners[np.concatenate(groups)])


@kernel
def fit_balls(patches: Patches, vertices: Floats, balls: Floats) -> None:
    """Write a ball around each patch."""
    members, starts = patches.members, patches.member_starts
    for p in range(len(balls)):
        total = (0.0, 0.0, 0.0)
        for i in range(starts[p], starts[p + 1]):
            total = add(total, load(vertices, members[i]))
        centre, farthest = scale(total, 1.0 / (starts[p + 1] - starts[p])), 0.0
        for i in range(starts[p], starts[p + 1]):
            offset = sub(load(vertices, members[i]), centre)
            farthest = max(farthest, dot(offset, offset))
        store(balls, p, centre)
        balls[p, RADIUS] = math.sqrt(farthest)
