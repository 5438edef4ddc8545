"""Checks a frame's values, and makes a hand of them that the solvers can follow.

The side, a known joint order and the unit are corrected. Any other fault holds the pose. `notices.py` puts
the reasons into words.
"""

import math
from typing import Annotated

import numpy as np

from handwire.hand.proportions import (
    CLEAR_SIDE,
    IS_HAND,
    LOST,
    NO_DEPTH,
    OUT_OF_ORDER,
    STRAY,
    STRAY_IN_FINGER,
    Verdict,
    judge,
    leftness,
    misfit,
    palm_length,
)
from handwire.hand.trackers import DEFAULT_ASPECT, ORDERS, Tracker
from handwire.kernels.blocks import Block, Float64, Float64s, Int32, Int32s, Int64
from handwire.kernels.compiling import Array, kernel
from handwire.pose import Status
from handwire.solvers.tuning import INPUT, TIME

GOOD, CLAMPED, HELD = (int(status) for status in Status)

# The reasons to correct or hold input are the faults of `proportions`, and these.
MIRRORED, OTHER_ORDER, OTHER_UNIT, OUT_OF_RANGE, NOT_A_NUMBER, NO_TIPS, SLOW_CLOCK, REASONS = range(8, 16)

_COUNTS = np.array([order.count for order in ORDERS])
_STARTS, _ENDS = np.array([order.starts for order in ORDERS]), np.array([order.ends for order in ORDERS])
_SHARES = np.array([order.shares for order in ORDERS])
_USED_POINTS = np.array([sum(1 << k for k in {*order.starts, *order.ends}) for order in ORDERS])


class Intake(Block):
    """What one hand remembers about its input."""

    order: Int32  # the tracker's, in ORDERS
    count: Int32  # of the tracker's points
    factors: Annotated[Float64s, 3]
    aspect: Float64  # by which `factors` divides y
    unit: Float64  # a further factor, for lengths that are not in the tracker's unit
    own_side: Float64  # `leftness` summed over frames, positive for the rig's own side
    handedness: Float64  # of the last frame that was followed
    length: Float64  # of the tracked hand, in palms
    strays: Int32  # a bit for each of the last frame's unusable landmarks
    # Each of these has a bit for each reason.
    found: Int32  # in this frame
    active: Int32  # in the last frame that was followed, or since
    begun: Annotated[Int32s, 1]  # and not yet put into words; an array, so that Python can keep a view
    followed: Int64  # frames
    details: Annotated[Int32s, REASONS]  # the stray landmarks, the order or the input that each is about
    value: Float64  # the one out of range
    last_found: Annotated[Float64s, REASONS]  # as a count of followed frames
    quiet: Annotated[Int32s, REASONS]  # frames without the reason, before it can begin again
    # The client's clock.
    time: Float64
    interval: Float64  # since the frame before; NaN for the first
    slowest_interval: Float64  # that is taken for seconds; infinite for a hand that has no use for time
    slow_frames: Int64  # in a row


def start_intake(intake: Intake, tracker: Tracker, aspect: float | None, slowest_interval: float) -> None:
    intake.memory[:] = 0
    intake.time, intake.slowest_interval = math.nan, slowest_interval
    intake.order, intake.count = ORDERS.index(tracker.order), tracker.order.count
    intake.factors[:] = tracker.factors(aspect)
    intake.aspect = (aspect or DEFAULT_ASPECT) if tracker.in_image else 1.0
    intake.unit, intake.own_side, intake.length = 1.0, INPUT.first_evidence, INPUT.palms


@kernel
def note(intake: Intake, reason: int, detail: int) -> None:
    intake.found |= 1 << reason
    intake.details[reason] = detail


@kernel
def note_time(intake: Intake, time: float) -> None:
    """Measure the interval since the last frame, and notice a clock that is not in seconds."""
    intake.interval, intake.time = time - intake.time, time
    intake.slow_frames = intake.slow_frames + 1 if intake.interval > intake.slowest_interval else 0
    if intake.slow_frames >= TIME.slow_frames:
        note(intake, SLOW_CLOCK, 0)


@kernel
def close_frame(intake: Intake, status: int) -> None:
    """Mark the reasons that begin with this frame. One that keeps returning must stay away ever longer."""
    before, found = intake.followed, intake.found
    intake.followed += status != HELD
    intake.active, intake.found = found | (intake.active if status == HELD else 0), 0
    for reason in range(REASONS if found else 0):
        if found >> reason & 1:
            if before - intake.last_found[reason] >= intake.quiet[reason]:
                intake.begun[0] |= 1 << reason
                intake.quiet[reason] = min(max(1, 2 * intake.quiet[reason]), INPUT.longest_quiet)
            intake.last_found[reason] = intake.followed


