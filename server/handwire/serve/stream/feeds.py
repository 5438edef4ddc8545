"""Feeds are names under which the server keeps one hand's newest input, for the hands of any worker."""

import hashlib
import json
from collections.abc import Callable
from contextlib import suppress
from time import perf_counter, perf_counter_ns
from typing import Any, NamedTuple

import numpy as np

from handwire.errors import ServerError
from handwire.pose import Notice
from handwire.serve.metrics.counters import CELLS, Counters
from handwire.serve.stream.feed_playback import Playback
from handwire.serve.stream.feed_slots import (
    FOLLOWING,
    FRESH_SECONDS,
    MISSING,
    STALE,
    UNSOLVABLE,
    Reader,
    Slot,
    memory_fence,
)
from handwire.solvers.frame import GLOVE_VALUES, LANDMARK_VALUES
from handwire.solvers.neural.bundle import Model
from handwire.solvers.pipeline import Pipeline

_WHY_HELD = {
    MISSING: "nothing has been published as feed {name}; start its source, or see /v1/feeds for the names",
    STALE: "feed {name} has had no frame for half a second; its source has lost the hand or has stopped",
    UNSOLVABLE: "this hand cannot solve the frames of feed {name}; open it with solver 'auto', and after a "
    "model's inputs have changed, open the publisher again",
}


class Publisher(NamedTuple):
    """What a reader must know of a publishing hand in order to solve its frames."""

    feed: str
    hand: str
    side: str
    model_digest: str  # a model's name and inputs can be too long for a slot
    tracker: str
    aspect: float | None


class Feed(NamedTuple):
    publisher: Publisher
    slot: Slot
    opened: int  # the slot's, when `publisher` was read from it


def _digest(model: Model) -> str:
    return hashlib.sha256(json.dumps([model.name, model.inputs]).encode()).hexdigest()[:16]


class Feeds:
    """One worker's view of all feeds. Each publishing hand writes to a slot of its own worker."""

    def __init__(self, counters: Counters, models: Callable[[], list[Model]]) -> None:
        self._counters, self._models = counters, models
        self._slots = counters.feed_slots
        self._changes, self._by_name = -1.0, dict[str, Feed]()

    def open_slot(self, name: str, hand: str, pipeline: Pipeline) -> Slot:
        """Give a publisher the slot that has been free the longest. Raises `ServerError` if none is free."""
        own = self._slots[self._counters.row_number]
        if self._counters.total("feeds") >= len(own):
            raise ServerError(
                f"{len(own)} hands publish already, which is the most; close one", "too_many_feeds"
            )
        slot = Slot(own[_lifetimes(own)[1].argmin()])
        slot.opened = 0
        memory_fence()
        slot.memory[:] = 0
        publisher = Publisher(
            name, hand, pipeline.rig.side, _digest(pipeline.model), pipeline.tracker.name, pipeline.aspect
        )
        text = json.dumps(publisher, ensure_ascii=False).encode()
        slot.description[: len(text)] = list(text)
        memory_fence()
        slot.opened = perf_counter_ns()
        self._note_change(1)
        return slot

    def close_slot(self, slot: Slot) -> None:
        """End a publisher. Its last frame is read until it is stale, unless another one has the name."""
        slot.closed = perf_counter()
        self._note_change(-1)

    def find(self, name: str) -> Feed | None:
        return self._directory().get(name)

    def model_of(self, publisher: Publisher) -> Model | None:
        return next((model for model in self._models() if _digest(model) == publisher.model_digest), None)

    def new_reader(self) -> Reader:
        first = self._counters.rows[0, CELLS["feed_changes"] :].ctypes.data
        return Reader(first_changes=first, processes=len(self._slots), seen_changes=-1.0)

    def rows(self) -> list[dict[str, Any]]:
        """Describe each feed, for /v1/feeds and the metrics."""
        rows, model_names = [], {_digest(model): model.name for model in self._models()}
        for name, (publisher, slot, _) in sorted(self._directory().items()):
            count, interval = slot.count, slot.interval
            frame = slot.odd if count % 2 else slot.even
            age = max(perf_counter() - frame.arrival, 0.0) if count else None
            fresh = age is not None and age <= FRESH_SECONDS
            if fresh or not slot.closed:
                kind = ("glove" if frame.kind == GLOVE_VALUES else "landmarks") if count else None
                rows.append(
                    {
                        "name": name,
                        "publisher": publisher.hand,
                        "side": publisher.side,
                        "input": kind,
                        "model": model_names.get(publisher.model_digest),
                        "tracker": publisher.tracker,
                        "frames": count,
                        "frames_per_second": round(1 / interval, 1) if fresh and interval else 0.0,
                        "age_seconds": None if age is None else round(age, 3),
                    }
                )
        return rows

    def _note_change(self, opened: int) -> None:
        memory_fence()
        self._counters.add("feeds", opened)
        self._counters.add("feed_changes")

    def _directory(self) -> dict[str, Feed]:
        """Return the feeds by name. A name belongs to its latest open publisher, or else to its latest."""
        if (changes := self._counters.total("feed_changes")) != self._changes:
            opened, closed = _lifetimes(self._slots)
            known = {feed.opened: feed for feed in self._by_name.values()}
            self._changes, self._by_name = changes, {}
            in_use = map(tuple, np.argwhere(closed > perf_counter() - FRESH_SECONDS))
            for place in sorted(in_use, key=lambda at: (closed[at] == np.inf, opened[at])):
                if feed := known.get(opened[place]) or _read(Slot(self._slots[place]), int(opened[place])):
                    self._by_name[feed.publisher.feed] = feed
        return self._by_name


