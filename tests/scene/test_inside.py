"""Inside and outside, against the solid angles of every triangle of a clean version of each mesh."""

import numpy as np
import pytest
import trimesh
from scipy.spatial.transform import Rotation
from trimesh import Trimesh, creation

from handwire.bodies.mesh_grid import grid_of
from handwire.scene.mesh_queries import MOST_LEAVES, SHEET, signed_distance
from handwire.scene.scene_format import parse_object
from handwire.scene.shapes import distance, distances, pack


def object_of(*parts, **fields):
    """As a client sends it: in 32 bits, with no vertex shared."""
    soup = np.concatenate([part.triangles for part in parts]).reshape(-1, 3).astype(np.float32)
    return parse_object(
        {"id": 1, "shape": "mesh", **fields}, triangles=(soup, np.arange(len(soup)).reshape(-1, 3))
    )


def gaps(item, points):
    return distances(pack([item]), 0, np.array(points, float))


def within(parts, points):
    """By the solid angle of Van Oosterom and Strackee."""
    angles = np.zeros(len(points))
    for part in parts:
        rays = part.triangles[:, None] - points[:, None]
        a, b, c = np.moveaxis(rays / np.linalg.norm(rays, axis=3, keepdims=True), 2, 0)
        angles += 2 * np.arctan2((a * np.cross(b, c)).sum(2), 1 + (a * b + b * c + c * a).sum(2)).sum(0)
    return angles > 2 * np.pi


def box(size, centre=(0, 0, 0)):
    return creation.box(np.broadcast_to(size, 3)).apply_translation(centre)


def only(mesh, kept):
    return Trimesh(mesh.vertices, mesh.faces[kept], process=False)


def inverted(mesh):
    return Trimesh(mesh.vertices, mesh.faces[:, ::-1], process=False)


def spiky(random):
    ball = creation.icosphere(2, 0.04)
    return Trimesh(
        ball.vertices * random.uniform(0.2, 1.5, (len(ball.vertices), 1)), ball.faces, process=False
    )


# Each gives the parts that are sent, and clean parts with the same inside.
def concave(random):
    return ([spiky(random)],) * 2


def thin(random):
    blade = creation.cone(0.05, 0.1, 5).apply_scale([1, random.uniform(0.002, 0.02), 1])
    return ([blade, creation.annulus(0.06, 0.0603, 0.05, 16)],) * 2


def slivers(random):
    """Each face is split at a point on an edge, or a hair's breadth to either side of it."""
    clean = spiky(random)
    a, b, c = clean.triangles.swapaxes(0, 1)
    extra = (
        a
        + (b - a) * random.random((len(a), 1))
        + (c - a) * random.choice([0, 1e-7, -1e-6, 1e-4], (len(a), 1))
    )
    split = np.concatenate([np.stack([p, q, extra], axis=1) for p, q in ((a, b), (b, c), (c, a))])
    return [Trimesh(**trimesh.triangles.to_kwargs(split), process=False)], [clean]


def holed(random):
    clean = creation.torus(0.04, 0.018, 24, 12)
    return [only(clean, random.random(len(clean.faces)) > 0.05)], [clean]


def miswound(random):
    (sent,), clean = holed(random)
    sent.faces = np.where(random.random((len(sent.faces), 1)) < 0.5, sent.faces, sent.faces[:, ::-1])
    return [sent], clean


def overlapping(random):
    parts = [box(random.uniform(0.01, 0.08, 3), random.normal(0, 0.015, 3)) for _ in range(4)] + [
        spiky(random)
    ]
    return [*parts[:-1], parts[0], parts[-1]], parts


def touching(random):
    """Bricks that share faces, parts of faces, edges and corners."""
    parts = [box(0.02, 0.02 * cell) for cell in np.argwhere(random.random((3, 3, 3)) < 0.5)]
    return ([*parts, box([0.05, 0.02, 0.03], [0.02, -0.02, 0.01])],) * 2


def self_crossing(random):
    """A ring that is squeezed until its sides pass through each other."""
    ring = creation.torus(0.04, 0.015, 24, 8)
    ring.vertices[:, 1] -= (
        random.uniform(0.028, 0.034) * ring.vertices[:, 1] / np.hypot(*ring.vertices[:, :2].T)
    )
    return ([ring],) * 2


