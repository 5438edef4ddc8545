"""Grab on intent: fingers that close on an object take it, and let go of it when they open.

Closing is read from the tracked hand, so it does not matter whether fingers stop at the surface or go
through. Where the object lies is read from the shown hand, which stays outside it. Lengths are in hand
lengths.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, cast

import numpy as np

from handwire.grasp.apertures import CURL, FINGERS, PINCH, RELAXED, Closing, curl_of, measure_apertures
from handwire.grasp.gestures import Gesture
from handwire.grasp.pads import measure_pads, pads_of
from handwire.grasp.rules import MOST_GRIPS, Grip, HandFrame
from handwire.grasp.tuning import GRIP
from handwire.hand.rig import Rig
from handwire.hand.skeleton import BONES, FIRST_BONES, LAST_BONES, PALM, SEGMENTS, place
from handwire.kernels.compiling import Array
from handwire.skin.skin import skin_of

_MOST_CANDIDATES = 6
_THUMB, _INDEX = 0, 1


class _Catch(NamedTuple):
    """One finger that has closed on an object."""

    finger: int
    aperture: int
    """`PINCH` or `CURL`, whichever has closed."""
    against_thumb: bool
    gap: float
    """The gap at the side of the grip that is farther from the object."""


@dataclass(slots=True)
class _Holder:
    """The apertures that decide when one finger of a grip has let go."""

    widest: float
    first_curl: float
    tightest_shown: float = math.inf
    tightest_tracked: float = math.inf

    @property
    def past_surface(self) -> float:
        """The aperture that is clear of the object. A table can bend the shown finger past the tracked."""
        return max(self.tightest_shown, self.tightest_tracked) + GRIP.release_slack

    def holds(self, tracked: float, shown: float, curl: float) -> bool:
        self.tightest_shown = min(self.tightest_shown, shown)
        self.tightest_tracked = min(self.tightest_tracked, tracked)
        reopened = self.tightest_tracked + GRIP.release_share * (self.widest - self.tightest_tracked)
        # A fingertip that goes on into a fist passes the thumb's, and their gap grows again.
        passed_the_thumb = curl < min(curl_of(GRIP.fist_bend), self.first_curl + curl_of(GRIP.further_bend))
        return tracked <= min(self.past_surface, reopened) or passed_the_thumb


@dataclass
class _IntentGrip(Grip):
    movable: bool
    holders: dict[tuple[int, int], _Holder] = field(default_factory=dict)
    """The keys are a finger and its aperture."""
    was_open: bool = False


_Grips = dict[int, _IntentGrip]


class IntentRules:
    def __init__(self, rig: Rig) -> None:
        self._skeleton, self._pads = skin_of(rig).skeleton, pads_of(rig)
        self._closings = {(f, which): Closing(RELAXED[which]) for f in FINGERS for which in (PINCH, CURL)}
        self._motors, self._axes = np.empty((SEGMENTS, 8)), np.empty((4 * BONES, 3))
        self._tracked: list[list[float]] = []
        self._shown: list[list[float]] = []
        """Both hold this frame's two apertures of each finger."""
        self._all_pads = np.arange(len(self._pads.segments))
        self._inner = np.isin(self._pads.segments, [*FIRST_BONES, PALM])
        self._distal = np.isin(self._pads.segments, LAST_BONES)
        self._gripped: set[int] = set()
        self._since_grab = 0.0
        self._straightening: Sequence[int] = ()
        """The fingers that have gone on opening since a grip ended."""

    @property
    def closing(self) -> bool:
        return any(closing.under_way for closing in self._closings.values())

    def update(self, frame: HandFrame, all_grips: dict[int, Grip]) -> None:
        """Remove the grips that have ended, and add those that begin. The keys are object ids."""
        grips = cast(_Grips, all_grips)
        self._measure(frame)
        for object_id, grip in list(grips.items()):
            if self._has_opened(grip) or (not grip.was_open and self._has_lost(frame, object_id)):
                del grips[object_id]
        self._forget_closings(released=not self._gripped <= grips.keys())
        closed = {key for key in self._closings if self._has_closed(*key)}
        # Once a hand has a grip, only fingers that are still moving can add to it.
        self._since_grab += frame.dt
        idle = self._since_grab < GRIP.regrab_seconds or all(self._closings[key].stalled for key in closed)
        if closed and not (grips and idle):
            self._since_grab = 0.0
            self._grab(frame, grips, {finger for finger, _ in closed})
        self._gripped = set(grips)

    def _measure(self, frame: HandFrame) -> None:
        """Measure the apertures. The shown hand comes last, so that it stays in `_motors`."""
        measured = []
        for coordinates in (frame.tracked, frame.shown):
            place(self._skeleton, coordinates, frame.palm, self._motors, self._axes)
            measured.append(measure_apertures(self._pads, self._motors, coordinates).tolist())
        self._tracked, self._shown = measured
        palm = (frame.palm[:3] / self._pads.length).tolist()
        for (finger, which), closing in self._closings.items():
            closing.update(self._tracked[finger][which], palm, frame.dt)

    def _has_closed(self, finger: int, which: int) -> bool:
        return self._closings[finger, which].travel > GRIP.least_closing[which]

    def _has_opened(self, grip: _IntentGrip) -> bool:
        """Tell whether all its fingers have let go for two frames. One frame can be a tracker's glitch."""
        was_open, holding, opening = grip.was_open, False, True
        for (finger, which), holder in grip.holders.items():
            tracked, smoothed = self._tracked[finger][which], self._closings[finger, which].now
            holding |= holder.holds(tracked, self._shown[finger][which], self._tracked[finger][CURL])
            opening &= tracked > min(smoothed + GRIP.opening_lead, holder.past_surface)
        grip.was_open, grip.opening = not holding, opening or not holding
        return was_open and not holding

    def _has_lost(self, frame: HandFrame, object_id: int) -> bool:
        k = int((frame.shapes.ids == object_id).argmax())
        touching = k in frame.contacts["object"]
        return not touching and self._pad_distances(frame, k, self._all_pads)["gap"].min() >= GRIP.lost_gap

    def _forget_closings(self, released: bool) -> None:
        """After a grip has ended, for whatever reason, the next needs a new closing."""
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

    def _grab(self, frame: HandFrame, grips: _Grips, fingers: set[int]) -> None:
        """Start or strengthen a grip on each object that these fingers have closed on."""
        shapes, found = frame.shapes, []
        for k in self._candidates(frame):
            pads, movable = self._pad_distances(frame, k, self._all_pads), bool(shapes.masses[k] > 0.0)
            if pads["gap"].min() > GRIP.flat_reach:
                continue
            if catches := self._against_thumb(pads, fingers, movable) + self._wrapping(pads, fingers):
                best = min(catches, key=lambda catch: (not catch.against_thumb, catch.gap))
                kind = self._kind(pads, catches, 2 * sorted(shapes.sizes[k])[1] / self._pads.length)
                found.append((not movable, best.gap, k, _IntentGrip(kind, best.finger, movable), catches))
        for _, _, k, grip, catches in sorted(found):  # movable objects first, and of those the nearest
            self._take(grips, int(shapes.ids[k]), grip, catches)

    def _take(self, grips: _Grips, object_id: int, new_grip: _IntentGrip, catches: list[_Catch]) -> None:
        """Add these fingers to the grip on an object, which is `new_grip` if it has none."""
        # A full hand takes more only if it is really on it, or one pinch would take a whole pile.
        if any(grip.movable for grip in grips.values()):
            catches = [catch for catch in catches if catch.gap < GRIP.near_gap]
        if catches and (object_id in grips or len(grips) < MOST_GRIPS):
            grip = grips.setdefault(object_id, new_grip)
            for finger, which, _, _ in catches:
                widest = self._closings[finger, which].widest
                grip.holders.setdefault((finger, which), _Holder(widest, self._tracked[finger][CURL]))

    def _candidates(self, frame: HandFrame) -> list[int]:
        """Return the rows of the nearest objects that can be gripped. Planes and frictionless ones cannot."""
        shapes, tips, touched = frame.shapes, self._pads.tips, set(frame.contacts["object"].tolist())
        apart = np.linalg.norm(shapes.positions - frame.palm[:3], axis=1) - shapes.bounds
        reach = 1.5 * self._pads.length + math.hypot(*self._skeleton.centre)
        rows = np.flatnonzero((apart < reach) & np.isfinite(apart) & (shapes.frictions > 0.0)).tolist()
        if len(rows) > _MOST_CANDIDATES:
            rows.sort(key=lambda k: (k not in touched, self._pad_distances(frame, k, tips)["gap"].min()))
        return rows[:_MOST_CANDIDATES]

    def _pad_distances(self, frame: HandFrame, k: int, rows: Array) -> Array:
        return measure_pads(self._pads, self._motors, frame.shapes, k, rows)

    def _against_thumb(self, pads: Array, fingers: set[int], movable: bool) -> list[_Catch]:
        """Find the fingers that have closed on the object from the side opposite the thumb."""
        owners, beside, catches = self._pads.fingers, pads["facing"] > GRIP.beside_pad, []
        gaps = _opposed_gaps(pads, beside & (owners == _THUMB), GRIP.opposed)
        for finger in fingers:
            flat_gap = self._flat_gap(pads, finger) if movable else math.inf
            gap = gaps[beside & (owners == finger)].min(initial=flat_gap)
            if flat_gap < math.inf or (self._has_closed(finger, PINCH) and self._arrived(finger, PINCH, gap)):
                catches.append(_Catch(finger, PINCH, True, gap))
            elif self._has_closed(finger, CURL) and self._arrived(finger, CURL, gap):
                catches.append(_Catch(finger, CURL, True, gap))
        return catches

    def _wrapping(self, pads: Array, fingers: set[int]) -> list[_Catch]:
        """Find the fingers that have curled around the object. It takes two, or one that hooks it."""
        owners, before, catches, alone = self._pads.fingers, pads["facing"] > GRIP.before_pad, [], False
        gaps = _opposed_gaps(pads, before & (owners != _THUMB), GRIP.enclosed)
        hooking = self._distal & np.isfinite(_opposed_gaps(pads, before & (owners != _THUMB), GRIP.hooked))
        for finger in fingers:
            own = (owners == finger) & before
            gap, travel = gaps[own].min(initial=np.inf), self._closings[finger, CURL].travel
            if travel > GRIP.deliberate_closing and self._arrived(finger, CURL, gap):
                catches.append(_Catch(finger, CURL, False, gap))
                alone |= hooking[own].any()
        return catches if alone or len(catches) > 1 else []

    def _flat_gap(self, pads: Array, finger: int) -> float:
        """Return the gap of a pinch that has closed over a flat object, or else infinity.

        A card or a pen on a table offers no sides to oppose.
        """
        tips, closing = pads[self._pads.tips[[_THUMB, finger]]], self._closings[finger, PINCH]
        # The middle of the pinch counts, since a rig's thumb may end well short of its finger.
        near = tips["gap"].mean() < GRIP.flat_reach
        # The other fingers curl a little whenever a pinch relaxes, so only the index may stop short.
        finished = self._tracked[finger][PINCH] < GRIP.tips_met or (finger == _INDEX and closing.stalled)
        takes = closing.travel > GRIP.deliberate_closing and finished and near and tips["thin"].all()
        return tips["gap"].max() if takes else math.inf

    def _arrived(self, finger: int, which: int, gap: float) -> bool:
        """Tell whether both sides are near the object, or are in reach and will get no nearer."""
        pressing = self._tracked[finger][which] < self._shown[finger][which] - GRIP.pressing
        return gap < (GRIP.reach if pressing or self._closings[finger, which].stalled else GRIP.near_gap)

    def _kind(self, pads: Array, catches: list[_Catch], girth: float) -> Gesture:
        """Fingertips on something narrow pinch, a hand around something narrow holds, and the rest grasp."""
        wrapped = (self._inner & (pads["gap"] < GRIP.near_gap) & (pads["facing"] > GRIP.before_pad)).any()
        spans = [self._shown[catch.finger][PINCH] - catch.gap for catch in catches if catch.against_thumb]
        if wrapped or not spans:
            return Gesture.HOLD if girth < GRIP.narrow else Gesture.GRASP
        return Gesture.PINCH if min(spans) < GRIP.narrow else Gesture.GRASP


def _opposed_gaps(pads: Array, partners: Array, cosine: float) -> Array:
    """Pair each pad with the best of the `partners` across the object, and return the pair's wider gap.

    The object's normals at a pair meet under `cosine`. A pad that has no such partner in reach gets infinity.
    """
    gaps, across = pads["gap"], pads["normal"] @ pads["normal"].T < cosine
    wider, narrower = np.maximum.outer(gaps, gaps), np.minimum.outer(gaps, gaps)
    paired = partners & across & (wider < GRIP.reach) & (narrower < GRIP.near_gap)
    return np.where(paired, wider, np.inf).min(axis=1)