def _lifetimes(slots: Any) -> tuple[Any, Any]:
    """Return when each slot was opened and closed. An open one closes at infinity, and an unused one at 0."""
    opened = slots.view(np.int64)[..., Slot.opened.offset // 8].copy()  # type: ignore[attr-defined]
    closed = slots.view(np.float64)[..., Slot.closed.offset // 8].copy()  # type: ignore[attr-defined]
    closed[closed == 0] = np.inf
    return opened, np.where(opened == 0, 0.0, closed)


def _read(slot: Slot, opened: int) -> Feed | None:
    """Return the slot's feed, or None if another publisher is taking the slot, which counts as a change."""
    with suppress(ValueError, TypeError):
        publisher = Publisher(*json.loads(slot.description.tobytes().rstrip(b"\0")))
        memory_fence()
        return Feed(publisher, slot, opened) if slot.opened == opened else None
    return None


class FeedReader:
    """Keeps a hand's pipeline set up for whoever publishes a name. The kernels call it when that changes."""

    def __init__(
        self,
        feeds: Feeds,
        name: str,
        interpolate: bool,
        pipeline: Pipeline,
        announce: Callable[[tuple[Notice, ...]], None],
    ) -> None:
        self.name, self.interpolates, self.block = name, interpolate, feeds.new_reader()
        self._feeds, self._pipeline, self._announce = feeds, pipeline, announce
        self.block.point(choose_slot=self._choose_slot, report_state=self._report_state)

    @property
    def is_held(self) -> bool:
        return self.block.state != FOLLOWING

    def close(self) -> None:
        self.block.point(choose_slot=None, report_state=None)  # or it would wait for the cycle collector

    def _choose_slot(self) -> None:
        feed, pipeline = self._feeds.find(self.name), self._pipeline
        self.block.point(slot=feed and feed.slot)
        if feed is not None and feed.opened != self.block.opened:
            model = self._feeds.model_of(feed.publisher)
            pipeline.change_source(model or pipeline.model, feed.publisher.tracker, feed.publisher.aspect)
            gloves = model is not None and pipeline.takes[GLOVE_VALUES]
            self.block.solvable = gloves << GLOVE_VALUES | pipeline.takes[LANDMARK_VALUES] << LANDMARK_VALUES
            self.block.opened = feed.opened
            self.block.point(playback=Playback() if self.interpolates else None)

    def _report_state(self) -> None:
        if self.is_held:
            self._announce((Notice("no_feed", _WHY_HELD[self.block.state].format(name=repr(self.name))),))
