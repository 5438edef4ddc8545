"""Saving frames as they come, in Handwire's own columns."""

from pathlib import Path

from handwire.errors import RecordingError
from handwire.feeds.device import INPUTS, Frame
from handwire.recordings.columns import LANDMARK_COLUMNS


class Recorder:
    """Each row is written whole and at once, so the file can be read however the program ends."""

    def __init__(self, path: Path) -> None:
        if path.is_file() and path.stat().st_size:
            raise RecordingError(f"--record {path} exists; choose another file, so that it is kept")
        path.parent.mkdir(parents=True, exist_ok=True)
        self._file = path.open("w", buffering=1, encoding="ascii", newline="")
        self._first: tuple[Frame, float] | None = None

    def write(self, frame: Frame, time: float) -> None:
        if self._first is None:
            self._first = frame, time
            self._file.write(",".join(["t", "hand", *INPUTS.get(frame.model or "", LANDMARK_COLUMNS)]) + "\n")
        first, start = self._first
        if frame.model != first.model:
            raise RecordingError(
                f"{self._file.name} holds another kind of glove; record each in its own file"
            )
        numbers = ",".join(f"{value:.6f}" for value in frame.values.flat)
        self._file.write(f"{time - start:.6f},{frame.side},{numbers}\n")

    def close(self) -> None:
        self._file.close()
