"""These are PhysHand's constraints (equations 2, 3 and 6). Each also returns its gradient at every vertex."""

from handwire.geometry.trigonometry import arctan2
from handwire.geometry.vectors import Vec, add, add_scaled, cross, dot, length, scale, sub
from handwire.kernels.compiling import inlined_kernel

_TINY = 1e-40


@inlined_kernel
def edge(a: Vec, b: Vec, rest: float) -> tuple[float, Vec]:
    """Return the stretch in metres and its gradient at `a`. The gradient at `b` is the opposite."""
    span = sub(a, b)
    now = length(span)
    return now - rest, scale(span, 1.0 / (now + _TINY))


@inlined_kernel
def volume(a: Vec, b: Vec, c: Vec, d: Vec, rest: float) -> tuple[float, Vec, Vec, Vec, Vec]:
    """Return six times the tetrahedron's signed volume, less `rest`."""
    ab, ac, ad = sub(b, a), sub(c, a), sub(d, a)
    at_b, at_c, at_d = cross(ac, ad), cross(ad, ab), cross(ab, ac)
    return dot(at_d, ad) - rest, scale(add(add(at_b, at_c), at_d), -1.0), at_b, at_c, at_d


@inlined_kernel
def bend(
    a: Vec, b: Vec, c: Vec, d: Vec, rest_sine: float, rest_cosine: float
) -> tuple[float, Vec, Vec, Vec, Vec]:
    """Return the radians by which triangles abc and bad have folded about ab since rest.

    The angle is signed. The paper's arccos cannot tell a ridge from a groove, and has no gradient when flat.
    """
    hinge, ac, ad = sub(b, a), sub(c, a), sub(d, a)
    first, second = cross(hinge, ac), cross(ad, hinge)
    span = length(hinge)
    sine, cosine = -span * dot(first, ad), dot(first, second)
    fold = arctan2(sine * rest_cosine - cosine * rest_sine, cosine * rest_cosine + sine * rest_sine)
    at_c = scale(first, -span / (dot(first, first) + _TINY))
    at_d = scale(second, -span / (dot(second, second) + _TINY))
    along = -1.0 / (span * span + _TINY)
    at_b = add_scaled(scale(at_c, dot(ac, hinge) * along), at_d, dot(ad, hinge) * along)
    return fold, scale(add(add(at_b, at_c), at_d), -1.0), at_b, at_c, at_d
