"""The kernels that solve a served frame, time it and count it. Every transport's frames pass through them."""

from collections.abc import Callable
from functools import cache
from time import perf_counter
from typing import Annotated, NamedTuple

import numpy as np
from numba import types
from numba.types import float64, intp

from handwire.kernels.blocks import (
    Address,
    Block,
    Byte,
    Bytes,
    Float32s,
    Float64,
    Float64s,
    Int32s,
    Int64,
    block_at,
)
from handwire.kernels.compiling import Floats, kernel, loop_kernel
from handwire.kernels.native import (
    BYTES,
    array_at,
    ask_python,
    caller,
    code_address,
    copy_into,
    entry,
    part_of,
    run_python,
)
from handwire.robot.pipeline import TreePipeline
from handwire.robot.solver.frame import solve_robot_frame
from handwire.serve.metrics.counters import (
    BUDGETS_HZ,
    CELLS,
    ROW_CELLS,
    SOLVERS,
    TRANSPORTS,
    Counters,
    observe_cells,
    observe_late,
)
from handwire.serve.stream.feed_playback import Playback, play
from handwire.serve.stream.feed_slots import Reader, Slot, fetch, publish
from handwire.solvers.frame import GLOVE_VALUES, LANDMARK_VALUES, SOLVE_FRAME, TIP_VALUES, solve_frame
from handwire.solvers.intake import CLAMPED, HELD
from handwire.solvers.pipeline import Pipeline
from handwire.solvers.state import MOST_INPUTS, Hand, Skeleton
from handwire.wire.messages import KIND_AT, STAMP_AT, TIME_AT, VALUES_AT, Kind

_solve_frame = caller(SOLVE_FRAME)
_MOST_SKIPPED = 0xFFFF
_NOTHING = -1
RECENT = 512
"""A hand keeps this many of its latest latencies, which is about five seconds at a headset's rate."""
# A stall is a gap in a steady stream: longer than this many seconds and this many usual intervals, but
# shorter than a pause.
_SHORTEST_STALL, _STALL_INTERVALS, _PAUSE = 0.1, 4.0, 5.0
_STEADY_AFTER, _INTERVAL_WEIGHT = 16, 1 / 8  # frames; of each gap in the usual interval


# These are places in a row of the counters. A solver's number is its index here plus 1.
_SKIPPED, _HELD, _CLAMPED, _STALLS = (CELLS[name] for name in ("skipped", "held", "clamped", "stalls"))
_QUEUE, _WORST, _LATE = CELLS["queue"], CELLS["worst/frame"], CELLS[f"late/frame/{BUDGETS_HZ[0]}"]
_SOLVES = np.array([CELLS[f"solve/{solver}"] for solver in SOLVERS])
_FRAMES = np.array([[CELLS[f"frame/{solver}/{name}"] for name in TRANSPORTS] for solver in SOLVERS])


class Served(Block):
    """This is what the kernels know of an open hand, beside the solver's own state."""

    hand: Address
    solve_frame: Address  # the compiled `solve_frame`, or a robot's kernel like it
    solver_state: Address  # what that takes: for a rig, the hand
    clock: Address  # of `perf_counter`
    counters: Address  # of its worker's row
    time: Annotated[Float64s, 1]  # the frame's, which its message does not align
    announce: Address  # of a Python function, for the rare frame with which a notice begins
    slot: Address  # of the feed that it publishes, or 0
    reader: Address  # of the feed that it reads, or 0
    frames: Int64
    skipped: Int64
    held: Int64
    stalls: Int64
    arrival: Float64  # of the last frame
    interval: Float64  # seconds between frames, as a running mean
    input_kind: Int64  # of the last values that were solved
    input_size: Int64  # their bytes
    value_bytes: Annotated[Int32s, 3]  # in each kind of frame; 0 if the solver does not take it
    transport: Byte
    prefix_size: Byte
    prefix: Annotated[Bytes, 12]  # what precedes its POSE payload on the wire
    recent_us: Annotated[Float32s, RECENT]  # a ring of frames' times in the server
    input: Annotated[Float32s, MOST_INPUTS]


def new_served(pipeline: Pipeline, counters: Counters) -> Served:
    solve, state = (
        (solve_robot_frame, pipeline.state)
        if isinstance(pipeline, TreePipeline)
        else (solve_frame, pipeline.hand)
    )
    served = Served(solve_frame=code_address(solve, SOLVE_FRAME))
    served.point(hand=pipeline.hand, solver_state=state, clock=perf_counter, counters=counters.row)
    return served


@kernel
def values_kind(message: bytes | Bytes) -> int:
    """Return the solver's number for a frame's kind of values. Other messages give one out of its range."""
    return GLOVE_VALUES + message[KIND_AT] - Kind.GLOVE.value


