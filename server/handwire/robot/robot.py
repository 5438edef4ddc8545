"""A robot hand: a URDF, and what was found in it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from handwire.errors import RigError, SolverError
from handwire.hand.layout import FINGERS
from handwire.robot.anatomy import RobotAnatomy, find_anatomy
from handwire.robot.chains import chains_to, find_chains, palm_of
from handwire.robot.finger import finger_of
from handwire.robot.mechanism import Mechanism
from handwire.robot.overrides import Overrides
from handwire.robot.sources import ROBOT_FORMAT
from handwire.robot.urdf import Floats, parse_urdf

MOST_HAND_JOINTS = 40
TO_UNITY = np.array([[0.0, -1.0, 0.0], [0.0, 0.0, 1.0], [1.0, 0.0, 0.0]])
"""From a URDF's right-handed axes to Unity's, as URDF-Importer has it."""


@dataclass(frozen=True, eq=False)
class Robot:
    """A robot hand, which `load_robot` returns. Joint positions are radians or metres, as in the URDF."""

    name: str
    palm: str
    """The link that the fingers hang from."""
    _mechanism: Mechanism
    _anatomy: RobotAnatomy
    _overrides: Overrides
    _text: str

    def __repr__(self) -> str:
        return f"Robot({self.name!r}, side={self.side!r}, fingers={len(self.fingers)})"

    @property
    def side(self) -> Literal["left", "right"]:
        return "right" if self._anatomy.is_right else "left"

    @cached_property
    def joint_names(self) -> tuple[str, ...]:
        """Every moving joint, mimic joints included, in the URDF's order."""
        return tuple(self._mechanism.drives)

    @cached_property
    def fingers(self) -> tuple[str, ...]:
        """The fingers that it has, out of thumb, index, middle, ring and pinky."""
        return tuple(FINGERS[number] for number in self._anatomy.human_fingers)

    def points(self, joints: ArrayLike) -> Floats:
        """Return each finger's three joints and its tip, as (..., fingers, 4, 3), for (..., joints).

        They are in the palm link's frame, in Unity's axes.
        """
        return self._points_in(self.palm, joints) @ TO_UNITY.T

    def _points_in(self, link: str, joints: ArrayLike) -> Floats:
        positions = np.asarray(joints, np.float64)
        if positions.shape[-1:] != (len(self.joint_names),):
            raise SolverError(
                f"joints have the shape {positions.shape}; expected (..., {len(self.joint_names)})"
            )
        frames = self._mechanism.frames(
            dict(zip(self.joint_names, np.moveaxis(positions, -1, 0), strict=True))
        )
        moved = np.stack([frames[own] @ point for own, point in self._attached], axis=-2)
        local = moved @ np.linalg.inv(frames[link]).swapaxes(-1, -2)
        return local[..., :3].reshape(*positions.shape[:-1], -1, 4, 3)

    @cached_property
    def _attached(self) -> list[tuple[str, Floats]]:
        """Return each point's link, and its place in that link's frame."""
        rest = self._mechanism.rest_frames
        return [
            (joint.child, np.linalg.solve(rest[joint.child], [*position, 1.0]))
            for points in self._anatomy.points
            for joint, position in points
        ]

    def to_json(self) -> dict[str, Any]:
        """Return the robot object of the protocol."""
        overrides = self._overrides.model_dump(exclude_defaults=True)
        return {"format": ROBOT_FORMAT, "name": self.name, **overrides, "urdf": self._text}

    def describe(self) -> dict[str, Any]:
        """Return what an OPENED message says of the robot."""
        return {
            "name": self.name,
            "side": self.side,
            "palm": self.palm,
            "joints": list(self.joint_names),
            "links": [joint.child for joint in self._mechanism.urdf.moving],
            "fingers": {
                name: finger.tip.model_dump(exclude_none=True)
                for name, finger in zip(self.fingers, self._anatomy.fingers, strict=True)
            },
        }


def find_robot(text: str, overrides: Overrides, name: str | None = None) -> Robot:
    """Find the hand in a URDF's text, or raise `RigError`."""
    urdf = parse_urdf(text)
    named = sorted((overrides.fingers or {}).items(), key=lambda each: FINGERS.index(each[0]))
    for link in (overrides.palm, *(tip.link for _, tip in named)):
        if link is not None and link not in urdf.links:
            raise RigError(f"the overrides name the link {link!r}, which the URDF lacks")
    mechanism = Mechanism(urdf, overrides.locked)
    tips = [tip for _, tip in named]
    chains = (
        chains_to(mechanism, [tip.link for tip in tips]) if tips else find_chains(mechanism, overrides.palm)
    )
    if (count := len({joint for chain in chains for joint in chain})) > MOST_HAND_JOINTS:
        raise RigError(f"its fingers have {count} joints; at most {MOST_HAND_JOINTS} can be solved")
    fingers = [finger_of(mechanism, chain, tips[k] if tips else None) for k, chain in enumerate(chains)]
    anatomy = find_anatomy(mechanism, fingers, [FINGERS.index(finger) for finger, _ in named], overrides.side)
    palm = overrides.palm or palm_of(mechanism, chains)
    if palm not in mechanism.rest_frames or any(set(chain) & set(mechanism.path(palm)) for chain in chains):
        raise RigError(f"link {palm!r} cannot be the palm: it is loose, or moves with a finger")
    return Robot(name or urdf.name or "robot", palm, mechanism, anatomy, overrides, text)
