"""The state machine of one framed connection. It does no I/O and no solving."""

from collections import deque
from dataclasses import dataclass, field
from time import perf_counter
from typing import Protocol, cast

from handwire.errors import HandwireError, ServerError
from handwire.wire import messages as m
from handwire.wire.messages import HEADER, Kind, StreamFraming
from handwire.wire.websocket_frames import Control, WebSocketFraming

# These travel between frames all the time. If they made the frames before them be answered, as other
# messages do, no frame could ever be skipped.
_SCENE_POSES = (Kind.OBJECT_POSES, Kind.PALM)
_STREAMED = (Kind.REPORT, *_SCENE_POSES)
_LONGEST_QUEUE = 256  # messages of one hand
_SECONDS_A_BYTE = 4e-9  # generous, for reading a large message and copying it a few times


class NotYetError(Exception):
    """From `Host.open_hand`, which has suspended the flow: the same OPEN comes again once it resumes."""


class Hand(Protocol):
    """An open hand. It writes its own replies."""

    replays: int
    """It wants to see so many of the frames that a newer one has overtaken, since they can change a grip."""
    solver: str
    value_counts: dict[int, int]
    """How many values it takes in each type of frame that its solver accepts."""

    def answer(self, kind: int, message: bytes, arrival: float, skipped: int) -> None: ...
    def answer_plain(self, packet: bytes, arrival: float) -> None: ...
    def replay(self, kind: int, message: bytes, arrival: float) -> None: ...
    def report(self, payload: bytes) -> None: ...
    def receive(self, kind: int, payload: bytes) -> None: ...
    def close(self) -> None: ...


class Flow(Protocol):
    congested: bool
    """The client is not reading, so nothing that has a reply may be done."""
    suspended: bool
    """No further message may be handled for now."""

    def charge(self, seconds: float) -> None:
        """Account for a step that cannot be cut into turns."""


class Host(Protocol):
    """What a session needs of the connection that runs it."""

    @property
    def flow(self) -> Flow: ...
    def open_hand(self, number: int, payload: bytes, replacing: bool) -> Hand: ...
    def send(self, message: bytes) -> None: ...
    def refuse(self, error: HandwireError, hand: int = 0, frame: bool = False) -> None: ...
    def control(self, control: Control) -> None: ...


@dataclass(slots=True)
class _Queue:
    """A hand's unanswered frames are here, in order with the scene poses that came between them."""

    messages: deque[bytes] = field(default_factory=deque)
    frames: int = 0
    skipped: int = 0
    arrival: float = 0.0


