import numpy as np
import pytest
import trimesh

from handwire.scene.mesh import LEAF
from handwire.scene.mesh_building import build_mesh
from handwire.scene.mesh_facing import nearest_facing

DEPTH, LIMIT = 0.003, 0.002


def weights_and_heights(faces, points):
    """Of points over faces, broadcast: the least barycentric weight, and the height."""
    a, b, c = np.moveaxis(faces, -2, 0)
    normal = np.cross(b - a, c - a)
    frame = np.stack([b - a, c - a, normal / np.linalg.norm(normal, axis=-1, keepdims=True)], axis=-1)
    u, v, height = np.moveaxis((np.linalg.inv(frame) @ (points - a)[..., None])[..., 0], -1, 0)
    return np.minimum(np.minimum(u, v), 1 - u - v), height


def an_edge_pierces(faces, others):
    for k in range(3):
        p, q = others[..., k, :], others[..., k - 1, :]
        first, last = weights_and_heights(faces, p)[1], weights_and_heights(faces, q)[1]
        place = p + (q - p) * (first / (first - last))[..., None]
        if ((first * last < 0) & (weights_and_heights(faces, place)[0] > 0)).any():
            return True
    return False


@pytest.mark.parametrize(
    "shape", [trimesh.creation.box([0.02] * 3), trimesh.creation.torus(0.02, 0.008, 24, 12)]
)
def test_the_lowest_corner_or_cut_is_that_of_a_look_at_every_triangle(shape):
    mesh, random, outcomes = build_mesh(shape.vertices, shape.faces), np.random.default_rng(0), set()
    for face in random.choice(shape.vertices, (80, 1)) + random.normal(0, 0.003, (80, 3, 3)):
        weights, heights = weights_and_heights(face, np.array(shape.vertices))
        expected = heights[(weights >= 0) & (heights >= -DEPTH)].min(initial=LIMIT)
        if an_edge_pierces(face, shape.triangles) or an_edge_pierces(shape.triangles, face):
            expected = min(expected, 0.0)
        normal = trimesh.unitize(np.cross(face[1] - face[0], face[2] - face[0]))
        span, corners = (0, 0, len(mesh.triangles) // LEAF, 1), tuple(map(tuple, face))
        height, point, *_ = nearest_facing(
            mesh.nodes, mesh.triangles, span, corners, tuple(normal), DEPTH, LIMIT
        )
        assert height == pytest.approx(expected, abs=1e-12)
        weight, off_face = weights_and_heights(face, np.array(point))
        assert weight > -1e-9 and abs(off_face) < 1e-12
        outcomes.add("none" if height == LIMIT else np.sign(height))
    assert outcomes >= {"none", 0, -1}
