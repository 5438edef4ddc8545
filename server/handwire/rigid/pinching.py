"""Moves a pinched object within the hand: into the pinch at first, and then along with the two fingertips."""

import math

import numpy as np

from handwire.geometry.motors import apply, load_motor, reverse, rotation
from handwire.geometry.vectors import Vec, add, load, rotate, scale, sub
from handwire.grasp.pads import measure_pads, pads_of
from handwire.grasp.tuning import GRIP
from handwire.hand.skeleton import FINGER_OF, PALM
from handwire.kernels.compiling import Array, Floats, kernel
from handwire.rigid.collider import HandCollider
from handwire.rigid.pose import HandPose
from handwire.rigid.tuning import PINCHING
from handwire.skin.contacts import LOAD, vector


class Pinch:
    def __init__(self, collider: HandCollider, finger: int) -> None:
        self._collider, self._pads, self._fingers = collider, pads_of(collider.skin.rig), (0, finger)
        tips = self._pads.tips[list(self._fingers)]
        self._bones, self._tips = self._pads.segments[tips], self._pads.centres[tips]
        self._seat: Vec | None = None
        """This leads from the object to the middle of the tracked fingertips, in the palm's frame."""

    def move(self, k: int, resting: HandPose, tracked: HandPose, contacts: Array, dt: float) -> bool:
        """Move object k for `dt` seconds, as far as the fingers allow, and return whether it has moved."""
        collider = self._collider
        own = contacts[(contacts["object"] == k) & (contacts["segment"] != LOAD)]
        way = self._drawing_in(k, resting, own) if self._seat is None else None
        if way is None:
            way = self.follow(k, resting, tracked)
        if way is None:
            return False
        shift = way * min(1.0, PINCHING.speed * collider.length * dt / math.hypot(*way))
        room = own["gap"] + PINCHING.nudge * collider.length * (own["segment"] != PALM)
        shift *= np.clip(room / np.maximum(own["normal"] @ shift, 1e-12), 0.0, 1.0).min(initial=1.0)
        collider.shapes.positions[k] += shift
        collider.place_in_hand(k, resting)
        return bool(shift.any())

    def _drawing_in(self, k: int, resting: HandPose, contacts: Array) -> Floats | None:
        """Return the way towards a fingertip that does not touch the object yet, if there is one."""
        collider = self._collider
        touching = FINGER_OF[contacts["segment"][contacts["gap"] < GRIP.touch_gap * collider.length]].tolist()
        tips = self._pads.tips[[finger for finger in self._fingers if finger not in touching]]
        collider.pose_bones(resting)
        pads = measure_pads(self._pads, collider.motors, collider.shapes, k, tips)
        way = 0.5 * np.maximum(pads["gap"] - PINCHING.drawn_gap, 0.0) @ pads["normal"]
        return collider.length * way if math.hypot(*way) > 0.5 * PINCHING.drawn_gap else None

    def follow(self, k: int, resting: HandPose, tracked: HandPose) -> Floats | None:
        """Return the way that keeps object k in its place between the tracked fingertips."""
        collider = self._collider
        collider.pose_bones(HandPose(tracked.joints, resting.palm))
        where = collider.motors, self._bones, self._tips, collider.shapes.positions[k]
        if self._seat is None:
            self._seat, _ = _off_seat(*where, (0.0, 0.0, 0.0))
        _, way = _off_seat(*where, self._seat)
        excess = math.hypot(*way) - PINCHING.play * collider.length
        return np.multiply(way, excess / math.hypot(*way)) if excess > 0.0 else None


@kernel
def _off_seat(motors: Floats, bones: Array, tips: Floats, position: Floats, seat: Vec) -> tuple[Vec, Vec]:
    """Return the way from a seat on an object to the middle of two fingertips: in the palm and the world."""
    middle, palm = (0.0, 0.0, 0.0), load_motor(motors, PALM)
    for i, bone in enumerate(bones):
        middle = add(middle, scale(apply(load_motor(motors, bone), load(tips, i)), 0.5))
    off = sub(rotate(rotation(reverse(palm)), sub(middle, vector(position))), seat)
    return off, rotate(rotation(palm), off)
