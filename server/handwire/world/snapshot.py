"""What a world looks like after a step. It is all copies, so one thread may read it while another steps."""

from typing import NamedTuple

import numpy as np

from handwire.grasp.gestures import Gesture
from handwire.kernels.compiling import Array, Floats
from handwire.scene.objects import SceneObject
from handwire.wire.scene import CONTACT_RECORD, GRIP_RECORD, Contacts
from handwire.world.holding import Holding
from handwire.world.objects import Objects


class HandState(NamedTuple):
    """The fields from `gesture` to `grips` are those of a CONTACTS message."""

    angles: Floats
    gesture: Gesture
    steady: bool
    depths: Floats
    palm: Floats
    contacts: Array
    grips: Array
    grips_begun: int

    def message(self, seq: int, time: float, seconds: float) -> Contacts:
        """Return the CONTACTS message for a frame whose step took so many `seconds`."""
        found = self.depths, self.palm, self.contacts, self.grips
        return Contacts(seq, time, self.gesture, self.steady, seconds * 1e6, *found)


class Snapshot(NamedTuple):
    items: tuple[SceneObject, ...]
    poses: Floats
    bounds: Floats
    """These are the (K, 7) positions and quaternions of `items`, and the radii of spheres around them."""
    hands: list[HandState]

    def grip_kinds(self, hand: int = 0) -> Array:
        """Return each object's grip by one hand: 0 none, 1 grasp, 2 pinch or 3 hold."""
        kinds = dict(self.hands[hand].grips[["id", "grip"]].tolist())
        return np.array([kinds.get(item.id, 0) for item in self.items], np.uint8)


def state_of(holding: Holding, objects: Objects, poses: Floats) -> HandState:
    hand, tracker = holding.hand, holding.hand.tracker
    contacts = np.zeros(len(tracker.contacts), CONTACT_RECORD)
    grips = np.zeros(len(holding.grips), GRIP_RECORD)
    if len(contacts):
        contacts["id"] = objects.shapes.ids[tracker.contacts["object"]]
        for name in ("segment", "point", "normal", "depth"):
            contacts[name] = tracker.contacts[name]
    for slot, (object_id, grip) in enumerate(holding.grips.items()):
        k = objects.rows[object_id]
        grips[slot] = object_id, grip.kind, objects.held[k], b"", poses[k]
    gesture = next((grip.kind for grip in holding.grips.values()), tracker.reader.gesture)
    found = tracker.depths.copy(), hand.palm.copy(), contacts, grips
    return HandState(hand.angles.copy(), gesture, tracker.reader.steady, *found, holding.grips_begun)
