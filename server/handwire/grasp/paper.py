"""The paper's grip rules: the thumb's tip and another contact oppose each other within the friction cone."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from handwire.geometry.vectors import cross, dot, length, scale, sub
from handwire.grasp.gestures import Gesture, GestureReader
from handwire.grasp.rules import MOST_GRIPS, Grip, HandFrame
from handwire.grasp.tuning import GRIP, PAPER
from handwire.hand.anatomy import anatomy_of
from handwire.hand.rig import Rig
from handwire.hand.skeleton import FINGER_OF, FIRST_BONES, FLEX, LAST_BONES, PALM
from handwire.kernels.compiling import Array, kernel
from handwire.skin.contacts import LOAD, vector

_THUMB_TIP = int(LAST_BONES[0])
_INNER_SEGMENTS = {*FIRST_BONES[1:].tolist(), PALM}  # these touch what a hand wraps


@dataclass
class _PaperGrip(Grip):
    least_bend: float
    """The grip ends when no tracked finger is bent by this many radians."""
    failing: float = 0.0


class Opposition(NamedTuple):
    """How well the pairs of contacts on different fingers, or on a finger and the palm, oppose each other."""

    angle: float
    """The least friction angle: the larger angle between the line that joins a pair and their normals."""
    width: float
    """The widest span of an opposed pair."""
    finger: int
    """The finger that best opposes the thumb."""


@kernel
def opposition_of(contacts: Array) -> Opposition:
    best, width, thumb_best, finger = math.inf, 0.0, math.inf, 1
    for first in contacts:
        for second in contacts:
            if FINGER_OF[second.segment] <= FINGER_OF[first.segment]:
                continue
            span = sub(vector(second.point), vector(first.point))
            inward, outward = scale(vector(first.normal), -1.0), vector(second.normal)
            angle = math.atan2(length(cross(span, inward)), dot(span, inward))
            angle = max(angle, math.atan2(length(cross(span, outward)), dot(span, outward)))
            best = min(best, angle)
            if angle < PAPER.opposed_angle:
                width = max(width, dot(span, inward))
            if first.segment <= _THUMB_TIP and second.segment != PALM and angle < thumb_best:
                thumb_best, finger = angle, FINGER_OF[second.segment]
    return Opposition(best, width, finger)


class PaperRules:
    def __init__(self, rig: Rig, reader: GestureReader) -> None:
        self._reader, self._length = reader, anatomy_of(rig).length
        self._waiting: dict[int, float] = {}

    @property
    def closing(self) -> bool:
        return not self._reader.steady or bool(self._waiting)

    def update(self, frame: HandFrame, grips: dict[int, Grip]) -> None:
        """Remove the grips that have ended, and add those that begin. The keys are object ids."""
        contacts = frame.contacts[frame.contacts["segment"] != LOAD]
        frame = frame._replace(contacts=contacts)
        bend = frame.tracked[FIRST_BONES[1] :, FLEX].reshape(4, 3).sum(axis=1).max()
        rows = set(contacts["object"][contacts["segment"] <= _THUMB_TIP].tolist())
        by_thumb = {int(frame.shapes.ids[k]): k for k in rows}
        for object_id, grip in list(grips.items()):
            assert isinstance(grip, _PaperGrip)
            k = by_thumb.get(object_id)
            lasts = k is not None and bend > grip.least_bend and self._lasts(frame, k)
            grip.failing = 0.0 if lasts else grip.failing + frame.dt
            if grip.failing > PAPER.grace_seconds:
                del grips[object_id]
        waited, self._waiting = self._waiting, {}
        for object_id, k in by_thumb.items():
            if object_id not in grips and len(grips) < MOST_GRIPS:
                allowed, wait = self._starts(frame, k, bend)
                if allowed is not None:
                    self._waiting[object_id] = waited.get(object_id, -frame.dt) + frame.dt
                    if self._waiting[object_id] >= wait:
                        grips[object_id] = allowed

    def _contacts_on(self, contacts: Array, k: int, reach: float, pad: float) -> tuple[set[int], Opposition]:
        """Return the segments within `reach` of object k, and how well their contacts within `pad` oppose."""
        own = contacts[(contacts["object"] == k) & (contacts["gap"] <= pad * self._length)]
        segments = set(own["segment"][own["gap"] <= reach * self._length].tolist())
        return segments, opposition_of(own[[segment in segments for segment in own["segment"].tolist()]])

    def _lasts(self, frame: HandFrame, k: int) -> bool:
        segments, opposition = self._contacts_on(frame.contacts, k, PAPER.lasting_gap, PAPER.lasting_gap)
        cone = math.atan(frame.shapes.frictions[k]) + PAPER.lasting_cone
        return min(segments, default=PALM) <= _THUMB_TIP and opposition.angle <= cone

    def _starts(self, frame: HandFrame, k: int, bend: float) -> tuple[Grip | None, float]:
        """Return the grip that the rules allow, and for how many seconds they must before it starts."""
        segments, (angle, width, finger) = self._contacts_on(
            frame.contacts, k, GRIP.touch_gap, PAPER.pad_depth
        )
        wide, wrapped = width > PAPER.wide_to_narrow[0] * self._length, bool(segments & _INNER_SEGMENTS)
        if _THUMB_TIP not in segments or angle > math.atan(frame.shapes.frictions[k]):
            return None, 0.0
        if (wide or wrapped) and bend < PAPER.starting_bend:
            return None, 0.0
        least_bend = PAPER.lasting_bend if wide or wrapped else -math.inf
        wait = 0.0 if self._reader.steady_fingers[finger] else PAPER.unsteady_wait
        if len(segments) < 3:
            return _PaperGrip(Gesture.PINCH, finger, least_bend), PAPER.wide_pinch_wait if wide else wait
        fingers = {int(FINGER_OF[segment]) for segment in segments if _THUMB_TIP < segment < PALM}
        # Contacts far apart along a handle do not make it thick.
        girth = min(width, 2 * sorted(frame.shapes.sizes[k])[1]) / self._length
        costs = self._reader.costs(girth, PAPER.wide_to_narrow, wrapped)
        if wrapped or len(fingers) > 2 or wide:
            del costs[Gesture.PINCH]
        if not wrapped or girth > PAPER.wide_to_narrow[0]:
            del costs[Gesture.HOLD]
        return _PaperGrip(min(costs, key=costs.__getitem__), finger, least_bend), wait
