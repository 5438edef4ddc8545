"""A skinned hand among shapes: poses it and what it carries, and finds their contacts."""

import math

import numpy as np

from handwire.geometry.motors import apply, from_pose, load_motor
from handwire.geometry.vectors import add, length, load, scale, sub
from handwire.hand.anatomy import anatomy_of
from handwire.hand.layout import KNUCKLES
from handwire.hand.rig import Rig
from handwire.hand.skeleton import BONES, FIRST_BONES, LAST_BONES, PALM, SEGMENTS, place
from handwire.kernels.compiling import Array, Floats, kernel
from handwire.rigid.contact_solver import PULL, Linkage, Obstacles
from handwire.rigid.loads import Load, attach, carry
from handwire.rigid.pose import FINGERS, POSITION, HandPose, levers_of
from handwire.scene.shapes import Shapes, distance, pack
from handwire.skin.collision import Search, Surface, find_contacts, fit_spheres, nearby_objects, surface
from handwire.skin.contacts import CONTACT, LOAD, set_vector, vector
from handwire.skin.patches import quad_patches
from handwire.skin.skin import Skin, skin_of
from handwire.skin.skinning import blend_motors

# In hand lengths. For a hand of 18 cm, 0.001 is 0.18 mm.
STRIDE = 0.035
"""The longest move between two looks for contacts."""
EXACT = 0.012
"""Within this, whole triangles are tested, not only their corners."""
_REST = 0.0008  # the gap that is left at a contact
_EMBEDDED = 0.015

MOST_NEARBY = 32
_POSING_WORK = 500  # what posing the skin and solving its contacts take, beside the search
_MOST_CONTACTS, _MOST_OF_SKIN, _MOST_OF_LOAD = 1024, 256, 64
# Keeps a squeezing finger where it landed. It slides on large fixed things, or a table would halt a pinch.
_FRICTION = 1.2


def _pulls(skin: Skin) -> Array:
    weights = skin.weights[skin.faces].mean(axis=1)[:, :BONES].reshape(len(skin.faces), FINGERS, -1)
    pulls = np.zeros(len(weights), PULL)
    pulls["finger"] = weights.sum(axis=2).argmax(axis=1)
    pulls["shares"] = weights[np.arange(len(weights)), pulls["finger"], ::-1].cumsum(axis=1)[:, ::-1]
    return pulls


