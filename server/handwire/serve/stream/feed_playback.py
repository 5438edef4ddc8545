"""Plays a feed slightly late, so that its reader gets hands between the publisher's frames.

Each reader queues the frames that it sees, and plays through them a little faster than they were made.
It therefore gains on the publisher until it has to wait for a frame, and each wait lengthens the queue
again. That keeps the queue about as long as the links' jitter requires.
"""

import math
from typing import Annotated, NamedTuple

from handwire.kernels.blocks import Block, Bytes, Float64, Int64, block_at
from handwire.kernels.compiling import kernel
from handwire.kernels.native import address_of, copy_into
from handwire.serve.stream.feed_slots import FRESH_SECONDS, UNUSABLE, FeedFrame


class PlaybackTuning(NamedTuple):
    """These values decide how a feed is played. Each is an estimate; see the `interpolation` benchmark."""

    longest_queue: float = 0.15
    """Seconds of motion that may be queued. A longer gap between two frames is crossed in this time."""
    double_speed_queue: float = 0.5
    """Play is faster by the square of the queued seconds over this: by 1% at 50 ms, and 9% at 150 ms."""
    clock_memory: float = 0.99
    """The share of a clock's history that is kept at each frame, so about a hundred frames count."""
    fastest_palm: float = 12.0
    """Metres a second. A palm that would have to move faster between two frames has teleported."""
    widest_turn: float = math.pi / 2
    """Radians between two palms. A blend of points that have turned further is no longer a hand."""


PLAYBACK = PlaybackTuning()
_QUEUE_FRAMES = 32
_FRAME_BYTES = FeedFrame().memory.size


class Clock(Block):
    """What is known of a client's clock, whose unit and origin the server cannot rely on."""

    time: Float64  # in its last message
    arrival: Float64  # of that message
    ticks: Float64  # how far the clock has advanced lately
    seconds: Float64  # how long that took


class Playback(Block):
    """One reader's queue. When it is all zeros, it is empty."""

    publisher_clock: Clock
    reader_clock: Clock
    position: Float64  # seconds, on the same scale as the queued frames' `time`
    oldest: Int64  # the number of the last frame that `position` has reached
    newest: Int64
    frames: Annotated[Bytes, _QUEUE_FRAMES * _FRAME_BYTES]  # a ring of `FeedFrame`s


@kernel
def _elapsed(clock: Clock, time: float, arrival: float) -> float:
    """Return the seconds between a client's last two messages, without the network's jitter if possible."""
    ticks, waited = time - clock.time, arrival - clock.arrival
    clock.time, clock.arrival = time, arrival
    clock.ticks = PLAYBACK.clock_memory * clock.ticks + ticks
    clock.seconds = PLAYBACK.clock_memory * clock.seconds + waited
    seconds = ticks * clock.seconds / clock.ticks
    if waited / 16 < seconds < waited + FRESH_SECONDS / 2 and waited < FRESH_SECONDS:
        return seconds
    clock.ticks = clock.seconds = 0.0  # it has stood still, jumped, paused, or is not a number
    return waited


@kernel
def _queued(playback: Playback, number: int) -> FeedFrame:
    return block_at(FeedFrame, address_of(playback.frames) + number % _QUEUE_FRAMES * _FRAME_BYTES)


@kernel
def _can_blend(before: FeedFrame, after: FeedFrame) -> bool:
    """Return whether the two frames show the same hand, tracked alike, with no leap between them."""
    if before.kind != after.kind or before.handedness != after.handedness:
        return False
    if before.missing != after.missing or after.missing == UNUSABLE:
        return False
    squared_distance = half_turn_cosine = 0.0
    for axis in range(3):
        squared_distance += (after.palm[axis] - before.palm[axis]) ** 2
    for part in range(3, 7):
        half_turn_cosine += after.palm[part] * before.palm[part]
    within_reach = math.sqrt(squared_distance) <= PLAYBACK.fastest_palm * (after.time - before.time)
    return within_reach and abs(half_turn_cosine) > math.cos(PLAYBACK.widest_turn / 2)


@kernel
def _enqueue(playback: Playback, frame: FeedFrame) -> None:
    last = _queued(playback, playback.newest)
    interval = _elapsed(playback.publisher_clock, frame.time, frame.arrival)
    playback.newest += 1
    added = _queued(playback, playback.newest)
    copy_into(added, 0, frame)
    added.time = min(last.time + interval, playback.position + PLAYBACK.longest_queue)
    if interval >= FRESH_SECONDS:  # this is the first frame, or what came before it is stale
        playback.oldest = playback.newest
    playback.oldest = max(playback.oldest, playback.newest - _QUEUE_FRAMES + 1)


@kernel
def play(playback: Playback, frame: FeedFrame, poll_time: float, arrival: float) -> None:
    """Take the feed's newest frame from `frame`, and leave the values to show for this POLL in its place."""
    queued_seconds = _queued(playback, playback.newest).time - playback.position
    speed = 1.0 + (queued_seconds / PLAYBACK.double_speed_queue) ** 2
    if frame.number != _queued(playback, playback.newest).number:
        _enqueue(playback, frame)
    position = playback.position + speed * _elapsed(playback.reader_clock, poll_time, arrival)
    while playback.oldest < playback.newest and _queued(playback, playback.oldest + 1).time <= position:
        playback.oldest += 1
    before = _queued(playback, playback.oldest)
    after = _queued(playback, min(playback.oldest + 1, playback.newest))
    playback.position = min(max(position, before.time), after.time)
    copy_into(frame, 0, before)
    if playback.position > before.time and _can_blend(before, after):
        share = (playback.position - before.time) / (after.time - before.time)
        for k in range(frame.size // 4):
            frame.values[k] += share * (after.values[k] - before.values[k])