def nested(random):
    parts = [
        box(0.1),
        inverted(creation.icosphere(1, 0.04)),
        box(random.uniform(0.02, 0.03)),
        box(0.01, [0.04] * 3),
    ]
    return (parts,) * 2


def cracked(random):
    """A box whose sides are divided differently, so that no edge is shared."""
    clean = box(random.uniform(0.03, 0.1, 3))
    sides = [only(clean, facet) for facet in clean.facets]
    for k, times in enumerate([0, 1, 2, 2, 1, 3]):
        for _ in range(times):
            sides[k] = sides[k].subdivide()
    return sides, [clean]


def unwelded(random):
    clean = creation.icosphere(2, 0.04)
    soup = clean.triangles + random.uniform(-1e-5, 1e-5, clean.triangles.shape)
    return [Trimesh(**trimesh.triangles.to_kwargs(soup), process=False)], [clean]


KINDS = (
    concave,
    thin,
    slivers,
    holed,
    miswound,
    overlapping,
    touching,
    self_crossing,
    nested,
    cracked,
    unwelded,
)
# Metres. A cap does not follow the surface that is missing.
DOUBT = {holed: 0.003, miswound: 0.003, unwelded: 4e-5}


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("kind", KINDS)
def test_inside_distance_and_normal_agree_with_solid_angles(kind, seed):
    random = np.random.default_rng(seed)
    turn = Rotation.random(rng=random) if seed else Rotation.identity()
    sent, clean = (
        [Trimesh(turn.apply(np.array(p.vertices)), p.faces, process=False) for p in each]
        for each in kind(random)
    )
    item, doubt = object_of(*sent), DOUBT.get(kind, 2e-6)
    shapes, corners = pack([item]), np.concatenate([part.triangles for part in clean])
    on_faces = np.einsum("nk,nki->ni", random.dirichlet([0.3] * 3, 300), random.choice(corners, 300))
    points = on_faces + random.normal(size=(300, 3)) * 10 ** random.uniform(-4.5, -1.3, (300, 1))
    found, normals = map(np.array, zip(*(distance(shapes, 0, tuple(p)) for p in points), strict=True))
    inside, clear = within(clean, points), abs(found) > doubt
    assert (inside & clear).sum() > 10 and (~inside & clear).sum() > 10
    assert np.array_equal(found[clear] < 0, inside[clear])

    # No surface is nearer than the distance says, and one is where the normal leads: never a buried one.
    steps = Rotation.random(300, rng=random).apply([1, 0, 0]) * (abs(found) - doubt)[:, None]
    assert np.array_equal(within(clean, points + steps)[clear], inside[clear])
    assert (abs(gaps(item, points + steps) - found) <= np.linalg.norm(steps, axis=1) + 1e-6).all()
    if kind not in DOUBT:
        assert gaps(item, points - found[:, None] * normals) == pytest.approx(0, abs=doubt)
        surface = Trimesh(**trimesh.triangles.to_kwargs(item.mesh.triangles[:, :9].reshape(-1, 3, 3)))
        spots, faces = trimesh.sample.sample_surface(surface, 100, seed=seed)
        assert not within(clean, spots + 1e-7 * surface.face_normals[faces]).any()

    span = tuple(shapes.spans[0])
    rough = [
        signed_distance(shapes.nodes, shapes.triangles, span, tuple(p), 0.0, MOST_LEAVES, SHEET)[0]
        for p in points
    ]
    assert np.array_equal(np.array(rough)[clear] < 0, inside[clear])


def without_side(mesh, direction):
    return only(mesh, mesh.face_normals @ direction < 0.9)


CRATE = without_side(box([0.3, 0.2, 0.25]), [0, -1, 0])
CUP = without_side(
    creation.cylinder(0.04, 0.1, transform=trimesh.geometry.align_vectors([0, 0, 1], [0, 1, 0])), [0, 1, 0]
)


@pytest.mark.parametrize("crate", [CRATE, inverted(CRATE), without_side(box([0.3, 0.2, 0.25]), [0, 0, -1])])
def test_a_crate_with_no_bottom_is_solid(crate):
    points = [[0, 0.11, 0], [0, 0.09, 0], [0.01, 0, 0], [0.05, -0.09, 0], [0, -0.11, 0]]
    assert gaps(object_of(crate), points) == pytest.approx([0.01, -0.01, -0.1, -0.01, 0.01], abs=1e-6)


