"""A hand that stops at a scene's objects, grips them and carries those that have mass."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from handwire.grasp.gestures import Gesture
from handwire.grasp.grip import GripTracker, frame_seconds
from handwire.hand.rig import Rig
from handwire.hand.skeleton import read_angles, write_angles
from handwire.kernels.compiling import Array, Floats
from handwire.rigid.collider import HandCollider
from handwire.rigid.loads import load_of, patches_of
from handwire.rigid.motion import PalmMotion, Twist
from handwire.rigid.pinching import Pinch
from handwire.rigid.pose import ROTATION, straight_pose
from handwire.rigid.proxy import Proxy
from handwire.scene.objects import SceneObject
from handwire.scene.shapes import Shapes, pack
from handwire.skin.contacts import least_gap

_THROWING = 1.5  # hand lengths a second
_FOLLOW_THROUGH = 0.25  # seconds for which the hand passes through what it has thrown, at least


class Props(NamedTuple):
    """A scene's objects, ready for a hand."""

    objects: tuple[SceneObject, ...]
    shapes: Shapes


def prepare_props(objects: Sequence[SceneObject]) -> Props:
    """The slow part of changing a scene."""
    for item in objects:
        if item.mass > 0.0:
            patches_of(item)
    return Props(tuple(objects), pack(objects))


