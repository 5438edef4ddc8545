"""Reads a chain of joints as a finger: its tip, and the points that match a human finger's joints."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from handwire.errors import RigError
from handwire.robot.chains import Chain
from handwire.robot.mechanism import Mechanism
from handwire.robot.overrides import Tip
from handwire.robot.tuning import FINDING
from handwire.robot.urdf import Floats, Joint

_FARTHEST = 1e3  # metres
# Where a finger of one or two bones has the joints that it lacks, along its last bone.
_MISSING_JOINTS = {1: (0.45, 0.75), 2: (0.55,), 3: ()}


class Point(NamedTuple):
    joint: Joint
    """The last joint that moves the point."""
    position: Floats
    """Where it is at rest, in the root's frame."""


@dataclass(frozen=True, eq=False)
class Finger:
    chain: Chain
    tip: Tip
    estimated: bool
    """Whether the tip is a guess, for lack of a link there."""
    pivots: tuple[Point, ...]
    """A point on each joint's axis, in the middle of the finger, and then the tip."""
    hinges: tuple[Point, ...]
    """The pivots that curl the finger, without those that spread or twist it."""
    axis: Floats
    """The last hinge's axis at rest, in either direction."""

    def points(self, is_thumb: bool) -> tuple[Point, ...]:
        """Return its knuckle, two more joints and its tip. A thumb's bones may bend in different planes."""
        joints = _distinct(self.pivots)[-4:-1] if is_thumb else [*self.hinges[:1], *self.hinges[1:][-2:]]
        last, tip = joints[-1], self.pivots[-1]
        bone = tip.position - last.position
        missing = [Point(tip.joint, last.position + share * bone) for share in _MISSING_JOINTS[len(joints)]]
        return *joints, *missing, tip

    @cached_property
    def direction(self) -> Floats:
        """Return the direction of its first bone, at rest."""
        knuckle, middle = self.points(False)[:2]
        return unit(middle.position - knuckle.position)


def unit(vector: Floats) -> Floats:
    return vector / max(float(np.linalg.norm(vector)), 1e-30)


def across_from(vector: Floats, axis: Floats) -> Floats:
    """Return the part of a vector at right angles to a unit axis."""
    return vector - axis * (vector @ axis)


def finger_of(mechanism: Mechanism, chain: Chain, given: Tip | None) -> Finger:
    last = chain[-1]
    tip = _marked_tip(mechanism, chain, given)
    estimated, tip = tip is None, tip or _estimated_tip(mechanism, chain)
    frame = mechanism.rest_frames[tip.link]
    pivots = _pivots(mechanism, chain, frame[:3, 3] + frame[:3, :3] @ (tip.offset or (0.0, 0.0, 0.0)))
    distinct = _distinct(pivots)
    if len(distinct) < 2:
        raise RigError(f"joint {last.name!r} does not move its fingertip; give the tip in the overrides")
    axis = mechanism.rest_axis(distinct[-2].joint)
    parallel = [p for p in pivots[:-1] if abs(mechanism.rest_axis(p.joint) @ axis) > FINDING.parallel]
    hinges = _distinct([*parallel, pivots[-1]])[:-1]
    return Finger(chain, tip, estimated, tuple(pivots), tuple(hinges), axis)


def _pivots(mechanism: Mechanism, chain: Chain, tip: Floats) -> list[Point]:
    """A joint's origin may lie anywhere on its axis, so each is slid to where the finger passes."""
    pivots = [Point(chain[-1], tip)]
    for joint in reversed(chain):
        origin, axis = mechanism.rest_origin(joint.child), mechanism.rest_axis(joint)
        along = 0.0 if joint.slides else (pivots[-1].position - origin) @ axis
        pivots.append(Point(joint, origin + along * axis))
    return pivots[::-1]


def _distinct(points: "tuple[Point, ...] | list[Point]") -> list[Point]:
    """Keep only the last of any points that nearly coincide, as they do at a universal joint."""
    bones = np.linalg.norm(np.diff([point.position for point in points], axis=0), axis=1)
    kept = [points[-1]]
    for point in points[-2::-1]:
        if np.linalg.norm(point.position - kept[-1].position) > max(FINDING.same_place * bones.sum(), 1e-6):
            kept.append(point)
    return kept[::-1]


def _last_links(mechanism: Mechanism, chain: Chain) -> list[str]:
    links = [chain[-1].child]
    for joint in mechanism.urdf.joints:
        if not joint.moves and joint.parent in links:
            links.append(joint.child)
    return links


def _bones_before(mechanism: Mechanism, chain: Chain) -> list[Floats]:
    """Return the bones that lead to the last joint, at rest."""
    pivots = _distinct(_pivots(mechanism, chain, mechanism.rest_origin(chain[-1].child)))
    return list(np.diff([pivot.position for pivot in pivots], axis=0))


def _marked_tip(mechanism: Mechanism, chain: Chain, given: Tip | None) -> Tip | None:
    """Return the link that the last joint carries farthest out, unless that is too near to be a tip."""
    if given is not None and (given.offset is not None or given.link != chain[-1].child):
        return given
    start, bones = mechanism.rest_origin(chain[-1].child), _bones_before(mechanism, chain)
    reach = {
        link: np.linalg.norm(mechanism.rest_origin(link) - start) for link in _last_links(mechanism, chain)
    }
    least = 0.2 * np.linalg.norm(bones[-1]) if bones else 1e-6
    links = [link for link in reach if reach[link] > least]
    named = [link for link in links if "tip" in link.lower() and reach[link] > 0.7 * max(reach.values())]
    return Tip(link=max(named or links, key=reach.__getitem__)) if links else None


def _estimated_tip(mechanism: Mechanism, chain: Chain) -> Tip:
    """Estimate the tip from the last link's shapes and centre of mass, or else from the bone before it."""
    last, bones = chain[-1], _bones_before(mechanism, chain)
    link, turn = mechanism.urdf.links[last.child], mechanism.rest_frames[last.child][:3, :3]
    axis = np.zeros(3) if last.slides else last.axis
    before = across_from(turn.T @ bones[-1], axis) if bones else np.zeros(3)
    known = np.linalg.norm(before) > 1e-6
    usual = np.linalg.norm(before) if known else FINDING.lone_bone
    centres = [solid.centre for solid in link.solids]
    hints = [
        link.centre_of_mass,
        *sorted(centres, key=lambda centre: -np.linalg.norm(across_from(centre, axis))),
    ]
    hint = next((h for h in hints if 0.12 * usual < np.linalg.norm(across_from(h, axis)) < 2 * usual), None)
    if hint is None and not known:
        raise RigError(
            f"nothing shows where the finger of joint {last.name!r} ends; give its tip in the overrides"
        )
    direction = unit(before if hint is None else across_from(hint, axis))
    lengths = [solid.centre @ direction + abs(solid.half_edges @ direction).sum() for solid in link.solids]
    length = max([FINDING.tip_by_mass * link.centre_of_mass @ direction, *lengths])
    if not FINDING.likely_tip[0] * usual <= length <= FINDING.likely_tip[1] * usual:
        in_line = sum(
            abs(mechanism.rest_axis(joint) @ mechanism.rest_axis(last)) > FINDING.parallel for joint in chain
        )
        length = usual * FINDING.tip_by_bone[1 if in_line > 2 else 0]
    offset = length * direction + (0.0 if hint is None else axis * (hint @ axis))
    if abs(offset).max() > _FARTHEST:
        raise RigError(f"link {last.child!r} is {abs(offset).max():.4g} m long; a URDF's lengths are metres")
    return Tip(link=last.child, offset=(offset.round(6) + 0.0).tolist())
