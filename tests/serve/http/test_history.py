"""The history of several workers, on a clock that the tests turn."""

import asyncio

import numpy as np

from handwire.serve.metrics.counters import ROW_BYTES, Counters, observe_late
from handwire.serve.metrics.history import COLUMNS, SECONDS, History


def workers(count):
    block = bytearray(count * ROW_BYTES)
    return [Counters(block, row) for row in range(count)]


def record(history, counters, now):
    asyncio.run(history.record(now, counters.snapshot()))


def column(history, name, now, since=0):
    return [row[COLUMNS.index(name)] for row in history.rows(history.ticks(now, since))]


def test_a_workers_death_loses_no_second_and_counts_nothing_twice():
    first, second = workers(2)
    histories = {first: History(first), second: History(second)}
    for tick in range(100, 107):
        if tick == 103:
            del histories[first]
            second.clear_gauges(0)
        if tick == 105:
            histories[first] = History(first)
        second.add("skipped", tick)
        for counters, history in histories.items():
            counters.observe_late("round_trip", [tick + 1000.0 * (counters is first)])
            record(history, counters, tick + 0.1)
    for history in histories.values():
        assert column(history, "skipped", 107) == list(range(101, 107))
        assert column(history, "round_trip_worst_us", 107) == [1101, 1102, 103, 104, 1105, 1106]
        assert column(history, "tick", 107, since=105) == [105, 106]
        assert column(history, "tick", 107, since=200) == []


def test_the_row_after_a_freeze_covers_all_of_it():
    [counters] = workers(1)
    history = History(counters)
    assert history.rows(history.ticks(50)) == []
    for now in (50.0, 51.0, 51.5, 54.0):
        counters.observe("queue", 2000.0)
        counters.add("held")
        record(history, counters, now)
    assert [column(history, name, 54) for name in ("seconds", "held")] == [[1, 3], [1, 2]]
    assert all(1700 < p50 <= 2000 for p50 in column(history, "queue_p50_us", 54))
    assert column(history, "frame_worst_us", 54) == [None, None]


def test_only_the_last_quarter_of_an_hour_is_kept():
    [counters] = workers(1)
    history = History(counters)

    async def run():
        for tick in range(1, 1001):
            await history.record(tick, counters.snapshot())

    asyncio.run(run())
    assert column(history, "tick", 1000) == list(range(1001 - SECONDS, 1001))
    assert column(history, "tick", 1000 + SECONDS) == []


def test_kernels_and_python_count_the_same_frames_as_late():
    [counters], worst, late = workers(1), np.zeros(1), np.zeros(6)
    micros = [10.0, 1000.0, 1001.0, 11_111.0, 11_112.0, 20_000.0]
    counters.observe_late("frame", micros)
    for value in reversed(micros):
        observe_late(worst, late, value)
    counted = [counters.own(f"late/frame/{rate}") for rate in (60, 72, 90, 120, 200, 1000)]
    assert counted == late.tolist() == [1, 1, 2, 3, 3, 4]
    assert counters.own("worst/frame") == worst[0] == 20_000
