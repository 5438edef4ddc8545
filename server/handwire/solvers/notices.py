"""The words for each reason to correct or hold a hand's input: the cause, what is done, and the remedy."""

from collections import Counter
from collections.abc import Sequence
from functools import lru_cache

from handwire.hand.proportions import (
    IS_HAND,
    LOST,
    NO_DEPTH,
    OUT_OF_ORDER,
    STRAY,
    WRIST_FAR,
    WRIST_NEAR,
    Verdict,
    explain,
    rig_warning,
    survey,
)
from handwire.hand.rig import Rig
from handwire.hand.trackers import ORDERS, TRACKERS
from handwire.kernels.compiling import Floats
from handwire.pose import Notice
from handwire.solvers.intake import (
    MIRRORED,
    NO_TIPS,
    NOT_A_NUMBER,
    OTHER_ORDER,
    OTHER_UNIT,
    OUT_OF_RANGE,
    REASONS,
    SLOW_CLOCK,
    Intake,
)

_CODES = {
    LOST: "missing_landmarks",
    STRAY: "missing_landmarks",
    NO_TIPS: "missing_landmarks",
    NO_DEPTH: "no_depth",
    OUT_OF_ORDER: "joint_order",
    OTHER_ORDER: "joint_order",
    WRIST_FAR: "wrist_misplaced",
    WRIST_NEAR: "wrist_misplaced",
    MIRRORED: "mirrored",
    OTHER_UNIT: "units",
    OUT_OF_RANGE: "out_of_range",
    NOT_A_NUMBER: "out_of_range",
    SLOW_CLOCK: "clock",
}
_WRIST_REMEDY = "give the wrist joint as the first landmark"
_REMEDIES = {
    LOST: "check that the tracker sees the hand",
    STRAY: "check the tracker's view, and that every landmark is filled in",
    NO_DEPTH: "give z too, in the unit of x",
    OUT_OF_ORDER: "give all of the tracker's joints, and name the tracker, such as webxr or openxr",
    WRIST_FAR: _WRIST_REMEDY,
    WRIST_NEAR: _WRIST_REMEDY,
}
_UNITS = {-3: "millimetres or pixels", -2: "centimetres", 3: "a unit 1000 times too large"}


@lru_cache(maxsize=32)
def rig_notices(rig: Rig) -> tuple[Notice, ...]:
    warning = rig_warning(rig)
    return (Notice("rig_proportions", warning),) if warning else ()


def active_codes(intake: Intake) -> set[str]:
    """Return the codes of the reasons that still hold."""
    active = intake.active
    return {code for reason, code in _CODES.items() if active >> reason & 1}


def take_notices(intake: Intake, rig: Rig, inputs: Sequence[str]) -> tuple[Notice, ...]:
    """Return a notice for each reason that has begun since the last call."""
    begun, intake.begun[0] = int(intake.begun[0]), 0
    reasons = [reason for reason in range(REASONS) if begun >> reason & 1]
    return tuple(Notice(_CODES[reason], _message(reason, intake, rig, inputs)) for reason in reasons)


def _message(reason: int, intake: Intake, rig: Rig, inputs: Sequence[str]) -> str:
    detail = int(intake.details[reason])
    if reason == MIRRORED:
        other = "right" if rig.side == "left" else "left"
        return (
            f"the landmarks are those of a {other} hand, but the rig is a {rig.side} one, so they are "
            f"mirrored. Use a {other} rig or, if the camera is mirrored or the axes are right-handed, name "
            "the tracker or negate one axis"
        )
    if reason == OTHER_ORDER:
        names = [tracker.name for tracker in TRACKERS.values() if tracker.order is ORDERS[detail]]
        remedy = (
            f"Name the tracker: {' or '.join(names)}"
            if 0 < len(names) < 3
            else "Give them in the tracker's order"
        )
        return (
            f"the joint order is not the tracker's: the landmarks are read in {ORDERS[detail].name}. {remedy}"
        )
    if reason == OTHER_UNIT:
        return (
            f"by the hand's size its positions are in {_UNITS[detail]}, so they are multiplied by "
            f"{10.0**detail:g}. Give metres, or name a tracker whose unit this is"
        )
    if reason == OUT_OF_RANGE:
        return (
            f"glove value {inputs[detail]:.60} is {intake.value:.4g}, far outside 0 to 1, so it is clamped. "
            "Divide each reading by its full scale"
        )
    if reason == NOT_A_NUMBER:
        return f"glove value {inputs[detail]:.60} is not a finite number. The pose is held; check that sensor"
    if reason == SLOW_CLOCK:
        return (
            f"the frames' times are {intake.interval:.4g} apart, so they seem not to be seconds. Nothing is "
            "smoothed, and velocity limits count each frame as 1/60 s. Give each frame's time in seconds"
        )
    if reason == NO_TIPS:
        return "the fingertips are all zero, or one is not a number. The pose is held until they are tracked"
    held = "That finger is held, or the hand if need be" if reason == STRAY else "The pose is held"
    return f"{explain(Verdict(reason, detail))}. {held}; {_REMEDIES[reason]}"


def commonest_fault(frames: Floats) -> tuple[int, str]:
    """Find the commonest fault of (n, 21, 3) landmarks. Return its first frame, and its cause and remedy."""
    judged = survey(frames)
    verdicts = list(map(Verdict, judged.faults.tolist(), judged.strays.tolist()))
    counts = Counter(verdicts)
    verdict = max(counts, key=lambda each: (each.fault != IS_HAND, each.fault != LOST, counts[each]))
    remedy = _REMEDIES[STRAY if verdict.strays else verdict.fault]
    return verdicts.index(verdict), f"{explain(verdict)}; {remedy}"
