import json
import struct
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from handwire import Pose, RigError, SceneError, ServerError
from handwire.wire import messages as m
from handwire.wire.messages import Kind
from handwire.wire.opening import parse_open
from handwire.wire.refusals import encode_error

GOLDEN = json.loads((Path(__file__).parents[1] / "golden_messages.json").read_text())["messages"]

byte = st.integers(0, 255)
messages = st.lists(st.builds(m.Message, byte, byte, st.binary(max_size=300)), max_size=12)
json_values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=80),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=4), inner, max_size=3),
    max_leaves=5,
)


@pytest.mark.parametrize("golden", GOLDEN, ids=lambda golden: golden["name"])
def test_golden_messages(golden):
    data, kind, hand, fields = bytes.fromhex(golden["hex"]), golden["type"], golden["hand"], golden["fields"]
    [message] = m.MessageReader().feed(data)
    assert (message.kind, message.hand) == (kind, hand)
    if kind == Kind.POSE:
        pose = Pose(message.payload)
        for name in ("seq", "time", "status", "skipped", "iterations", "queue_us", "solve_us", "residual"):
            assert getattr(pose, name) == fields[name]
        assert [*pose.palm_position, *pose.palm_rotation] == fields["palm"]
        assert pose.angles.tolist() == fields["angles"]
    elif kind in m.FRAMES:
        assert m.encode_frame(kind, hand, fields["seq"], fields["time"], fields["values"]) == data
    elif kind == Kind.REPORT:
        assert m.encode_report(hand, fields["round_trips_us"]) == data
    elif kind == Kind.ERROR:
        error = fields["json"]
        assert encode_error(ServerError(error["message"], error["code"], error["seq"]), hand) == data
    elif "json" in fields:
        assert m.encode_json(kind, hand, fields["json"]) == data
    else:
        assert m.encode(kind, hand, bytes.fromhex(fields.get("payload_hex", ""))) == data


@given(messages, st.lists(st.integers(0, 4000)))
def test_messages_survive_any_split(sent, cuts):
    data = b"".join(m.encode(*message) for message in sent)
    edges = [0, *sorted(cuts), len(data) + 4000]
    reader = m.MessageReader()
    assert [
        found for k in range(len(cuts) + 1) for found in reader.feed(data[edges[k] : edges[k + 1]])
    ] == sent


@given(st.integers(0, 2**32 - 1), st.floats(allow_nan=False), st.lists(st.floats(width=32), max_size=63))
def test_a_frame_is_laid_out_as_the_protocol_says(seq, time, values):
    length, kind, hand, zero, *fields = struct.unpack(
        f"<IBBHId{len(values)}f", m.encode_frame(Kind.TIPS, 9, seq, time, values)
    )
    assert (length, kind, hand, zero) == (12 + 4 * len(values), 4, 9, 0)
    np.testing.assert_array_equal(fields, [seq, time, *values])


def test_an_oversized_message_is_refused_on_its_header_alone():
    with pytest.raises(ServerError, match="8388609 bytes"):
        m.MessageReader().feed(m.HEADER.pack(m.LARGEST_PAYLOAD + 1, Kind.POSE, 0, 0))


def test_any_open_is_understood_or_refused():
    keys = st.sampled_from(["rig", "model", "solver", "smoothing", "label", "token"])
    outcomes = set()

    @given(st.dictionaries(keys, json_values, min_size=1))
    def try_to_open(fields):
        try:
            request = parse_open(json.dumps({"protocol": 1, **fields}).encode(), lambda _: True)
        except ServerError as error:
            assert error.code in ("bad_request", "unknown_model", "bad_solver")
            outcomes.add("refused")
        else:
            assert 0 <= request.smoothing <= 1
            assert len(request.label) <= 64
            outcomes.add("understood")

    try_to_open()
    assert outcomes == {"understood", "refused"}


def test_a_stranger_learns_nothing_about_the_other_fields():
    with pytest.raises(ServerError) as refusal:
        parse_open(b'{"protocol": 1, "smoothing": 7}', lambda _: False)
    assert refusal.value.code == "bad_token"


def test_an_error_takes_its_code_from_its_class_and_keeps_details():
    error = SceneError("no")
    error.details = {"object": 7, "code": "not ours"}
    assert json.loads(encode_error(error, 0)[8:]) == {
        "object": 7,
        "code": "bad_scene",
        "message": "no",
        "fatal": False,
    }
    assert json.loads(encode_error(RigError("x" * 5000), 0)[8:])["message"] == "x" * 1000
