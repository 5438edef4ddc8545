"""A world's snapshot as the dashboard is shown it, in the frame of a palm."""

from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from handwire.grasp.gestures import Gesture
from handwire.kernels.compiling import Floats
from handwire.scene.shapes import poses_of
from handwire.serve.scenes.drawing import as_text, describe_mesh
from handwire.wire.soft import SoftFrame
from handwire.world.snapshot import Snapshot

_SHOWN_OBJECTS = 16
_FULL_PRESSURE = 100e3  # pascals


def describe_world(kind: str, snapshot: Snapshot, palm: Floats, seconds: float) -> dict[str, Any]:
    """Return the live feed's "scene", with the nearest objects. The last step took so many `seconds`."""
    hand, origin, turn = snapshot.hands[0], palm[:3], Rotation.from_quat(np.array(palm[3:]))
    contacts, matrix = hand.contacts, turn.as_matrix()
    grips = {int(row["id"]): Gesture(row["grip"]).name.lower() for row in hand.grips}
    points, normals = ((contacts["point"] - origin) @ matrix).round(5), (contacts["normal"] @ matrix).round(4)
    columns = contacts["id"], contacts["segment"], points, normals, contacts["depth"]

    gaps = np.linalg.norm(snapshot.poses[:, :3] - origin, axis=1) - snapshot.bounds
    nearest = np.argsort(gaps)[:_SHOWN_OBJECTS]
    items, poses = [snapshot.items[k] for k in nearest], snapshot.poses[nearest]
    turns = np.array([Rotation.from_quat(pose[3:]).as_matrix() for pose in poses]).reshape(-1, 3, 3)
    centres = poses[:, :3] + (turns @ np.array([item.centre for item in items]).reshape(-1, 3, 1))[..., 0]
    positions, rotations = np.hsplit(poses_of((centres - origin) @ matrix, matrix.T @ turns).round(5), [3])
    return {
        "hand": kind,
        "gesture": hand.gesture.name.lower(),
        "grip": next(iter(grips.values()), "none"),
        "object_count": len(snapshot.items),
        "contact_us": round(seconds * 1e6, 1),
        "depths": hand.depths.round(5).tolist(),
        "contacts": [
            dict(zip(("object", "segment", "point", "normal", "depth"), row, strict=True))
            for row in zip(*(column.tolist() for column in columns), strict=True)
        ],
        "objects": [
            {
                "id": item.id,
                "shape": item.shape,
                "size": (2 * item.size).tolist(),
                "position": position,
                "rotation": rotation,
                "grip": grips.get(item.id, "none"),
                **describe_mesh(item),
            }
            for item, position, rotation in zip(items, positions.tolist(), rotations.tolist(), strict=True)
        ],
    }


def describe_soft_skin(frame: SoftFrame, pressures: Floats, palm: Floats, skipped: int) -> dict[str, Any]:
    """Return the live feed's "soft"."""
    vertices = (frame.vertices - palm[:3]) @ Rotation.from_quat(palm[3:]).as_matrix()
    scale = float(abs(vertices).max()) / 32767
    return {
        "vertices": as_text(np.rint(vertices / scale), "<i2"),
        "scale": scale,
        "pressure": as_text(np.ceil(255 * np.clip(pressures / _FULL_PRESSURE, 0.0, 1.0)), "u1"),
        "forces": frame.forces.round(3).tolist(),
        "step_us": round(frame.step_us, 1),
        "resets": frame.resets,
        "skipped": skipped,
    }
