"""The same reads with and without the fast path. No socket here: a test must choose where reads end."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from websockets.frames import Frame, Opcode

from handwire.serve.metrics.counters import EDGES_US, ROW_BYTES, SUM_AT, Counters, observe_cells
from handwire.wire import messages as m
from handwire.wire.messages import Kind
from handwire_loadtest.benchmarks.faults.conversation import converse
from tests.serve.helpers import FIST, TRANSPORTS, glove, tracked_hand


def opening(hand=0, **fields):
    return m.encode_json(Kind.OPEN, hand, {"protocol": 1, **fields})


def taken_by_the_kernel(transport, *reads):
    if transport == "websocket":
        reads = [[Frame(Opcode.BINARY, message).serialize(mask=True) for message in read] for read in reads]
    reads = [b"".join(read) for read in reads]
    outcome, taken = converse(transport, reads)
    assert outcome == converse(transport, reads, fast_path=False)[0]
    return taken


def landmarks(seq=1, hand=0):
    return m.encode_frame(Kind.LANDMARKS, hand, seq, seq / 90, tracked_hand(seq / 9))


@pytest.mark.parametrize("transport", TRANSPORTS)
def test_the_kernel_takes_reads_of_whole_frames_and_no_others(transport):
    script = [
        (
            [opening(0), opening(255, smoothing=0.5), opening(7, model="T-62"), opening(8, solver="naive")],
            False,
        ),
        ([glove(1)], True),
        ([landmarks(2, 255), glove(3), landmarks(4, 255), glove(5, hand=255), landmarks(6, 8)], True),
        ([glove(seq) for seq in range(16)], True),
        ([glove(seq) for seq in range(17)], False),
        ([glove(7, hand=7)], True),
        ([glove(8, hand=7), glove(9)], False),
        ([glove(10), m.encode(Kind.PING, 0)], False),
        ([glove(11, hand=8)], False),
        ([m.encode(Kind.GLOVE, 8, bytes(12))], False),
        ([glove(12, FIST[:3])], False),
        ([opening(0, rig="weart-right")], False),
        ([glove(13)], True),
        ([opening(0, rig="absent")], False),
        ([glove(14)], True),
        ([m.encode(Kind.CLOSE, 0)], False),
        ([glove(15)], False),
    ]
    reads, expected = zip(*script, strict=True)
    assert taken_by_the_kernel(transport, *reads) == list(expected)


def poll(seq=1, hand=0):
    return m.encode_frame(Kind.POLL, hand, seq, seq / 90, ())


@pytest.mark.parametrize("transport", TRANSPORTS)
def test_the_kernel_takes_polls_and_published_frames(transport):
    script = [
        ([opening(0, publish="a"), opening(1, feed="a", smoothing=0.4, notices=True)], False),
        ([poll(1, 1)], True),
        ([landmarks(2), poll(3, 1), poll(4, 1)], True),
        ([glove(5)], True),
        ([poll(6, 1)], True),
        ([poll(7, 0)], False),
        ([glove(8, hand=1)], False),
        ([m.encode(Kind.POLL, 1, bytes(16))], False),
    ]
    reads, expected = zip(*script, strict=True)
    assert taken_by_the_kernel(transport, *reads) == list(expected)


def test_the_kernel_takes_whole_plain_packets():
    one, lost = np.float32(FIST).tobytes(), np.float32([np.nan] * 4).tobytes()
    reads = [one], [one], [one, lost, bytes(16)], [one] * 17, [one, one[:5]], [one], [one[5:]], [lost]
    assert taken_by_the_kernel("plain", *reads) == [False, True, True, False, False, False, False, True]


hands, seqs = st.integers(0, 2), st.integers(0, 60)
values = st.floats(-0.2, 1.2) | st.just(np.nan)
frames = st.one_of(
    st.builds(glove, seqs, st.tuples(*[values] * 4), hands),
    st.builds(landmarks, seqs, hands),
    st.builds(m.encode_frame, st.just(Kind.TIPS), hands, seqs, st.floats(), st.tuples(*[values] * 15)),
)
others = st.one_of(
    st.builds(opening, hands, solver=st.sampled_from(["auto", "neural", "optimizer", "naive"])),
    st.builds(m.encode, st.integers(0, 8), hands, st.sampled_from([0, 12, 28, 72, 264]).map(bytes)),
)


@pytest.mark.parametrize("transport", TRANSPORTS)
@settings(max_examples=60)
@given(
    st.lists(st.lists(frames, min_size=1, max_size=5) | st.lists(frames | others, max_size=3), max_size=10)
)
def test_any_reads_get_the_same_replies_and_counts(transport, reads):
    taken = taken_by_the_kernel(transport, [opening(0), opening(1, smoothing=0.3)], [glove()], *reads)
    assert taken[1]


@pytest.mark.parametrize("micros", [0.0, 1.0, 1.01, 17.0, 999.0, EDGES_US[-1], 2 * EDGES_US[-1]])
def test_a_kernel_counts_in_the_same_cell_as_python(micros):
    counters, cells = Counters(bytearray(ROW_BYTES), 0), np.zeros(SUM_AT + 1)
    counters.observe("queue", micros)
    observe_cells(cells, micros)
    counts, total = counters.snapshot().histogram("queue")
    assert cells.tolist() == [*counts, total]
