"""Searches an edge for the minimum of a distance that falls at its start and rises at its end.

Each query goes where the tangents at the ends of a bracket cross. The caller says how to measure a point,
so the one search serves primitives, a mesh's tree and a mesh's grid.
"""

from typing import Any, NamedTuple

from handwire.geometry.vectors import Vec, add_scaled, dot, sub
from handwire.kernels.compiling import generic_kernel

_MOST_QUERIES = 12


class Sample(NamedTuple):
    share: float
    """How far along the edge it lies, from 0 to 1."""
    gap: float
    normal: Vec


@generic_kernel
def search_edge(
    measure: Any, shape: Any, edge: tuple[Vec, Vec], low: Sample, high: Sample, ceiling: float, slack: float
) -> tuple[Sample, Vec]:
    """Return the lowest sample, unless none can be `slack` under `ceiling`, and the way across the edge.

    `edge` is a start and a span, and `measure(shape, point)` gives a gap and a normal. The way across is the
    blend of normals that is square to the edge. That leads out even on a box's edge, where the gradient
    jumps. A sharp edge makes it short.
    """
    start, span = edge
    lowest = low if low.gap < high.gap else high
    for _ in range(_MOST_QUERIES):
        fall, rise, width = dot(low.normal, span), dot(high.normal, span), high.share - low.share
        step = (low.gap - high.gap + rise * width) / (rise - fall)
        floor = low.gap + fall * step  # the lowest that the tangents let the distance be
        if not 0.0 < step < width:
            step, floor = 0.5 * width, min(low.gap + fall * width, high.gap - rise * width)
        if floor > min(lowest.gap, ceiling) - slack:
            break
        gap, normal = measure(shape, add_scaled(start, span, low.share + step))
        middle = Sample(low.share + step, gap, normal)
        low, high = (middle, high) if dot(normal, span) < 0.0 else (low, middle)
        lowest = middle if gap < lowest.gap else lowest
    fall, rise = dot(low.normal, span), dot(high.normal, span)
    return lowest, add_scaled(low.normal, sub(high.normal, low.normal), fall / (fall - rise))
