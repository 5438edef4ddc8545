"""A hand's own frame and size, from its 21 points in any pose. Rigs and tracked hands share them.

The anatomical frame has x towards the thumb, y towards the fingers and z out of the palm, on both
sides. For a right hand that is a reflection, and it is the only place where sides are mirrored.
"""

from handwire.geometry.vectors import Mat, Vec, add, add_scaled, cross, dot, length, load, scale, sub, unit
from handwire.kernels.compiling import Array, kernel


@kernel
def palm_centre(points: Array) -> Vec:
    """Return the mean of the wrist and the four knuckles."""
    knuckles = add(add(load(points, 5), load(points, 9)), add(load(points, 13), load(points, 17)))
    return scale(add(knuckles, load(points, 0)), 0.2)


@kernel
def palm_axes(points: Array, handedness: float) -> Mat:
    """Return the anatomical axes as columns. `handedness` is 1 for a left hand and −1 for a right one."""
    forward = unit(sub(palm_centre(points), load(points, 0)))
    # The least-squares line through the four knuckles.
    row = add_scaled(sub(load(points, 9), load(points, 13)), sub(load(points, 5), load(points, 17)), 3.0)
    across = unit(add_scaled(row, forward, -dot(row, forward)))
    return across, forward, scale(cross(across, forward), handedness)


@kernel
def finger_length(points: Array, finger: int) -> float:
    total = 0.0
    for k in range(1 + 4 * finger, 4 + 4 * finger):
        total += length(sub(load(points, k + 1), load(points, k)))
    return total


@kernel
def hand_length(points: Array) -> float:
    """Measure from the wrist to the middle fingertip along the bones, which gives the same in every pose."""
    return length(sub(load(points, 9), load(points, 0))) + finger_length(points, 2)
