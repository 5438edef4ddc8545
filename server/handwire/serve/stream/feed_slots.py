"""A feed's newest frame, in memory that the workers share. One worker writes a slot, and any may read it.

Nothing is locked. A publisher fills the frame that is not the newest and then counts it, so a reader that
finds the count unchanged after its copy has a whole frame, and a publisher that stalls holds nobody up.
"""

from typing import Annotated

import numpy as np

from handwire.kernels.blocks import Address, Block, Bytes, Float32s, Float64, Int32, Int64, block_at
from handwire.kernels.compiling import kernel
from handwire.kernels.native import address_of, array_at, copy_into, fence, part_of, run_python
from handwire.serve.metrics.counters import ROW_BYTES
from handwire.solvers.frame import LANDMARK_VALUES
from handwire.solvers.intake import HELD
from handwire.solvers.state import MOST_INPUTS, Hand

FRESH_SECONDS = 0.5
FOLLOWING, MISSING, STALE, UNSOLVABLE = range(4)  # the states of a reader
UNUSABLE = -1  # every landmark's bit, for a frame that the publisher's own hand could not follow

_MOST_TRIES = 16
_RATE_FRAMES = 32  # over which the interval between frames is averaged


class FeedFrame(Block):
    """A publisher's values as they came, with what the publisher's own hand made of them."""

    number: Int64  # from 1
    time: Float64  # on the publisher's clock
    arrival: Float64  # on `perf_counter`, which all processes share
    handedness: Float64  # of landmarks
    palm: Annotated[Float32s, 7]  # position in metres, and rotation
    missing: Int32  # a bit for each unusable landmark
    kind: Int32  # of its values
    size: Int32  # of its values, in bytes
    values: Annotated[Float32s, MOST_INPUTS]


class Slot(Block):
    """The shared memory of one publishing hand."""

    opened: Int64  # in nanoseconds, which also identifies the publisher; 0 while there is none to read
    closed: Float64  # in seconds; 0 while it is open
    count: Int64  # of frames. The newest is `even` or `odd`, as this is.
    interval: Float64  # seconds
    even: FeedFrame
    odd: FeedFrame
    description: Annotated[Bytes, 600]  # a `Publisher` as JSON, then zeros


class Reader(Block):
    """What the kernels know of a hand that reads a feed."""

    slot: Address  # 0 while nobody publishes the name
    opened: Int64  # of the slot that its pipeline was set up for
    first_changes: Address  # of the first process's count of changes to its slots
    processes: Int64
    seen_changes: Float64  # the sum of those counts, when `slot` was chosen
    choose_slot: Address  # of a Python function, called when that sum has changed
    report_state: Address  # of a Python function, called when `state` has changed
    playback: Address  # 0 unless it interpolates
    state: Int32
    solvable: Int32  # a bit for each kind of values that its hand can solve
    frame: FeedFrame  # its own copy


@kernel
def _frame_of(slot: Slot, count: int) -> FeedFrame:
    return block_at(FeedFrame, address_of(slot.odd) if count % 2 else address_of(slot.even))


@kernel
def publish(slot: Slot, hand: Hand, kind: int, values: bytes, time: float, arrival: float) -> None:
    """Make the values that `hand` has just solved the slot's newest frame."""
    count = slot.count
    interval = arrival - _frame_of(slot, count).arrival
    if count and interval < FRESH_SECONDS:
        slot.interval += (interval - slot.interval) / min(count, _RATE_FRAMES)
    frame = _frame_of(slot, count + 1)
    frame.number, frame.time, frame.arrival, frame.kind = count + 1, time, arrival, kind
    frame.handedness = hand.intake.handedness
    frame.missing = UNUSABLE if hand.pose.status == HELD else hand.intake.strays
    copy_into(frame.palm, 0, hand.pose.palm)
    frame.size = copy_into(frame.values, 0, values)
    fence()
    slot.count = count + 1
    fence()


@kernel
def _copy_newest(reader: Reader) -> int:
    """Copy the slot's newest frame, and return the reader's state. Only with FOLLOWING is the copy whole."""
    slot = block_at(Slot, reader.slot)
    for _ in range(_MOST_TRIES):
        count = slot.count
        fence()
        newest = _frame_of(slot, count)
        used = address_of(newest.values) - address_of(newest) + newest.size
        copy_into(reader.frame, 0, part_of(newest, 0, used))
        fence()
        if slot.opened != reader.opened or not count:
            return MISSING
        if slot.count == count:
            return FOLLOWING
    return STALE


@kernel
def fetch(reader: Reader, handedness: float, now: float) -> bool:
    """Leave the feed's newest frame in `reader.frame`, as a hand of this side, or return False."""
    changes = 0.0
    for process in range(reader.processes):
        changes += array_at(np.float64, reader.first_changes + process * ROW_BYTES, 1)[0]
    if changes != reader.seen_changes:
        reader.seen_changes = changes
        fence()
        run_python(reader.choose_slot)
    state, frame = _copy_newest(reader) if reader.slot else MISSING, reader.frame
    if state == FOLLOWING and now - frame.arrival > FRESH_SECONDS:
        state = STALE
    elif state == FOLLOWING and not reader.solvable >> frame.kind & 1:
        state = UNSOLVABLE
    if state != reader.state:
        reader.state = state
        run_python(reader.report_state)
    if state == FOLLOWING and frame.kind == LANDMARK_VALUES and frame.handedness * handedness < 0.0:
        for x in range(0, frame.size // 4, 3):
            frame.values[x] = -frame.values[x]
    return state == FOLLOWING


@kernel
def memory_fence() -> None:
    """Make other processes see every earlier read and write before any later one, as `fence` does."""
    fence()
