"""Finds what looks like a mistake in a scene file, though the scene can run."""

from collections.abc import Iterator, Mapping, Sequence
from difflib import get_close_matches
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from handwire.hand.anatomy import anatomy_of
from handwire.hand.rig import Rig
from handwire.kernels.compiling import Floats
from handwire.scene.objects import Scene
from handwire.scene.shapes import distances, pack
from handwire.simulation.run import Run

_SCENE_KEYS = ("format", "rig", "motion", "hand", "grip", "quality", "query", "assist", "gravity", "objects")
_OBJECT_KEYS = ("id", "shape", "position", "rotation", "mass", "friction")
_SHAPE_KEYS = {
    "sphere": ("radius",),
    "box": ("size",),
    "capsule": ("radius", "height"),
    "cylinder": ("radius", "height"),
    "cone": ("radius", "height"),
    "plane": (),
    "mesh": ("vertices", "triangles", "file", "scale", "hollow"),
}
_MOST_NOTICES, _SAMPLED_ROWS = 10, 200
_NEAR = 0.01  # metres
_MISFIT = 85.0  # degrees outside its limits, in all; the glove model takes a thumb about 55° outside


def _ignored(fields: Mapping[str, Any], known: Sequence[str], owner: str) -> Iterator[tuple[str, str]]:
    for key in fields:
        if key not in known and fields[key] is not None:
            close = get_close_matches(key.lower(), known, 1, 0.7)
            advice = f'did you mean "{close[0]}"?' if close else f"{owner} takes {', '.join(known)}"
            yield key, f"{key!r:.40} is ignored; {advice}"


def key_notices(data: Mapping[str, Any]) -> list[str]:
    """Name the ignored keys of a scene that `parse_scene` has accepted. A repeated mistake is named once."""
    notices = [text for _, text in _ignored(data, _SCENE_KEYS, "a scene")]
    first: dict[tuple[str, str], str] = {}
    for item in data.get("objects") or []:
        shape = item["shape"]
        for key, text in _ignored(item, _OBJECT_KEYS + _SHAPE_KEYS[shape], f"a {shape}"):
            first.setdefault((shape, key), f"object {item['id']} ({shape}): {text}")
    return [*notices, *first.values()][:_MOST_NOTICES]


def misfit(rig: Rig, angles: Floats) -> float:
    """Return the degrees by which the worst finger usually lies outside the rig's limits."""
    anatomy = anatomy_of(rig)
    coordinates = anatomy.coordinates(angles[:: 1 + len(angles) // _SAMPLED_ROWS])
    excess = abs(coordinates - np.clip(coordinates, anatomy.lower, anatomy.upper)).sum(axis=-1)
    return float(np.degrees(np.median(excess, axis=0).max()))


def rig_notices(rig: Rig, angles: Floats) -> list[str]:
    if not len(angles) or misfit(rig, angles) < _MISFIT:
        return []
    return [
        f"the poses twist the fingers of {rig.name}, so they seem to be made for another rig; "
        'set "rig" to the one that `handwire retarget --rig` was given'
    ]


def nearest_miss(run: Run, scene: Scene) -> str:
    """Say how near the skin came to anything that can be gripped, by samples of the run."""
    shapes, rows = pack(scene.objects), range(0, len(run["t"]), 1 + len(run["t"]) // _SAMPLED_ROWS)
    grippable = np.flatnonzero(np.isfinite(shapes.bounds) & (shapes.frictions > 0.0))
    grippable = grippable[shapes.masses[grippable] > 0.0] if shapes.masses[grippable].any() else grippable
    if not len(grippable):
        return "Planes and objects without friction cannot be."
    misses = []
    for row in rows:
        skin, shapes.positions[:] = np.ascontiguousarray(run["skin"][row, ::16]), run["object_positions"][row]
        apart = (
            np.linalg.norm(shapes.positions[grippable] - skin.mean(axis=0), axis=1) - shapes.bounds[grippable]
        )
        k = int(grippable[apart.argmin()])
        shapes.rotations[k] = Rotation.from_quat(run["object_rotations"][row, k]).as_matrix()
        misses.append((distances(shapes, k, skin).min(), run["t"][row], shapes.ids[k]))
    gap, when, object_id = min(misses)
    if gap < _NEAR:
        return f"The hand reached object {object_id} at {when:.2f} s, but no fingers closed on it."
    return f"The hand came nearest to object {object_id} at {when:.2f} s, about {100 * gap:.0f} cm away."
