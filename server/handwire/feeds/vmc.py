"""The Virtual Motion Capture protocol: an avatar's bones, as OSC over UDP."""

import re
import select
import socket
from collections.abc import Iterator
from time import monotonic
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from pythonosc.osc_message import OscMessage, ParseError
from scipy.spatial.transform import Rotation

from handwire.feeds.device import READ_TIMEOUT, SIDES, Device, Frame, Parser
from handwire.feeds.listening import LARGEST_READ, listen, place_of

_BUNDLE, _BUNDLE_HEADER = b"#bundle\0", 16
_ADDRESSES = (b"/VMC/Ext/Bone/Pos\0", b"/VMC/Ext/Root/Pos\0")
_TAGS_AT = 20
_TAGS = re.compile(rb",s([fid]{7,13})\0")  # the root may add a scale and an offset
_FARTHEST = 1e6
_NEW_SENDER = 2.0  # seconds of silence, after which the bones may be another avatar's

_TRUNK = ("Root", "Hips", "Spine", "Chest", "UpperChest")
_ARM = ("Shoulder", "UpperArm", "LowerArm", "Hand")
_FINGERS = ("Thumb", "Index", "Middle", "Ring", "Little")
_JOINTS, _VRM_1_THUMB = ("Proximal", "Intermediate", "Distal"), ("Metacarpal", "Proximal", "Distal")
_BODY = {*_TRUNK, *(side.title() + bone for side in SIDES for bone in _ARM)}
_SIDE_OF = {
    side.title() + finger + joint: side
    for side in SIDES
    for finger in _FINGERS
    for joint in (*_JOINTS, *(_VRM_1_THUMB if finger == "Thumb" else ()))
}

# For senders of rotations alone: each bone's place in its parent, in metres, on a right hand in the T-pose.
_T_POSE = 1e-3 * np.array(
    [
        [(25, -12, 22), (28, -6, 28), (23, -4, 22)],
        [(88, 0, 24), (40, 0, 0), (24, 0, 0)],
        [(90, 2, 3), (44, 0, 0), (28, 0, 0)],
        [(85, 0, -16), (40, 0, 0), (26, 0, 0)],
        [(77, -5, -34), (31, 0, 0), (20, 0, 0)],
    ]
)
_LAST_BONE = 0.85  # of the one before; VMC has no fingertips
_LAST_BEND = 0.65  # of the joint before, for a finger of two bones


class Bone(NamedTuple):
    position: NDArray[np.float64]
    rotation: NDArray[np.float64]
    """Both are relative to its parent. This is a quaternion."""


_ABSENT = Bone(np.zeros(3), np.array([0.0, 0.0, 0.0, 1.0]))


def _messages(datagram: bytes) -> Iterator[bytes]:
    """Yield a datagram's messages. python-osc's own walk never ends if an element's size is negative."""
    if not datagram.startswith(_BUNDLE):
        yield datagram
        return
    at = 0
    while at < len(datagram):
        if datagram.startswith(_BUNDLE, at):  # a nested bundle's elements follow as its parent's do
            at += _BUNDLE_HEADER
            continue
        size, at = int.from_bytes(datagram[at : at + 4]), at + 4
        if at + size > len(datagram):
            raise ValueError("a bundle is cut short")
        if not datagram.startswith(_BUNDLE, at):
            yield datagram[at : at + size]
            at += size


def _padded(text: bytes) -> int:
    return len(text) // 4 * 4 + 4


def _bone_in(message: bytes) -> tuple[str, Bone]:
    """Return a bone's name and pose. The length is checked, as python-osc reads missing numbers as zeros."""
    if not message.startswith(_ADDRESSES) or not (tags := _TAGS.match(message, _TAGS_AT)):
        raise ValueError("not a name and a pose")
    name, *numbers = OscMessage(message).params
    if len(message) < _TAGS_AT + _padded(b",s" + tags[1]) + _padded(name.encode()) + 4 * len(tags[1]):
        raise ValueError("cut short")
    pose = np.array(numbers[:7], np.float64)
    if not (abs(pose) < _FARTHEST).all() or not 0.5 < np.linalg.norm(pose[3:]) < 2.0:
        raise ValueError("not a pose")
    return name if message.startswith(_ADDRESSES[0]) else "Root", Bone(pose[:3], pose[3:])


