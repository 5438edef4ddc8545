"""Steps the world of a rigid hand on the event loop, inside the frame, within a share of the loop's time."""

from time import perf_counter
from typing import Any

import numpy as np

from handwire.rigid.hand import RigidHand
from handwire.scene.objects import Scene
from handwire.scene.scene_format import ObjectError
from handwire.serve.metrics.stopwatch import Stopwatch
from handwire.serve.scenes.grip_log import GripLog
from handwire.serve.scenes.live_world import Frame, LiveWorld
from handwire.serve.scenes.view import describe_world
from handwire.serve.stream.scene_port import ScenePort
from handwire.wire.messages import Kind
from handwire.world.world import World

BUDGET = 8_000
"""A step may do this much work. It is counted, not timed, so a busy machine gives the same contacts."""
# The rest are seconds.
_UNIT_OF_WORK = 0.25e-6  # on a recent desktop core
# A scene can make a single step slow. What steps take beyond a frame's share is a debt, and a hand that owes
# too much has its last pose repeated, so that the loop serves the others.
_SHARE, _MOST_DEBT = 0.005, 0.1
_LONGEST_STEP = 0.1  # after a longer one on a mesh, contact is suspended
# The clock sees what is not counted, but a stall of the machine can pass for processor time. So a step is
# charged at most this much more than the debt, and it takes several slow steps in a row to matter.
_CLOCK_ALLOWANCE = 0.02


class LiveRigidWorld(LiveWorld):
    def __init__(self, port: ScenePort, scene: Scene, grips: GripLog) -> None:
        """This is slow, so call it off the loop."""
        self._port, self._grips, self.world = port, grips, World(scene)
        self._hand = self.world.add_hand(port.rig, RigidHand)
        self._state = self.world.snapshot().hands[0]
        self._debt = self._stepped_at = self._seconds = 0.0

    def step(self, frame: Frame, answered: bool) -> None:
        port = self._port
        self._seconds, self._debt = 0.0, max(self._debt - _SHARE, 0.0)
        if self._debt < _MOST_DEBT or not self._hand.objects.items:
            self._step_world(frame)
        else:
            self._state = self.world.snapshot().hands[0]
        self._grips.note(frame, self._state)
        if answered:
            port.angles[:], palm = self._state.angles, self._state.palm
            if port.kind == Kind.LANDMARKS:
                port.palm[:3] = palm[:3]
                if abs(palm[3:] @ frame.palm[3:]) < 1 - 1e-7:
                    port.palm[3:] = palm[3:]
            port.send(Kind.CONTACTS, self._grips.encode(frame, self._state, self._seconds))

    def describe(self) -> dict[str, Any]:
        return describe_world("rigid", self.world.snapshot(), self._state.palm, self._seconds)

    def _step_world(self, frame: Frame) -> None:
        started, stopwatch, work = perf_counter(), Stopwatch(), self._hand.collider.work
        self.world.set_target(self._hand, frame.angles, frame.palm)
        self._state = self.world.step(frame.time - self._stepped_at, BUDGET).hands[0]
        self._seconds, self._stepped_at = perf_counter() - started, frame.time
        self._port.counters.observe("contact", 1e6 * self._seconds)
        if self._state.grips_begun:
            self._port.counters.add("grips", self._state.grips_begun)
        counted = _UNIT_OF_WORK * (self._hand.collider.work - work)
        cost = max(counted, min(stopwatch.busy_seconds(), self._debt + _CLOCK_ALLOWANCE))
        self._debt += cost
        if cost > _LONGEST_STEP and any(item.mesh for item in self._hand.objects.items):
            self._suspend_contact()

    def _suspend_contact(self) -> None:
        """Blame the nearest mesh, and stop touching anything."""
        items, shapes = self.world.objects.items, self.world.objects.shapes
        gaps = np.linalg.norm(shapes.positions - self._state.palm[:3], axis=1) - shapes.bounds
        nearest = items[min((k for k, item in enumerate(items) if item.mesh), key=gaps.__getitem__)].id
        self.world.suspend_contact()
        self._state = self.world.snapshot().hands[0]
        remedy = "contact is off until the scene is edited; simplify or remove the mesh"
        self._port.send_error(
            ObjectError(nearest, f"object {nearest} (mesh): too tangled to touch in real time; {remedy}")
        )
