"""`handwire feed`."""

import importlib.util
import sys
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from functools import partial
from inspect import Signature, signature
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

from handwire.cli.retarget import AspectOption, Side, TrackerOption, hints_from
from handwire.errors import HandwireError

if TYPE_CHECKING:
    from handwire.feeds.device import Device

feed = typer.Typer(help="Publish a glove, a tracker or a recording as the feeds left and right.")

_SERVER, _LOOPBACK, _PROFILE = "tcp://127.0.0.1:65432", "127.0.0.1", Path("glove-profile.json")

Prefix = Annotated[str, Option(help="Put before the feeds' names: anna- gives anna-left.")]
Listen = Annotated[str, Option(help="The address to listen on; 0.0.0.0 lets other machines send.")]
Port = Annotated[int, Option(min=0, max=65535, help="The device's port.")]


def _need(module: str, package: str) -> None:
    if importlib.util.find_spec(module) is None:
        raise HandwireError(f'this device needs {package}: pip install "handwire[devices]"')


def _publish(
    name: str,
    open_device: Callable[[], "Device"],
    calibrate: Annotated[
        bool,
        Option("--calibrate", help=f"First take your fist and pinches, and save --profile ({_PROFILE})."),
    ] = False,
    profile: Annotated[
        Path | None, Option(metavar="FILE", help="A calibration to apply, or to save.")
    ] = None,
    server: Annotated[str, Option(metavar="URL", help="tcp://, tls://, ws:// or wss://HOST:PORT.")] = _SERVER,
    token: Annotated[str | None, Option(envvar="HANDWIRE_TOKEN", help="The server's --token.")] = None,
    prefix: Prefix = "",
    record: Annotated[
        Path | None, Option(metavar="FILE", help="Also save the device's frames, as CSV.")
    ] = None,
) -> None:
    from handwire.feeds.publisher import Publisher
    from handwire.feeds.recorder import Recorder
    from handwire.feeds.running import StatusLine, run_feed

    publisher, stage = Publisher(server, token, prefix, f"feed {name}"), None
    if calibrate or profile:
        from handwire.feeds.calibration import Calibrated  # it brings numba

        stage = Calibrated(profile or _PROFILE, calibrate, partial(print, flush=True))
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        device = stack.enter_context(closing(open_device()))
        recorder = stack.enter_context(closing(Recorder(record))) if record else None
        status = stack.enter_context(StatusLine())
        run_feed(device, stack.enter_context(publisher), status.show, stage, recorder)
    if stage and stage.is_calibrating:
        raise HandwireError("it ended before the calibration did, so no profile was saved")


def _command(open_device: Callable[..., "Device"], calibrates: bool = False) -> None:
    """Add a command that publishes a device. Its options are those of `open_device` and of `_publish`."""
    own = signature(open_device).parameters
    unused = ("name", "open_device", *(() if calibrates else ("calibrate", "profile")))
    shared = {name: option for name, option in signature(_publish).parameters.items() if name not in unused}

    def command(**flags: Any) -> None:
        opening = partial(open_device, **{name: flags[name] for name in own})
        _publish(open_device.__name__, opening, **{name: flags[name] for name in shared})

    command.__signature__ = Signature(list({**own, **shared}.values()))  # type: ignore[attr-defined]
    feed.command(open_device.__name__, help=open_device.__doc__)(command)


def vmc(port: Port = 39539, host: Listen = _LOOPBACK) -> "Device":
    """Any sender of the VMC protocol: StretchSense, ContactGlove, Hi5, UDCAP, avatar trackers."""
    _need("pythonosc", "python-osc")
    from handwire.feeds.vmc import Vmc

    return Vmc(host, port)


def lucidgloves(
    device: Annotated[str, Option(metavar="PORT", help="The serial port, such as COM3 or /dev/ttyUSB0.")],
    side: Annotated[Side, Option(case_sensitive=False, help="The hand that wears it.")],
    full_scale: Annotated[
        int | None, Option(metavar="N", min=1, help="A fist's reading. Default: 1023, or 4095 once passed.")
    ] = None,
    baud: Annotated[int, Option(min=1, max=10_000_000, help="The firmware's.")] = 115_200,
) -> "Device":
    """A LucidGloves or other OpenGloves glove, by USB or Bluetooth serial."""
    _need("serial", "pyserial")
    from handwire.feeds.lucidgloves import LucidGloves

    return LucidGloves(device, side.value, baud, full_scale)


def weart(
    port: Port = 13031, host: Annotated[str, Option(help="Where WEART's middleware or app runs.")] = _LOOPBACK
) -> "Device":
    """A WEART TouchDIVER G1 or Pro, through WEART's middleware or app."""
    from handwire.feeds.weart import Weart

    return Weart(host, port)


def streamer(port: Port = 9000, host: Listen = _LOOPBACK) -> "Device":
    """A Quest that runs Hand Tracking Streamer, over UDP or TCP."""
    from handwire.feeds.streamer import Streamer

    return Streamer(host, port)


def file(
    recording: Annotated[Path, typer.Argument(metavar="RECORDING", help="Whatever `retarget` reads.")],
    loop: Annotated[bool, Option("--loop", help="Play it until interrupted.")] = False,
    side: Annotated[
        Side | None,
        Option("--side", "--hand", case_sensitive=False, help="Play one hand, as this side. Default: each."),
    ] = None,
    tracker: TrackerOption = None,
    aspect: AspectOption = None,
    prefix: Prefix = "",
) -> "Device":
    """A recording of glove values or landmarks, at its own pace."""
    from handwire.feeds.file import Playback, read_tracks

    tracks = read_tracks(recording, hints_from(tracker, aspect, side, "right"))
    for notice in dict.fromkeys(notice for track in tracks for notice in track.notices):
        print(notice, file=sys.stderr)
    for track in tracks:
        print(f"{prefix}{track.side}: {len(track.times)} frames of {track.model or 'landmarks'}", flush=True)
    return Playback(tracks, loop)


_command(vmc)
_command(lucidgloves, calibrates=True)
_command(weart, calibrates=True)
_command(streamer)
_command(file, calibrates=True)
