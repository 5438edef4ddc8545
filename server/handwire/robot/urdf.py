"""Reads a URDF's links and joints, or names what is wrong with it. Meshes are never opened."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

from handwire.errors import RigError
from handwire.robot.safe_xml import parse_xml

Floats = NDArray[np.float64]

MOST_MOVING_JOINTS = 256
_MOST_LINKS, _MOST_SOLIDS, _LONGEST_NAME = 2000, 16, 200
_LARGEST_NUMBER = 1e6
_MOVING = ("revolute", "continuous", "prismatic")
_STILL = ("fixed", "floating", "planar")  # the last two only ever carry a base


class Mimic(NamedTuple):
    """position = multiplier · that joint's position + offset."""

    joint: str
    multiplier: float
    offset: float


class Solid(NamedTuple):
    """The box around one of a link's primitive shapes, in the link's frame."""

    centre: Floats
    half_edges: Floats
    """Three vectors, as rows."""


@dataclass(frozen=True, eq=False)
class Link:
    centre_of_mass: Floats
    solids: tuple[Solid, ...]


@dataclass(frozen=True, eq=False)
class Joint:
    """A joint, in radians, metres and seconds. A limit that the file does not set is infinite."""

    name: str
    kind: str
    parent: str
    child: str
    origin: Floats
    """(4, 4): the child's frame in the parent's, at position zero."""
    axis: Floats
    lower: float = 0.0
    upper: float = 0.0
    velocity: float = math.inf
    mimic: Mimic | None = None

    @property
    def moves(self) -> bool:
        return self.kind in _MOVING

    @property
    def slides(self) -> bool:
        return self.kind == "prismatic"


@dataclass(frozen=True, eq=False)
class Urdf:
    name: str
    root: str
    links: dict[str, Link]
    joints: tuple[Joint, ...]
    """All joints, parents first."""
    moving: tuple[Joint, ...]
    """The moving joints, in the file's order."""


def parse_urdf(text: str) -> Urdf:
    """Read a URDF's text, or raise `RigError`."""
    robot = parse_xml(text)
    if robot.tag != "robot":
        raise RigError(f"not a URDF: its outermost element is <{robot.tag:.40}>, not <robot>")
    if any(child.tag.startswith("xacro:") for child in robot):
        raise RigError("this is a xacro file; expand it first, with `xacro FILE > hand.urdf`")
    link_elements, joint_elements = robot.findall("link"), robot.findall("joint")
    if max(len(link_elements), len(joint_elements)) > _MOST_LINKS:
        raise RigError(f"over {_MOST_LINKS} links or joints, too many for a URDF")
    links = {name: _link(element, f"link {name!r}") for name, element in _by_name(link_elements).items()}
    joints = [_joint(name, element) for name, element in _by_name(joint_elements).items()]
    moving = tuple(joint for joint in joints if joint.moves)
    if len(moving) > MOST_MOVING_JOINTS:
        raise RigError(f"{len(moving)} joints move; at most {MOST_MOVING_JOINTS} may")
    root, ordered = _parents_first(links, joints)
    return Urdf(robot.get("name", "")[:_LONGEST_NAME], root, links, ordered, moving)


def _by_name(elements: Iterable[Element]) -> dict[str, Element]:
    named: dict[str, Element] = {}
    for element in elements:
        name = element.get("name", "")
        if not 0 < len(name) <= _LONGEST_NAME or not name.isprintable():
            raise RigError(
                f"a <{element.tag}> is named {name!r:.40}; give it 1 to {_LONGEST_NAME} printable characters"
            )
        if named.setdefault(name, element) is not element:
            raise RigError(f"two {element.tag}s are named {name!r}")
    return named


def _numbers(element: Element | None, key: str, default: tuple[float, ...], owner: str) -> tuple[float, ...]:
    if element is None or not (text := element.get(key, "").strip()):
        return default
    try:
        values = tuple(map(float, text.split(maxsplit=len(default))))
    except ValueError:
        values = ()
    unbounded = element.tag == "limit"  # some exporters write no limit as inf or 1e16
    if len(values) != len(default) or not all(
        abs(value) <= (math.inf if unbounded else _LARGEST_NUMBER) for value in values
    ):
        wanted = "a finite number" if len(default) == 1 else f"{len(default)} finite numbers"
        advice = "; expand the file with xacro first" if "$" in text else ""
        advice = "; decimals take a point, and spaces part the numbers" if "," in text else advice
        raise RigError(f"{owner}: <{element.tag}> has {key}={text!r:.60}; it must be {wanted}{advice}")
    return values


