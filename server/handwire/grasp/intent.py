"""Grab on intent: fingers that close on an object take it, and let go of it when they open.

Closing is read from the tracked hand, so it does not matter whether fingers stop at the surface or go
through. Where the object lies is read from the shown hand, which stays outside it. Lengths are in hand
lengths: 0.01 is 1.8 mm for a hand of 18 cm.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, cast

import numpy as np

from handwire.grasp.apertures import CURL, FINGERS, PER_RADIAN, PINCH, RELAXED, Closing, measure_apertures
from handwire.grasp.gestures import Gesture
from handwire.grasp.pads import PAD_DISTANCE, measure_pads, pads_of
from handwire.grasp.rules import MOST_GRIPS, Grip, HandFrame
from handwire.hand.rig import Rig
from handwire.hand.skeleton import BONES, FINGER_OF, FIRST_BONES, LAST_BONES, PALM, SEGMENTS, place
from handwire.kernels.compiling import Array
from handwire.skin.skin import skin_of

# A rig's fingers are not the user's, so a grab needs only one side near, and the other within reach.
_NEAR, _REACH, _LOST = 0.03, 0.09, 0.15
_FLAT_REACH = 0.14  # the pinch of a rig with other proportions can end this far over the user's own
_CLOSED = {PINCH: 0.045, CURL: 0.06}  # the least closing that counts
_DELIBERATE = 0.1  # and the least that counts without opposed sides, or without the thumb
_PRESSING = 0.02  # by which a tracked aperture is narrower than the shown one
_TIPS_MET = 0.06
# Cosines. A pad's side or tip can bear against the thumb, but a finger wraps only what is before its pad.
_BESIDE_PAD, _BEFORE_PAD = -0.3, 0.2
_OPPOSED, _ENCLOSED, _ENCLOSED_BY_ONE = 0.35, 0.3, -0.2  # between the object's normals at two pads
_NARROW = 0.25

_SLACK = 0.06  # by which a finger may open past the surface and still hold
_REOPENING = 0.65  # or this share of the way that it closed, if that is less
_OPENING = 0.02  # by which an opening aperture leads its smoothed value
_FIST, _PAST_THE_THUMB = -PER_RADIAN * math.radians(150.0), PER_RADIAN * math.radians(30.0)
_MOST_CANDIDATES = 6
_LOOK_AGAIN = 0.06  # seconds between looks for more fingers and objects, once there is a grip
_INDEX, _PALM_ROW = FINGERS[0], int(FINGER_OF[PALM])


class Clasp(NamedTuple):
    """One finger's claim to an object."""

    finger: int
    aperture: int
    """The one that has closed."""
    against_thumb: bool
    gap: float
    """Of the side that is farther from the object."""


@dataclass(slots=True)
class _Holder:
    """The apertures that decide when a clasping finger has let go."""

    widest: float
    first_curl: float
    tightest_shown: float = math.inf
    tightest_tracked: float = math.inf

    @property
    def surface(self) -> float:
        """A table can bend the shown finger further than the tracked one ever was."""
        return max(self.tightest_shown, self.tightest_tracked)

    def holds(self, tracked: float, shown: float, curl: float) -> bool:
        self.tightest_shown = min(self.tightest_shown, shown)
        self.tightest_tracked = min(self.tightest_tracked, tracked)
        reopened = self.tightest_tracked + _REOPENING * (self.widest - self.tightest_tracked)
        # A fingertip that goes on into a fist passes the thumb's, and their gap grows again.
        passed_the_thumb = curl < min(_FIST, self.first_curl - _PAST_THE_THUMB)
        return tracked <= min(self.surface + _SLACK, reopened) or passed_the_thumb


@dataclass
class _IntentGrip(Grip):
    row: int
    holders: dict[tuple[int, int], _Holder] = field(default_factory=dict)
    """By finger and aperture."""
    was_open: bool = False


def _own(grips: dict[int, Grip]) -> dict[int, _IntentGrip]:
    return cast(dict[int, _IntentGrip], grips)


