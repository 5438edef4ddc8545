"""Models a coarse hand of quads around a skeleton: a slab for the palm, with five tubes drawn out of it.

Modelling the cage, instead of meshing a volume, keeps the skin closed and its fingers apart on any rig.
Everything is in the anatomical frame: x towards the thumb, y towards the fingers, z out of the palm.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from handwire.hand.layout import JOINTS, KNUCKLES
from handwire.hand.skeleton import FIRST_BONES, LAST_BONES, PALM, SEGMENTS
from handwire.kernels.compiling import Array, Floats


class _PalmRow(NamedTuple):
    along: float  # the fraction of the way from the wrist to the knuckles
    width: float  # as a share of the knuckles'
    back: tuple[float, ...]  # the flesh behind the bones on each of five lines, from the thumb's side
    front: tuple[float, ...]


class _Thenar(NamedTuple):
    thumb: float = 0.0  # the share of a corner that the thumb's first bone carries
    bulge: tuple[float, ...] = (0.0, 0.0, 0.0)  # out of the slab


# Lengths are in finger pitches: the distance between neighbouring knuckles.
_RADII = np.array(
    [[0.68, 0.54, 0.49], [0.47, 0.42, 0.385], [0.47, 0.43, 0.39], [0.45, 0.41, 0.375], [0.42, 0.37, 0.345]]
)
_PALM_ROWS = (
    _PalmRow(-0.20, 0.66, (0.55, 0.85, 0.90, 0.85, 0.55), (0.55, 0.85, 0.90, 0.85, 0.55)),
    _PalmRow(0.10, 0.68, (0.50, 0.80, 0.85, 0.80, 0.50), (0.70, 1.05, 0.90, 0.95, 0.65)),
    _PalmRow(0.38, 0.92, (0.45, 0.70, 0.75, 0.70, 0.45), (0.90, 1.25, 0.70, 0.90, 0.80)),
    _PalmRow(0.66, 0.99, (0.50, 0.62, 0.66, 0.62, 0.48), (0.65, 0.70, 0.55, 0.70, 0.70)),
    _PalmRow(0.85, 1.01, (0.52, 0.56, 0.58, 0.56, 0.48), (0.62, 0.66, 0.64, 0.66, 0.60)),
    _PalmRow(1.00, 1.01, (0.54, 0.52, 0.52, 0.50, 0.48), (0.62, 0.68, 0.68, 0.66, 0.58)),
)
_BACK, _FRONT = 0, 1
_WEBS = {_BACK: (0.26, -0.50), _FRONT: (0.36, 0.54)}  # the share of the first bone that they reach, and flesh
_USUAL_THUMB = 1.85, 0.47, 1.2  # its first bone's middle from the wrist; y is a share of the palm's length
_THUMB_TURNS = np.radians([165, -135, -75, -15, 45, 105])
# The corners of a ring, in radii, in the frame of its bone.
_THUMB_SECTION = 1.2 * np.stack([np.sin(_THUMB_TURNS), 0 * _THUMB_TURNS, 0.93 * np.cos(_THUMB_TURNS)], axis=1)
_FINGER_SECTION = 1.08 * np.array([[1, 0, -0.92], [-1, 0, -0.92], [-1, 0, 0.98], [1, 0, 0.98]])
_JOINT_WIDTH, _TIP_WIDTH = 1.03, 0.72  # of the rings there, in radii
# Where each bone has a ring, as fractions of its length. Smoothing draws the last ring in.
_LAST_RINGS = (0.0, 0.38, 0.74, 1.03)
_RINGS = ((0.74,), (0.0, 0.35, 0.68), _LAST_RINGS, *((0.66,), (0.0, 0.5), _LAST_RINGS) * 4)
# The corners (row, line, side) around the thumb's root.
_THENAR = {
    (1, 0, _BACK): _Thenar(0.10, (0.10, 0.00, 0.15)),
    (2, 0, _BACK): _Thenar(0.45, (0.35, 0.00, 0.35)),
    (3, 0, _BACK): _Thenar(0.15, (0.05, 0.10, 0.15)),
    (1, 0, _FRONT): _Thenar(0.30, (0.05, 0.05, 0.30)),
    (2, 0, _FRONT): _Thenar(0.75, (-0.85, 0.10, 0.75)),
    (3, 0, _FRONT): _Thenar(0.15, (-0.62, 0.15, 0.05)),
    (2, 1, _FRONT): _Thenar(0.20, (-0.60, 0.00, -0.20)),
    (3, 1, _FRONT): _Thenar(0.00, (-0.35, 0.10, 0.00)),
    (2, 2, _FRONT): _Thenar(0.00, (-0.35, 0.00, 0.00)),
    (2, 3, _FRONT): _Thenar(0.00, (-0.15, 0.00, 0.00)),
}


class Cage(NamedTuple):
    corners: Floats
    weights: Floats
    """(corners, 16)."""
    quads: Array
    """These are the same for every rig."""
    radii: Floats
    """(15,) metres."""
    tips: Floats
    """(5, 3): where the skin ends."""


class _Builder:
    def __init__(self) -> None:
        self.corners: list[Floats] = []
        self.weights: list[Floats] = []
        self.quads: list[list[int]] = []

    def corner(self, position: Floats, weights: Floats) -> int:
        self.corners.append(position)
        self.weights.append(weights)
        return len(self.corners) - 1

    def bridge(self, first: list[int], second: list[int]) -> None:
        """Join two rows of corners with a strip of quads."""
        self.quads += [[a, b, d, c] for (a, b), (c, d) in zip(pairwise(first), pairwise(second), strict=True)]

    def tube(self, socket: list[int], rings: list[list[int]]) -> None:
        for near, far in pairwise([socket, *rings]):
            self.bridge([*near, near[0]], [*far, far[0]])
        half = len(socket) // 2
        self.bridge(rings[-1][:half], rings[-1][: half - 1 : -1])


def build_cage(points: Floats, frames: Floats, hand_length: float) -> Cage:
    """Build the cage around the (21, 3) points and (15, 3, 3) bone frames of a fairly open hand."""
    spacing = np.linalg.norm(np.diff(points[KNUCKLES], axis=0), axis=1).mean()
    pitch = float(np.clip(spacing, 0.085 * hand_length, 0.135 * hand_length))
    lengths = np.linalg.norm(points[JOINTS + 1] - points[JOINTS], axis=1).reshape(5, 3)
    # A last segment is nearly as long as the one before it. Where a rig's are shorter, its tip points
    # lie inside the fingers, as WebXR's do.
    overhang = np.clip(0.93 * lengths[1:, 1].mean() - lengths[1:, 2].mean(), 0.03 * pitch, 0.6 * pitch)
    lengths[:, 2] += overhang
    radii = _RADII * pitch

    cage = _Builder()
    grid = _palm(cage, points, frames, lengths, pitch)
    for finger in range(5):
        if finger == 0:
            socket = [*grid[1:4, 0, _BACK], *grid[3:0:-1, 0, _FRONT]]
        else:
            socket = [*grid[-1, finger - 1 : finger + 1, _BACK], *grid[-1, [finger, finger - 1], _FRONT]]
        cage.tube(socket, _rings(cage, finger, points, frames, lengths[finger], radii[finger]))
    tips = points[JOINTS[LAST_BONES]] + frames[LAST_BONES, :, 1] * lengths[:, 2:]
    return Cage(np.array(cage.corners), np.array(cage.weights), np.array(cage.quads), radii.ravel(), tips)


def _share(*segments: int) -> Floats:
    """Return skinning weights that these segments share equally."""
    return np.bincount(segments, minlength=SEGMENTS) / len(segments)


def _palm(cage: _Builder, points: Floats, frames: Floats, lengths: Floats, pitch: float) -> Array:
    """Build the slab, open where the fingers join it. Returns its corners by row, line and side."""
    beside = np.array([[0, 0], [0, 1], [1, 2], [2, 3], [3, 3]])  # the fingers on either side of each line
    knuckle_line = points[KNUCKLES][beside].mean(axis=1)
    knuckle_line[[0, 4], 0] += [0.54 * pitch, -0.50 * pitch]
    middle, out = knuckle_line.mean(axis=0), np.array([0, 0, pitch])
    # The thenar follows the thumb's first bone from its usual place to where the rig has it.
    usual = np.multiply(_USUAL_THUMB, [pitch, (middle - points[0])[1], pitch])
    thumb_shift = points[1:3].mean(axis=0) - points[0] - usual
    grid = np.empty((len(_PALM_ROWS) + 1, 5, 2), int)
    for line, fingers in enumerate(beside + 1):
        bones, across = FIRST_BONES[fingers], knuckle_line[line] - middle
        for row, (along, width, back, front) in enumerate(_PALM_ROWS):
            arch = max(along, 0.0)
            centre = points[0] + along * (middle - points[0]) + across * [width, arch, arch]
            weights = _share(PALM) if along < 1 else _share(PALM, PALM, *bones)
            for side, flesh in enumerate((-back[line], front[line])):
                thumb, bulge = _THENAR.get((row, line, side), _Thenar())
                position = centre + flesh * out + pitch * np.array(bulge)
                position += min(1.5 * thumb, 0.8) * thumb_shift
                grid[row, line, side] = cage.corner(position, (1 - thumb) * weights + thumb * _share(0))
        # The webs reach farther up the fingers in front than behind.
        frame, reach = frames[bones].mean(axis=0), lengths[fingers, 0].mean()
        reach -= 0.8 * np.ptp(points[JOINTS[bones], 1])  # staggered knuckles leave less room for a web
        for side, (along, flesh) in _WEBS.items():
            position = knuckle_line[line] + frame @ [0, along * reach, flesh * pitch]
            grid[-1, line, side] = cage.corner(position, _share(*bones))

    for row, (near, far) in enumerate(pairwise(grid)):
        rings = [[*ring[:, _BACK], *ring[::-1, _FRONT], ring[0, _BACK]] for ring in (near, far)]
        # The thumb takes the place of two quads on its side.
        cage.bridge(*(ring[:-1] if row in (1, 2) else ring for ring in rings))
    cage.bridge(list(grid[0, :, _FRONT]), list(grid[0, :, _BACK]))
    return grid


def _rings(
    cage: _Builder, finger: int, points: Floats, frames: Floats, lengths: Floats, radii: Floats
) -> list[list[int]]:
    """Add the rings of corners around a finger's bones, and return them from root to tip."""
    rings, section = [], _FINGER_SECTION if finger else _THUMB_SECTION
    for joint, bone in enumerate(range(FIRST_BONES[finger], LAST_BONES[finger] + 1)):
        for along in _RINGS[bone]:
            centre = points[JOINTS[bone]] + frames[bone, :, 1] * along * lengths[joint]
            frame, weights = frames[bone], _share(bone)
            radius = radii[joint] * (_TIP_WIDTH if along > 1 else 1)
            if along == 0.0:  # a ring at a joint lies halfway between its two bones
                frame, weights = frames[bone - 1 : bone + 1].mean(axis=0), _share(bone - 1, bone)
                radius = radii[joint - 1 : joint + 1].mean() * (1 if bone == 1 else _JOINT_WIDTH)
            rings.append([cage.corner(centre + radius * frame @ offset, weights) for offset in section])
    return rings
