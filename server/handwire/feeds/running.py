"""The loop from a device to the server, and its status line."""

from collections import Counter
from collections.abc import Callable
from time import monotonic, perf_counter, sleep
from typing import TYPE_CHECKING, Self

from rich.console import Console
from rich.live import Live
from rich.text import Text

from handwire.feeds.device import READ_TIMEOUT, Device
from handwire.feeds.publisher import Publisher
from handwire.feeds.recorder import Recorder

if TYPE_CHECKING:
    from handwire.feeds.calibration import Calibrated

_REFRESH = 0.5  # seconds


class StatusLine:
    """On a terminal it is rewritten. Elsewhere a line is printed whenever more than its figures change."""

    def __init__(self) -> None:
        self._live, self._wording = Live(console=Console(), auto_refresh=False), ""

    def __enter__(self) -> Self:
        if self._live.console.is_terminal:
            self._live.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._live.stop()

    def show(self, text: str) -> None:
        text = "".join(letter if letter.isprintable() else " " for letter in text)  # some is a device's
        wording = "".join(letter for letter in text if not letter.isdigit())
        if self._live.is_started:
            self._live.update(Text(text), refresh=True)
        elif wording != self._wording:
            print(text, flush=True)
        self._wording = wording


def _status(device: Device, publisher: Publisher, rates: dict[str, float], prompt: str) -> str:
    parts = [prompt, *(f"{publisher.prefix}{side}: {rates[side]:.0f} frames/s" for side in sorted(rates))]
    if not rates and device.is_live:
        parts.append(f"waiting for {device.waiting}")
    if publisher.waiting:
        parts.append(f"waiting for {publisher.waiting}")
    parts += [device.notice, f"{device.parser.damaged} damaged" if device.parser.damaged else ""]
    return " | ".join(filter(None, parts))


def run_feed(
    device: Device,
    publisher: Publisher,
    show: Callable[[str], None],
    stage: "Calibrated | None" = None,
    recorder: Recorder | None = None,
) -> None:
    """Pass on a device's frames, through a calibration if there is one, until it ends. Only a file does."""
    counts, shown = Counter[str](), monotonic()
    while not device.has_ended:
        if publisher.waiting and not device.is_live:
            sleep(READ_TIMEOUT)
            frames = []
        else:
            frames = device.read()
        counts.update(frame.side for frame in frames)
        now = perf_counter()  # monotonic() ticks every 16 ms on Windows
        if recorder:
            for frame in frames:
                recorder.write(frame, now)
        publisher.offer(stage(frames, now) if stage else frames)
        if (elapsed := monotonic() - shown) >= _REFRESH:
            rates = {side: count / elapsed for side, count in counts.items()}
            show(_status(device, publisher, rates, stage.prompt if stage else ""))
            counts, shown = Counter(), monotonic()
