"""How smoothly a reader at 90 Hz sees a slower feed on each link, with and without `interpolate`."""

from collections.abc import Callable
from itertools import product
from typing import Annotated, NamedTuple

import numpy as np
import typer
from numpy.typing import ArrayLike

from handwire import Pose, load_rig
from handwire.kernels.compiling import Floats
from handwire.serve.metrics.counters import ROW_BYTES, Counters
from handwire.serve.stream import answering
from handwire.serve.stream.feeds import FeedReader, Feeds
from handwire.solvers.neural.bundle import load_model
from handwire.solvers.pipeline import Pipeline
from handwire.wire.messages import Kind, encode_frame
from handwire_loadtest import plots
from handwire_loadtest.benchmarks.harness import JsonOption, PlotOption, command, save_json
from handwire_loadtest.links import LINKS, Route
from handwire_loadtest.report import print_table

READER_HZ = 90
_WAIT = 0.002  # seconds that Unity waits for a pose before it draws
_SETTLING = 2.0  # seconds at the start that are not scored
_UPTIME = 1000.0  # of the server's clock when the simulated time is 0
# The publisher's link, and the reader's.
_ROUTES = [
    *((name, "loopback") for name in ("loopback", "good", "busy", "stalling")),
    *((name, name) for name in ("good", "busy")),
]


class SimulatedFeed:
    """The server's own kernels for one feed, with its publisher and its reader on two workers.

    The caller says when each message arrives, so a busy machine changes nothing.
    """

    def __init__(self, interpolate: bool = True, rig: str = "weart-left") -> None:
        block, self._model = bytearray(2 * ROW_BYTES), load_model()
        self._counters = [Counters(block, worker) for worker in range(2)]
        self._feeds = [Feeds(counters, lambda: [self._model]) for counters in self._counters]
        self.pipeline, self._reading = self._open_hand(1, rig)
        self._reader = FeedReader(self._feeds[1], "feed", interpolate, self.pipeline, lambda notices: None)
        self._reading.point(reader=self._reader.block)
        self.open_publisher()

    def open_publisher(self) -> None:
        pipeline, self._publishing = self._open_hand(0, "weart-left")
        self._publishing.point(slot=self._feeds[0].open_slot("feed", "0-1", pipeline))

    def publish(self, values: ArrayLike, time: float, arrival: float) -> None:
        message = encode_frame(Kind.GLOVE if np.size(values) == 4 else Kind.LANDMARKS, 0, 0, time, values)
        answering.entries().solve_message(self._publishing.address, message, _UPTIME + arrival, 0)

    def poll(self, time: float, arrival: float) -> Pose:
        message = encode_frame(Kind.POLL, 0, 0, time, ())
        answering.entries().solve_message(self._reading.address, message, _UPTIME + arrival, 0)
        return Pose(bytes(self.pipeline.pose))

    def _open_hand(self, worker: int, rig: str) -> tuple[Pipeline, answering.Served]:
        pipeline = Pipeline(load_rig(rig), self._model)
        return pipeline, answering.new_served(pipeline, self._counters[worker])


def _delivered(route: Route, times: Floats) -> list[tuple[float, float]]:
    """Return when each frame arrives and when it was sent. Of those that come together, the last counts."""
    return list({route.to_server.arrival(time): time for time in times}.items())


def watch(
    feed: SimulatedFeed,
    motion: Callable[[float], ArrayLike],
    frame_times: Floats,
    links: tuple[str, str] = ("loopback", "loopback"),
    publisher_clock: Callable[[float], float] = float,
    reader_clock: Callable[[float], float] = float,
    seed: int = 0,
) -> tuple[Floats, list[Pose]]:
    """Publish `motion`, and return the times of the reader's frames and the pose that each of them shows."""
    publishing, reading = (Route(LINKS[name], 2 * seed + side) for side, name in enumerate(links))
    times = np.arange(frame_times[0] + 0.004, frame_times[-1], 1 / READER_HZ)
    frames = [(arrival, False, sent) for arrival, sent in _delivered(publishing, frame_times)]
    polls = [(arrival, True, sent) for arrival, sent in _delivered(reading, times)]
    returns, poses = [], []
    for arrival, is_poll, sent in sorted(frames + polls):
        if is_poll:
            poses.append(feed.poll(reader_clock(sent), arrival))
            returns.append(reading.to_client.arrival(arrival))
        else:
            feed.publish(motion(sent), publisher_clock(sent), arrival)
    return times, [poses[max(0, count - 1)] for count in np.searchsorted(returns, times + _WAIT)]


class Smoothness(NamedTuple):
    """How a hand that moves at a steady 1 m/s is shown. An even step is 11.1 mm."""

    still_percent: float
    """The share of frames in which it moves by under a quarter of an even step."""
    step_p99_mm: float
    delay_ms: float


_POINTS = load_rig().points


def walking(time: float) -> Floats:
    """Return landmarks whose x is the time, so that a shown palm says which moment it is of."""
    return _POINTS + np.array([time, 0.0, 0.0])


def smoothness(times: Floats, poses: list[Pose]) -> Smoothness:
    scored = times > times[0] + _SETTLING
    shown = np.array([pose.palm_position[0] for pose in poses])[scored]
    steps = np.diff(shown)
    return Smoothness(
        100 * float(np.mean(steps < 0.25 / READER_HZ)),
        1e3 * float(np.percentile(steps, 99)),
        1e3 * float(np.mean(times[scored] - shown)),
    )


def main(
    seconds: Annotated[float, typer.Option(min=5, max=600, help="Of simulated time for each row.")] = 60.0,
    seed: int = 0,
    json: JsonOption = None,
    plot: PlotOption = None,
) -> None:
    if plot:
        plots.check_plot(plot)
    rows, figures, traces = [], [], {}
    for rate, links in product((20, 30), _ROUTES):
        frame_times = np.arange(0.0, seconds, 1 / rate)
        runs = [watch(SimulatedFeed(on), walking, frame_times, links, seed=seed) for on in (False, True)]
        off, on = (smoothness(*run) for run in runs)
        rows.append([rate, *links, *(f"{was:.1f} → {now:.1f}" for was, now in zip(off, on, strict=True))])
        figures.append({"rate": rate, "links": links, "off": off._asdict(), "on": on._asdict()})
        traces[links] = runs
    columns = ["feed Hz", "publisher", "reader", "still, %", "step p99, mm", "delay, ms"]
    print_table(f"A hand at 1 m/s, read at {READER_HZ} Hz: without → with interpolate", columns, rows)
    if json:
        save_json(json, "interpolation", {"rows": figures})
    if plot:
        with plots.drawing(plot, 2, 3, (13, 7)) as panels:
            for axes, (links, runs) in zip(panels, traces.items(), strict=True):
                for (times, poses), label in zip(runs, ("newest frame", "interpolated"), strict=True):
                    last = slice(-READER_HZ, None)
                    axes.plot(times[last], [pose.palm_position[0] for pose in poses[last]], ".-", label=label)
                axes.set(title="30 Hz; publisher {}, reader {}".format(*links), xlabel="s", ylabel="palm, m")
            panels[0].legend(frameon=False)


if __name__ == "__main__":
    command(main)
