"""This module holds the moving vertices, and makes the prediction that starts each substep.

Flesh is carried along by its bones, and only its motion relative to them has inertia. So a jump in
tracking cannot tear it off, and its mass is free to be what makes one iteration stiff enough.
"""

from typing import NamedTuple

import numpy as np

from handwire.geometry.vectors import (
    Vec,
    add,
    add_scaled,
    compose,
    dot,
    load,
    load_matrix,
    rotate,
    scale,
    store,
    store_matrix,
    sub,
    unit,
)
from handwire.hand.layout import JOINTS
from handwire.hand.skeleton import BONES, LAST_BONES, PALM, SEGMENTS, Skeleton
from handwire.kernels.compiling import Array, Floats, kernel
from handwire.softhand.build.inset import vertex_normals
from handwire.softhand.build.layers import Layers
from handwire.softhand.dynamics.posture import Posture
from handwire.softhand.tuning import FLESH


class Flesh(NamedTuple):
    rest: Floats
    bones: Array
    weights: Floats
    thickness: Floats
    """(V,): the metres from the skin to the bone."""
    areas: Floats
    """(V,): each skin vertex's share of the skin."""
    compliance: float
    """A skin vertex moves this many metres for a newton within a substep, before it hardens."""
    x: Floats
    anchors: Floats
    """These are every vertex's position in the world, and where the bones alone would put it."""
    offsets: Floats
    """These led from the anchors to the vertices of skin and flesh one substep ago."""
    hardness: Floats
    compliances: Floats
    """(V,): `compliance` over `hardness`."""


def build_flesh(layers: Layers, skeleton: Skeleton) -> Flesh:
    count, rest = layers.skin_count, layers.vertices - skeleton.centre
    areas = np.linalg.norm(vertex_normals(rest[:count], layers.faces), axis=1)
    compliance = skeleton.size**3 / float(
        FLESH.firmness * areas[np.isin(layers.bones[:, 0], LAST_BONES)].mean()
    )
    return Flesh(
        rest=rest,
        bones=layers.bones.astype(np.uint32),
        weights=layers.weights,
        thickness=np.linalg.norm(rest[:count] - rest[-count:], axis=1),
        areas=areas,
        compliance=compliance,
        x=rest.copy(),
        anchors=rest.copy(),
        offsets=np.zeros((layers.free_count, 3)),
        hardness=np.ones(count),
        compliances=np.full(count, compliance),
    )


@kernel
def carry(flesh: Flesh, rest_points: Floats, posture: Posture) -> None:
    """Move the anchors to a posture by linear blending, and every vertex with its anchor."""
    turns, shifts = np.empty((SEGMENTS, 3, 3)), np.empty((SEGMENTS, 3))
    palm, origin = load_matrix(posture.turns, PALM), load(posture.origin, 0)
    store_matrix(turns, PALM, palm)
    store(shifts, PALM, origin)
    for bone in range(BONES):
        turn, j = compose(palm, load_matrix(posture.turns, bone)), JOINTS[bone]
        store_matrix(turns, bone, turn)
        joint = add(origin, rotate(palm, load(posture.points, j)))
        store(shifts, bone, sub(joint, rotate(turn, load(rest_points, j))))

    rest, bones, weights, x, anchors = flesh.rest, flesh.bones, flesh.weights, flesh.x, flesh.anchors
    for shell in range(0, len(rest), len(bones)):
        for v in range(len(bones)):
            at, anchor = shell + v, (0.0, 0.0, 0.0)
            for i in range(bones.shape[1]):
                if weights[v, i] == 0.0:
                    break
                moved = add(
                    load(shifts, bones[v, i]), rotate(load_matrix(turns, bones[v, i]), load(rest, at))
                )
                anchor = add_scaled(anchor, moved, weights[v, i])
            store(x, at, add(anchor, sub(load(x, at), load(anchors, at))))
            store(anchors, at, anchor)


@kernel
def predict_flesh(
    flesh: Flesh, regions: Array, active: Array, fall: Vec, recovery: float, shear: float, swell: float
) -> None:
    """Move the vertices of the active regions ahead, relative to the bones (PhysHand's Algorithm 1, line 3).

    `fall` is gravity times the squared substep. `swell` is a push outwards, in thicknesses.
    """
    x, anchors, offsets, hardness = flesh.x, flesh.anchors, flesh.offsets, flesh.hardness
    thickness, compliances, bones = flesh.thickness, flesh.compliances, flesh.bones
    for v in range(len(bones)):
        if not active[regions[v]]:
            continue
        bone = load(anchors, len(offsets) + v)
        outward = unit(sub(load(anchors, v), bone))
        for at in range(v, len(offsets), len(bones)):
            anchor = load(anchors, at)
            offset = sub(load(x, at), anchor)
            ahead = add_scaled(scale(offset, 1.0 - shear), outward, (shear - recovery) * dot(offset, outward))
            ahead = add_scaled(ahead, sub(offset, load(offsets, at)), FLESH.momentum)
            ahead = add_scaled(ahead, sub(anchor, bone), swell)
            store(offsets, at, offset)
            store(x, at, add(anchor, add(ahead, fall)))
        # As in real flesh, force rises steeply near the bone, which keeps objects off it.
        squeeze = dot(load(offsets, v), load(offsets, v)) / (FLESH.hardening_depth * thickness[v]) ** 2
        hardness[v] += FLESH.hardening_rate * (min(1.0 + squeeze * squeeze, FLESH.hardest) - hardness[v])
        compliances[v] = flesh.compliance / hardness[v]
