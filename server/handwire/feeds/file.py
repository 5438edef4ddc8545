"""Playing a recording at its own pace, as if it were a device."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from time import perf_counter, sleep
from typing import NamedTuple

import numpy as np

from handwire.errors import RecordingError
from handwire.feeds.device import FIVE_FINGERS, G1, INPUTS, READ_TIMEOUT, RESTING_ABDUCTION, Device, Frame
from handwire.hand.proportions import survey
from handwire.kernels.compiling import Floats
from handwire.recordings.columns import own_keys_with
from handwire.recordings.layout import find_layout
from handwire.recordings.motion import GloveRecording, LandmarkRecording, read_motion
from handwire.recordings.source import read_text
from handwire.recordings.tracked.conventions import Hints

_LOOP_PAUSE = 0.02  # seconds
_PAUSED = 0.5  # seconds between two reads, after which it goes on from where it was


class Track(NamedTuple):
    """These are one hand's usable frames."""

    side: str
    model: str | None
    times: Floats
    values: Floats
    notices: tuple[str, ...]


def _glove_columns(path: Path) -> tuple[str, tuple[str, ...]]:
    """Return the model that suits a recording's columns, and those of its inputs that are to be read."""
    with suppress(RecordingError):  # `read_motion` says why, unless it is a tracker's file
        header = find_layout(path, read_text(path), own_keys_with(INPUTS[FIVE_FINGERS])).header
        keys = {column.key for column in header.columns}
        if {"ringclosure", "pinkyclosure"} <= keys:
            return FIVE_FINGERS, INPUTS[FIVE_FINGERS][: None if "thumbabduction" in keys else -1]
    return G1, INPUTS[G1]


def _track(recording: GloveRecording | LandmarkRecording, model: str, side: str | None) -> Track:
    """Keep the usable frames. Without `side`, a glove's label or a tracked hand's shape tells it."""
    if isinstance(recording, GloveRecording):
        values = np.full((len(recording.times), len(INPUTS[model])), RESTING_ABDUCTION)
        values[:, : recording.values.shape[1]] = recording.values
        usable, side = np.isfinite(values).all(axis=1), side or recording.side or "left"
        return Track(side, model, recording.times[usable], values[usable], recording.notices)
    usable = np.isfinite(recording.points).all(axis=(1, 2)) & recording.points.any(axis=(1, 2))
    points = recording.points[usable]
    side = side or ("left" if np.nansum(np.sign(survey(points).leftness)) > 0 else "right")
    return Track(side, None, recording.times[usable], points, recording.notices)


def read_tracks(path: Path, hints: Hints) -> list[Track]:
    """Read the hand that `hints` names, or else each that the file holds."""
    model, inputs = _glove_columns(path)
    tracks: list[Track] = []
    refusals = []
    for side in [hints.hand] if hints.hand else ["right", "left"]:
        try:
            recording = read_motion(path, inputs, replace(hints, hand=side, rig_side=side))
        except RecordingError as refusal:
            refusals.append(refusal)
            continue
        track = _track(recording, model, hints.hand)
        # A file of one unlabelled hand gives it for either side, perhaps in other axes.
        is_again = any(np.array_equal(abs(each.values), abs(track.values)) for each in tracks)
        if len(track.times) and (track.model or not is_again):
            tracks.append(track)
    if not tracks:
        raise refusals[0] if refusals else RecordingError(f"{path}: no row is usable")
    return list({track.side: track for track in sorted(tracks, key=lambda each: len(each.times))}.values())


class Playback(Device):
    is_live = False

    def __init__(self, tracks: list[Track], loop: bool = False) -> None:
        timed = [
            (float(time), Frame(track.side, values, track.model))
            for track in tracks
            for time, values in zip(track.times, track.values, strict=True)
        ]
        self._timed, self._loop = sorted(timed, key=lambda each: each[0]), loop
        self._next, self._clock, self._last_read = 0, self._timed[0][0], -np.inf

    def read(self) -> list[Frame]:
        sleep(min(max(self._timed[self._next][0] - self._clock, 0.0), READ_TIMEOUT))
        now = perf_counter()
        step, self._last_read = now - self._last_read, now
        self._clock += step if step < _PAUSED else 0.0
        frames = []
        while self._next < len(self._timed) and self._timed[self._next][0] <= self._clock:
            frames.append(self._timed[self._next][1])
            self._next += 1
        if self._next == len(self._timed):
            self._next, self._clock = 0, self._timed[0][0] - _LOOP_PAUSE
            if not self._loop:
                self.has_ended = True
        return frames