class IntentRules:
    def __init__(self, rig: Rig) -> None:
        self._skeleton, self._pads = skin_of(rig).skeleton, pads_of(rig)
        self._closings = {(f, which): Closing(RELAXED[which]) for f in FINGERS for which in (PINCH, CURL)}
        self._motors, self._axes = np.empty((SEGMENTS, 8)), np.empty((4 * BONES, 3))
        self._apertures = np.zeros((len(FIRST_BONES), 2))
        self._tracked = self._shown = self._apertures.tolist()
        self._every_pad = np.arange(len(self._pads.segments))
        self._readings = np.zeros(len(self._every_pad), PAD_DISTANCE)
        self._inner = (self._pads.fingers == _PALM_ROW) | np.isin(self._pads.segments, FIRST_BONES)
        self._distal = np.isin(self._pads.segments, LAST_BONES)
        self._gripped: set[int] = set()
        self._straightening: Sequence[int] = ()
        """The fingers that have gone on opening since a grip ended."""
        self._since_look = 0.0

    @property
    def closing(self) -> bool:
        return any(closing.under_way for closing in self._closings.values())

    def update(self, frame: HandFrame, grips: dict[int, Grip]) -> None:
        self._measure(frame)
        for object_id, grip in list(_own(grips).items()):
            if not self._lasts(frame, object_id, grip):
                del grips[object_id]
        self._forget_after_release(not self._gripped <= grips.keys())
        closed = {key for key, closing in self._closings.items() if closing.travel > _CLOSED[key[1]]}
        # Once a hand has closed on something, only fingers that move on can add to that.
        self._since_look += frame.dt
        resting = self._since_look < _LOOK_AGAIN or all(self._closings[key].stalled for key in closed)
        if closed and not (grips and resting):
            self._since_look = 0.0
            self._grab(frame, grips, {finger for finger, _ in closed})
        self._gripped = set(grips)

    def _forget_after_release(self, released: bool) -> None:
        """Whoever ended a grip, the next needs a new closing."""
        if released:
            self._straightening = FINGERS
            for closing in self._closings.values():
                closing.forget()
        # A fingertip that straightens can come nearer to a raised thumb, and that is no pinch.
        self._straightening = [
            f for f in self._straightening if self._tracked[f][CURL] > self._closings[f, CURL].now
        ]
        for finger in self._straightening:
            self._closings[finger, PINCH].forget()

    def _measure(self, frame: HandFrame) -> None:
        """Leaves the shown hand in `_motors`."""
        measured = []
        for coordinates in (frame.tracked, frame.shown):
            place(self._skeleton, coordinates, frame.palm, self._motors, self._axes)
            measure_apertures(self._pads, self._motors, coordinates, self._apertures)
            measured.append(self._apertures.tolist())
        self._tracked, self._shown = measured
        where = (frame.palm[:3] / self._pads.length).tolist()
        for (finger, which), closing in self._closings.items():
            closing.update(self._tracked[finger][which], where, frame.dt)

    def _lasts(self, frame: HandFrame, object_id: int, grip: _IntentGrip) -> bool:
        tracked, shown, ids = self._tracked, self._shown, frame.shapes.ids
        holding = [
            holder.holds(tracked[finger][which], shown[finger][which], tracked[finger][CURL])
            for (finger, which), holder in grip.holders.items()
        ]
        grip.opening = all(
            tracked[finger][which]
            > min(self._closings[finger, which].now + _OPENING, holder.surface + _SLACK)
            for (finger, which), holder in grip.holders.items()
        )
        # One frame can be a tracker's glitch.
        was_open, grip.was_open = grip.was_open, not any(holding)
        if grip.was_open:
            grip.opening = True
            return not was_open
        if grip.row >= len(ids) or ids[grip.row] != object_id:
            grip.row = int((ids == object_id).argmax())
        touching = (frame.contacts["object"] == grip.row).any()
        return bool(touching or self._read(frame, grip.row)["gap"].min() < _LOST)

    def _read(self, frame: HandFrame, k: int) -> Array:
        measure_pads(self._pads, self._motors, frame.shapes, k, self._every_pad, self._readings)
        return self._readings

    def _candidates(self, frame: HandFrame) -> list[int]:
        """The nearest objects that can be gripped: not planes, and nothing without friction."""
        shapes, pads = frame.shapes, self._pads
        apart = np.linalg.norm(shapes.positions - frame.palm[:3], axis=1) - shapes.bounds
        reach = 1.5 * pads.length + math.hypot(*self._skeleton.centre)
        rows = np.flatnonzero((apart < reach) & np.isfinite(apart) & (shapes.frictions > 0.0)).tolist()
        if len(rows) > _MOST_CANDIDATES:
            touched = set(frame.contacts["object"].tolist())
            rows.sort(key=lambda k: (k not in touched, self._fingertip_gap(frame, k)))
        return rows[:_MOST_CANDIDATES]

    def _fingertip_gap(self, frame: HandFrame, k: int) -> float:
        measure_pads(self._pads, self._motors, frame.shapes, k, self._pads.tips, self._readings)
        return float(self._readings["gap"][self._pads.tips].min())

    def _grab(self, frame: HandFrame, grips: dict[int, Grip], fingers: set[int]) -> None:
        shapes, offers = frame.shapes, []
        for k in self._candidates(frame):
            readings = self._read(frame, k)
            if readings["gap"].min() > _FLAT_REACH:
                continue
            clasps = self._clasps(readings, fingers, shapes.masses[k] > 0.0)
            if clasps:
                best = min(clasps, key=lambda clasp: (not clasp.against_thumb, clasp.gap))
                kind = self._kind(readings, clasps, 2 * sorted(shapes.sizes[k])[1] / self._pads.length)
                offers.append(
                    (shapes.masses[k] == 0.0, best.gap, k, clasps, _IntentGrip(kind, best.finger, k))
                )
        for _, _, k, clasps, offered in sorted(offers):
            object_id = int(shapes.ids[k])
            # A full hand takes more only if it is really on it, or one pinch would take a whole pile.
            if any(shapes.masses[other.row] > 0.0 for other in _own(grips).values()):
                clasps = [clasp for clasp in clasps if clasp.gap < _NEAR]
            if clasps and (object_id in grips or len(grips) < MOST_GRIPS):
                grip = _own(grips).setdefault(object_id, offered)
                for finger, which, _, _ in clasps:
                    widest = self._closings[finger, which].widest
                    grip.holders.setdefault((finger, which), _Holder(widest, self._tracked[finger][CURL]))

    def _clasps(self, readings: Array, fingers: set[int], movable: bool) -> list[Clasp]:
        """Of the `fingers` that have closed."""
        owners, gaps, facing = self._pads.fingers, readings["gap"], readings["facing"]
        cosines = readings["normal"] @ readings["normal"].T
        farther, nearer = np.maximum.outer(gaps, gaps), np.minimum.outer(gaps, gaps)
        within_reach = (farther < _REACH) & (nearer < _NEAR)
        beside, before = facing > _BESIDE_PAD, facing > _BEFORE_PAD
        # For each pad, the gap to which it closes against the thumb, or around the object with any other pad.
        against = np.where(within_reach & (cosines < _OPPOSED) & beside & (owners == 0), farther, np.inf).min(
            axis=1
        )
        enclosing = within_reach & before & (owners != 0)
        around = np.where(enclosing & (cosines < _ENCLOSED), farther, np.inf).min(axis=1)
        hooked = (enclosing & (cosines < _ENCLOSED_BY_ONE)).any(axis=1)

        pinching, wrapping, alone = [], [], False
        for finger in fingers:
            own = owners == finger
            on_flat = self._on_flat(readings, finger, movable)
            gap = min(against[own & beside].min(initial=np.inf), on_flat)
            closed = self._closings[finger, PINCH].travel > _CLOSED[PINCH]
            if on_flat < math.inf or (closed and self._arrived(finger, PINCH, gap)):
                pinching.append(Clasp(finger, PINCH, True, gap))
            elif self._closings[finger, CURL].travel > _CLOSED[CURL] and self._arrived(finger, CURL, gap):
                pinching.append(Clasp(finger, CURL, True, gap))
            own &= before & (gaps < 2 * _NEAR)
            gap = around[own].min(initial=np.inf)
            if self._closings[finger, CURL].travel > _DELIBERATE and self._arrived(finger, CURL, gap):
                wrapping.append(Clasp(finger, CURL, False, gap))
                alone |= hooked[own & self._distal].any()
        return pinching + (wrapping if alone or len(wrapping) > 1 else [])

    def _on_flat(self, readings: Array, finger: int, movable: bool) -> float:
        """A card or a pen on a table offers no sides to oppose. Fingertips that close over it take it."""
        tips = readings[self._pads.tips[[0, finger]]]
        # The middle of the pinch counts, since a rig's thumb may end well short of its finger.
        near = tips["gap"].mean() < _FLAT_REACH
        deliberate = self._closings[finger, PINCH].travel > _DELIBERATE
        # The other fingers curl a little whenever a pinch relaxes, so only the index may stop short.
        stopped = finger == _INDEX and self._closings[finger, PINCH].stalled
        finished = self._tracked[finger][PINCH] < _TIPS_MET or stopped
        takes = movable and deliberate and finished and near and tips["thin"].all()
        return tips["gap"].max() if takes else math.inf

    def _arrived(self, finger: int, which: int, gap: float) -> bool:
        """Whether both sides are on the object, or the finger will get no nearer."""
        tracked, shown = self._tracked[finger][which], self._shown[finger][which]
        finished = self._closings[finger, which].stalled or self._tracked[finger][PINCH] < _TIPS_MET
        return gap < (_REACH if finished or tracked < shown - _PRESSING else _NEAR)

    def _kind(self, readings: Array, clasps: list[Clasp], girth: float) -> Gesture:
        """Fingertips on something narrow pinch, a hand around something narrow holds, and the rest grasp."""
        wrapped = (self._inner & (readings["gap"] < _NEAR) & (readings["facing"] > _BEFORE_PAD)).any()
        spans = [self._shown[clasp.finger][PINCH] - clasp.gap for clasp in clasps if clasp.against_thumb]
        if wrapped or not spans:
            return Gesture.HOLD if girth < _NARROW else Gesture.GRASP
        return Gesture.PINCH if min(spans) < _NARROW else Gesture.GRASP
