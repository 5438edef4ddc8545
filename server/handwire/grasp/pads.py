"""Pads are balls inside the fingers and the palm, by which the grip rules sense where an object lies."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from handwire.geometry.motors import apply, load_motor, rotation
from handwire.geometry.vectors import add_scaled, dot, load, rotate
from handwire.grasp.tuning import GRIP
from handwire.hand.anatomy import anatomy_of
from handwire.hand.rig import Rig
from handwire.hand.skeleton import BONES, FINGER_OF, FIRST_BONES, LAST_BONES, PALM
from handwire.kernels.compiling import Array, Floats, kernel
from handwire.scene.shapes import Shapes, distance
from handwire.skin.contacts import set_vector
from handwire.skin.skin import skin_of

_ALONG_BONE, _ALONG_PALM = (0.3, 0.8), (0.55, 0.9)  # where the pads lie, as shares of the length
_PALM_FLESH = 1.3  # times the radius of a finger's first bone

PAD_DISTANCE = np.dtype(
    [
        ("gap", "f8"),  # hand lengths from the ball to the object
        ("normal", "f8", 3),  # out of the object
        ("facing", "f8"),  # 1 if the object lies before the pad, −1 if behind it
        ("thin", "?"),  # whether the object ends soon under its surface here; for fingertips only
    ]
)


class Pads(NamedTuple):
    """One row for each ball, in the rig's palm frame at rest."""

    segments: Array
    fingers: Array
    """These are numbered as in `FINGER_OF`, but the thumb's first bone counts as palm."""
    centres: Floats
    radii: Floats
    normals: Floats
    tips: Array
    """(5,): the row of each fingertip."""
    length: float


@lru_cache(maxsize=16)
def pads_of(rig: Rig) -> Pads:
    skin, anatomy = skin_of(rig), anatomy_of(rig)
    joints, spans = skin.skeleton.joints, skin.skeleton.ends - skin.skeleton.joints
    shares = np.tile(_ALONG_BONE, (BONES, 1))
    shares[LAST_BONES, -1] = 1.0 - skin.radii[LAST_BONES] / np.linalg.norm(spans[LAST_BONES], axis=1)
    bones, knuckles = np.repeat(range(BONES), len(_ALONG_BONE)), np.repeat(FIRST_BONES[1:], len(_ALONG_PALM))
    in_palm = rig.points[0] + np.resize(_ALONG_PALM, (len(knuckles), 1)) * (joints[knuckles] - rig.points[0])
    segments = np.concatenate([bones, np.full(len(knuckles), PALM)]).astype(np.int64)
    return Pads(
        segments=segments,
        fingers=FINGER_OF[np.where(segments == FIRST_BONES[0], PALM, segments)].astype(np.int64),
        centres=np.concatenate([joints[bones] + shares.reshape(-1, 1) * spans[bones], in_palm]),
        radii=np.concatenate([skin.radii[bones], _PALM_FLESH * skin.radii[knuckles]]),
        normals=np.vstack([anatomy.pad_normals, anatomy.palm_axes[:, 2]])[segments],
        tips=np.searchsorted(bones, LAST_BONES, side="right") - 1,
        length=anatomy.length,
    )


@kernel
def measure_pads(pads: Pads, motors: Floats, shapes: Shapes, k: int, rows: Array) -> Array:
    """Return how each of these `rows` of the pads lies against object k."""
    found = np.empty(len(rows), PAD_DISTANCE)
    for i, row in enumerate(rows):
        moved, pad = load_motor(motors, pads.segments[row]), found[i]
        centre = apply(moved, load(pads.centres, row))
        gap, normal = distance(shapes, k, centre)
        pad.gap = (gap - pads.radii[row]) / pads.length
        pad.facing = -dot(normal, rotate(rotation(moved), load(pads.normals, row)))
        set_vector(pad.normal, normal)
        beneath = add_scaled(centre, normal, -gap - GRIP.flat_thickness * pads.length)
        pad.thin = row in pads.tips and distance(shapes, k, beneath)[0] > 0.0
    return found
