"""The one policy for holding, release, throws and teleports, whatever the kind of hand."""

import math
from collections.abc import Iterable

import numpy as np

from handwire.grasp.grip import frame_seconds
from handwire.grasp.rules import Grip
from handwire.world.hand import Hand, Target
from handwire.world.motion import PalmMotion
from handwire.world.objects import Objects
from handwire.world.tuning import HOLDING


class Holding:
    """This follows one hand, and turns the grips that its fingers make into carried objects."""

    def __init__(self, hand: Hand, objects: Objects, target: Target) -> None:
        self.hand, self.target = hand, target
        self.tracked, self.shown = PalmMotion(), PalmMotion()
        self.grips: dict[int, Grip] = {}
        """These are the grips to report, by object id. They include grips on fixed objects."""
        self.grips_begun, self.teleported = 0, False
        self._objects = objects
        self._carried: dict[int, float] = {}
        """For each carried object's id, this has the seconds since the fingers began to open."""
        self._last_position: list[float] | None = None
        hand.use(objects)

    def use(self, objects: Objects) -> None:
        """Change the store. A carried object stays in the hand, even if another with its id replaces it."""
        old, tracker = self._objects, self.hand.tracker
        for object_id in [i for i in self._carried if not objects.contains(old.items[old.rows[i]])]:
            del self._carried[object_id]
            self.hand.release(object_id, np.zeros(3), np.zeros(3))
            objects.held[objects.shapes.ids == object_id] = False
        self._objects = objects
        tracker.grips = {i: grip for i, grip in tracker.grips.items() if i in objects.rows}
        tracker.contacts = tracker.contacts[:0]  # they name rows of the old store
        self.hand.use(objects)
        self._pick_up()
        self._report(firm=self.grips)

    def follow(self, dt: float, budget: float) -> None:
        """Move the hand towards its target. A teleported hand takes along what it carries."""
        seconds, palm = frame_seconds(dt), self.target.palm
        before, self._last_position = self._last_position, palm[:3].tolist()
        swing = HOLDING.teleport_speed * min(seconds, HOLDING.longest_swing)
        farthest = max(HOLDING.teleport_distance, swing) * self.hand.length
        self.teleported = teleported = before is None or math.dist(before, self._last_position) > farthest
        self.hand.follow(self.target, dt, teleported, budget)
        self.tracked.add(palm, seconds, teleported)
        self.shown.add(self.hand.palm, seconds, teleported)

    def update(self, dt: float) -> None:
        """Release and pick up objects, once the hand and the bodies have moved."""
        hand, grips, reported = self.hand, self.hand.tracker.grips, self.grips
        left_behind = hand.lag > HOLDING.left_behind * hand.length and hand.can_catch_up()
        if left_behind:
            grips.clear()
        for object_id in list(self._carried):
            if object_id in grips and not grips[object_id].opening:
                self._carried[object_id] = 0.0
            else:
                self._carried[object_id] += frame_seconds(dt)
            if object_id not in grips:
                self._release(object_id)
        if left_behind:
            hand.catch_up()
        self._pick_up()
        self._report(firm=hand.carry())
        self.grips_begun = len(self.grips.keys() - reported.keys())

    def _release(self, object_id: int) -> None:
        """Throw the object with the palm's highest speed since the fingers began to open.

        Tracked fingers take a while to open past the surface, and by then a throwing hand is slowing.
        """
        objects, opening_for = self._objects, self._carried.pop(object_id)
        k = objects.rows[object_id]
        # The shown palm is slower where something holds it back, and faster while it makes up a lag.
        twists = self.tracked.twist(opening_for), self.shown.twist(opening_for)
        twist = min(twists, key=lambda twist: math.hypot(*twist.velocity))
        centre = objects.shapes.positions[k] + objects.shapes.rotations[k] @ objects.items[k].centre
        velocity, objects.held[k] = twist.velocity_at(centre), False
        if self.hand.release(object_id, velocity, twist.spin) and objects.dynamics:
            objects.dynamics.throw(k, velocity, twist.spin)

    def _pick_up(self) -> None:
        """Carry each gripped object that has mass, unless another hand already holds it."""
        objects = self._objects
        for object_id in self.hand.tracker.grips:
            k = objects.rows[object_id]
            if object_id not in self._carried and objects.items[k].mass > 0.0 and not objects.held[k]:
                self._carried[object_id] = 0.0
                self.hand.pick_up(object_id)

    def _report(self, firm: Iterable[int]) -> None:
        """A grip that is not `firm` is only an attempt, so it is not reported and its object stays free."""
        attempts = self._carried.keys() - firm
        self.grips = {i: grip for i, grip in self.hand.tracker.grips.items() if i not in attempts}
        for object_id in self._carried:
            self._objects.held[self._objects.rows[object_id]] = object_id not in attempts
