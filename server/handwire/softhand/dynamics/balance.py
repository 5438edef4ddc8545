"""The skeleton's next step solves the balance of forces: stiffness · step = load.

Vectors are in the palm's frame. Only the lower triangle of the stiffness is filled.
"""

import math
from typing import NamedTuple

import numpy as np

from handwire.geometry.vectors import IDENTITY, Vec, add_scaled, cross, dot, load, scale, store
from handwire.hand.layout import JOINTS
from handwire.hand.skeleton import FINGER_OF, FIRST_BONES, PALM, SEGMENTS
from handwire.kernels.compiling import Floats, inlined_kernel, kernel
from handwire.softhand.dynamics.posture import FIRST_JOINT, FREEDOMS

EXTERNAL, INTERNAL = range(2)
"""A force from outside the hand loads the palm too. One from within loads only a finger's joints."""


class Balance(NamedTuple):
    stiffness: Floats
    loads: Floats
    pressing: Floats
    """(6, 3): the sum of the normal forces of objects with mass on each finger, then on the palm."""
    touching: Floats
    """(6,): the newtons with which all objects press on each of them."""
    stuck_tips: Floats
    """(5, 3): where friction in its joints keeps each fingertip. This and the next outlast the step."""
    contact_lags: Floats
    """(6,): metres by which contact has left each fingertip, then the palm, behind its target."""
    segment_stiffness: Floats
    segment_loads: Floats
    """(2, 16, 6, 6) and (2, 16, 6): the EXTERNAL and INTERNAL loads against each segment's shift and turn."""


class Load(NamedTuple):
    """This is a force on a point, with its stiffness across and along the plane that has this normal."""

    point: Vec
    force: Vec
    normal: Vec
    across: float
    along: float


def empty_balance() -> Balance:
    return Balance(
        stiffness=np.zeros((FREEDOMS, FREEDOMS)),
        loads=np.zeros(FREEDOMS),
        pressing=np.zeros((6, 3)),
        touching=np.zeros(6),
        stuck_tips=np.zeros((5, 3)),
        contact_lags=np.zeros(6),
        segment_stiffness=np.zeros((2, SEGMENTS, 6, 6)),
        segment_loads=np.zeros((2, SEGMENTS, 6)),
    )


@inlined_kernel
def add_load(balance: Balance, origin: int, segment: int, applied: Load) -> None:
    """Add an EXTERNAL or INTERNAL force to a segment's sum, which `solve_balance` takes to the joints."""
    point, force, normal, across, along = applied
    x, y, z = IDENTITY
    motions = x, y, z, cross(x, point), cross(y, point), cross(z, point)
    for i in range(6):
        balance.segment_loads[origin, segment, i] += dot(motions[i], force)
        resistance = add_scaled(scale(motions[i], along), normal, (across - along) * dot(motions[i], normal))
        for j in range(6):
            balance.segment_stiffness[origin, segment, i, j] += dot(resistance, motions[j])


@kernel
def _load_joints(balance: Balance, points: Floats, origin: int, segment: int) -> None:
    """Take a segment's load to the joints between it and the palm, and an EXTERNAL one to the palm too."""
    stiffness, loads = balance.segment_stiffness[origin, segment], balance.segment_loads[origin, segment]
    freedoms, motions, count = np.empty(15, np.int64), np.zeros((15, 6)), 6 if origin == EXTERNAL else 0
    for i in range(count):  # the palm's six freedoms come first in a step
        freedoms[i], motions[i, i] = i, 1.0
    for joint in range(FIRST_BONES[FINGER_OF[segment]] if segment != PALM else SEGMENTS, segment + 1):
        for axis in range(3):
            freedoms[count], motions[count, 3 + axis] = 3 * (FIRST_JOINT + joint) + axis, 1.0
            store(motions, count, cross(load(points, JOINTS[joint]), IDENTITY[axis]))
            count += 1
    for i in range(count):
        for m in range(6):
            balance.loads[freedoms[i]] += motions[i, m] * loads[m]
            resistance = 0.0
            for n in range(6):
                resistance += stiffness[m, n] * motions[i, n]
            for j in range(i + 1):
                balance.stiffness[freedoms[i], freedoms[j]] += resistance * motions[j, m]


@kernel
def add_direction(balance: Balance, row: int, direction: Vec, force: float, stiffness: float) -> None:
    """Add a force or a torque along a unit direction of one row of the step."""
    first = 3 * row
    for i in range(3):
        balance.loads[first + i] += force * direction[i]
        for j in range(i + 1):
            balance.stiffness[first + i, first + j] += stiffness * direction[i] * direction[j]


@kernel
def solve_balance(balance: Balance, points: Floats) -> Floats:
    """Return the (17, 3) step, found by Cholesky's method, and leave the balance empty."""
    for origin, segment in np.ndindex(2, SEGMENTS):
        if balance.segment_stiffness[origin, segment].any():
            _load_joints(balance, points, origin, segment)
    lower, step = balance.stiffness, balance.loads.copy()
    for i in range(FREEDOMS):
        for j in range(i + 1):
            total = lower[i, j]
            for k in range(j):
                total -= lower[i, k] * lower[j, k]
            lower[i, j] = math.sqrt(total) if i == j else total / lower[j, j]
        for k in range(i):
            step[i] -= lower[i, k] * step[k]
        step[i] /= lower[i, i]
    for i in range(FREEDOMS - 1, -1, -1):
        step[i] /= lower[i, i]
        for k in range(i):
            step[k] -= lower[i, k] * step[i]
    lower.fill(0.0)
    balance.segment_stiffness.fill(0.0)
    balance.segment_loads.fill(0.0)
    balance.loads.fill(0.0)
    balance.pressing.fill(0.0)
    balance.touching.fill(0.0)
    return step.reshape(-1, 3)
