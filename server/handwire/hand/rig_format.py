"""Rig JSON to a `Rig`, or to an error that names what is wrong."""

from typing import Annotated, Literal

import numpy as np
from pydantic import BaseModel, BeforeValidator, Field, ValidationError

from handwire.errors import RigError
from handwire.hand.anatomy import anatomy_of
from handwire.hand.layout import JOINT_NAMES, JOINTS, KNUCKLES, LANDMARK_NAMES, TIPS
from handwire.hand.palm import hand_length
from handwire.hand.rig import RIG_FORMAT, Rig

_SHORTEST_HAND, _LONGEST_HAND = 0.005, 20.0  # metres
_BACKWARD_BEND = np.radians(-35.0)  # the fingers' mean bend past the knuckle that no hand reaches

_Number = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=-1e6, le=1e6)]
_Position = Annotated[list[_Number], Field(min_length=3, max_length=3)]
_Name = Annotated[str, Field(max_length=200)] | None
_Side = Annotated[
    Literal["left", "right"], BeforeValidator(lambda s: s.strip().lower() if type(s) is str else s)
]


class _Joint(BaseModel):
    name: _Name = None
    position: _Position
    rotation: Annotated[list[_Number], Field(min_length=4, max_length=4)]


class _RigObject(BaseModel):
    name: _Name = None
    side: _Side
    wrist: _Position
    joints: Annotated[list[_Joint], Field(min_length=12, max_length=15)]
    tips: Annotated[list[_Position], Field(min_length=4, max_length=5)]


def _validated(data: object) -> _RigObject:
    if not isinstance(data, dict):
        raise RigError("a rig is a JSON object with format, side, wrist, joints and tips")
    version = data.get("format")
    if isinstance(version, bool) or version != RIG_FORMAT:
        raise RigError(f"rig format is {version!r:.40}; it must be the number {RIG_FORMAT}")
    try:
        return _RigObject.model_validate(data)
    except ValidationError as error:
        first = error.errors()[0]
        place = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in first["loc"])
        problem = "Input should be an object" if first["type"] == "model_type" else first["msg"]
        raise RigError(f"rig{place}: {problem}") from None


def parse_rig(data: object) -> Rig:
    """Make a rig of a decoded rig object, ignoring unknown keys. Raises `RigError`."""
    fields = _validated(data)
    fingers = len(fields.tips)
    if len(fields.joints) != 3 * fingers:
        raise RigError(
            f"rig.joints has {len(fields.joints)} items and rig.tips {fingers}; "
            "give 15 and 5, or 12 and 4 for a hand of four fingers"
        )
    points = np.empty((21, 3))
    points[0], points[TIPS[:fingers]] = fields.wrist, fields.tips
    points[JOINTS[: 3 * fingers]] = [joint.position for joint in fields.joints]
    if fingers == 4:
        middle, ring, pinky = points[1:].reshape(5, 4, 3)[2:]
        pinky[:] = ring + ring[0] - middle[0]
        fields.joints += [joint.model_copy(update={"name": None}) for joint in fields.joints[-3:]]
    rotations = np.array([joint.rotation for joint in fields.joints])
    norms = np.linalg.norm(rotations, axis=1, keepdims=True)
    for k in np.flatnonzero(abs(norms - 1.0) > 0.05):
        raise RigError(f"rig.joints[{k}].rotation has length {norms[k, 0]:.3g}; it must be a unit quaternion")
    # Quaternions that are unit to the digits written come back as they were sent.
    rotations /= np.where(abs(norms - 1.0) > 1e-6, norms, 1.0)
    names = tuple(joint.name or default for joint, default in zip(fields.joints, JOINT_NAMES, strict=True))
    rig = Rig(fields.name or "custom", fields.side, names, points, rotations, fingers)
    _check_shape(rig)
    return rig


def _check_shape(rig: Rig) -> None:
    points = rig.points
    size = hand_length(points)
    if not _SHORTEST_HAND <= size <= _LONGEST_HAND:
        raise RigError(
            f"rig is {size:.4g} m from wrist to middle fingertip; give positions in metres "
            f"(a hand of {_SHORTEST_HAND} to {_LONGEST_HAND:g} m)"
        )
    for k in JOINTS:
        bone = np.linalg.norm(points[k + 1] - points[k])
        if not 0.002 * size <= bone <= size:
            raise RigError(
                f"rig bone from {LANDMARK_NAMES[k]} to {LANDMARK_NAMES[k + 1]} is {bone:.3g} m long "
                f"in a hand of {size:.3g} m; check both positions"
            )
    spokes = points[KNUCKLES] - points[0]
    anatomy = anatomy_of(rig)
    across, forward, _ = anatomy.palm_axes.T
    if (spokes[0] - spokes[3]) @ across < 0.02 * size or spokes.mean(axis=0) @ forward < 0.05 * size:
        raise RigError(
            "rig has no palm: the wrist and the first joints of index and pinky must span a triangle"
        )
    if anatomy.rest_flexion.reshape(5, 3)[1:, 1:].sum(axis=1).mean() < _BACKWARD_BEND:
        other = "right" if rig.side == "left" else "left"
        raise RigError(f'rig side is "{rig.side}", but then its fingers bend backwards; is it "{other}"?')