def terrain(height):
    ground = only(box(0.4), box(0.4).face_normals[:, 1] > 0.9).subdivide().subdivide().subdivide().subdivide()
    ground.vertices[:, 1] = height(*ground.vertices[:, ::2].T)
    return ground


SHEETS = {
    "plane": terrain(lambda x, z: 0 * x),
    "hill": terrain(lambda x, z: 0.15 * np.exp(-(x * x + z * z) / 0.1**2)),
    "waves": terrain(lambda x, z: 0.05 * np.sin(50 * x) * np.cos(40 * z)),
    "roof": terrain(lambda x, z: -abs(x)),
    "cup": CUP,
    "lattice": only(creation.icosphere(2, 0.04), np.arange(320) % 2 == 0),
    "cup with z up": without_side(creation.cylinder(0.04, 0.1), [0, 0, 1]),
    "room with no floor": inverted(CRATE.copy().apply_scale(12)),
}


@pytest.mark.parametrize("scale", [1, [-1, 1, 1]])
@pytest.mark.parametrize("name", SHEETS)
def test_a_true_sheet_keeps_two_sides(name, scale):
    item = object_of(SHEETS[name], scale=scale)
    assert not item.mesh.closed
    assert gaps(item, np.random.default_rng(0).normal(0, 0.05, (200, 3))).min() >= -SHEET


def test_a_lid_closes_a_cup_and_hollow_opens_anything():
    lid = box([0.09, 0.004, 0.09], [0, 0.053, 0])
    assert gaps(object_of(CUP, lid), [[0, 0, 0]]) == pytest.approx(-0.04, abs=3e-4)
    assert gaps(object_of(CUP, lid, hollow=True), [[0, 0, 0]]) == pytest.approx(0.04 - SHEET, abs=3e-4)


CASING = box(0.08).subdivide()


def test_two_open_halves_close_each_other():
    halves = [only(CASING, CASING.triangles_center[:, 1] * side > 0).copy() for side in (-1, 1)]
    halves[1].apply_translation([0, 0.001, 0])
    assert not object_of(halves[0]).mesh.closed
    assert (gaps(object_of(*halves), [[0, -0.02, 0], [0, 0.02, 0]]) < -0.01).all()


def test_a_finger_in_a_corner_is_pushed_out_and_not_towards_buried_faces():
    shapes = pack([object_of(box([0.2, 0.02, 0.1]), box([0.02, 0.2, 0.08]))])
    gap, normal = distance(shapes, 0, (0.007, 0.006, 0.0))
    assert (gap, *normal) == pytest.approx([-0.005, 0.6, 0.8, 0], abs=1e-5)


FLAG = only(box([0.1, 0.04, 0.1], [0.05, -0.02, 0]), box(1).face_normals[:, 1] > 0.9)


def test_a_sheet_may_stand_in_a_solid():
    found = gaps(
        object_of(box([0.04, 0.1, 0.2]), FLAG), [[0.01, 0.001, 0], [0.06, 0.002, 0], [0.06, -0.002, 0]]
    )
    assert found == pytest.approx([-0.01, 0.002 - SHEET, 0.002 - SHEET], abs=1e-6)


def test_a_tangle_has_no_inside():
    soup = np.random.default_rng(0).normal(0, 0.1, (300, 4, 3))
    assert not object_of(
        *(Trimesh(each, [[0, 1, 2], [0, 3, 1], [1, 3, 2], [2, 3, 0]]) for each in soup)
    ).mesh.closed


def test_the_soft_hands_grid_agrees():
    item = object_of(CRATE.copy().apply_scale(0.05), box([0.004, 0.03, 0.004]), FLAG.copy().apply_scale(0.2))
    grid = grid_of(item, 1)
    exact = gaps(item, grid.corner + grid.spacing * np.argwhere(np.ones(grid.samples.shape)))
    near = abs(exact) < 2 * grid.spacing
    assert grid.samples.ravel()[near] == pytest.approx(exact[near], abs=grid.spacing)
    assert np.array_equal(grid.samples.ravel()[~near] < 0, exact[~near] < 0)
