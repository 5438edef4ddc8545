"""The order of replies, with a host that only takes notes."""

import math

from hypothesis import given
from hypothesis import strategies as st

from handwire.wire import messages as m
from handwire.wire.messages import Kind
from handwire.wire.plain import PlainSession
from handwire.wire.session import Session


class NotedHand:
    solver, replays = "neural", 0

    def __init__(self, notes, number):
        self.notes, self.number, self.value_counts = notes, number, {Kind.GLOVE: 4}

    def answer(self, kind, message, arrival, skipped):
        self.notes.append(("pose", self.number, m.STAMP.unpack_from(message, 8)[0], skipped))

    def replay(self, kind, message, arrival):
        self.notes.append(("replay", self.number, m.STAMP.unpack_from(message, 8)[0]))

    def answer_plain(self, packet, arrival):
        self.notes.append(packet)

    def report(self, payload):
        pass

    def receive(self, kind, payload):
        self.notes.append(("scene", kind))

    def close(self):
        self.notes.append(("closed", self.number))


class NotingHost:
    congested = suspended = False

    def __init__(self, *hands):
        self.notes, self.flow = [], self
        self.session = Session(self, m.StreamFraming())
        self.run(*(m.encode(Kind.OPEN, hand) for hand in hands))

    def run(self, *messages):
        self.session.feed(b"".join(messages), 0.0)
        self.hungry = self.session.work(math.inf)
        notes, self.notes[:] = list(self.notes), []
        return notes

    def open_hand(self, number, payload, replacing):
        self.notes.append(("opened", number))
        return NotedHand(self.notes, number)

    def send(self, message):
        self.notes.append(("sent", message[4]))

    def refuse(self, error, hand=0, frame=False):
        self.notes.append((error.code, error.seq))
        self.suspended = error.code == "too_large"


def glove(seq, hand=0):
    return m.encode_frame(Kind.GLOVE, hand, seq, 0.0, [0.0] * 4)


def test_the_newest_frame_of_each_hand_wins():
    notes = NotingHost(0, 1).run(glove(1), glove(2, 1), glove(3), glove(4))
    assert notes == [("pose", 0, 4, 2), ("pose", 1, 2, 0)]


def test_frames_are_answered_before_the_message_that_follows_them():
    host = NotingHost(0)
    assert host.run(glove(1), m.encode(Kind.PING, 0)) == [("pose", 0, 1, 0), ("sent", Kind.PONG)]
    assert host.run(glove(2), m.encode(Kind.OPEN, 0), glove(3)) == [
        ("pose", 0, 2, 0),
        ("opened", 0),
        ("closed", 0),
        ("pose", 0, 3, 0),
    ]
    assert host.run(glove(4), m.encode(Kind.CLOSE, 0), glove(5)) == [
        ("pose", 0, 4, 0),
        ("closed", 0),
        ("hand_not_open", 5),
    ]


def test_reports_and_object_poses_do_not_stop_skipping():
    notes = NotingHost(0).run(glove(1), m.encode_report(0, [9.0]), m.encode(0x13, 0), glove(2))
    assert notes == [("scene", 0x13), ("pose", 0, 2, 1)]


def test_a_hand_replays_its_newest_frames_in_order_with_their_poses(monkeypatch):
    monkeypatch.setattr(NotedHand, "replays", 2)
    palm, moved = ("scene", Kind.PALM), m.encode(Kind.PALM, 0)
    notes = NotingHost(0).run(*(moved + glove(seq) for seq in range(1, 5)), moved)
    assert notes == [palm, palm, ("replay", 0, 2), palm, ("replay", 0, 3), palm, ("pose", 0, 4, 3), palm]


def test_poses_behind_a_frame_do_not_pile_up_without_end():
    notes = NotingHost(0).run(glove(1), m.encode(Kind.PALM, 0) * 1000, glove(2))
    assert notes == [("pose", 0, 1, 0), *[("scene", Kind.PALM)] * 1000, ("pose", 0, 2, 0)]


def test_a_client_that_does_not_read_has_one_frame_kept_and_nothing_solved():
    host = NotingHost(0)
    host.congested = True
    assert host.run(*map(glove, range(1000))) == []
    assert host.hungry
    assert host.run(m.encode(Kind.PING, 0)) == []
    assert not host.hungry
    host.congested = False
    assert host.run() == [("pose", 0, 999, 999), ("sent", Kind.PONG)]


def test_a_turn_past_its_deadline_does_one_message():
    host = NotingHost()
    host.session.feed(m.encode(Kind.PING, 0) * 100, 0.0)
    assert not host.session.work(-math.inf)
    assert len(host.notes) == 1

    plain = PlainSession(host, NotedHand(notes := [], 0), 16)
    plain.feed(bytes(1600), 0.0)
    assert not plain.work(-math.inf)
    assert len(notes) == 1


noise = st.builds(m.encode, st.integers(0, 255), st.integers(0, 2), st.binary(max_size=40))
traffic = st.lists(st.builds(glove, st.integers(0, 99), st.integers(0, 2)) | noise, max_size=30)


@given(traffic)
def test_short_turns_give_the_same_replies_as_one_long_one(messages):
    hurried = NotingHost(0, 1)
    hurried.session.feed(b"".join(messages), 0.0)
    while not hurried.session.work(-math.inf):
        pass
    assert hurried.notes == NotingHost(0, 1).run(*messages)
    assert hurried.session.idle


@given(st.lists(st.integers(0, 1), max_size=40), st.integers(1, 200))
def test_every_frame_is_answered_or_counted_as_skipped(hands, chunk):
    host = NotingHost(0, 1)
    data = b"".join(glove(seq, hand) for seq, hand in enumerate(hands))
    notes = [note for at in range(0, len(data), chunk) for note in host.run(data[at : at + chunk])]
    for hand in set(hands):
        poses = [note for note in notes if note[1] == hand]
        assert sum(1 + skipped for *_, skipped in poses) == hands.count(hand)
        assert poses[-1][2] == max(seq for seq, other in enumerate(hands) if other == hand)


@given(st.binary(max_size=200), st.integers(1, 50))
def test_plain_packets_survive_any_split(data, chunk):
    session = PlainSession(NotingHost(), NotedHand(packets := [], 0), 16)
    for at in range(0, len(data), chunk):
        session.feed(data[at : at + chunk], 0.0)
        assert session.work(math.inf)
    assert packets == [data[at : at + 16] for at in range(0, len(data) - 15, 16)]
