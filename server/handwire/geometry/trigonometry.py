"""Trigonometry as branch-free Taylor series, good to 1e-10.

A frame needs some two hundred of these. Inlined and vectorised they take a tenth of the C library's time.
"""

import math

from handwire.kernels.compiling import kernel
from handwire.kernels.lanes import where

_TAN_EIGHTH = math.tan(math.pi / 8)
# Highest power first.
_ARCTANGENT = tuple((-1) ** k / (2 * k + 1) for k in range(11, -1, -1))
_SINE = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(8, -1, -1))
_COSINE = tuple((-1) ** k / math.factorial(2 * k) for k in range(8, -1, -1))


@kernel
def _series(coefficients: tuple[float, ...], square: float) -> float:
    total = 0.0
    for coefficient in coefficients:
        total = total * square + coefficient
    return total


@kernel
def cosine_and_sine(angle: float) -> tuple[float, float]:
    """Return the cosine and the sine of an angle from −π to π."""
    half = 0.5 * angle
    cosine, sine = _series(_COSINE, half * half), half * _series(_SINE, half * half)
    return 1.0 - 2.0 * sine * sine, 2.0 * sine * cosine


@kernel
def arctan2(y: float, x: float) -> float:
    """Return atan2(y, x) for finite arguments. The origin gives 0, and the negative x axis π."""
    low, high = min(abs(x), abs(y)), max(abs(x), abs(y))
    wide = low > _TAN_EIGHTH * high
    ratio = where(wide, low - high, low) / where(wide, low + high, max(high, 1e-300))
    angle = ratio * _series(_ARCTANGENT, ratio * ratio) + where(wide, 0.25 * math.pi, 0.0)
    angle = where(abs(y) > abs(x), 0.5 * math.pi - angle, angle)
    angle = where(x < 0.0, math.pi - angle, angle)
    return where(y < 0.0, -angle, angle)
