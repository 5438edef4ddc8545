"""A hand's scene on a server, and what the hand touches in it."""

import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from handwire.errors import HandwireError, SceneError, ServerError
from handwire.textfile import beside, read_json
from handwire.wire.messages import Kind
from handwire.wire.scene import decode_contacts, encode_json_text, encode_object, encode_object_poses

SceneSource = Mapping[str, Any] | str | os.PathLike[str]

_GESTURES = ("none", "grasp", "pinch", "hold", "release")
_NO_TURN = (0.0, 0.0, 0.0, 1.0)
_BULK = ("vertices", "triangles", "file")


class Contact(NamedTuple):
    """`segment` is 0 to 14 for a bone, or 15 for the palm. `depth` is how far the tracked hand presses in."""

    id: int
    segment: int
    point: NDArray[np.float32]
    normal: NDArray[np.float32]
    depth: float


class Grip(NamedTuple):
    """`kind` is `grasp`, `pinch` or `hold`. If the object is `carried`, put it at this pose."""

    id: int
    kind: str
    carried: bool
    position: NDArray[np.float32]
    rotation: NDArray[np.float32]


class RemoteScene:
    """Get one from `RemoteHand.open_scene`. Each of the hand's frames renews the attributes.

    A soft hand steps beside the stream, so its attributes are those of a slightly earlier frame. A mistake
    raises `SceneError` or `ServerError`, and leaves the scene as it was. But if the server refuses one of
    a new scene's meshes, the hand is left with no scene.
    """

    def __init__(self, send: Callable[[Kind, bytes], None], source: SceneSource) -> None:
        self.contacts: tuple[Contact, ...] = ()
        self.grips: tuple[Grip, ...] = ()
        self.gesture = "none"
        self.depths = np.zeros(5)
        """How far each finger presses, in metres, thumb first."""
        self._send, self._folder = send, Path()
        if isinstance(source, str | os.PathLike):
            scene, self._folder = read_json(Path(source), SceneError), Path(source).parent
        else:
            scene = source
        objects = scene.get("objects", []) if isinstance(scene, Mapping) else None
        if not isinstance(objects, list | tuple):
            raise SceneError("a scene is a JSON object with a list of objects")
        meshes = [self._encoded(item) for item in objects if _is_mesh(item)]
        others = [item for item in objects if not _is_mesh(item)]
        send(Kind.SCENE, encode_json_text({"format": 1, **scene, "objects": others}))
        try:
            for mesh in meshes:  # in binary, since they are too large for JSON
                send(Kind.OBJECT, mesh)
        except HandwireError:
            with suppress(ServerError):
                self.close()  # or the hand would meet half a scene, which the caller cannot reach
            raise

    def add(self, item: Mapping[str, Any]) -> None:
        """Add an object, or replace the one with its id. A mesh may have arrays, or name a local file."""
        self._send(Kind.OBJECT, self._encoded(item))

    def remove(self, id: int) -> None:
        self._send(Kind.REMOVE, np.array([_id(id)], "<u4").tobytes())

    def move(self, id: int, position: ArrayLike, rotation: ArrayLike = _NO_TURN) -> None:
        self._send(Kind.OBJECT_POSES, encode_object_poses([_id(id)], [_pose(position, rotation)]))

    def move_palm(self, position: ArrayLike, rotation: ArrayLike = _NO_TURN) -> None:
        """Say where the palm is, for glove and fingertip frames. Landmarks bring their own."""
        self._send(Kind.PALM, _pose(position, rotation).tobytes())

    def close(self) -> None:
        self._send(Kind.SCENE_END, b"")
        self.contacts, self.grips, self.gesture, self.depths = (), (), "none", np.zeros(5)

    def _take(self, payload: bytes) -> None:
        report = decode_contacts(payload)
        self.gesture, self.depths = _name_of(report.gesture), report.depths
        self.contacts = tuple(
            Contact(int(row["id"]), int(row["segment"]), row["point"], row["normal"], float(row["depth"]))
            for row in report.contacts
        )
        self.grips = tuple(
            Grip(
                int(row["id"]), _name_of(row["grip"]), bool(row["carried"]), row["pose"][:3], row["pose"][3:]
            )
            for row in report.grips
        )

    def _encoded(self, item: Mapping[str, Any]) -> bytes:
        if not isinstance(item, Mapping):
            raise SceneError("an object is a dictionary with an id and a shape")
        if not _is_mesh(item):
            return encode_object(item)
        vertices, faces = item.get("vertices", ()), item.get("triangles", ())
        if "file" in item:
            from handwire.scene.mesh_files import read_mesh

            vertices, faces = read_mesh(beside(self._folder, str(item["file"])))
        try:
            vertices, faces = np.reshape(vertices, (-1, 3)).astype("<f4"), np.reshape(faces, (-1, 3))
            if faces.dtype.kind not in "iu" or not len(faces):
                raise ValueError
        except (TypeError, ValueError):
            raise SceneError(
                f"object {item.get('id')!r:.20} (mesh): give a file, or vertices and triangles in threes"
            ) from None
        return encode_object({key: item[key] for key in item if key not in _BULK}, vertices, faces)


def _is_mesh(item: object) -> bool:
    return isinstance(item, Mapping) and item.get("shape") == "mesh"


def _name_of(gesture: int) -> str:
    return _GESTURES[gesture] if gesture < len(_GESTURES) else "unknown"


def _id(id: int) -> int:
    if not isinstance(id, int | np.integer) or not 0 <= id < 2**32:
        raise SceneError(f"an id is a whole number from 0 to {2**32 - 1}, not {id!r:.40}")
    return id


def _pose(position: ArrayLike, rotation: ArrayLike) -> NDArray[np.float32]:
    with suppress(TypeError, ValueError):
        if np.shape(position) == (3,) and np.shape(rotation) == (4,):
            return np.hstack([position, rotation]).astype("<f4")
    raise SceneError("a pose is a position of 3 numbers and a quaternion of 4: x, y, z, w")
