"""Leading a wearer through six poses, saving them as a profile, and applying it to a glove's frames."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from handwire.errors import HandwireError
from handwire.feeds.device import FIVE_FINGERS, G1, INPUTS, Frame
from handwire.feeds.pinches import CalibratedHand
from handwire.feeds.profile import HandProfile, Values, read_profile, save_profile, unmoved_fingers
from handwire.hand.layout import FINGERS

MOVING, HOLDING = 3.0, 2.0
"""The wearer has this many seconds to take each pose, and then to hold it."""
POSES = {
    "open": "open your hand flat",
    "fist": "make a fist, with the thumb over the fingers",
    **{finger: f"touch your thumb's tip to your {finger} fingertip" for finger in FINGERS[1:]},
}
_LONGEST_STEP = 0.25  # seconds; the clock stops while the glove is silent
# As in WEART's own hand, ring and pinky follow a G1's middle finger.
_FROM_G1 = [
    INPUTS[G1].index(name if name in INPUTS[G1] else "MiddleClosure") for name in INPUTS[FIVE_FINGERS]
]
_NOT_ON_G1 = ("ring", "pinky")


def _six_values(frame: Frame) -> np.ndarray:
    if frame.model is None:
        raise HandwireError("--calibrate and --profile are for gloves, and these are landmarks")
    return frame.values[_FROM_G1] if frame.model == G1 else frame.values


class Calibration:
    """Takes a profile from the frames of either hand, or of both at once."""

    def __init__(self) -> None:
        self._poses = list(POSES)
        self._elapsed, self._last = 0.0, np.inf
        self._held: dict[str, dict[str, list[np.ndarray]]] = {}

    @property
    def is_done(self) -> bool:
        return self._elapsed >= len(self._poses) * (MOVING + HOLDING)

    @property
    def prompt(self) -> str:
        step, within = divmod(self._elapsed, MOVING + HOLDING)
        verb = "Now" if within < MOVING else "Hold it"
        return f"{int(step) + 1} of {len(self._poses)}. {verb}: {POSES[self._poses[int(step)]]}"

    def take(self, frames: list[Frame], time: float) -> None:
        step, within = divmod(self._elapsed, MOVING + HOLDING)
        for frame in frames:
            values = np.clip(_six_values(frame), 0.0, 1.0)
            if within >= MOVING:
                self._held.setdefault(frame.side, {}).setdefault(self._poses[int(step)], []).append(values)
            if frame.model == G1 and not step:
                self._poses = [pose for pose in POSES if pose not in _NOT_ON_G1]
        if frames:
            self._elapsed, self._last = self._elapsed + min(max(time - self._last, 0.0), _LONGEST_STEP), time

    def result(self) -> tuple[dict[str, HandProfile], list[str]]:
        """Return the hands that were calibrated, and why the others were not."""
        hands, failures = {}, []
        for side, held in self._held.items():
            poses: dict[str, Values] = {
                pose: np.median(rows, axis=0).round(4).tolist() for pose, rows in held.items()
            }
            if missed := [pose for pose in self._poses if pose not in poses]:
                failures.append(f"the {side} glove sent nothing in the pose '{missed[0]}'")
            elif unmoved := unmoved_fingers(poses["open"], poses["fist"]):
                failures.append(f"the {side} glove's {', '.join(unmoved)} did not move in the fist")
            else:
                hands[side] = HandProfile(open=poses.pop("open"), fist=poses.pop("fist"), pinches=poses)
        return hands, failures


class Calibrated:
    """This applies a profile to frames, after taking one if asked. Until then, they pass unchanged."""

    def __init__(self, path: Path, calibrate: bool, say: Callable[[str], None]) -> None:
        self._path, self._say, self.prompt = path, say, ""
        self._calibration = Calibration() if calibrate else None
        if not calibrate:
            self._load()
        elif path.exists():
            read_profile(path)  # this refuses a file that is no profile, and so must not be replaced

    def _load(self) -> None:
        self._hands = {side: CalibratedHand(side, hand) for side, hand in read_profile(self._path).items()}

    def __call__(self, frames: list[Frame], time: float) -> list[Frame]:
        if self._calibration:
            self._calibration.take(frames, time)
            if self._calibration.is_done:
                self._finish(*self._calibration.result())
            else:
                self.prompt = self._calibration.prompt
            return frames
        newest = {frame.side: frame for frame in frames}  # or a fast glove would outrun a slow computer
        return list(map(self._applied, newest.values()))

    @property
    def is_calibrating(self) -> bool:
        return self._calibration is not None

    def _applied(self, frame: Frame) -> Frame:
        values = _six_values(frame)
        if frame.side not in self._hands:
            self.prompt = f"{self._path} has no {frame.side} hand"
            return frame
        return Frame(frame.side, self._hands[frame.side].landmarks(values))

    def _finish(self, hands: dict[str, HandProfile], failures: list[str]) -> None:
        if not hands:
            raise HandwireError(f"the calibration failed: {'; '.join(failures)}. Check the glove, and repeat")
        save_profile(self._path, hands)
        for failure in failures:
            self._say(f"Not calibrated: {failure}.")
        self._say(f"Saved the {' and '.join(sorted(hands))} hand. Next time, give --profile {self._path}")
        self._load()  # with any hand that was calibrated before
        self._calibration, self.prompt = None, ""