class VmcParser(Parser[bytes]):
    """VMC marks no frame's end, so a hand's frame ends when all its bones have come, or one comes again."""

    _damage = (ValueError, ParseError)

    def __init__(self) -> None:
        self.missing = ""
        """This names a bone without which a hand could not be posed."""
        self._bones: dict[str, Bone] = {}
        self._fresh: dict[str, set[str]] = {side: set() for side in SIDES}

    def feed(self, datagram: bytes) -> list[Frame]:
        frames: list[Frame] = []
        try:
            for message in _messages(datagram):
                frames += self.take(message)
        except ValueError:
            self.damaged += 1
        for side, fresh in self._fresh.items():
            if len(fresh) >= len(_FINGERS) * len(_JOINTS):
                frames += self._finish(side)
        return frames

    def flush(self) -> list[Frame]:
        """In a pause, whatever has come is a frame."""
        return [frame for side in SIDES if self._fresh[side] for frame in self._finish(side)]

    def forget(self) -> None:
        self._bones.clear()

    def _frames(self, message: bytes) -> list[Frame]:
        if message.startswith(b"/") and not message.startswith(_ADDRESSES):
            return []
        name, bone = _bone_in(message)
        frames = []
        if side := _SIDE_OF.get(name):
            frames = self._finish(side) if name in self._fresh[side] else []
            self._fresh[side].add(name)
        if side or name in _BODY:
            self._bones[name] = bone
        return frames

    def _finish(self, side: str) -> list[Frame]:
        self._fresh[side].clear()
        fingers = [self._finger(side.title() + finger) for finger in _FINGERS]
        if not all(fingers):
            return []
        wrist, turn = np.zeros(3), np.eye(3)
        arm = [self._bones.get(name, _ABSENT) for name in (*_TRUNK, *(side.title() + each for each in _ARM))]
        for bone, local in zip(arm, Rotation.from_quat([b.rotation for b in arm]).as_matrix(), strict=True):
            wrist, turn = wrist + turn @ bone.position, turn @ local
        return [Frame(side, wrist + _landmarks(side, fingers) @ turn.T)]

    def _finger(self, finger: str) -> list[Bone]:
        """Return a finger's three bones, or none if it lacks one of the first two."""
        is_vrm_1 = finger + "Metacarpal" in self._bones and finger + "Intermediate" not in self._bones
        first, second, last = (finger + joint for joint in (_VRM_1_THUMB if is_vrm_1 else _JOINTS))
        if absent := [name for name in (first, second) if name not in self._bones]:
            self.missing = absent[0]
            return []
        middle = self._bones[second]
        if last in self._bones:
            return [self._bones[first], middle, self._bones[last]]
        bend = Rotation.from_quat(middle.rotation) ** _LAST_BEND
        return [self._bones[first], middle, Bone(_LAST_BONE * middle.position, bend.as_quat())]


def _landmarks(side: str, fingers: list[list[Bone]]) -> NDArray[np.float64]:
    """Return (21, 3) landmarks in the frame of the hand's bone, by forward kinematics."""
    offsets = np.array([[bone.position for bone in finger] for finger in fingers])
    rotations = Rotation.from_quat([bone.rotation for finger in fingers for bone in finger])
    local = rotations.as_matrix().reshape(5, 3, 3, 3)
    usual = _T_POSE * [1.0 if side == "right" else -1.0, 1.0, 1.0]
    offsets = np.where(offsets.any(axis=-1, keepdims=True), offsets, usual)
    turns, points = local[:, 0], [offsets[:, 0]]
    for joint in (1, 2):
        points.append(points[-1] + np.einsum("fij,fj->fi", turns, offsets[:, joint]))
        turns = turns @ local[:, joint]
    # The last bone runs along the same axis of its own frame as the one before.
    points.append(points[-1] + np.einsum("fij,fj->fi", turns, _LAST_BONE * offsets[:, 2]))
    return np.vstack([np.zeros(3), *np.stack(points, axis=1)])


class Vmc(Device):
    parser: VmcParser

    def __init__(self, host: str, port: int) -> None:
        self._socket = listen(host, port, socket.SOCK_DGRAM)
        self.parser, self._heard = VmcParser(), monotonic()
        self.waiting = self._for_sender = f"a VMC sender's finger bones on UDP {place_of(self._socket)}"

    def read(self) -> list[Frame]:
        parser = self.parser
        if not select.select([self._socket], [], [], READ_TIMEOUT)[0]:
            if monotonic() - self._heard > _NEW_SENDER:
                parser.forget()
            frames = parser.flush()
        else:
            try:
                frames, self._heard = parser.feed(self._socket.recv(LARGEST_READ)), monotonic()
            except OSError:  # a datagram that failed its checksum
                frames = []
        if frames:
            parser.missing = ""
        self.waiting = f"the bone {parser.missing} from the sender" if parser.missing else self._for_sender
        return frames

    def close(self) -> None:
        self._socket.close()
