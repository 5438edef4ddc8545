"""Poses the skin and its loads, which are the objects that it carries, and finds their contacts."""

import math

import numpy as np

from handwire.geometry.motors import apply, from_pose, load_motor
from handwire.geometry.vectors import Vec, add, length, load, scale, sub
from handwire.hand.anatomy import anatomy_of
from handwire.hand.rig import Rig
from handwire.hand.skeleton import BONES, FIRST_BONES, LAST_BONES, PALM, SEGMENTS, place
from handwire.kernels.compiling import Array, Floats, kernel
from handwire.rigid.contact_solver import INFLUENCE, Linkage, Obstacles
from handwire.rigid.loads import Load, attach, carry
from handwire.rigid.pose import FINGERS, POSITION, HandPose, levers_of
from handwire.rigid.tuning import CONTACTS
from handwire.scene.shapes import Shapes, distance, pack
from handwire.skin.collision import Search, Surface, find_contacts, fit_spheres, nearby_objects, surface
from handwire.skin.contacts import CONTACT, LOAD, vector
from handwire.skin.patches import quad_patches
from handwire.skin.skin import Skin, skin_of
from handwire.skin.skinning import blend_motors

MOST_NEARBY = 32
_POSING_WORK = 500  # posing the skin and solving its contacts take this much work, beside the search
_MOST_CONTACTS, _MOST_OF_SKIN, _MOST_OF_LOAD = 1024, 256, 64


def _influences(skin: Skin) -> Array:
    weights = skin.weights[skin.faces].mean(axis=1)[:, :BONES].reshape(len(skin.faces), FINGERS, -1)
    influences = np.zeros(len(weights), INFLUENCE)
    influences["finger"] = weights.sum(axis=2).argmax(axis=1)
    from_tip = weights[np.arange(len(weights)), influences["finger"], ::-1]
    influences["shares"] = from_tip.cumsum(axis=1)[:, ::-1]
    return influences


