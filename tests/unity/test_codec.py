"""The C# codec against the golden messages that the Python side reads too."""

import json
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from handwire.wire.messages import Kind, decode, encode
from tests.unity.mono import CSharpError, Mono

_FILE = Path(__file__).parents[1] / "golden_messages.json"
GOLDEN = {message["name"]: message for message in json.loads(_FILE.read_text("utf-8"))["messages"]}


@pytest.fixture(scope="module")
def unity():
    with Mono() as mono:
        yield mono


def received(unity, data):
    """The one message in the bytes, which must not appear before its last byte."""
    reader = unity.MessageReader()
    queue, try_read = reader.Queue, reader.TryRead
    for piece in (data[:3], data[3:7], data[7:-1], data[-1:]):
        assert not try_read()[0]
        for byte in piece:
            queue.Add(byte)
    whole, message = try_read()
    assert whole
    assert queue.Count == 0
    return message


def golden(unity, name):
    message = received(unity, bytes.fromhex(GOLDEN[name]["hex"]))
    assert message.Hand == GOLDEN[name]["hand"]
    return message


@pytest.mark.parametrize("name", ["glove", "landmarks", "tips", "poll", "close", "ping", "report"])
def test_requests_are_written_to_the_byte(unity, name):
    kind, hand, fields = (GOLDEN[name][key] for key in ("type", "hand", "fields"))
    writer = unity.MessageWriter()
    if "values" in fields:
        unity.Trials.WriteFrame(writer, kind, hand, fields["seq"], fields["time"], fields["values"])
    elif name == "report":
        trips = unity.RoundTrips()
        for microseconds in fields["round_trips_us"]:
            trips.Add(microseconds / 1e6)
        trips.WriteReport(writer, hand, 0)
    else:
        payload = bytes.fromhex(fields.get("payload_hex", ""))
        writer.Begin(name.title(), hand, len(payload))
        writer.Bytes(payload)
    assert unity.Trials.Written(writer).lower() == GOLDEN[name]["hex"]


def test_open_has_the_golden_fields(unity):
    fields = GOLDEN["open"]["fields"]["json"]
    options = unity.HandOptions(**{key.title(): fields[key] for key in fields.keys() - {"protocol", "token"}})
    writer = unity.MessageWriter()
    writer.Text("Open", 0, options.ToOpenJson(fields["token"]))
    message = decode(bytes.fromhex(unity.Trials.Written(writer)))
    assert (message.kind, json.loads(message.payload)) == (GOLDEN["open"]["type"], fields)


@pytest.mark.parametrize("name", ["pose", "pose_with_trailing_bytes"])
def test_poses_are_read_exactly(unity, name):
    pose, fields = unity.HandPose(), GOLDEN[name]["fields"]
    pose.Read(golden(unity, name))
    assert (pose.Seq, pose.Time, pose.Solver, pose.Status) == (
        fields["seq"],
        fields["time"],
        "Optimizer",
        "Clamped",
    )
    assert (pose.QueueMicroseconds, pose.SolveMicroseconds) == (fields["queue_us"], fields["solve_us"])
    assert (pose.Residual, pose.Palm, pose.Angles) == (fields["residual"], fields["palm"], fields["angles"])


def test_opened_pong_and_error_are_read(unity):
    hand = unity.HandState(0, "{}")
    hand.ReadOpened(golden(unity, "opened"))
    assert hand.Inputs == GOLDEN["opened"]["fields"]["json"]["inputs"]
    assert golden(unity, "pong").Type == "Pong"
    error, fields = unity.ServerError(golden(unity, "error")), GOLDEN["error"]["fields"]["json"]
    assert error.Text == f"{fields['message']} ({fields['code']})"
    assert (error.ClosesConnection, error.AnswersFrame) == (False, True)


def test_the_gloves_table_is_read_and_a_malformed_one_is_left_out(unity):
    hand, opened = unity.HandState(0, "{}"), GOLDEN["opened_with_glove_table"]["fields"]["json"]
    hand.ReadOpened(golden(unity, "opened_with_glove_table"))
    finger, expected = hand.GloveTable.Fingers[1], opened["glove_table"][1]
    assert {"inputs": [finger.RowInput, finger.ColumnInput], "angles": finger.Angles} == expected
    for fault in (
        {"inputs": [0, 2]},
        {"inputs": "A"},
        {"angles": [[[0] * 9] * 2]},
        {"angles": [[[0] * 8] * 2] * 2},
    ):
        faulty = opened | {"glove_table": [expected | fault] * 5}
        hand.ReadOpened(unity.Trials.MessageOf(encode(Kind.OPENED, 0, json.dumps(faulty).encode())))
        assert (hand.IsOpen, hand.GloveTable) == (True, None)


def test_a_short_pose_is_refused(unity):
    with pytest.raises(CSharpError, match="Pose message has 239 bytes, not 240"):
        unity.HandPose().Read(received(unity, encode(Kind.POSE, 0, bytes(239))))


@settings(max_examples=60)
@given(text=st.text())
def test_any_text_survives_json_both_ways(unity, text):
    assert json.loads(unity.Json.Quote(text)) == text


@pytest.mark.parametrize("text", ["", "[]", '{"a"', '{"a": "b', '{"a": "\\x0000"}', '{"a": -}', '{"a":' * 99])
def test_broken_json_is_an_error_in_words(unity, text):
    with pytest.raises(CSharpError, match="JSON that is broken"):
        unity.JsonParser.ParseObject(text)


def test_percentiles_cover_the_last_512_round_trips(unity):
    trips = unity.RoundTrips()
    add = trips.Add
    for milliseconds in [9000] * 20 + list(range(512, 0, -1)):
        add(milliseconds / 1000)
    figures = trips.Percentiles()
    assert (figures.Count, figures.P50, figures.P95, figures.P99) == (512, 256, 487, 507)


@pytest.mark.parametrize(
    ("typed", "in_browser", "meant"),
    [
        (" 192.168.1.20 ", False, "tcp://192.168.1.20:65432"),
        ("my-pc:7000", False, "tcp://my-pc:7000"),
        ("[::1]:7000", False, "tcp://[::1]:7000"),
        ("TLS://my-pc", False, "tls://my-pc:65432"),
        ("my-pc", True, "ws://my-pc:8000/v1/stream"),
        ("http://my-pc:80/", False, "ws://my-pc:80/v1/stream"),
        ("wss://example.org/hands/v1/stream", True, "wss://example.org:443/hands/v1/stream"),
    ],
)
def test_addresses(unity, typed, in_browser, meant):
    assert unity.ServerAddress(typed, in_browser).ToString() == meant


@pytest.mark.parametrize("typed", ["", "udp://my-pc", "my-pc:port", "my pc", "my-pc:99999"])
def test_a_bad_address_is_named(unity, typed):
    with pytest.raises(CSharpError, match=f'"{typed}" is no server address'):
        unity.ServerAddress(typed, False)


def test_a_browser_is_told_to_use_a_websocket(unity):
    with pytest.raises(CSharpError, match="use ws://my-pc:8000"):
        unity.ServerAddress("tcp://my-pc", True)
