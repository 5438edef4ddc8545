"""Decision points, culling and sampled fields, against dense samples of exact distances."""

import numpy as np
import pytest

from handwire.bodies.contacts import empty_contacts
from handwire.scene.scene_format import parse_object
from handwire.scene.shapes import distances
from handwire.skin.patches import halved_patches
from handwire.softhand.collision.detection import CULL_NOTHING, CULL_SAFELY, find_skin_contacts
from handwire.softhand.collision.queries import METHODS, REFINED
from handwire.softhand.collision.separation import separate
from handwire.world.objects import Objects
from handwire_loadtest.benchmarks.contact.soft_contact import (
    cone_test,
    fluted_bowl,
    grasped_objects,
    in_the_palm,
    making_a_fist,
)
from handwire_loadtest.benchmarks.contact.soft_scenes import sized_rig, soft_hand
from handwire_loadtest.benchmarks.contact.soft_speed import query_skin

OBJECTS = grasped_objects()
BOTH_SIDES = np.array([[0, 1, 2], [0, 2, 1]])  # closed, as the skin is
DENSE = np.array([(i, j, 200 - i - j) for i in range(201) for j in range(201 - i)]) / 200
SHARP_POINTS = {"box": (0.02, 0.0275, 0.02), "cone": (0, 0.025, 0), "cylinder": (0.025, 0.025, 0)}


def objects_of(fields):
    return Objects([parse_object({"id": 1, **fields})], gravity=np.zeros(3))


def lowest(triangle, objects, method):
    found, patches = empty_contacts(16), halved_patches(triangle, BOTH_SIDES, np.zeros(3, int))
    find_skin_contacts(
        triangle,
        patches,
        objects.dynamics.bodies,
        np.ones(1),
        method,
        CULL_NOTHING,
        found,
        np.empty(16),
        np.ones(3, bool),
    )
    return found.gaps[: found.used[0]].min()


def triangles_near(point, count=30):
    random = np.random.default_rng(1)
    shapes = random.normal(0, 0.004, (count, 3, 3))
    return point + shapes - shapes.mean(axis=1, keepdims=True) + random.normal(0, 0.0005, (count, 1, 3))


@pytest.mark.parametrize("name", SHARP_POINTS)
def test_each_method_finds_the_lowest_point_as_closely_as_it_should(name):
    objects, misses = objects_of(OBJECTS[name]), {method: [] for method in METHODS}
    for triangle in triangles_near(SHARP_POINTS[name]):
        dense = distances(objects.shapes, 0, DENSE @ triangle).min()
        for method, number in METHODS.items():
            misses[method].append(lowest(triangle, objects, number) - dense)
    assert min(min(values) for values in misses.values()) > -1e-4
    assert max(misses["refined"]) < 1e-6
    assert max(np.mean(misses["multi-res"]), np.mean(misses["opt-sdf"])) < 0.5 * np.mean(misses["vertex-sdf"])


@pytest.mark.parametrize("name", SHARP_POINTS)
def test_the_last_pass_lifts_a_triangle_off_a_sharp_point(name):
    objects, triangles = objects_of(OBJECTS[name]), triangles_near(SHARP_POINTS[name])
    assert sum(lowest(triangle, objects, REFINED) < -1e-4 for triangle in triangles) >= 5
    for triangle in triangles:
        separate(
            triangle,
            halved_patches(triangle, BOTH_SIDES, np.zeros(3, int)),
            objects.dynamics.bodies,
            REFINED,
            empty_contacts(16),
        )
        assert distances(objects.shapes, 0, DENSE @ triangle).min() > -1e-6


@pytest.mark.parametrize("name", ["sphere", "box", "bowl (mesh)"])
def test_culling_changes_no_contact(name):
    rig = sized_rig(0.18)
    hand = soft_hand(rig, [in_the_palm(rig, OBJECTS[name])])
    for step in making_a_fist(rig, 10, 40.0).steps():
        hand.step(*step)
    for method in METHODS.values():
        every, culled = (query_skin(hand, method, cull, repeats=1)[0] for cull in (CULL_NOTHING, CULL_SAFELY))
        assert len(every) > 10
        assert culled == every


@pytest.mark.parametrize("closed", [True, False])
def test_a_sampled_field_holds_its_mesh_and_stays_close_to_it(closed):
    bowl = fluted_bowl()
    objects = objects_of(bowl if closed else {**bowl, "triangles": bowl["triangles"][:500]})
    mesh, random = objects.items[0].mesh, np.random.default_rng(2)
    assert mesh.closed == closed
    corners = mesh.vertices[random.choice(mesh.faces, 100)]
    on_surface = np.einsum("nk,nki->ni", random.dirichlet([0.2] * 3, 100), corners)

    def sampled(points):
        return np.array([lowest(np.tile(point, (3, 1)), objects, REFINED) for point in points])

    assert sampled(on_surface).max() <= 0
    around = on_surface + random.normal(0, 0.001, on_surface.shape)
    assert sampled(around) == pytest.approx(distances(objects.shapes, 0, around), abs=6e-4)


def test_a_cone_pierces_a_cloth_only_under_vertex_queries():
    assert cone_test("vertex-sdf", 24, steps=7).deepest_um > 100
    assert cone_test("refined", 24, steps=7).deepest_um < 1
