"""Follows one hand's gesture, contacts and grips from frame to frame."""

import numpy as np

from handwire.grasp.gestures import Gesture, GestureReader
from handwire.grasp.intent import IntentRules
from handwire.grasp.paper import PaperRules
from handwire.grasp.rules import Grip, HandFrame
from handwire.grasp.tuning import GRIP
from handwire.hand.anatomy import anatomy_of
from handwire.hand.rig import Rig
from handwire.hand.skeleton import BONES, FINGER_OF, PALM, read_angles, skeleton_of
from handwire.kernels.compiling import Array, Floats, kernel
from handwire.scene.shapes import Shapes
from handwire.skin.contacts import CONTACT, LOAD

MOST_REPORTED = 64
LEAST_DEPTH = 1e-4
"""A finger that touches without pressing is reported to be this many metres deep."""
_USUAL_FRAME, _LONGEST_FRAME = 1 / 90, 0.1


def frame_seconds(dt: float) -> float:
    """Return a usable time step, although a client's clock may stand still, run backwards or leap."""
    return min(dt, _LONGEST_FRAME) if dt > 0.0 else _USUAL_FRAME


@kernel
def _summarise(contacts: Array, masses: Floats, reach: float, nearest: Array, depths: Floats) -> int:
    """Keep one contact for each touching segment and object, and each finger's greatest depth.

    What a carried object presses against counts for the palm if it has mass, so that a client can push it.
    """
    count = 0
    depths[:] = 0.0
    for contact in contacts:
        if contact.gap > reach or (contact.segment == LOAD and contact.depth * masses[contact.object] == 0.0):
            continue
        depth, segment = max(contact.depth, LEAST_DEPTH), min(contact.segment, PALM)
        if segment != PALM:
            depths[FINGER_OF[segment]] = max(depths[FINGER_OF[segment]], depth)
        slot = 0
        while slot < count and (nearest[slot].object != contact.object or nearest[slot].segment != segment):
            slot += 1
        if slot < len(nearest) and (slot == count or contact.gap < nearest[slot].gap):
            count = max(count, slot + 1)
            nearest[slot] = contact
            nearest[slot].segment, nearest[slot].depth = segment, depth
    return count


class GripTracker:
    def __init__(self, rig: Rig, rules: str = "intent") -> None:
        """`rules` is the value of a scene's `grip` key."""
        self.reader = GestureReader(rig)
        self.grips: dict[int, Grip] = {}
        """By object id. A hand may remove one that it has lost."""
        self.depths = np.zeros(5)
        self._nearest = np.zeros(MOST_REPORTED, CONTACT)
        self.contacts = self._nearest[:0]
        """There is one for each segment and object that touch."""
        self._rules = PaperRules(rig, self.reader) if rules == "paper" else IntentRules(rig)
        self._skeleton, self._length = skeleton_of(rig), anatomy_of(rig).length
        self._shown = np.empty((BONES, 3))
        self._clock = 0.0

    @property
    def gesture(self) -> Gesture:
        """The first grip's kind, or else what the hand's shape says."""
        return next(iter(self.grips.values())).kind if self.grips else self.reader.gesture

    @property
    def closing(self) -> bool:
        """Return whether fingers are on their way to a grip."""
        return self._rules.closing

    def update(
        self, angles: Floats, palm: Floats, contacts: Array, shapes: Shapes, dt: float, tracked: Floats
    ) -> None:
        """Take the 45 angles, the palm and the contacts of the hand as shown, and the seconds passed.

        `tracked` is the (15, 3) coordinates before the fingers were stopped.
        """
        dt = frame_seconds(dt)
        self._clock += dt
        read_angles(self._skeleton, angles, self._shown)
        self.reader.update(self._shown, self._clock, self.gesture if self.grips else Gesture.NONE)
        count = _summarise(contacts, shapes.masses, GRIP.touch_gap * self._length, self._nearest, self.depths)
        self.contacts = self._nearest[:count]
        self._rules.update(HandFrame(self._shown, tracked, palm, contacts, shapes, dt), self.grips)
