"""How a rigid hand pushes free objects, in a world that has dynamics of its own in place of a game engine."""

import math

import numpy as np

from handwire.grasp.grip import GripTracker
from handwire.kernels.compiling import Array, Floats
from handwire.rigid.impulses import push_body, spread_out
from handwire.rigid.pose import HandPose
from handwire.rigid.proxy import Proxy
from handwire.rigid.tuning import PUSHING
from handwire.scene.shapes import distances
from handwire.scene.surfaces import surface_of
from handwire.world.motion import PalmMotion
from handwire.world.objects import Objects
from handwire.world.tuning import HOLDING

_MOST_SUBSTEPS, _MOST_SAMPLES = 12, 500


class RigidPusher:
    """This is a `world.hand.Pusher`, whose methods are described there."""

    def __init__(self, proxy: Proxy, tracker: GripTracker, tracked: HandPose, objects: Objects) -> None:
        assert objects.dynamics is not None
        self._proxy, self._tracker, self._tracked, self._objects = proxy, tracker, tracked, objects
        self._dynamics, self._bodies = objects.dynamics, objects.dynamics.bodies
        self._in_mid_air: dict[int, bool] = {}
        self._since_release = math.inf

    def note_release(self, k: int) -> None:
        self._since_release, self._in_mid_air[k] = 0.0, False

    def substeps(self, dt: float) -> int:
        """Take so many that no body near the hand gets past its contacts in one."""
        speeds = np.linalg.norm(self._bodies.velocities[self._awake_and_near()], axis=1)
        return min(1 + int(speeds.max(initial=0.0) * dt / self._proxy.collider.search.margin), _MOST_SUBSTEPS)

    def push(self, tracked: PalmMotion, shown: PalmMotion, dt: float) -> None:
        objects, contacts = self._objects, self._proxy.contacts
        self._since_release += dt
        for k in set(contacts["object"].tolist()):
            if objects.held[k] or objects.items[k].mass == 0.0:
                continue
            own = np.flatnonzero(contacts["object"] == k)
            brushed = contacts["depth"][own].max() < PUSHING.waking_depth
            if self._bodies.asleep[k] and (brushed or self._is_in_mid_air(k)):
                continue
            own = own[spread_out(contacts[own])]
            velocities = self._wanted_velocities(k, own, tracked, shown, dt)
            push_body(self._dynamics, k, contacts[own], velocities, dt)

    def settle(self) -> None:
        if len(self._awake_and_near()):
            self._proxy.settle(self._tracked)

    def _awake_and_near(self) -> Array:
        near, objects = self._proxy.objects, self._objects
        return near[(objects.shapes.masses[near] > 0.0) & ~self._bodies.asleep[near] & ~objects.held[near]]

    def _wanted_velocities(
        self, k: int, rows: Array, tracked: PalmMotion, shown: PalmMotion, dt: float
    ) -> Floats:
        """At these contacts, body k is to go where the tracked hand presses, at about the palm's speed."""
        contacts, lags = self._proxy.contacts[rows], self._proxy.lags[rows]
        points, inward = contacts["point"], -contacts["normal"]
        # Closing fingers would squeeze away what they are about to grip, and opening ones would flick it.
        gentle = self._tracker.closing or self._since_release < HOLDING.settling
        lengths = np.linalg.norm(lags, axis=1, keepdims=True) + 1e-12
        palm_speeds = (tracked.twist().velocity_at(points) * lags / lengths).sum(axis=1, keepdims=True)
        fastest = np.maximum(palm_speeds, 0.0) + (0.0 if gentle else PUSHING.extra_speed)
        velocities = lags / lengths * np.minimum(lengths / dt, fastest)
        # A body that lies on the hand slides along with it.
        along = shown.twist().velocity_at(points) * (contacts["depth"] < PUSHING.waking_depth)[:, None]
        velocities += along - (along * inward).sum(axis=1, keepdims=True) * inward
        # It may close the gap to the skin, and must not fall through it.
        gaps = contacts["gap"] - self._proxy.collider.linkage.rest_offset
        velocities -= inward * gaps[:, None].clip(0.0) / dt
        if not self._bodies.asleep[k]:
            velocities -= inward * np.minimum(inward @ self._dynamics.gravity * (0.5 * dt), 0.0)[:, None]
        return velocities

    def _is_in_mid_air(self, k: int) -> bool:
        """Return whether the scene left the object floating, to be gripped. A touch would make it fall."""
        shapes, gravity = self._objects.shapes, self._dynamics.gravity
        if k not in self._in_mid_air:
            apart = np.linalg.norm(shapes.positions - shapes.positions[k], axis=1) - shapes.bounds
            others = set(np.flatnonzero(apart - shapes.bounds[k] < PUSHING.support_gap).tolist()) - {k}
            gaps = (distances(shapes, a, self._samples(b)).min() for o in others for a, b in ((o, k), (k, o)))
            self._in_mid_air[k] = bool(gravity.any()) and all(g > PUSHING.support_gap for g in gaps)
        return self._in_mid_air[k]

    def _samples(self, k: int) -> Floats:
        points, shapes = surface_of(self._objects.items[k])[0], self._objects.shapes
        return points[:: 1 + len(points) // _MOST_SAMPLES] @ shapes.rotations[k].T + shapes.positions[k]
