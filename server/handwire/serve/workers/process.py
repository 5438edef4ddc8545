"""What a worker and the supervisor both need: signals, memory settings and the start-up banner."""

import asyncio
import contextlib
import gc
import logging
import os
import signal
import sys
from collections.abc import Callable
from socket import gethostname

from handwire.serve.access import is_loopback
from handwire.serve.logs import log
from handwire.serve.settings import Settings
from handwire.serve.workers.listeners import Listeners
from handwire.wire.plain import packet_warning


def prepare_process() -> None:
    """Call this before the heavy imports, and `freeze_heap` after them."""
    # The matrices here are tiny; idle BLAS threads would only spin against the event loop.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.disable()


def freeze_heap() -> None:
    """Put what is loaded out of the collector's reach, or a full collection would stall every stream."""
    if gc.isenabled():
        gc.collect()
    gc.freeze()
    gc.enable()


def on_signal(name: str, callback: Callable[[], object]) -> None:
    """Run the callback on the event loop when this signal comes, unless the system lacks the signal."""
    number, loop = getattr(signal, name, None), asyncio.get_running_loop()
    if number is None:
        return
    if sys.platform == "win32":
        signal.signal(number, lambda *_: loop.call_soon_threadsafe(callback))
    else:
        loop.add_signal_handler(number, callback)


def on_stop_signals(stop: Callable[[bool], object]) -> None:
    """Call `stop` at a stop signal, with whether open streams may run on for a while. Ctrl+C says no."""
    on_signal("SIGTERM", lambda: stop(True))
    on_signal("SIGBREAK", lambda: stop(True))
    on_signal("SIGINT", lambda: stop(False))


def print_banner(settings: Settings, listeners: Listeners, plain_inputs: int) -> None:
    tcp, websocket, http = listeners.urls(settings)
    everywhere = listeners.local_host() != listeners.tcp.getsockname()[0]
    lines = [
        f"Handwire is ready{' on every interface' if everywhere else ''}"
        + (f" with {settings.workers} workers." if settings.workers > 1 else "."),
        f"  Dashboard   {http}",
        f"  Your hands  {http}capture  (from a webcam, or a headset's browser)",
        f"  TCP         {tcp}  ({'framed or plain' if settings.plain else 'framed only'})",
        f"  WebSocket   {websocket}",
        "Next: open the dashboard to watch the demo hands."
        if settings.demo
        else "Next: connect a scene, or open the dashboard and move its sliders. --demo adds moving hands.",
    ]
    if settings.plain and (warning := packet_warning(plain_inputs)):
        lines.append(warning)
    if everywhere:
        lines.append(f"Other devices connect to this computer's network address or name ({gethostname()}).")
    if is_loopback(settings.host):
        lines.append("Only this computer can connect; for a headset, add --host 0.0.0.0.")
    elif settings.token is None:
        lines.append("Anyone who can reach these ports can connect; --token prevents that.")
    if not settings.tls_cert:
        port = listeners.http.getsockname()[1]
        lines.append(
            "A headset's browser gives hands only to a secure page: use --tls-cert, or on a Quest over USB\n"
            f"run `adb reverse tcp:{port} tcp:{port}` and open http://localhost:{port}/capture."
        )
    with contextlib.suppress(OSError):
        print("\n".join(lines), flush=True)
    if settings.log_format == "json":
        log(logging.INFO, "ready", tcp=tcp, http=http, workers=settings.workers)
