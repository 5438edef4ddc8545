"""The kind of hand that stops at surfaces, and carries objects fixed to its palm or its pinch."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from handwire.grasp.gestures import Gesture
from handwire.grasp.grip import GripTracker, frame_seconds
from handwire.hand.rig import Rig
from handwire.hand.skeleton import read_angles, write_angles
from handwire.kernels.compiling import Floats
from handwire.rigid.collider import HandCollider
from handwire.rigid.loads import load_of, patches_of
from handwire.rigid.pinching import Pinch
from handwire.rigid.pose import POSITION, straight_pose
from handwire.rigid.proxy import Proxy
from handwire.rigid.pushing import RigidPusher
from handwire.scene.objects import Scene, SceneObject
from handwire.skin.contacts import least_gap
from handwire.world.hand import Target
from handwire.world.objects import Objects
from handwire.world.tuning import HOLDING


class RigidHand:
    """This is a `world.hand.Hand`, whose methods are described there."""

    def __init__(self, rig: Rig, scene: Scene) -> None:
        self.collider, self.tracker, self.objects = HandCollider(rig), GripTracker(rig, scene.grip), Objects()
        self.proxy = Proxy(self.collider)
        self.length, self.faces = self.collider.length, self.collider.skin.faces
        self.tracked, self._tracked_angles = straight_pose(), rig.rest_angles
        self.pusher: RigidPusher | None = None
        self._pinches: dict[int, Pinch] = {}
        self._thrown: dict[int, float] = {}
        """The hand still passes through these objects. Each id has the seconds since its throw."""
        self._gripped: list[int] | None = None

    @property
    def angles(self) -> Floats:
        angles = self._tracked_angles.copy()
        write_angles(self.collider.skeleton, self.proxy.shown.joints, self.tracked.joints, angles)
        return angles

    @property
    def palm(self) -> Floats:
        return self.proxy.shown.palm

    @property
    def lag(self) -> float:
        return math.dist(self.proxy.pose.palm[POSITION].tolist(), self.tracked.palm[POSITION].tolist())

    def skin_vertices(self) -> Floats:
        self.collider.pose_skin(self.proxy.shown)
        self.collider.move_loads(self.proxy.pose)
        return self.collider.surface.vertices

    def prepare(self, items: Sequence[SceneObject]) -> None:
        for item in items:
            if item.mass > 0.0:
                patches_of(item)

    def use(self, objects: Objects) -> None:
        collider, self.objects = self.collider, objects
        if objects.dynamics is None:
            self.pusher = None
        else:
            self.pusher = RigidPusher(self.proxy, self.tracker, self.tracked, objects)
        collider.use(objects.shapes, {objects.rows[load.item.id]: load for load in collider.loads.values()})
        self.proxy.objects_changed()
        self._thrown = {i: seconds for i, seconds in self._thrown.items() if i in objects.rows}
        collider.ignored, self._gripped = {objects.rows[i] for i in self._thrown}, None

    def follow(self, target: Target, dt: float, teleported: bool, budget: float) -> None:
        tracked, proxy, dt = self.tracked, self.proxy, frame_seconds(dt)
        self._update_gripped()
        self._tracked_angles, tracked.palm[:] = target
        read_angles(self.collider.skeleton, target.angles, tracked.joints)
        self._move_pinched(dt)
        proxy.follow(tracked, self.tracker.closing, dt, teleported, budget)
        self.tracker.update(self.angles, self.palm, proxy.contacts, self.objects.shapes, dt, tracked.joints)
        self._watch_thrown(dt)

    def can_catch_up(self) -> bool:
        return self.proxy.can_catch_up(self.tracked)

    def catch_up(self) -> None:
        self._update_gripped()
        self.proxy.catch_up(self.tracked)

    def pick_up(self, object_id: int) -> None:
        k, grip = self.objects.rows[object_id], self.tracker.grips[object_id]
        self._thrown.pop(object_id, None)
        self.collider.ignored.discard(k)
        self.collider.pick_up(k, load_of(self.objects.items[k]), self.proxy.pose)
        if grip.kind == Gesture.PINCH:
            self._pinches[object_id] = Pinch(self.collider, grip.finger)
        self._gripped = None

    def carry(self) -> Iterable[int]:
        return [load.item.id for load in self.collider.loads.values()]

    def release(self, object_id: int, velocity: Floats, spin: Floats) -> bool:
        k = self.objects.rows[object_id]
        del self.collider.loads[k]
        self._pinches.pop(object_id, None)
        if self.pusher:
            self.pusher.note_release(k)
        # A fast hand would run into its own throw, whose next pose comes a frame or more later.
        if math.hypot(*velocity) > HOLDING.throwing_speed * self.length:
            self._thrown[object_id] = 0.0
            self.collider.ignored.add(k)
        self._gripped = None
        return True

    def _update_gripped(self) -> None:
        """Tell the collider of the grips, if they or the loads have changed."""
        if self._gripped != list(self.tracker.grips):
            self._gripped = list(self.tracker.grips)
            self.collider.set_gripped([self.objects.rows[i] for i in self._gripped])
            self.proxy.loads_changed()

    def _move_pinched(self, dt: float) -> None:
        proxy = self.proxy
        for object_id, pinch in self._pinches.items():
            k, opening = self.objects.rows[object_id], self.tracker.grips[object_id].opening
            if not opening and pinch.move(k, proxy.pose, self.tracked, proxy.contacts, dt):
                proxy.loads_changed()

    def _watch_thrown(self, dt: float) -> None:
        """Touch a thrown object again once the hand has followed through, and the two are apart."""
        for object_id in list(self._thrown):
            self._thrown[object_id] += dt
            if self._thrown[object_id] > HOLDING.follow_through:
                k = self.objects.rows[object_id]
                contacts = self.collider.find_contacts(self.proxy.pose, np.array([k], np.int64))
                if least_gap(contacts[contacts["object"] == k]) >= 0.0:
                    del self._thrown[object_id]
                    self.collider.ignored.discard(k)
