"""The record of a contact between a hand and an object. Both kinds of hand report these."""

import math

import numpy as np

from handwire.geometry.vectors import Vec
from handwire.hand.skeleton import SEGMENTS
from handwire.kernels.compiling import Array, Floats, inlined_kernel

CONTACT = np.dtype(
    [
        ("object", "i8"),  # a row of `Shapes`
        ("segment", "i8"),
        ("face", "i8"),
        ("point", "f8", 3),  # on the skin, in the world
        ("normal", "f8", 3),  # out of the object
        ("gap", "f8"),  # metres; negative if they overlap
        ("depth", "f8"),  # how far the tracked hand presses past the surface
    ]
)
LOAD = SEGMENTS
"""A contact between a carried object and another object has this as its segment."""


def least_gap(contacts: Array) -> float:
    return float(contacts["gap"].min()) if len(contacts) else math.inf


@inlined_kernel
def vector(field: Floats) -> Vec:
    """Read a record's field of three numbers."""
    return field[0], field[1], field[2]


@inlined_kernel
def set_vector(field: Floats, value: Vec) -> None:
    field[0], field[1], field[2] = value
