"""Scripted hands and the objects that they close on. Places are in hand lengths, in the anatomical frame."""

import numpy as np
from scipy.spatial.transform import Rotation

from handwire.hand.anatomy import anatomy_of
from handwire.hand.joints import FLEXIONS, SPREAD, TWIST
from handwire.hand.kinematics import pose_points
from handwire.hand.rig_files import load_rig
from handwire.rigid.hand import RigidHand
from handwire.scene.objects import Scene
from handwire.scene.scene_format import parse_object
from handwire.scene.shapes import distances
from handwire_loadtest.benchmarks.contact.solo import Solo

RIG = load_rig("weart-left")
AT_ORIGIN = np.array([0, 0, 0, 0, 0, 0, 1.0])
DT = 1 / 90

# Degrees: the thumb's three flexions, spread and twist, then the flexions of index, middle, and the others.
OPEN = (-25, 0, 0, 10, 0), (0, 5, 5), (0, 5, 5), (0, 5, 5)
PINCH = (12, 22, 15, -12, 10), (48, 45, 25), (10, 12, 8), (5, 10, 8)
TRIPOD = (22, 22, 15, -12, 10), (48, 45, 25), (52, 48, 25), (5, 10, 8)
GRASP = (-8, 15, 15, -5, 15), (35, 30, 20), (35, 30, 20), (35, 30, 20)
FIST = (15, 45, 45, -10, 10), (70, 90, 50), (70, 90, 50), (70, 90, 50)


def angles_of(shape, rig=RIG, closure=1.0):
    """The pose that lies `closure` of the way from the open hand to a shape."""
    thumb, *fingers = (
        np.radians(a) + closure * np.radians(np.subtract(b, a)) for a, b in zip(OPEN, shape, strict=True)
    )
    coordinates = anatomy_of(rig).rest.copy()
    coordinates[0, [*FLEXIONS, SPREAD, TWIST]] = thumb
    coordinates[1:, FLEXIONS], coordinates[1:, SPREAD] = [*fingers, fingers[-1]], 0.0
    return anatomy_of(rig).angles(coordinates)


def closing(shape, rig=RIG, frames=30, still=25):
    return [angles_of(shape, rig, closure) for closure in np.linspace(0, 1, frames)] + [
        angles_of(shape, rig)
    ] * still


def place(where, rig=RIG):
    anatomy = anatomy_of(rig)
    return (rig.points[0] + anatomy.palm_axes @ where * anatomy.length).tolist()


def aligned(axis, rig=RIG):
    """The rotation that lays a shape's Y along an anatomical direction, and its X forwards."""
    axes = anatomy_of(rig).palm_axes
    return (
        Rotation.align_vectors([axes @ axis, axes[:, 1]], np.eye(3)[[1, 0]], [np.inf, 1])[0]
        .as_quat()
        .tolist()
    )


def pinched_ball(rig=RIG, **fields):
    middle = pose_points(rig, angles_of(PINCH, rig))[[4, 8]].mean(axis=0)
    return {"id": 1, "shape": "sphere", "radius": 0.012, "position": middle.tolist(), **fields}


def hand_among(*objects, rig=RIG, rules="intent"):
    items = tuple(parse_object({"id": k + 1, **item}) for k, item in enumerate(objects))
    return Solo(rig, Scene(items, grip=rules), RigidHand)


def least_gap(shapes, vertices, faces, k=0):
    """From object k to the skin, by 15 samples on each nearby face: independent of the collision search."""
    at_vertices = distances(shapes, k, vertices)
    near = faces[at_vertices[faces].min(axis=1) < 0.008]
    shares = np.array([(i, j, 4 - i - j) for i in range(5) for j in range(5 - i)]) / 4
    return distances(shapes, k, (shares @ vertices[near]).reshape(-1, 3)).min(initial=at_vertices.min())


def play(hand, poses, palms=None):
    """The first object's grip, and its least gap to the skin, after each frame."""
    grips, gaps = [], []
    for k, angles in enumerate(poses):
        hand.step(angles, AT_ORIGIN if palms is None else palms[k], DT)
        grips.append(int(hand.grips[0]))
        gaps.append(least_gap(hand.shapes, hand.skin_vertices(), hand.collider.skin.faces))
    return np.array(grips), np.array(gaps)


def changes(grips):
    """The grips in the order in which they came, each once."""
    return [int(grip) for k, grip in enumerate(grips) if k == 0 or grip != grips[k - 1]]


def touching(hand):
    return {int(segment) for segment in hand.tracker.contacts["segment"]}


def mesh_object(mesh, **fields):
    return {"shape": "mesh", "vertices": mesh.vertices.tolist(), "triangles": mesh.faces.tolist(), **fields}


def winding_numbers(vertices, faces, points):
    """1 inside the surface and 0 outside."""
    a, b, c = (vertices[corner] - points[:, None] for corner in faces.T)
    la, lb, lc = (np.linalg.norm(v, axis=2) for v in (a, b, c))
    below = la * lb * lc + (a * b).sum(2) * lc + (b * c).sum(2) * la + (c * a).sum(2) * lb
    return np.arctan2((a * np.cross(b, c)).sum(2), below).sum(1) / (2 * np.pi)