def _origin(parent: Element | None, owner: str) -> Floats:
    element = None if parent is None else parent.find("origin")
    frame = np.eye(4)
    frame[:3, 3] = _numbers(element, "xyz", (0.0, 0.0, 0.0), owner)
    if any(angles := _numbers(element, "rpy", (0.0, 0.0, 0.0), owner)):
        frame[:3, :3] = Rotation.from_euler("xyz", angles).as_matrix()
    return frame


def _half_sizes(part: Element, owner: str) -> tuple[float, ...] | None:
    for shape in part.findall("geometry/*")[:1]:
        if shape.tag == "box":
            return tuple(size / 2 for size in _numbers(shape, "size", (0.0, 0.0, 0.0), owner))
        if shape.tag in ("sphere", "cylinder", "capsule"):
            (radius,), (length,) = (_numbers(shape, key, (0.0,), owner) for key in ("radius", "length"))
            return radius, radius, length / 2 + (0.0 if shape.tag == "cylinder" else radius)
    return None


def _link(element: Element, owner: str) -> Link:
    solids = []
    for part in (element.findall("collision") or element.findall("visual"))[:_MOST_SOLIDS]:
        if half_sizes := _half_sizes(part, owner):
            frame = _origin(part, owner)
            solids.append(Solid(frame[:3, 3], (frame[:3, :3] * half_sizes).T))
    return Link(_origin(element.find("inertial"), owner)[:3, 3], tuple(solids))


def _end(element: Element, tag: str, owner: str) -> str:
    end = element.find(tag)
    if end is None or "link" not in end.attrib:
        raise RigError(f'{owner} has no <{tag} link="...">')
    return end.attrib["link"]


def _joint(name: str, element: Element) -> Joint:
    owner, kind = f"joint {name!r}", element.get("type", "")
    if kind not in _MOVING + _STILL:
        raise RigError(f"{owner} has the type {kind!r:.40}; it must be one of {', '.join(_MOVING + _STILL)}")
    placed = (
        name,
        kind,
        _end(element, "parent", owner),
        _end(element, "child", owner),
        _origin(element, owner),
    )
    if kind in _STILL:
        return Joint(*placed, np.zeros(3))
    axis = _numbers(element.find("axis"), "xyz", (1.0, 0.0, 0.0), owner)
    if math.hypot(*axis) < 1e-9:
        raise RigError(f"{owner} moves, but its axis is zero")
    return Joint(
        *placed, np.array(axis) / math.hypot(*axis), *_limits(element, owner), _mimic(element, owner)
    )


def _limits(joint: Element, owner: str) -> tuple[float, float, float]:
    limit = joint.find("limit")
    velocity = _numbers(limit, "velocity", (0.0,), owner)[0]
    velocity = velocity if velocity > 0.0 else math.inf  # CAD exporters write 0 for none
    if joint.get("type") == "continuous":
        return -math.inf, math.inf, velocity
    if limit is None:
        raise RigError(f"{owner} is {joint.get('type')}, so it needs a <limit> with lower and upper")
    (lower,), (upper,) = (_numbers(limit, key, (0.0,), owner) for key in ("lower", "upper"))
    if lower > upper or lower > _LARGEST_NUMBER or upper < -_LARGEST_NUMBER:
        raise RigError(f"{owner} has the limits {lower:g} to {upper:g}, and no position lies within them")
    return lower, upper, velocity


def _mimic(joint: Element, owner: str) -> Mimic | None:
    if (element := joint.find("mimic")) is None:
        return None
    multiplier, offset = (
        _numbers(element, "multiplier", (1.0,), owner),
        _numbers(element, "offset", (0.0,), owner),
    )
    return Mimic(element.get("joint", ""), *multiplier, *offset)


def _parents_first(links: dict[str, Link], joints: list[Joint]) -> tuple[str, tuple[Joint, ...]]:
    leaving: dict[str, list[Joint]] = {name: [] for name in links}
    arriving: dict[str, Joint] = {}
    for joint in joints:
        for end in (joint.parent, joint.child):
            if end not in links:
                raise RigError(f"joint {joint.name!r} names the link {end!r:.80}, which the file lacks")
        if (first := arriving.setdefault(joint.child, joint)) is not joint:
            raise RigError(f"link {joint.child!r} is the child of both {first.name!r} and {joint.name!r}")
        leaving[joint.parent].append(joint)
    roots = [name for name in links if name not in arriving and leaving[name]]
    if not joints:
        raise RigError("the URDF has no joints")
    if len(roots) > 1:
        raise RigError(f"no joint connects the links {roots[0]!r} and {roots[1]!r}; a URDF is one tree")
    ordered = list(leaving[roots[0]]) if roots else []
    for joint in ordered:
        ordered.extend(leaving[joint.child])
    if unreached := set(joints).difference(ordered):
        looped = min(joint.name for joint in unreached)
        raise RigError(f"joint {looped!r} is part of a loop, or hangs from one; a URDF is a tree")
    return roots[0], tuple(ordered)