@kernel
def _arrange(intake: Intake, order: int, values: Array, points: Array) -> None:
    """Put the values in the protocol's order, as `Order.landmarks` does, and apply the tracker's factors."""
    for k in range(21):
        start, end, share = 3 * _STARTS[order, k], 3 * _ENDS[order, k], _SHARES[order, k]
        for axis in range(3):
            value = 1.0 * values[start + axis]
            points[k, axis] = intake.factors[axis] * (
                value + share * (values[end + axis] - value) if share else value
            )


@kernel
def _fitting_order(intake: Intake, values: Array, points: Array, verdict: Verdict) -> int:
    """Return an order that makes a far better hand of the values than the tracker's, or else that one."""
    own, strays = intake.order, 0
    for k in range(21):
        strays |= (verdict.strays >> k & 1) << _STARTS[own, k]
    best, least = own, min(INPUT.worst_misfit, misfit(points) / 2)
    for order in range(len(_COUNTS)):
        # An order does not explain a stray point by leaving it out.
        if order != own and _COUNTS[order] == intake.count and not strays & ~_USED_POINTS[order]:
            _arrange(intake, order, values, points)
            if judge(points).fault == IS_HAND and misfit(points) < least:
                best, least = order, misfit(points)
    return best


@kernel
def _unit_of(length: float, unit: float, rig_length: float) -> float:
    """Return the factor that takes a hand of this length to metres. `unit` was the last frame's."""
    if unit != 1.0 and INPUT.metres[0] < length * unit < INPUT.metres[1]:
        return unit
    if 0.25 < length / rig_length < 4.0:
        return 1.0
    if INPUT.centimetres[0] < length < INPUT.centimetres[1]:
        return 1e-2
    if INPUT.kilometres[0] < length < INPUT.kilometres[1]:  # metres, to a tracker of millimetres
        return 1e3
    return 1e-3 if length > INPUT.least_millimetres else 1.0


@kernel
def _correct_unit(intake: Intake, points: Array, rig_length: float) -> None:
    intake.unit = _unit_of(INPUT.palms * palm_length(points), intake.unit, rig_length)
    if intake.unit != 1.0:
        note(intake, OTHER_UNIT, round(math.log10(intake.unit)))
        for k in range(21):
            for axis in range(3):
                # Pixels are square, whatever the image's aspect.
                points[k, axis] *= intake.unit * (intake.aspect if axis == 1 else 1.0)


@kernel
def _weigh_side(intake: Intake, evidence: float) -> bool:
    """Return whether the frame is of the rig's side. A flat hand keeps the side of the frames before it."""
    before = intake.own_side
    vote = math.copysign(min(max(abs(evidence) - INPUT.side_noise, 0.0), INPUT.one_frame_evidence), evidence)
    if -INPUT.one_frame_evidence <= before < 0.0 < evidence:  # soon give up a mirror that one frame showed
        vote = min(evidence, INPUT.one_frame_evidence)
    after = min(max(before + vote, -INPUT.most_evidence), INPUT.most_evidence)
    intake.own_side = after if after * before > 0.0 else -math.copysign(INPUT.one_frame_evidence, before)
    if intake.own_side < 0.0:
        note(intake, MIRRORED, 0)
    return (evidence if abs(evidence) > CLEAR_SIDE else intake.own_side) > 0.0


@kernel
def take_landmarks(intake: Intake, values: Array, points: Array, handedness: float, rig_length: float) -> int:
    """Fill the (21, 3) `points` in the protocol's order, axes and unit, and return the status.

    With CLAMPED, the fingers that `intake.strays` names are unusable.
    """
    _arrange(intake, intake.order, values, points)
    verdict = judge(points)
    if verdict.fault not in (IS_HAND, LOST, NO_DEPTH):
        order = _fitting_order(intake, values, points, verdict)
        _arrange(intake, order, values, points)
        if order != intake.order:
            note(intake, OTHER_ORDER, order)
            verdict = Verdict(IS_HAND, 0)
    if verdict.fault == STRAY and intake.active >> OUT_OF_ORDER & 1:
        verdict = Verdict(OUT_OF_ORDER, 0)  # in a wrong order, some frames look as if one knuckle had strayed
    had_strays, intake.strays = intake.strays != 0, verdict.strays
    if verdict.fault != IS_HAND:
        note(intake, STRAY if verdict.fault == STRAY_IN_FINGER else verdict.fault, verdict.strays)
        # A glitch of one frame may have spoilt more than it shows, so the first such frame is held whole.
        if not (verdict.fault == STRAY_IN_FINGER and had_strays):
            return HELD
    _correct_unit(intake, points, rig_length)
    is_own_side = _weigh_side(intake, handedness * leftness(points, verdict.strays))
    intake.handedness = handedness if is_own_side else -handedness
    return CLAMPED if verdict.strays else GOOD
