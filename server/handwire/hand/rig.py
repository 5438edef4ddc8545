"""A hand skeleton at rest."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

from scipy.spatial.transform import Rotation

from handwire.geometry.rotations import matrices_to_euler
from handwire.hand.layout import JOINTS, TIPS
from handwire.kernels.compiling import Floats

RIG_FORMAT = 1


@dataclass(frozen=True, eq=False)
class Rig:
    """A rig is a rest pose in the palm's frame, in metres. Get one from `load_rig`, which validates it."""

    name: str
    side: Literal["left", "right"]
    joint_names: tuple[str, ...]
    points: Floats
    """(21, 3): the wrist, then each finger's three joints and its tip."""
    rotations: Floats
    """(15, 4): unit quaternions, x, y, z, w."""
    fingers: int = 5
    """A rig has 5 or 4. With 4, the pinky's entries copy the ring finger, only to give the palm its shape."""

    @cached_property
    def rest_matrices(self) -> Floats:
        """These are the joints' rotations at rest, as (15, 3, 3) matrices."""
        return Rotation.from_quat(self.rotations).as_matrix()

    @cached_property
    def rest_angles(self) -> Floats:
        """These 45 angles, in degrees, leave the rig at rest."""
        return matrices_to_euler(self.rest_matrices).ravel()

    def mirrored(self, name: str | None = None) -> "Rig":
        """Return the other side's hand, which is this rig reflected in x."""
        return replace(
            self,
            name=name or self.name,
            side="right" if self.side == "left" else "left",
            points=self.points * [-1.0, 1.0, 1.0] + 0.0,
            rotations=self.rotations * [1.0, -1.0, -1.0, 1.0] + 0.0,
        )

    def to_json(self) -> dict[str, Any]:
        """Return the rig as the protocol's JSON object."""
        joints = zip(self.joint_names, self.points[JOINTS].tolist(), self.rotations.tolist(), strict=True)
        return {
            "format": RIG_FORMAT,
            "name": self.name,
            "side": self.side,
            "wrist": self.points[0].tolist(),
            "joints": [{"name": name, "position": p, "rotation": q} for name, p, q in joints][
                : 3 * self.fingers
            ],
            "tips": self.points[TIPS[: self.fingers]].tolist(),
        }