class Session:
    def __init__(self, host: Host, framing: StreamFraming | WebSocketFraming) -> None:
        self._host, self._flow = host, host.flow
        self._framing = framing
        self._hands: dict[int, Hand] = {}
        self._limit = m.LARGEST_BEFORE_OPEN
        self._arrival = 0.0
        self._last_size = 0  # of the last message, which may be what a suspended connection waits with
        self._waiting: dict[Hand, _Queue] = {}
        self._put_off: bytes | ServerError | Control | None = None

    @property
    def idle(self) -> bool:
        """Nothing is half read or unanswered, so the next read may go past the session."""
        return self._framing.empty and not self._waiting and self._put_off is None

    @property
    def size(self) -> int:
        """The bytes of input that it holds or has been promised."""
        put_off = len(self._put_off) if isinstance(self._put_off, bytes) else 0
        put_off += sum(len(message) for queue in self._waiting.values() for message in queue.messages)
        return self._framing.size + put_off + (self._last_size if self._flow.suspended else 0)

    def feed(self, data: bytes, arrival: float) -> None:
        self._framing.feed(data)
        self._arrival = arrival

    def work(self, deadline: float) -> bool:
        """Handle what has come, until about `deadline` on `perf_counter`. True if it needs more input."""
        flow = self._flow
        while not flow.suspended:
            item, self._put_off = self._put_off, None
            if item is None and (item := self._framing.next(self._limit)) is None:
                return self._answer_waiting(deadline) or flow.congested
            if not self._take(item, deadline):
                self._put_off = item
                return False
            if perf_counter() > deadline and not self._framing.empty:
                return False
        self._answer_waiting(deadline)
        return False

    def close(self) -> None:
        for number in list(self._hands):
            self._hands.pop(number).close()
        self._waiting.clear()
        self._framing.discard()

    def _take(self, item: bytes | ServerError | Control, deadline: float) -> bool:
        """Queue or handle an item. Return False if it has to wait for another turn."""
        if isinstance(item, bytes) and (hand := self._hand_that_takes(item)):
            self._queue_frame(hand, item)
            return True
        queue = self._queue_before(item)
        may_pass = len(queue.messages) < _LONGEST_QUEUE if queue else _is_streamed(item)
        if not (may_pass or self._answer_waiting(deadline)) or self._flow.congested:
            return False
        if queue and may_pass:
            queue.messages.append(cast(bytes, item))
        else:
            self._handle(item)
        return True

    def _hand_that_takes(self, message: bytes) -> Hand | None:
        """Return the message's hand, if the message is a frame of a type and a size that this hand takes."""
        length, kind, number, zero = HEADER.unpack_from(message)
        if zero or (hand := self._hands.get(number)) is None or kind not in hand.value_counts:
            return None
        return hand if length == m.STAMP.size + 4 * hand.value_counts[kind] else None

    def _queue_frame(self, hand: Hand, frame: bytes) -> None:
        """Add a frame to the hand's queue, and drop the oldest if the hand would not replay it."""
        queue = self._waiting.get(hand) or self._waiting.setdefault(hand, _Queue())
        queue.messages.append(frame)
        queue.frames, queue.arrival = queue.frames + 1, self._arrival
        if queue.frames > 1 + hand.replays:
            while (oldest := queue.messages.popleft())[m.KIND_AT] in _SCENE_POSES:
                self._handle(oldest)
            queue.frames, queue.skipped = queue.frames - 1, queue.skipped + 1

    def _queue_before(self, item: bytes | ServerError | Control) -> _Queue | None:
        """Return the queue that a scene's pose must wait behind, since it is meant for later frames."""
        if isinstance(item, bytes) and item[m.KIND_AT] in _SCENE_POSES:
            hand = self._hands.get(item[m.HAND_AT])
            return None if hand is None else self._waiting.get(hand)
        return None

    def _answer_waiting(self, deadline: float) -> bool:
        """Work through the queues, answering only the newest frame of each. Return whether all are done."""
        waiting = self._waiting
        while waiting and not self._flow.congested:
            hand, queue = next(iter(waiting.items()))
            message = queue.messages.popleft()
            if not queue.messages:
                del waiting[hand]
            if (kind := message[m.KIND_AT]) in _SCENE_POSES:
                self._handle(message)
            elif queue.frames > 1:
                queue.frames, queue.skipped = queue.frames - 1, queue.skipped + 1
                hand.replay(kind, message, queue.arrival)
            else:
                hand.answer(kind, message, queue.arrival, queue.skipped)
                queue.frames = queue.skipped = 0
            if perf_counter() > deadline:
                break
        return not waiting

    def _handle(self, item: bytes | ServerError | Control) -> None:
        if isinstance(item, Control):
            self._host.control(item)
        elif isinstance(item, ServerError):
            self._host.refuse(item)
        else:
            _, kind, number, zero = HEADER.unpack_from(item)
            payload, self._last_size = item[HEADER.size :], len(item)
            if len(payload) > m.LARGEST_BEFORE_OPEN:
                self._flow.charge(len(payload) * _SECONDS_A_BYTE)
            try:
                if zero:
                    raise ServerError(
                        f"the header ends in {zero}; its last two bytes must be zero", "bad_header"
                    )
                self._dispatch(kind, number, payload)
            except NotYetError:
                self._put_off = item
            except HandwireError as error:
                if kind in m.FRAMES and len(payload) >= 4 and isinstance(error, ServerError):
                    error.seq = int.from_bytes(payload[:4], "little")
                self._host.refuse(error, number, frame=kind in m.FRAMES)

    def _dispatch(self, kind: int, number: int, payload: bytes) -> None:
        size = len(payload)
        if kind == Kind.OPEN:
            self._open_hand(number, payload)
        elif kind == Kind.PING:
            _check_size(size <= m.LARGEST_PING, "PING", size, f"at most {m.LARGEST_PING}")
            self._host.send(m.encode(Kind.PONG, number, payload))
        elif kind not in (*m.FRAMES, Kind.CLOSE, Kind.REPORT) and kind not in m.SCENE_TYPES:
            raise ServerError(f"unknown message type 0x{kind:02X}; see the protocol's table", "unknown_type")
        elif (hand := self._hands.get(number)) is None:
            raise ServerError(f"hand {number} is not open; send OPEN for it first", "hand_not_open")
        elif kind in m.FRAMES:
            raise _why_not_taken(hand, kind, size)
        elif kind == Kind.CLOSE:
            _check_size(size == 0, "CLOSE", size, "none")
            self._hands.pop(number).close()
        elif kind == Kind.REPORT:
            fits = size % 4 == 0 and 0 < size <= 4 * m.MOST_ROUND_TRIPS
            _check_size(fits, "REPORT", size, f"1 to {m.MOST_ROUND_TRIPS} f32")
            hand.report(payload)
        else:
            hand.receive(kind, payload)

    def _open_hand(self, number: int, payload: bytes) -> None:
        hand = self._host.open_hand(number, payload, replacing=number in self._hands)
        if number in self._hands:
            self._hands.pop(number).close()
        self._hands[number] = hand
        self._limit = m.LARGEST_PAYLOAD


def _is_streamed(item: bytes | ServerError | Control) -> bool:
    return item[m.KIND_AT] in _STREAMED if isinstance(item, bytes) else item == Control()


def _check_size(fits: bool, name: str, size: int, expected: str) -> None:
    if not fits:
        raise ServerError(f"{name} has a payload of {size} bytes; it takes {expected}", "bad_size")


def _why_not_taken(hand: Hand, kind: int, size: int) -> ServerError:
    name = Kind(kind).name
    if (kind == Kind.POLL) != (Kind.POLL in hand.value_counts):
        remedy = 'open the hand with "feed": NAME' if kind == Kind.POLL else "it reads a feed, so send POLL"
        return ServerError(f"this hand takes no {name}; {remedy}", "bad_request")
    if kind not in hand.value_counts:
        taken = " and ".join(Kind(other).name for other in hand.value_counts)
        return ServerError(
            f"solver {hand.solver!r} takes {taken}, not {name}; open the hand with solver 'auto'",
            "bad_solver",
        )
    count = hand.value_counts[kind]
    return ServerError(
        f"{name} has a payload of {size} bytes; it takes {m.STAMP.size + 4 * count}: "
        f"u32 seq, f64 time and {count} f32",
        "bad_size",
    )
