"""These queries find a triangle's decision point, which is where the signed distance is lowest on it.

A place on a triangle is three barycentric weights. Each query returns the lowest distance and its place.
"""

import math

import numpy as np

from handwire.bodies.fields import Field, distance
from handwire.geometry.vectors import Mat, Vec, add_scaled, load, rotate, scale, unrotate
from handwire.kernels.compiling import Array, Floats, kernel

VERTEX_SDF, OPT_SDF, MULTI_RES, REFINED = range(4)
METHODS = {"vertex-sdf": VERTEX_SDF, "opt-sdf": OPT_SDF, "multi-res": MULTI_RES, "refined": REFINED}

CORNERS: Mat = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))
_CENTRE: Vec = (1.0 / 3.0, 1.0 / 3.0, 1.0 / 3.0)
_QUERIES = 32


def _lattice(divisions: int) -> Floats:
    steps = [(i, j) for i in range(divisions + 1) for j in range(divisions + 1 - i)]
    return np.array([(i, j, divisions - i - j) for i, j in steps]) / divisions


_CORNERS_AND_MIDPOINTS = _lattice(2)
_SAMPLES = np.vstack([_lattice(4), _CENTRE])


@kernel
def opt_sdf(field: Field, samples: Array, triangle: Mat) -> tuple[float, Vec]:
    """Take Frank-Wolfe steps from the centre, and keep the best point seen (Macklin et al. 2020)."""
    lowest, best, place = math.inf, _CENTRE, _CENTRE
    for step in range(_QUERIES):
        value, normal = distance(field, samples, rotate(triangle, place))
        if value < lowest:
            lowest, best = value, place
        a, b, c = unrotate(triangle, normal)
        corner = CORNERS[0] if a <= b and a <= c else CORNERS[1] if b <= c else CORNERS[2]
        share = 2.0 / (step + 2.0)
        place = add_scaled(scale(place, 1.0 - share), corner, share)
    return lowest, best


@kernel
def _sample(field: Field, samples: Array, triangle: Mat, lattice: Floats, rounds: int) -> tuple[float, Vec]:
    """Sample the triangle, and in each further round the triangle of the three lowest samples."""
    lowest, best, window = math.inf, _CENTRE, CORNERS
    for _ in range(rounds):
        first = second = third = math.inf
        narrowed = window
        for k in range(len(lattice)):
            place = rotate(window, load(lattice, k))
            value = distance(field, samples, rotate(triangle, place))[0]
            if value < first:
                first, second, third, narrowed = value, first, second, (place, narrowed[0], narrowed[1])
            elif value < second:
                second, third, narrowed = value, second, (narrowed[0], place, narrowed[1])
            elif value < third:
                third, narrowed = value, (narrowed[0], narrowed[1], place)
        window = narrowed
        if first < lowest:
            lowest, best = first, window[0]
    return lowest, best


@kernel
def decision_point(method: int, field: Field, samples: Array, triangle: Mat) -> tuple[float, Vec]:
    """Run one of the METHODS. REFINED starts as MULTI_RES, and the caller goes on with `refine`."""
    if method == VERTEX_SDF:
        return _sample(field, samples, triangle, _CORNERS_AND_MIDPOINTS, 1)  # Fuhrmann et al. 2003
    if method == OPT_SDF:
        return opt_sdf(field, samples, triangle)
    return _sample(field, samples, triangle, _SAMPLES, _QUERIES // len(_SAMPLES))  # PhysHand's Algorithm 2