class HandCollider:
    def __init__(self, rig: Rig) -> None:
        self.skin, self.skeleton, self.length = skin_of(rig), skin_of(rig).skeleton, anatomy_of(rig).length
        self.surface = surface(quad_patches(self.skin), np.empty_like(self.skin.vertices), math.inf)
        self.motors, self._axes = np.empty((SEGMENTS, 8)), np.empty((4 * BONES, 3))
        axes, rest = self._axes.reshape(BONES, 4, 3), CONTACTS.rest_offset * self.length
        self.linkage = Linkage(self.motors, axes, self.skeleton.ends, _influences(self.skin), rest)
        self.levers, stride = levers_of(self.skeleton), CONTACTS.stride * self.length
        self.search = Search(stride, CONTACTS.exact_gap * self.length, True)
        # A load's triangles can be large, so their corners say little.
        self._load_search = Search(stride, stride, True)
        self._contacts, self._clearances = np.zeros(_MOST_CONTACTS, CONTACT), np.empty(SEGMENTS)
        self._palm_reach = np.linalg.norm(self.skin.vertices[self.skin.segments == PALM], axis=1).max()

        # This sphere contains the hand in any pose.
        self._centre = self.skeleton.joints[FIRST_BONES[1:]].mean(axis=0)
        roots = np.linalg.norm(self.skeleton.joints[FIRST_BONES] - self._centre, axis=1)
        fingers = roots + self.levers[FIRST_BONES] + self.skin.radii[LAST_BONES]
        self._radius = max(fingers.max(), np.linalg.norm(self.skin.vertices - self._centre, axis=1).max())
        self.work = 0
        """A running count of what `find_contacts` has cost, in the unit of `ShapeQuery.work`."""
        self.use(pack(()), {})

    def use(self, shapes: Shapes, loads: dict[int, Load]) -> None:
        """Change the objects. The keys of `loads` are rows of `shapes`."""
        self.shapes, self.loads = shapes, loads
        self.ignored: set[int] = set()
        """The hand passes through the objects in these rows."""
        count, reaches = len(shapes.ids), np.zeros(SEGMENTS + 1)
        world, carried = np.full((2, SEGMENTS + 1), np.inf)
        self.obstacles = Obstacles(np.zeros(count, bool), np.zeros(count), world, carried, reaches)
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
        # Fingers slide on large fixed things, or a table would halt a pinch.
        graspable = (shapes.masses > 0.0) | (shapes.bounds < self.length) | self.gripped
        obstacles.frictions[:] = CONTACTS.friction * graspable
        obstacles.reaches[PALM], obstacles.reaches[LOAD] = self._palm_reach, 0.0

    def pick_up(self, k: int, held: Load, pose: HandPose) -> None:
        self.loads[k] = held
        self.place_in_hand(k, pose)
        held.embedded = self._deep_in(held, self.nearby(pose, pose), CONTACTS.embedded_load)

    def place_in_hand(self, k: int, pose: HandPose) -> None:
        """Keep a carried object where it is now."""
        attach(pose.palm, self.shapes.positions, self.shapes.rotations, k, self.loads[k].in_palm)
        self.move_loads(pose)

    def move_loads(self, pose: HandPose) -> None:
        shapes = self.shapes
        for k, held in self.loads.items():
            carry(pose.palm, held.in_palm, held.surface.motor, shapes.positions, shapes.rotations, k)

    def nearby(self, start: HandPose, end: HandPose) -> Array:
        """Return the rows of the objects that the hand or a load can come near between two poses."""
        shapes, radius, origin = self.shapes, self._radius, start.palm[POSITION].tolist()
        if self.loads:
            self.move_loads(start)
            reach = max(math.dist(shapes.positions[k], origin) + shapes.bounds[k] for k in self.loads)
            self.obstacles.reaches[LOAD], radius = reach, max(radius, reach + math.hypot(*self._centre))
        middle, half_way = _sweep(self._centre, start.palm, end.palm)
        found = nearby_objects(shapes, middle, radius + (half_way + self.search.margin)).tolist()
        rows = np.array([k for k in found if k not in self.loads and k not in self.ignored], np.int64)
        return rows if len(rows) <= MOST_NEARBY else self._nearest(rows, start)

    def _nearest(self, rows: Array, pose: HandPose) -> Array:
        """Keep the objects that are nearest to a joint or a load."""
        self.pose_bones(pose)
        shapes, gaps = self.shapes, _joint_gaps(self.shapes, rows, self.skeleton.ends, self.motors)
        for k in self.loads:
            apart = np.linalg.norm(shapes.positions[rows] - shapes.positions[k], axis=1)
            gaps = np.minimum(gaps, np.maximum(apart - shapes.bounds[rows] - shapes.bounds[k], 0.0))
        return rows[np.argsort(gaps)[:MOST_NEARBY]]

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
            others = objects[[i not in held.embedded for i in self.shapes.ids[objects].tolist()]]
            count = self._find(held.surface, others, self._load_search, count, _MOST_OF_LOAD)
            obstacles.world_clearances[LOAD] = min(obstacles.world_clearances[LOAD], self._clearances.min())
        return contacts[:count].copy()

    def update_embedded(self) -> None:
        """Let a load stop at an object that it was embedded in, once it has been drawn clear of it."""
        for held in self.loads.values():
            if held.embedded:
                rows = np.flatnonzero(np.isin(self.shapes.ids, list(held.embedded)))
                held.embedded = self._deep_in(held, rows, 0.0)

    def _deep_in(self, held: Load, objects: Array, depth: float) -> set[int]:
        """Return the ids of the `objects` that a load overlaps by more than `depth` hand lengths."""
        found = self._contacts[: self._find(held.surface, objects, self._load_search, 0, _MOST_OF_SKIN)]
        return set(self.shapes.ids[found["object"][found["gap"] < -depth * self.length]].tolist())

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
def _sweep(centre: Floats, start: Floats, end: Floats) -> tuple[Vec, float]:
    """Return the middle of a point's way between two poses of the palm, and half the way's length."""
    a, b = apply(from_pose(start), vector(centre)), apply(from_pose(end), vector(centre))
    return scale(add(a, b), 0.5), 0.5 * length(sub(a, b))


@kernel
def _joint_gaps(shapes: Shapes, objects: Array, ends: Floats, motors: Floats) -> Floats:
    gaps = np.full(len(objects), np.inf)
    for bone in range(len(ends)):
        joint = apply(load_motor(motors, bone), load(ends, bone))
        for i in range(len(objects)):
            gaps[i] = min(gaps[i], distance(shapes, objects[i], joint)[0])
    return gaps