class HandCollider:
    def __init__(self, rig: Rig) -> None:
        self.skin, self.skeleton, self.length = skin_of(rig), skin_of(rig).skeleton, anatomy_of(rig).length
        self.surface = surface(quad_patches(self.skin), np.empty_like(self.skin.vertices), math.inf)
        self.motors, self._axes = np.empty((SEGMENTS, 8)), np.empty((4 * BONES, 3))
        axes, rest = self._axes.reshape(BONES, 4, 3), _REST * self.length
        self.linkage = Linkage(self.motors, axes, self.skeleton.ends, _pulls(self.skin), rest)
        self.search = Search(STRIDE * self.length, EXACT * self.length, True)
        # A load's triangles can be large, so their corners say little.
        self._load_search = Search(STRIDE * self.length, STRIDE * self.length, True)
        self._contacts, self._clearances = np.zeros(_MOST_CONTACTS, CONTACT), np.empty(SEGMENTS)
        self._palm_reach = np.linalg.norm(self.skin.vertices[self.skin.segments == PALM], axis=1).max()

        # A sphere that contains the hand in any pose.
        self._centre, self._swept = rig.points[KNUCKLES].mean(axis=0), np.empty(3)
        roots = np.linalg.norm(self.skeleton.joints[FIRST_BONES] - self._centre, axis=1)
        fingers = roots + levers_of(self.skeleton)[FIRST_BONES] + self.skin.radii[LAST_BONES]
        self._radius = max(fingers.max(), np.linalg.norm(self.skin.vertices - self._centre, axis=1).max())
        self.work = 0
        """A running count of what `find_contacts` has cost, in the unit of `ShapeQuery.work`."""
        self.use(pack(()), {})

    def use(self, shapes: Shapes, loads: dict[int, Load]) -> None:
        self.shapes, self.loads = shapes, loads
        """`loads` is by row."""
        self.ignored: set[int] = set()
        """Rows that the hand passes through."""
        count, (world, carried) = len(shapes.ids), np.full((2, SEGMENTS + 1), np.inf)
        self.obstacles = Obstacles(
            np.zeros(count, bool), np.zeros(count), world, carried, np.zeros(SEGMENTS + 1)
        )
        self._nearby = np.empty(count, np.int64)
        for touching in (self.surface, *(held.surface for held in loads.values())):
            touching.forget()
        self.set_gripped([])

    def set_gripped(self, gripped: list[int]) -> None:
        """Call it when the gripped rows or `loads` have changed."""
        shapes, obstacles = self.shapes, self.obstacles
        self.gripped = np.zeros(len(shapes.ids), bool)
        self.gripped[gripped] = True
        self._carried = np.array(list(self.loads), np.int64)
        obstacles.carried[:], obstacles.carried[self._carried] = False, True
        obstacles.frictions[:] = _FRICTION * ((shapes.masses > 0.0) | (shapes.bounds < self.length))
        obstacles.frictions[gripped] = _FRICTION
        obstacles.reaches[PALM], obstacles.reaches[LOAD] = self._palm_reach, 0.0

    def pick_up(self, k: int, held: Load, pose: HandPose) -> None:
        shapes = self.shapes
        self.loads[k] = held
        self.place_in_hand(k, pose)
        others = self.nearby(pose, pose)
        held.embedded = set(shapes.ids[self._deep_in(held, others[others != k], _EMBEDDED)].tolist())

    def place_in_hand(self, k: int, pose: HandPose) -> None:
        """Keep a carried object where it is now."""
        attach(pose.palm, self.shapes.positions, self.shapes.rotations, k, self.loads[k].in_palm)
        self.move_loads(pose)

    def move_loads(self, pose: HandPose) -> None:
        for k, held in self.loads.items():
            carry(
                pose.palm, held.in_palm, held.surface.motor, self.shapes.positions, self.shapes.rotations, k
            )

    def nearby(self, start: HandPose, end: HandPose) -> Array:
        """What else the hand or a load can come near between two poses; of many, the nearest."""
        shapes, radius, origin = self.shapes, self._radius, start.palm[POSITION].tolist()
        if self.loads:
            self.move_loads(start)
            reach = max(
                math.dist(shapes.positions[k].tolist(), origin) + shapes.bounds[k] for k in self.loads
            )
            self.obstacles.reaches[LOAD], radius = reach, max(radius, reach + math.hypot(*self._centre))
        radius += _sweep(self._centre, start.palm, end.palm, self._swept) + self.search.margin
        found = self._nearby[: nearby_objects(shapes, self._swept, radius, self._nearby)].tolist()
        rows = np.array([k for k in found if k not in self.loads and k not in self.ignored], np.int64)
        if len(rows) > MOST_NEARBY:
            self.pose_bones(start)
            gaps = _nearest_joints(shapes, rows, self.skeleton.ends, self.motors)
            for k in self.loads:
                apart = np.linalg.norm(shapes.positions[rows] - shapes.positions[k], axis=1)
                gaps = np.minimum(gaps, np.maximum(apart - shapes.bounds[rows] - shapes.bounds[k], 0.0))
            rows = rows[np.argsort(gaps)[:MOST_NEARBY]]
        return rows

    def pose_bones(self, pose: HandPose) -> None:
        place(self.skeleton, pose.joints, pose.palm, self.motors, self._axes)

    def pose_skin(self, pose: HandPose) -> None:
        """Update the linkage, the skin's vertices and the loads."""
        self.pose_bones(pose)
        blend_motors(self.motors, self.skin.binding, self.skin.vertices, self.surface.vertices)
        self.move_loads(pose)

    def find_contacts(self, pose: HandPose, objects: Array) -> Array:
        """Pose the hand, and return its contacts with its loads and the `objects`, and those of the loads."""
        skin, obstacles, contacts = self.surface, self.obstacles, self._contacts
        self.work += _POSING_WORK
        self.pose_skin(pose)
        fit_spheres(skin.vertices, skin.patches, skin.spheres)
        count = self._find(skin, objects, self.search, 0, _MOST_OF_SKIN)
        obstacles.world_clearances[:SEGMENTS], obstacles.world_clearances[LOAD] = self._clearances, np.inf
        count = self._find(skin, self._carried, self.search, count, _MOST_OF_SKIN)
        obstacles.carried_clearances[:SEGMENTS] = self._clearances
        for held in self.loads.values():
            others = (
                objects[~np.isin(self.shapes.ids[objects], list(held.embedded))] if held.embedded else objects
            )
            count = self._find(held.surface, others, self._load_search, count, _MOST_OF_LOAD)
            obstacles.world_clearances[LOAD] = min(obstacles.world_clearances[LOAD], self._clearances.min())
        return contacts[:count].copy()

    def update_embedded(self) -> None:
        """A load that has come clear of an object in which it was embedded stops at it from now on."""
        for held in self.loads.values():
            if held.embedded:
                rows = np.flatnonzero(np.isin(self.shapes.ids, list(held.embedded)))
                held.embedded = set(self.shapes.ids[self._deep_in(held, rows, 0.0)].tolist())

    def _deep_in(self, held: Load, objects: Array, depth: float) -> Array:
        found = self._contacts[: self._find(held.surface, objects, self._load_search, 0, _MOST_OF_SKIN)]
        return found["object"][found["gap"] < -depth * self.length]

    def _find(self, touching: Surface, objects: Array, search: Search, count: int, most: int) -> int:
        """Add to the first `count` contacts, and return the new number."""
        if not len(objects):
            self._clearances.fill(np.inf)
            return count
        room = self._contacts[count : count + most]
        found, work = find_contacts(touching, self.shapes, objects, search, room, self._clearances)
        self.work += work
        return count + found


@kernel
def _sweep(centre: Floats, start: Floats, end: Floats, middle: Floats) -> float:
    """Write the middle of a point's way between two poses of the palm, and return half the way's length."""
    a, b = apply(from_pose(start), vector(centre)), apply(from_pose(end), vector(centre))
    set_vector(middle, scale(add(a, b), 0.5))
    return 0.5 * length(sub(a, b))


@kernel
def _nearest_joints(shapes: Shapes, objects: Array, ends: Floats, motors: Floats) -> Floats:
    gaps = np.full(len(objects), np.inf)
    for i in range(len(objects)):
        for bone in range(len(ends)):
            gaps[i] = min(
                gaps[i], distance(shapes, objects[i], apply(load_motor(motors, bone), load(ends, bone)))[0]
            )
    return gaps
