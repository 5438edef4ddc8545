"""Layered collision against brute force, on seeded random scenes."""

import numpy as np
import pytest
import trimesh
from scipy.spatial.transform import Rotation

from handwire.hand.skeleton import read_angles
from handwire.rigid.pose import straight_pose
from handwire.scene.shapes import distances
from handwire.skin.collision import Search, find_contacts
from handwire.skin.contacts import CONTACT
from tests.grasp.hands import FIST, angles_of, hand_among, mesh_object, winding_numbers

MARGIN = 0.002
TORUS = trimesh.creation.torus(0.015, 0.004, 12, 6)
LEAF = trimesh.Trimesh([[0, 0, 0.02], [0.02, 0, -0.01], [-0.02, 0, -0.01]], [[0, 1, 2]])


def random_scene(seed):
    """A hand's collider, its pose, and objects of every shape: on its skin, near it and far away."""
    rng = np.random.default_rng(seed)
    angles, palm = (
        angles_of(FIST, closure=rng.random()),
        [*rng.normal(size=3), *Rotation.random(rng=rng).as_quat()],
    )
    skin = hand_among().collider.skin.posed(angles, palm)
    objects = []
    for k in range(21):
        radius = rng.uniform(0.002, 0.015)
        sizes = {
            "radius": radius,
            "height": radius * rng.uniform(2, 6),
            "size": rng.uniform(0.002, 0.04, 3).tolist(),
        }
        shape = ("sphere", "box", "capsule", "cylinder", "cone", TORUS, LEAF)[k % 7]
        position = skin[rng.integers(len(skin))] + rng.normal(0, (0.006, 0.02, 0.2)[k // 7], 3)
        pose = {"position": position.tolist(), "rotation": rng.normal(size=4).tolist()}
        objects.append({"shape": shape, **sizes, **pose} if k % 7 < 5 else mesh_object(shape, **pose))
    objects.append({"shape": "plane", "position": [9, skin[:, 1].min() + 0.001, 9]})
    collider, state = hand_among(*objects).collider, straight_pose()
    state.palm[:] = palm
    read_angles(collider.skeleton, angles, state.joints)
    return collider, state


def layered(collider, state, margin, rough=False):
    """One object at a time, since a hand keeps only its 256 nearest contacts."""
    collider.search = Search(margin, 3 * MARGIN, rough)
    nearby = collider.nearby(state, state)
    assert len(nearby) < len(collider.shapes.ids)
    return np.concatenate([collider.find_contacts(state, np.array([k])) for k in nearby])


def by_pair(collider, contacts):
    return {
        (int(row["object"]), int(row["face"]) // collider.surface.patches.face_starts[1]): row["gap"]
        for row in contacts
    }


@pytest.mark.parametrize("seed", range(5))
def test_the_layers_find_exactly_the_pairs_that_brute_force_finds(seed):
    collider, state = random_scene(seed)
    found = by_pair(collider, layered(collider, state, MARGIN))
    endless = np.tile([0, 0, 0, 1e9], (16 + len(collider.surface.patches.segments), 1))
    contacts, objects = np.zeros(6000, CONTACT), np.arange(len(collider.shapes.ids))
    collider.surface.forget()
    everything = (
        collider.surface._replace(spheres=endless),
        collider.shapes,
        objects,
        Search(np.inf, np.inf, False),
    )
    count, _ = find_contacts(*everything, contacts, np.empty(16))
    assert count == len(objects) * len(collider.surface.patches.segments)
    assert set(found) == {pair for pair, gap in by_pair(collider, contacts[:count]).items() if gap <= MARGIN}
    assert len(found) > 20


@pytest.mark.parametrize("seed", range(2))
def test_gaps_are_those_of_densely_sampled_triangles(seed):
    collider, state = random_scene(seed)
    contacts = layered(collider, state, MARGIN)
    found = by_pair(collider, contacts)
    assert len(found) > 20 and (contacts["gap"] > 1e-4).any()
    shares = np.array([(i, j, 12 - i - j) for i in range(13) for j in range(13 - i)]) / 12
    patches = (shares @ collider.surface.vertices[collider.skin.faces]).reshape(
        len(collider.surface.patches.segments), -1, 3
    )
    for k in range(len(collider.shapes.ids)):
        for patch in np.flatnonzero(distances(collider.shapes, k, patches.mean(axis=1)) < 0.025):
            sampled = distances(collider.shapes, k, patches[patch]).min()
            gap = found.get((k, patch), np.inf)
            # Samples lie up to a millimetre apart, so they can only overestimate.
            assert gap < 0 or sampled - 0.0008 <= gap
            assert min(gap, MARGIN) <= max(sampled, 0) + 1e-4
    for row in contacts:
        k, point = int(row["object"]), row["point"][None]
        on_object = point - row["gap"] * row["normal"]
        if row["gap"] > 1e-4:
            assert abs(distances(collider.shapes, k, on_object)[0]) < 1e-6
        elif distances(collider.shapes, k, point)[0] > 0.001:  # the object lies under the skin, in the flesh
            assert winding_numbers(collider.surface.vertices, collider.skin.faces, on_object)[0] > 0.5


def test_a_needle_between_the_skins_vertices_is_found():
    collider = hand_among().collider
    face = collider.skin.faces[
        np.argmax(trimesh.Trimesh(collider.skin.vertices, collider.skin.faces, process=False).area_faces)
    ]
    a, b, c = collider.skin.vertices[face]
    outward = np.cross(b - a, c - a) / np.linalg.norm(np.cross(b - a, c - a))
    position = ((a + b + c) / 3 + 0.0195 * outward).tolist()
    pose = {
        "position": position,
        "rotation": Rotation.align_vectors([-outward], [[0, 1, 0]])[0].as_quat().tolist(),
    }
    cone = trimesh.creation.cone(0.001, 0.04, 8).apply_translation([0, 0, -0.02])
    cone.vertices = cone.vertices[:, [1, 2, 0]]
    for needle in ({"shape": "cone", "radius": 0.001, "height": 0.04, **pose}, mesh_object(cone, **pose)):
        collider, state = hand_among(needle).collider, straight_pose()
        read_angles(collider.skeleton, collider.skin.rig.rest_angles, state.joints)
        collider.search = Search(0.0, MARGIN, True)
        contacts = collider.find_contacts(state, np.array([0]))
        assert distances(collider.shapes, 0, collider.surface.vertices).min() > 0.002
        assert contacts["gap"] == pytest.approx([-0.0005], abs=1e-6)


@pytest.mark.parametrize("seed", range(2))
def test_a_rough_search_of_a_moving_hand_misses_no_overlap_with_a_mesh(seed):
    (collider, state), (exact, _) = random_scene(seed), random_scene(seed)
    overlaps = 0
    for shift in np.random.default_rng(seed).normal(0, 0.0005, (8, 3)):
        state.palm[:3] += shift
        rough, found = layered(collider, state, 3 * MARGIN, rough=True), layered(exact, state, MARGIN)
        for k in set(found["object"].tolist()):
            if distances(exact.shapes, k, found["point"][found["object"] == k]).min() < 0:
                overlaps += 1
                assert rough["gap"][rough["object"] == k].min() < 5e-5
    assert overlaps > 20
