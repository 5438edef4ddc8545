"""A closed, smooth skin with skinning weights, for any rig."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.spatial.transform import Rotation

from handwire.hand.anatomy import anatomy_of
from handwire.hand.joints import bone_frames
from handwire.hand.kinematics import pose_points
from handwire.hand.layout import JOINTS
from handwire.hand.rig import Rig
from handwire.hand.skeleton import LAST_BONES, SEGMENTS, Skeleton, skeleton_of
from handwire.kernels.compiling import Array, Floats
from handwire.skin.cage import build_cage
from handwire.skin.skinning import Binding, bind, blend_motors, bone_motors
from handwire.skin.subdivision import subdivide, triangulate

DEFAULT_RESOLUTION, FINEST_RESOLUTION = 3, 12
_OPEN_HAND = np.radians(25.0)  # the cage is modelled with no joint coordinate beyond this
_LIGHTEST_WEIGHT = 0.01


@dataclass(frozen=True, eq=False)
class Skin:
    """The rest pose in the rig's palm frame, in metres. Skins are shared: do not write to the arrays."""

    rig: Rig
    resolution: int
    vertices: Floats
    faces: Array
    """(F, 3) int32. For a face a, b, c, the cross product of b − a and c − a points outwards."""
    weights: Floats
    """(V, 16): the 15 bones, then the palm."""
    binding: Binding
    radii: Floats
    """(15,): the flesh around each bone."""
    tips: Floats
    """(5, 3): where each finger's skin ends."""

    @property
    def segments(self) -> Array:
        """Return the segment that carries most of each vertex."""
        return self.binding.bones[:, 0]

    @cached_property
    def skeleton(self) -> Skeleton:
        """The rig's skeleton, with each finger's last bone ending at the skin."""
        ends = self.rig.points[JOINTS + 1]
        ends[LAST_BONES] = self.tips
        return skeleton_of(self.rig)._replace(ends=ends)

    def posed(self, angles: ArrayLike, palm: ArrayLike | None = None) -> Floats:
        """Return the (V, 3) vertices for 45 angles and, optionally, the palm's position and quaternion."""
        posed = np.empty_like(self.vertices)
        blend_motors(bone_motors(self.rig, angles, palm), self.binding, self.vertices, posed)
        return posed


@lru_cache(maxsize=FINEST_RESOLUTION)
def _subdivided(quads: bytes, resolution: int) -> tuple[sparse.csr_array, Array]:
    return subdivide(np.frombuffer(quads, np.int64).reshape(-1, 4), resolution)


@lru_cache(maxsize=16)
def skin_of(rig: Rig, resolution: int = DEFAULT_RESOLUTION) -> Skin:
    """Build a skin of about 230 · resolution² vertices, which are numbered in the same way on every rig."""
    if not 1 <= resolution <= FINEST_RESOLUTION:
        raise ValueError(f"a skin's resolution is 1 to {FINEST_RESOLUTION}, not {resolution}")
    anatomy = anatomy_of(rig)
    coordinates = np.clip(anatomy.rest, -_OPEN_HAND, _OPEN_HAND)
    opened, axes = anatomy.angles(coordinates), anatomy.palm_axes
    cage = build_cage(pose_points(rig, opened) @ axes, bone_frames(coordinates), anatomy.length)
    smooth, quads = _subdivided(cage.quads.astype(np.int64).tobytes(), resolution)

    binding = bind(np.maximum(smooth @ cage.weights - _LIGHTEST_WEIGHT, 0.0))
    weights = np.zeros((len(binding.bones), SEGMENTS))
    np.put_along_axis(weights, binding.bones, binding.weights, axis=1)
    vertices, tips = smooth @ cage.corners @ axes.T, cage.tips @ axes.T
    faces = triangulate(vertices, quads)
    if not np.array_equal(coordinates, anatomy.rest):
        # The cage was modelled on an opened hand, so the reversed motors bend it back to the rest pose.
        closing = bone_motors(rig, opened) * [-1, -1, -1, 1, -1, -1, -1, 1]
        blend_motors(closing, binding, vertices.copy(), vertices)
        last_joints = pose_points(rig, opened)[JOINTS[LAST_BONES]]
        tips = rig.points[JOINTS[LAST_BONES]] + Rotation.from_quat(closing[LAST_BONES, :4]).apply(
            tips - last_joints
        )
    outward = faces if anatomy.handedness > 0 else np.ascontiguousarray(faces[:, ::-1])
    return Skin(rig, resolution, vertices, outward, weights, binding, cage.radii, tips)
