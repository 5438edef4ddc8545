"""A frame's values, and its result: the POSE payload of the protocol, with a typed view of it."""

import logging
import math
import struct
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from handwire.errors import SolverError

# Byte offsets in the payload.
SOLVER_AT, STATUS_AT, SKIPPED_AT, ITERATIONS_AT = 12, 13, 14, 16
QUEUE_AT, SOLVE_AT, RESIDUAL_AT, PALM_AT, ANGLES_AT = 20, 24, 28, 32, 60
POSE_SIZE = 240

NEURAL, OPTIMIZER, NAIVE = 1, 2, 3
SOLVER_NAMES = {NEURAL: "neural", OPTIMIZER: "optimizer", NAIVE: "naive"}


class Status(IntEnum):
    GOOD = 0
    CLAMPED = 1
    """An input was outside its range and was clamped, or a finger's was unusable and that finger is held."""
    HELD = 2
    """The input was unusable, so this is the last good pose, or the rest pose before there is one."""


NOTICE_CODES = (
    *("mirrored", "joint_order", "missing_landmarks", "no_depth", "wrist_misplaced", "units", "out_of_range"),
    *("rig_proportions", "no_feed", "clock"),
)


class Notice(NamedTuple):
    """A notice says why input is being corrected or held. `message` names the cause and the remedy."""

    code: str
    message: str


def log_notices(notices: tuple[Notice, ...]) -> None:
    """Log notices as warnings, for the sake of a program that does not look at `Pose.notices`."""
    for notice in notices:
        logging.getLogger("handwire.notices").warning("%s: %s", *notice)


def frame_values(values: ArrayLike, shape: tuple[int, ...], what: str) -> NDArray[np.float32]:
    """Return a caller's values as an array. Raises `SolverError` unless they fill this shape."""
    try:
        array = np.asarray(values, np.float32)
    except (TypeError, ValueError):
        raise SolverError(f"{what} must be numbers in the shape {shape}") from None
    if array.shape != shape and array.shape != (math.prod(shape),):
        hint = ", or name the tracker that they come from" if what == "landmarks" else ""
        raise SolverError(
            f"{what} have the shape {array.shape}; expected {shape}, or the same flattened{hint}"
        )
    return array


class Pose:
    """A pose is the immutable result of one frame. Its arrays are read-only, and decoded on access."""

    __slots__ = ("_notices", "_payload")

    def __init__(self, payload: bytes, notices: tuple[Notice, ...] = ()) -> None:
        self._payload, self._notices = payload, notices

    def __repr__(self) -> str:
        return f"Pose(seq={self.seq}, solver={self.solver!r}, status={self.status.name})"

    def _number(self, code: str, offset: int) -> float:
        return struct.unpack_from(code, self._payload, offset)[0]

    @property
    def angles(self) -> NDArray[np.float32]:
        """These are the 45 angles in degrees: x, y and z of each joint, relative to the palm."""
        return np.frombuffer(self._payload, np.float32, 45, ANGLES_AT)

    @property
    def joints(self) -> NDArray[np.float64]:
        """These are a robot's joint positions in radians or metres, as in `joint_names`. A rig has none."""
        return np.frombuffer(self._payload, np.float64, offset=POSE_SIZE)

    @property
    def palm_position(self) -> NDArray[np.float32]:
        """Put the rig's palm here, in metres, in the landmarks' world. It is zero for other input."""
        return np.frombuffer(self._payload, np.float32, 3, PALM_AT)

    @property
    def palm_rotation(self) -> NDArray[np.float32]:
        """This quaternion (x, y, z, w) turns the palm in that world. It is the identity for other input."""
        return np.frombuffer(self._payload, np.float32, 4, PALM_AT + 12)

    @property
    def status(self) -> Status:
        return Status(self._payload[STATUS_AT])

    @property
    def notices(self) -> tuple[Notice, ...]:
        """These are the reasons to correct or hold input that began with this frame; usually none did."""
        return self._notices

    @property
    def solver(self) -> str:
        """The solver that made this pose is `neural`, `optimizer` or `naive`."""
        return SOLVER_NAMES.get(self._payload[SOLVER_AT], "unknown")

    @property
    def iterations(self) -> int:
        return int(self._number("<H", ITERATIONS_AT))

    @property
    def residual(self) -> float:
        """The fingertips miss their targets by this many metres, on average."""
        return self._number("<f", RESIDUAL_AT)

    @property
    def seq(self) -> int:
        """This is the number of the frame answered. It and the fields below are zero without a server."""
        return int(self._number("<I", 0))

    @property
    def time(self) -> float:
        """This is the frame's time, on the client's clock."""
        return self._number("<d", 4)

    @property
    def skipped(self) -> int:
        """The server has passed over this many frames of this hand since its last pose."""
        return int(self._number("<H", SKIPPED_AT))

    @property
    def queue_us(self) -> float:
        return self._number("<f", QUEUE_AT)

    @property
    def solve_us(self) -> float:
        return self._number("<f", SOLVE_AT)
