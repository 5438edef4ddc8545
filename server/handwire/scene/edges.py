"""Searches an edge for the minimum of a distance that falls at its start and rises at its end.

Each query goes where the tangents at the ends of a bracket cross. The caller makes the queries, so the
search serves any distance field. `span` is the edge as a vector.
"""

from typing import NamedTuple

from handwire.geometry.vectors import Vec, add_scaled, dot, sub
from handwire.kernels.compiling import inlined_kernel


class Sample(NamedTuple):
    share: float
    """How far along the edge it lies, from 0 to 1."""
    gap: float
    normal: Vec


class Bracket(NamedTuple):
    falling: Sample
    rising: Sample


@inlined_kernel
def next_query(bracket: Bracket, span: Vec) -> tuple[float, float]:
    """Return the share at which to ask next, and the lowest that the tangents let the distance be."""
    low, high = bracket
    fall, rise, width = dot(low.normal, span), dot(high.normal, span), high.share - low.share
    step = (low.gap - high.gap + rise * width) / (rise - fall)
    if 0.0 < step < width:
        return low.share + step, low.gap + fall * step
    return low.share + 0.5 * width, min(low.gap + fall * width, high.gap - rise * width)


@inlined_kernel
def narrowed(bracket: Bracket, span: Vec, middle: Sample) -> Bracket:
    return (
        Bracket(middle, bracket.rising)
        if dot(middle.normal, span) < 0.0
        else Bracket(bracket.falling, middle)
    )


@inlined_kernel
def lowest(bracket: Bracket) -> Sample:
    return bracket.falling if bracket.falling.gap < bracket.rising.gap else bracket.rising


@inlined_kernel
def across(bracket: Bracket, span: Vec) -> Vec:
    """Return the blend of the two normals that is square to the edge.

    That is the way out even on a box's edge, where the gradient jumps. A sharp edge makes it short.
    """
    low, high = bracket.falling.normal, bracket.rising.normal
    return add_scaled(low, sub(high, low), dot(low, span) / (dot(low, span) - dot(high, span)))
