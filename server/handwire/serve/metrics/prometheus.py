"""The server's counters as Prometheus metrics."""

import asyncio
import os
import sys
from collections.abc import Iterator
from itertools import product
from types import SimpleNamespace
from typing import Any

from prometheus_client import generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily, Metric

from handwire.pose import NOTICE_CODES
from handwire.serve.metrics.counters import EDGES_US, SOLVERS, TRANSPORTS, Counters, Snapshot
from handwire.serve.settings import Settings
from handwire.wire.refusals import CODES

_BUCKETS_US = (10, 25, 50, 100, 250, 500, 1e3, 2.5e3, 5e3, 1e4, 2.5e4, 5e4, 1e5, 2.5e5, 1e6)
_BUCKETS = [(str(edge / 1e6), EDGES_US.index(edge)) for edge in _BUCKETS_US] + [("+Inf", len(EDGES_US))]
_SAMPLES_A_TURN = 25
_LABELS = {"solver": SOLVERS, "transport": TRANSPORTS, "code": CODES, "result": ("ok", "failed")}

# The metric's name, its name in the counters, its labels, its help.
_COUNTERS = (
    ("frames_skipped", "skipped", (), "Frames passed over for a newer one."),
    ("frames_held", "held", (), "Unusable frames, answered with the last good pose."),
    ("frames_clamped", "clamped", (), "Frames with a value outside its range, or with a finger held."),
    ("frames_refused", "refused", (), "Frames answered with an ERROR."),
    ("stalls", "stalls", (), "Gaps of over 0.1 s in a hand's steady stream of frames."),
    ("errors", "errors", ("code",), "Refusals."),
    ("notices", "notices", ("code",), "Times that a hand's input began to be corrected or held."),
    ("connections_accepted", "connections_accepted", (), "Streams accepted."),
    ("model_reloads", "reloads", ("result",), "Attempts to reload a model, by each worker."),
    ("worker_restarts", "worker_restarts", (), "Workers that ended and were replaced."),
    ("cpu_seconds", "cpu_seconds", (), "Processor time of the workers."),
    ("grips", "grips", (), "Objects gripped."),
    ("soft_resets", "soft_resets", (), "Soft hands reset after a step diverged."),
    ("soft_skipped", "soft_skipped", (), "Poses that a soft hand passed over for a newer one."),
)
_HISTOGRAMS = (
    ("frame", ("solver", "transport"), "From a frame's arrival to its reply's write."),
    ("solve", ("solver",), "Time in the solver."),
    ("queue", (), "From a frame's arrival to the start of its solve."),
    ("round_trip", (), "Round trips, as clients report them."),
    ("loop_lag", (), "How long a due callback waited for the event loop."),
    ("contact", (), "Collision and grip rules for one frame."),
    ("soft_step", (), "One step of a soft hand."),
)
_GAUGES = {
    "connections": "Open streams.",
    "hands": "Open hands.",
    "scene_hands": "Hands with a scene.",
    "soft_hands": "Soft hands.",
    "feeds": "Hands that publish a feed.",
    "reserved_bytes": "Memory that clients make the server hold.",
    "workers": "Workers that are ready.",
}


def _series(name: str, labels: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], str]]:
    """Yield each combination of label values, with its name in the counters."""
    choices = {**_LABELS, "code": NOTICE_CODES} if name == "notices" else _LABELS
    for values in product(*(choices[label] for label in labels)):
        yield values, "/".join((name, *values))


def collect(
    counters: Counters, settings: Settings, ready: bool, feeds: list[dict[str, Any]], version: str
) -> Iterator[Metric]:
    snapshot = counters.snapshot()
    yield from _counters(snapshot)
    yield from _histograms(snapshot)
    for name, text, value in (
        *((name, text, snapshot.number(name)) for name, text in _GAUGES.items()),
        ("ready", "1 when ready, 0 while starting or draining.", ready),
        ("max_hands", "The limit on hands.", settings.max_hands),
        ("max_connections", "The limit on streams.", settings.max_connections),
        ("max_reserved_bytes", "The limit on that memory.", settings.max_memory * 2**20),
    ):
        yield GaugeMetricFamily(f"handwire_{name}", text, value)
    build = GaugeMetricFamily("handwire_build_info", "The server's version.", labels=["version"])
    build.add_metric([version], 1)
    yield build
    if sys.platform == "linux":
        usage = [_process_usage(int(pid)) for pid in counters.each("pid") if pid]
        memory, files = sum(each[0] for each in usage), sum(each[1] for each in usage)
        yield GaugeMetricFamily("handwire_resident_memory_bytes", "Of all workers.", memory)
        yield GaugeMetricFamily("handwire_open_fds", "Open files and sockets of all workers.", files)
    yield from _feed_gauges(feeds)


def _text_of(family: Metric) -> bytes:
    collector: Any = SimpleNamespace(collect=lambda: [family])
    return generate_latest(collector)


async def render(families: Iterator[Metric]) -> bytes:
    """Write metrics in the text format, a few samples at a time, so that frames are answered in between."""
    parts = []
    for family in families:
        samples = family.samples
        for at in range(0, len(samples), _SAMPLES_A_TURN):
            family.samples = samples[at : at + _SAMPLES_A_TURN]
            text = _text_of(family)
            parts.append(text.split(b"\n", 2)[2] if at else text)  # HELP and TYPE come once
            await asyncio.sleep(0)
    return b"".join(parts)


def _feed_gauges(feeds: list[dict[str, Any]]) -> Iterator[Metric]:
    for key, text in (("frames_per_second", "A feed's rate."), ("age_seconds", "Of a feed's newest frame.")):
        family = GaugeMetricFamily(f"handwire_feed_{key}", text, labels=["feed"])
        for feed in feeds:
            if feed[key] is not None:
                family.add_metric([feed["name"]], feed[key])
        yield family


def _counters(snapshot: Snapshot) -> Iterator[Metric]:
    frames = CounterMetricFamily(
        "handwire_frames", "Frames answered with a pose.", labels=["solver", "transport"]
    )
    for values, key in _series("frame", ("solver", "transport")):
        frames.add_metric(values, snapshot.histogram(key)[0].sum())
    yield frames
    for metric, name, labels, text in _COUNTERS:
        family = CounterMetricFamily(f"handwire_{metric}", text, labels=labels)
        for values, key in _series(name, labels):
            family.add_metric(values, snapshot.number(key))
        yield family


def _histograms(snapshot: Snapshot) -> Iterator[Metric]:
    for name, labels, text in _HISTOGRAMS:
        family = HistogramMetricFamily(f"handwire_{name}_seconds", text, labels=labels)
        for values, key in _series(name, labels):
            counts, sum_us = snapshot.histogram(key)
            running = counts.cumsum().tolist()
            family.add_metric(values, [(bound, running[at]) for bound, at in _BUCKETS], sum_us / 1e6)
        yield family


def _process_usage(pid: int) -> tuple[int, int]:
    """Return a process's resident bytes and its number of open files. This works on Linux only."""
    try:
        with open(f"/proc/{pid}/statm") as file:
            pages = int(file.read().split()[1])
        # From Linux 6.2 the folder's size is the count, which spares listing thousands of sockets.
        files = os.stat(f"/proc/{pid}/fd").st_size or len(os.listdir(f"/proc/{pid}/fd"))
    except OSError:
        return 0, 0
    return pages * os.sysconf("SC_PAGE_SIZE"), files