@kernel
def _timed_solve(served: Served, kind: int, values: bytes, time: float, arrival: float) -> None:
    pose = block_at(Hand, served.hand).pose
    started = ask_python(served.clock)
    _solve_frame(served.solve_frame, (served.solver_state, kind, values, time))
    pose.solve_us = (ask_python(served.clock) - started) * 1e6
    pose.queue_us = (started - arrival) * 1e6
    served.input_kind, served.input_size = kind, copy_into(served.input, 0, values)
    if block_at(Hand, served.hand).intake.begun[0] and served.announce:
        run_python(served.announce)


@kernel
def _counters(served: Served) -> Floats:
    return array_at(np.float64, served.counters, ROW_CELLS)


@kernel
def _note_arrival(served: Served, arrival: float) -> None:
    gap, served.arrival = arrival - served.arrival, arrival
    if served.frames and gap < _PAUSE:
        if served.frames >= _STEADY_AFTER and gap > max(_SHORTEST_STALL, _STALL_INTERVALS * served.interval):
            served.stalls += 1
            _counters(served)[_STALLS] += 1
        served.interval += _INTERVAL_WEIGHT * (gap - served.interval)


@kernel
def _poll(served: Served, time: float, arrival: float) -> tuple[int, bytes]:
    """Return the kind and the values that the feed has for this POLL. If it has none, hold the pose."""
    reader, hand = block_at(Reader, served.reader), block_at(Hand, served.hand)
    if fetch(reader, block_at(Skeleton, hand.skeleton).handedness, arrival):
        if reader.playback:
            play(block_at(Playback, reader.playback), reader.frame, time, arrival)
        return int(reader.frame.kind), part_of(reader.frame.values, 0, reader.frame.size)
    pose = hand.pose
    pose.solver = pose.solver or hand.solvers[LANDMARK_VALUES] or hand.solvers[GLOVE_VALUES]
    pose.status, pose.iterations, pose.queue_us, pose.solve_us = HELD, 0, 0.0, 0.0
    return _NOTHING, part_of(reader.frame.values, 0, 0)


@loop_kernel
def solve_packet(address: int, packet: bytes, arrival: float) -> None:
    """Solve one packet of plain mode's glove values, for the `Served` at this address."""
    _note_arrival(block_at(Served, address), arrival)
    _timed_solve(block_at(Served, address), GLOVE_VALUES, packet, arrival, arrival)


@loop_kernel
def solve_message(address: int, message: bytes, arrival: float, skipped: int) -> None:
    """Solve a whole frame whose header has been checked, and complete the hand's POSE payload."""
    served = block_at(Served, address)
    hand = block_at(Hand, served.hand)
    pose = hand.pose
    _note_arrival(served, arrival)
    copy_into(served.time, 0, part_of(message, TIME_AT, VALUES_AT - TIME_AT))
    kind, values = values_kind(message), part_of(message, VALUES_AT, len(message) - VALUES_AT)
    if served.reader:
        kind, values = _poll(served, served.time[0], arrival)
    if kind != _NOTHING:
        _timed_solve(served, kind, values, served.time[0], arrival)
    if served.slot and kind != TIP_VALUES:  # fingertips mean nothing on another rig
        publish(block_at(Slot, served.slot), hand, kind, values, served.time[0], arrival)
    copy_into(pose.stamp, 0, part_of(message, STAMP_AT, VALUES_AT - STAMP_AT))
    pose.skipped = min(skipped, _MOST_SKIPPED)
    if skipped:
        served.skipped += skipped
        _counters(served)[_SKIPPED] += skipped


@loop_kernel
def count_frame(address: int, further_us: float) -> None:
    """Count a solved frame. Call it before the write, so that a client with its pose finds it counted.

    `further_us` is the time that the frame took after its solve.
    """
    served = block_at(Served, address)
    pose = block_at(Hand, served.hand).pose
    queue_us, solve_us = 1.0 * pose.queue_us, 1.0 * pose.solve_us
    frame_us = queue_us + solve_us + further_us
    cells = _counters(served)
    observe_cells(cells[_FRAMES[pose.solver - 1, served.transport] :], frame_us)
    observe_cells(cells[_SOLVES[pose.solver - 1] :], solve_us)
    observe_cells(cells[_QUEUE:], queue_us)
    observe_late(cells[_WORST:], cells[_LATE:], frame_us)
    served.recent_us[served.frames % RECENT] = frame_us
    served.frames += 1
    if pose.status == HELD:
        served.held += 1
        cells[_HELD] += 1
    elif pose.status == CLAMPED:
        cells[_CLAMPED] += 1


class Entries(NamedTuple):
    solve_packet: Callable[[int, bytes, float], None]
    solve_message: Callable[[int, bytes, float, int], None]
    count_frame: Callable[[int, float], None]


@cache
def entries() -> Entries:
    """Return the three kernels above in the form in which Python calls them fastest."""
    return Entries(
        entry(solve_packet, types.none(intp, BYTES, float64)),
        entry(solve_message, types.none(intp, BYTES, float64, intp)),
        entry(count_frame, types.none(intp, float64)),
    )
