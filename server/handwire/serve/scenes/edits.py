"""Applies a client's SCENE, OBJECT and REMOVE messages to a copy of its scene, off the event loop."""

import json
from dataclasses import dataclass, field, replace
from functools import cache
from typing import NamedTuple

from handwire.errors import HandwireError, SceneError
from handwire.kernels.loading import load_quietly
from handwire.rigid.warm import compile_kernels
from handwire.scene.mesh_building import compile_mesh_kernels
from handwire.scene.objects import SCENE_FORMAT, Scene, SceneObject
from handwire.scene.scene_format import check_totals, parse_object, parse_scene
from handwire.serve.memory import Reservation
from handwire.serve.scenes.footprint import preparing_bytes, reading_bytes
from handwire.serve.scenes.grip_log import GripLog
from handwire.serve.scenes.live_world import LiveWorld
from handwire.serve.scenes.rigid import LiveRigidWorld
from handwire.serve.stream.scene_port import ScenePort
from handwire.wire.messages import Kind
from handwire.wire.scene import decode_json, decode_object, decode_remove
from handwire.world.objects import Objects


class Edit(NamedTuple):
    number: int
    kind: int
    payload: bytes


@dataclass
class Outcome:
    scene: Scene | None
    replies: list[bytes | HandwireError] = field(default_factory=list)
    """Each edit gets a SCENE_READY payload or an error."""
    placed: dict[int, int] = field(default_factory=dict)
    """For the id of each object that was added, this has the number of the edit that added it."""
    opened: LiveWorld | None = None
    edited: Objects | None = None


@cache
def _load_kernels() -> None:
    """Load them only once, so that a later scene does not queue behind another client's compilation."""
    load_quietly(compile_kernels)
    load_quietly(compile_mesh_kernels)


def open_scene(port: ScenePort, old: Scene | None, edit: Edit, memory: Reservation) -> Outcome:
    try:
        _load_kernels()
        memory.resize(reading_bytes(edit.kind, edit.payload))
        fields = decode_json(edit.payload, "SCENE")
        scene, grips = parse_scene(fields), GripLog(wants_releases=fields.get("releases") is True)
        memory.resize(preparing_bytes(scene))
        if scene.hand == "soft":
            from handwire.serve.scenes.soft import LiveSoftWorld

            live: LiveWorld = LiveSoftWorld(port, scene, grips)
        else:
            live = LiveRigidWorld(port, scene, grips)
    except HandwireError as error:
        return Outcome(old, [_without_traceback(error)])
    return Outcome(scene, [_ready(scene)], {item.id: edit.number for item in scene.objects}, live)


def edit_scene(live: LiveWorld | None, old: Scene | None, edits: list[Edit], memory: Reservation) -> Outcome:
    """Apply a run of OBJECT and REMOVE, and prepare the result once."""
    if live is None or old is None:
        return Outcome(old, [SceneError("this hand has no scene; send SCENE first")] * len(edits))
    outcome, scene = Outcome(old), old
    for edit in edits:
        try:
            if edit.kind == Kind.OBJECT:
                memory.resize(preparing_bytes(scene) + reading_bytes(edit.kind, edit.payload))
                fields, triangles = decode_object(edit.payload)
                added = parse_object(fields, triangles=triangles)
                edited = replace(scene, objects=(*_other_objects(scene, {added.id}), added))
                check_totals(edited.objects)
                memory.resize(preparing_bytes(edited))
                scene, outcome.placed[added.id] = edited, edit.number
            else:
                scene = replace(scene, objects=_other_objects(scene, set(decode_remove(edit.payload))))
            outcome.replies.append(_ready(scene))
        except HandwireError as error:
            outcome.replies.append(_without_traceback(error))
    if scene is not old:
        try:
            # Removing objects is how a client frees memory, so that is never refused.
            memory.resize(preparing_bytes(scene), force=True)
            outcome.scene, outcome.edited = scene, live.world.prepare(scene.objects)
        except HandwireError as error:
            refusal = _without_traceback(error)
            return Outcome(old, [refusal if isinstance(reply, bytes) else reply for reply in outcome.replies])
    return outcome


def _other_objects(scene: Scene, ids: set[int]) -> tuple[SceneObject, ...]:
    return tuple(item for item in scene.objects if item.id not in ids)


def _without_traceback(error: HandwireError) -> HandwireError:
    """A traceback would keep the refused mesh, whose reservation the very next edit takes over."""
    error.__context__ = error.__cause__ = None
    return error.with_traceback(None)


def _ready(scene: Scene) -> bytes:
    ids = [item.id for item in scene.objects]
    fields = {"format": SCENE_FORMAT, "hand": scene.hand, "quality": scene.quality, "objects": ids}
    return json.dumps(fields, separators=(",", ":")).encode()
