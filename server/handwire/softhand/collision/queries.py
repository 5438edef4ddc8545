"""Three ways to find a triangle's decision point: where on it the signed distance is lowest.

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
def vertex_sdf(field: Field, samples: Array, triangle: Mat) -> tuple[float, Vec]:
    """Fuhrmann et al. 2003: the corners and the middles of the edges."""
    lowest, best = math.inf, _CENTRE
    for k in range(len(_CORNERS_AND_MIDPOINTS)):
        place = load(_CORNERS_AND_MIDPOINTS, k)
        value = distance(field, samples, rotate(triangle, place))[0]
        if value < lowest:
            lowest, best = value, place
    return lowest, best


@kernel
def opt_sdf(field: Field, samples: Array, triangle: Mat) -> tuple[float, Vec]:
    """Macklin et al. 2020: Frank-Wolfe steps from the centre, keeping the best point seen."""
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
def multi_res(field: Field, samples: Array, triangle: Mat) -> tuple[float, Vec]:
    """PhysHand's Algorithm 2: sample the triangle, then the triangle of its three lowest samples."""
    lowest, best, window = math.inf, _CENTRE, CORNERS
    for _ in range(_QUERIES // len(_SAMPLES)):
        first = second = third = math.inf
        narrowed = window
        for k in range(len(_SAMPLES)):
            place = rotate(window, load(_SAMPLES, k))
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
    """REFINED starts as MULTI_RES; `refinement.py` takes it on from there."""
    if method == VERTEX_SDF:
        return vertex_sdf(field, samples, triangle)
    if method == OPT_SDF:
        return opt_sdf(field, samples, triangle)
    return multi_res(field, samples, triangle)
