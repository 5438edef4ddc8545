"""How a URDF moves: which joints are free, within what range, and where the links then are."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from handwire.errors import RigError
from handwire.robot.urdf import Floats, Joint, Mimic, Urdf

_STEEPEST, _ROUNDING = 1e6, 1e-9


class Range(NamedTuple):
    """The limits of a free joint, within which every joint that mimics it keeps its own limits too."""

    lower: float
    upper: float
    velocity: float


class Mechanism:
    """A URDF's joints, with those in `locked` held still. Raises `RigError` if limits and mimics conflict."""

    def __init__(self, urdf: Urdf, locked: Mapping[str, float]) -> None:
        self.urdf = urdf
        moving = {joint.name: joint for joint in urdf.moving}
        self.drives = {joint.name: _drive(joint, moving) for joint in urdf.moving}
        """Each moving joint as a mimic of a free one. A free joint mimics itself."""
        self.ranges = {name: self._range(joint) for name, joint in moving.items() if joint.mimic is None}
        for name, position in locked.items():
            self._lock(name, position)
        self.rest = {name: min(max(0.0, span.lower), span.upper) for name, span in self.ranges.items()}
        self.arriving = {joint.child: joint for joint in urdf.joints}
        self.rest_frames = self.frames(self.rest)

    def position(self, joint: Joint, free: Mapping[str, float]) -> float:
        drive = self.drives[joint.name]
        return drive.multiplier * free[drive.joint] + drive.offset

    def leaders(self, joints: Iterable[Joint]) -> set[str]:
        """Return the names of the free joints that drive any of these."""
        return {self.drives[joint.name].joint for joint in joints if joint.moves}

    def rest_positions(self) -> Floats:
        """Return every moving joint's position at rest, which is as near to zero as the limits allow."""
        positions = (np.clip(self.position(j, self.rest), j.lower, j.upper) for j in self.urdf.moving)
        return np.fromiter(positions, float)

    def travel(self, joint: Joint) -> tuple[float, float]:
        """Return how far a moving joint can go from rest, backwards and forwards."""
        drive = self.drives[joint.name]
        span, rest = self.ranges[drive.joint], self.rest[drive.joint]
        ends = drive.multiplier * (span.lower - rest), drive.multiplier * (span.upper - rest)
        return min(ends), max(ends)

    def path(self, link: str) -> list[Joint]:
        """Return the joints from the root to a link."""
        joints = []
        while link in self.arriving:
            joints.append(self.arriving[link])
            link = joints[-1].parent
        return joints[::-1]

    def frames(self, free: Mapping[str, Any]) -> dict[str, Floats]:
        """Return each link's (..., 4, 4) frame in the root's. The positions are numbers or arrays."""
        frames = {self.urdf.root: np.eye(4)}
        for joint in self.urdf.joints:
            frame = frames[joint.parent] @ joint.origin
            frames[joint.child] = frame @ _motion(joint, self.position(joint, free)) if joint.moves else frame
        return frames

    def rest_axis(self, joint: Joint) -> Floats:
        return self.rest_frames[joint.child][:3, :3] @ joint.axis

    def rest_origin(self, link: str) -> Floats:
        return self.rest_frames[link][:3, 3]

    def _range(self, free: Joint) -> Range:
        lower, upper, velocity = -math.inf, math.inf, math.inf
        for joint in self.urdf.moving:
            name, multiplier, offset = self.drives[joint.name]
            if name != free.name:
                continue
            if multiplier:
                ends = (joint.lower - offset) / multiplier, (joint.upper - offset) / multiplier
                lower, upper = max(lower, min(ends)), min(upper, max(ends))
                velocity = min(velocity, joint.velocity / abs(multiplier))
            if lower > upper + _ROUNDING or not (multiplier or joint.lower <= offset <= joint.upper):
                raise RigError(
                    f"no position of joint {name!r} keeps it and the joints that mimic it within their limits"
                )
        # One turn holds every pose, and keeps an endless joint from winding up.
        middle = min(max(0.0, lower), upper)
        return Range(min(max(lower, middle - math.pi), upper), min(upper, middle + math.pi), velocity)

    def _lock(self, name: str, position: float) -> None:
        if name not in self.ranges:
            raise RigError(f"cannot lock {name!r:.80}: it must be a moving joint that mimics no other")
        lower, upper, velocity = self.ranges[name]
        if not lower <= position <= upper:
            raise RigError(f"cannot lock {name!r} at {position:g}: its range is {lower:g} to {upper:g}")
        self.ranges[name] = Range(position, position, velocity)


def _drive(joint: Joint, moving: Mapping[str, Joint]) -> Mimic:
    leader, multiplier, offset = joint, 1.0, 0.0
    for _ in moving:
        if (mimic := leader.mimic) is None:
            return Mimic(leader.name, multiplier if abs(multiplier) > _ROUNDING else 0.0, offset)
        if mimic.joint not in moving:
            raise RigError(f"joint {leader.name!r} mimics {mimic.joint!r:.80}, which is no moving joint")
        leader, offset = moving[mimic.joint], offset + multiplier * mimic.offset
        multiplier *= mimic.multiplier
        if max(abs(multiplier), abs(offset)) > _STEEPEST:
            raise RigError(f"joint {joint.name!r} mimics {leader.name!r} with far too large a factor")
    raise RigError(f"joint {joint.name!r} mimics joints that mimic each other in a circle")


def _motion(joint: Joint, position: Any) -> Floats:
    generator, (x, y, z), position = np.zeros((4, 4)), joint.axis, np.asarray(position)[..., None, None]
    if joint.slides:
        generator[:3, 3] = joint.axis
        return np.eye(4) + position * generator
    generator[:3, :3] = [[0.0, -z, y], [z, 0.0, -x], [-y, x, 0.0]]
    return np.eye(4) + np.sin(position) * generator + (1.0 - np.cos(position)) * (generator @ generator)