class RigidHand:
    def __init__(self, rig: Rig, objects: Sequence[SceneObject] = (), rules: str = "intent") -> None:
        self.collider, self.tracker = HandCollider(rig), GripTracker(rig, rules)
        self.proxy = Proxy(self.collider)
        self.angles = rig.rest_angles.copy()
        """(45,): the last pose, stopped at surfaces."""
        self.tracked = straight_pose()
        self.motion = PalmMotion()
        """Of the shown palm."""
        self.released: dict[int, Twist] = {}
        """By row: what was let go in the last step, and the motion that it leaves with."""
        self._tracked_angles = self.angles.copy()
        self._pinches: dict[int, Pinch] = {}
        self._gripped: list[int] = []
        self._thrown: dict[int, float] = {}
        """Seconds since, by id."""
        self.use(prepare_props(objects))

    @property
    def shapes(self) -> Shapes:
        return self.collider.shapes

    @property
    def palm(self) -> Floats:
        """(7,): the palm's position and quaternion, stopped at surfaces."""
        return self.proxy.shown.palm

    def use(self, props: Props) -> None:
        """Change the scene. An object that is still there keeps its grip, and its place in the hand."""
        collider, (self.objects, shapes) = self.collider, props
        self.rows: dict[int, int] = dict(zip(shapes.ids.tolist(), range(len(shapes.ids)), strict=True))
        loads = {}
        for old in collider.loads.values():
            k = self.rows.get(old.item.id)
            if k is not None and shapes.masses[k] > 0.0:
                loads[k] = old if self.objects[k] is old.item else load_of(self.objects[k])
                loads[k].in_palm = old.in_palm
        collider.use(shapes, loads)
        self._pinches = {i: pinch for i, pinch in self._pinches.items() if self.rows.get(i) in loads}
        collider.move_loads(self.proxy.pose)
        self.proxy.objects_changed()
        self.tracker.grips = {i: grip for i, grip in self.tracker.grips.items() if i in self.rows}
        self.tracker.contacts, self._gripped = self.tracker.contacts[:0], []
        self._thrown = {i: seconds for i, seconds in self._thrown.items() if i in self.rows}
        collider.ignored = {self.rows[i] for i in self._thrown}

    def move_objects(self, ids: Array, poses: Floats) -> None:
        """Take (n, 7) poses with unit quaternions. Unknown and carried objects are passed over."""
        rows = np.array([self.rows.get(i, -1) for i in ids.tolist()])
        known = rows >= 0
        known[known] = ~self.collider.obstacles.carried[rows[known]]
        if known.any():
            self.shapes.positions[rows[known]] = poses[known, :3]
            self.shapes.rotations[rows[known]] = Rotation.from_quat(poses[known, 3:]).as_matrix()

    def step(self, angles: Array, palm: Array, dt: float, budget: float = math.inf) -> None:
        """Follow a tracked pose, `dt` seconds after the last. `budget` is of `HandCollider.work`."""
        collider, tracked, proxy, dt = self.collider, self.tracked, self.proxy, frame_seconds(dt)
        self._tracked_angles[:], tracked.palm[:] = angles, palm
        tracked.palm[ROTATION] /= math.hypot(*tracked.palm[ROTATION].tolist())
        read_angles(collider.skeleton, self._tracked_angles, tracked.joints)
        self._move_pinched(dt)
        proxy.follow(tracked, self.tracker.closing, dt, budget)
        self._write_angles()
        self.motion.add(self.palm, dt, proxy.teleported)
        self.tracker.update(self.angles, self.palm, proxy.contacts, collider.shapes, dt, tracked.joints)
        if proxy.must_release:
            self.tracker.grips.clear()
        self._watch_thrown(dt)
        self.released.clear()
        for held in collider.loads.values():
            grip = self.tracker.grips.get(held.item.id)
            held.opening_for = held.opening_for + dt if grip is None or grip.opening else 0.0
        if list(self.tracker.grips) != self._gripped:
            self._change_loads()

    def settle(self) -> None:
        """Finish the last step among objects that have moved since."""
        self.proxy.settle(self.tracked)
        self._write_angles()

    def skin_vertices(self) -> Floats:
        """(V, 3), in the world. The next step overwrites them."""
        self.collider.pose_skin(self.proxy.shown)
        self.collider.move_loads(self.proxy.pose)
        return self.collider.surface.vertices

    def _write_angles(self) -> None:
        self.angles[:] = self._tracked_angles
        write_angles(self.collider.skeleton, self.proxy.shown.joints, self.tracked.joints, self.angles)

    def _change_loads(self) -> None:
        collider, self._gripped = self.collider, list(self.tracker.grips)
        rows = [self.rows[i] for i in self._gripped]
        for k in [k for k in collider.loads if k not in rows]:
            # Tracked fingers take a while to open past the surface, and by then a throwing hand is slowing.
            self.released[k] = self.motion.twist(collider.loads[k].opening_for)
            # A fast hand would run into its own throw, whose next pose comes a frame or more later.
            if (
                math.hypot(*self.released[k].velocity_at(collider.shapes.positions[k]))
                > _THROWING * collider.length
            ):
                self._thrown[collider.loads[k].item.id] = 0.0
                collider.ignored.add(k)
            self._pinches.pop(collider.loads.pop(k).item.id, None)
        for k in rows:
            if k not in collider.loads and collider.shapes.masses[k] > 0.0:
                self._thrown.pop(self.objects[k].id, None)
                collider.ignored.discard(k)
                collider.pick_up(k, load_of(self.objects[k]), self.proxy.pose)
                grip = self.tracker.grips[self.objects[k].id]
                if grip.kind == Gesture.PINCH:
                    self._pinches[self.objects[k].id] = Pinch(collider, grip.finger)
        collider.set_gripped(rows)
        self.proxy.loads_changed()

    def _watch_thrown(self, dt: float) -> None:
        for object_id in list(self._thrown):
            self._thrown[object_id] += dt
            if self._thrown[object_id] > _FOLLOW_THROUGH:
                k = self.rows[object_id]
                contacts = self.collider.find_contacts(self.proxy.pose, np.array([k], np.int64))
                if least_gap(contacts[contacts["object"] == k]) >= 0.0:
                    del self._thrown[object_id]
                    self.collider.ignored.discard(k)

    def _move_pinched(self, dt: float) -> None:
        proxy, tracker = self.proxy, self.tracker
        for object_id, pinch in self._pinches.items():
            k, opening = self.rows[object_id], tracker.grips[object_id].opening
            if not opening and pinch.move(k, proxy.pose, self.tracked, proxy.contacts, dt):
                proxy.loads_changed()
