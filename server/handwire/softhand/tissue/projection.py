"""These kernels make one XPBD iteration over each kind of constraint (PhysHand's Algorithm 1, lines 7 to 13).

With one iteration in each substep the multipliers are always zero on entry, so none is stored.
`mobility` is a vertex's inverse mass: 1 for flesh and skin, 0 for bone. `active` masks the regions to solve.
"""

from typing import NamedTuple

from handwire.geometry.vectors import add_scaled, dot, load, store
from handwire.kernels.compiling import Array, Floats, kernel
from handwire.softhand.tissue.constraints import bend, edge, volume

SINE, COSINE = range(2)


class Constraints(NamedTuple):
    vertices: Array
    """(n, 2 or 4). They are unsigned, which spares the kernels numpy's check for negative indices."""
    rest: Floats
    """These are (n,) lengths, (n, 1) volumes, or the (n, 2) SINE and COSINE of bends."""
    compliances: Floats
    """They are divided by the squared substep, and are in the units of `mobility`."""
    starts: Array
    """(regions + 1,): each region's first row."""


@kernel
def project_edges(x: Floats, mobility: Floats, edges: Constraints, active: Array) -> None:
    vertices, rest, compliances, starts = edges
    for region in range(len(active)):
        if not active[region]:
            continue
        for k in range(starts[region], starts[region + 1]):
            i, j = vertices[k, 0], vertices[k, 1]
            a, b, wa, wb = load(x, i), load(x, j), mobility[i], mobility[j]
            error, gradient = edge(a, b, rest[k])
            step = error / (wa + wb + compliances[k])
            store(x, i, add_scaled(a, gradient, -step * wa))
            store(x, j, add_scaled(b, gradient, step * wb))


@kernel
def project_quads(x: Floats, mobility: Floats, quads: Constraints, active: Array) -> None:
    """Project volumes or bends, which both join four vertices. Only a bend has two rest values."""
    vertices, rest, compliances, starts = quads
    for region in range(len(active)):
        if not active[region]:
            continue
        for k in range(starts[region], starts[region + 1]):
            i, j, m, n = vertices[k, 0], vertices[k, 1], vertices[k, 2], vertices[k, 3]
            a, b, c, d = load(x, i), load(x, j), load(x, m), load(x, n)
            wa, wb, wc, wd = mobility[i], mobility[j], mobility[m], mobility[n]
            if rest.shape[1] == 1:
                error, ga, gb, gc, gd = volume(a, b, c, d, rest[k, 0])
            else:
                error, ga, gb, gc, gd = bend(a, b, c, d, rest[k, SINE], rest[k, COSINE])
            weight = wa * dot(ga, ga) + wb * dot(gb, gb) + wc * dot(gc, gc) + wd * dot(gd, gd)
            step = -error / (weight + compliances[k])
            store(x, i, add_scaled(a, ga, step * wa))
            store(x, j, add_scaled(b, gb, step * wb))
            store(x, m, add_scaled(c, gc, step * wc))
            store(x, n, add_scaled(d, gd, step * wd))
