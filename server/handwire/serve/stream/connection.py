"""What TCP and WebSocket connections share: running a session, writing its replies, and closing."""

import asyncio
import contextlib
import logging
from collections.abc import Callable
from time import perf_counter
from typing import cast

from handwire.errors import HandwireError, ServerError
from handwire.robot.sources import is_slow_to_open
from handwire.serve.logs import log
from handwire.serve.memory import Reservation
from handwire.serve.stream.answering import Served
from handwire.serve.stream.fast_path import Routes, new_routes, read_answerer
from handwire.serve.stream.flow_control import FlowControl
from handwire.serve.stream.hand import ServedHand
from handwire.serve.stream.robot_hand import Prepared
from handwire.serve.stream.service import Service
from handwire.wire.opening import OpenRequest, parse_open
from handwire.wire.plain import PlainSession
from handwire.wire.refusals import CODES, FATAL_CODES, code_of, encode_error
from handwire.wire.session import NotYetError, Session
from handwire.wire.websocket_frames import Control

# All in seconds.
_TURN = 250e-6  # the time slice for which one connection works before the others have theirs
_LAST_TURN = 0.02
_LINGER = 1.0  # for a client to read our last bytes and close
_HALF_CLOSED = 10.0  # for a client that has stopped sending to read the rest

_MOST_UNSENT_BYTES = 32 * 2**20
_LEAST_PROGRESS = 128 * 2**10  # bytes in each --open-timeout, of a message that is larger than this


class Connection(asyncio.Protocol):
    """Reading is paused whenever the session has work left, so input never piles up here."""

    # What every frame reads lies in the object itself: among hundreds, each further object is a cache miss.
    __slots__ = ("__dict__", "_answer_read", "_fast_routes", "_transport", "service")
    kind: str

    def __init__(self, service: Service) -> None:
        self._fast_routes = 0  # the routes' address while a read may take the fast path
        self._routes: Routes | None = None  # from its first hand on
        self.service = service
        self.host = self.peer = ""
        self.closing = False
        self._session: Session | PlainSession | None = None
        self._loop = asyncio.get_running_loop()
        self._replies: list[bytes] = []
        self._at_end = False
        self._memory = Reservation(service.budget, "no_memory")  # for its unhandled input and unsent replies
        self._received = 0  # bytes, off the fast path
        self._stall_check: asyncio.TimerHandle | None = None
        self._timer: asyncio.TimerHandle | None = None
        self._robot: asyncio.Task[Prepared] | None = None  # the one that an OPEN waits for

    def wrap(self, message: bytes) -> bytes:
        """Frame a message as this transport carries it."""
        return message

    def _close_frame(self, code: str) -> bytes:
        """Return the bytes that follow a fatal ERROR on this transport."""
        return b""

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self.flow = FlowControl(self._transport, self._take_turn, lambda: self._allow_fast_path(False))
        self.write: Callable[[bytes], None] = self._transport.write
        address = transport.get_extra_info("peername") or ("unknown", 0)
        self.host = address[0]
        self.peer = f"[{address[0]}]:{address[1]}" if ":" in address[0] else f"{address[0]}:{address[1]}"
        self.service.connections.add(self)

    def data_received(self, data: bytes) -> None:
        arrival = self.service.arrivals.now(id(self))
        try:
            if self._fast_routes and (replies := self._answer_read(self._fast_routes, data, arrival)):
                self._transport.write(replies)
                return
            data = bytes(data)  # Windows' loop hands over a bytearray
            if self._session is None and not self.closing:
                data = self._begin(data)
        except Exception:
            self._fail()
            return
        if self._session is not None and data:
            self._session.feed(data, arrival)
            self._received += len(data)
            if not self.flow.turn_is_due:
                self._take_turn()

    def _begin(self, data: bytes) -> bytes:
        """Make the session once enough bytes have come. Returns those that belong to the session."""
        raise NotImplementedError

    def admit(self) -> None:
        """Count the connection and start its clock, or refuse it."""
        try:
            self.service.admit(self)
        except ServerError as error:
            self.refuse(error)
            return
        self._await_open(self.service.settings.open_timeout)

    def _await_open(self, seconds: float) -> None:
        if self.closing:
            return
        timeout = self.service.settings.open_timeout
        late = ServerError(
            f"no hand was opened within {timeout:g} s; send OPEN on connecting", "open_timeout"
        )
        self._timer = self._loop.call_later(seconds, self.refuse, late)

    def connection_lost(self, exc: Exception | None) -> None:
        self._stop()
        self._cancel_timer()
        self._memory.release()
        self.service.connections.discard(self)

    def eof_received(self) -> bool:
        if self.closing:
            return False
        if not self._transport.can_write_eof():  # TLS has no half-closed state
            self._work(_LAST_TURN)
            return False
        self._at_end = True
        self._cancel_timer()
        self._timer = self._loop.call_later(_HALF_CLOSED, self._transport.abort)
        self._take_turn()
        return True

    def pause_writing(self) -> None:
        self.flow.pause_writing()
        self._loop.call_soon(self._reserve)  # not here, in the middle of a write

    def resume_writing(self) -> None:
        self.flow.resume_writing()

    def open_hand(self, number: int, payload: bytes, replacing: bool) -> ServedHand:
        started = perf_counter()
        try:
            request = parse_open(payload, self.service.access.admits)
            if is_slow_to_open(request.rig):
                request = self._with_robot(request)
            hand = self.service.open_hand(self, number, request, replacing)
            hand.send_opened()
            self._route(hand)
            return hand
        finally:
            self.flow.charge(perf_counter() - started)

    def _with_robot(self, request: OpenRequest) -> OpenRequest:
        """The first call starts reading the robot and raises `NotYetError`. The second finds it ready."""
        if self._robot is None:
            self._robot = asyncio.create_task(self.service.read_robot(request.rig))
            self._robot.add_done_callback(lambda _: self.flow.resume())
            self.flow.suspend()
            if self._timer is not None and not self._at_end:  # the wait is the server's, not the client's
                left = self._timer.when() - self._loop.time()
                self._cancel_timer()
                self._robot.add_done_callback(lambda _: self._await_open(max(left, _LAST_TURN)))
            raise NotYetError
        job, self._robot = self._robot, None
        result, seconds = job.result()
        self.flow.charge(seconds)
        if isinstance(result, HandwireError):
            raise result
        return request.model_copy(update={"rig": result})

    def unroute(self, number: int, served: Served) -> None:
        """Take this hand's frames off the fast path, unless another hand has taken its number."""
        if self._routes is not None and self._routes.hands[number] == served.address:
            self._routes.hands[number] = 0

    def send(self, message: bytes) -> None:
        if self.closing or self._transport.is_closing():
            return
        if self.flow.congested and self._transport.get_write_buffer_size() > _MOST_UNSENT_BYTES:
            log(logging.WARNING, "dropped a client that does not read", peer=self.peer)
            self._transport.abort()
        else:
            self.write(self.wrap(message))
            if self.flow.congested:
                self._loop.call_soon(self._reserve)

    def refuse(self, error: HandwireError, hand: int = 0, frame: bool = False) -> None:
        code = code_of(error)
        self.service.counters.add(f"errors/{code if code in CODES else 'internal'}")
        self.service.counters.add("refused", frame)
        if code != "shutting_down":
            log(logging.WARNING, "refused", code=code, peer=self.peer, message=str(error))
        if self.kind == "plain":  # it would take an ERROR for angles
            self._finish(b"")
            return
        self.send(encode_error(error, hand))
        if code in FATAL_CODES:
            self._finish(self._close_frame(code))

    def control(self, control: Control) -> None:
        if control.closes:
            self._finish(control.reply)
        elif control.reply and not self._transport.is_closing():
            self.write(control.reply)

    def shut_down(self, even_if_open: bool) -> None:
        if even_if_open or self._routes is None:
            self._work(_LAST_TURN)
            if not self.closing:
                self.refuse(ServerError("the server is shutting down; connect again", "shutting_down"))

    def _route(self, hand: ServedHand) -> None:
        if self._routes is None:
            self._routes, self._answer_read = new_routes(self.kind), read_answerer()
            if not self._at_end:
                self._cancel_timer()
        if hand.takes_fast_path:
            self._routes.hands[hand.number] = hand.served.address

    def _take_turn(self) -> None:
        wants_input = self._work(_TURN)
        self._reserve()
        if self.closing or self._transport.is_closing():
            return
        self._allow_fast_path(
            wants_input and not self.flow.congested and self._session is not None and self._session.idle
        )
        if not wants_input and not self.flow.congested and not self.flow.suspended:
            self.flow.ask_for_turn()
        if not self._at_end:
            self.flow.set_reading(wants_input)
            self._watch_progress(wants_input)
        elif wants_input and not self.flow.congested:
            self._finish(b"")

    def _work(self, seconds: float) -> bool:
        if self._session is None or self._transport.is_closing():
            return True
        self.write = self._replies.append
        try:
            return self._session.work(perf_counter() + seconds)
        except Exception:
            self._fail()
            return False
        finally:
            self._flush()

    def _reserve(self) -> None:
        """Reserve memory for all of a message that has begun, or refuse the client if there is no room."""
        if self._session is None or self._transport.is_closing():
            return
        unsent = self._transport.get_write_buffer_size() if self.flow.congested else 0
        try:
            self._memory.resize(self._session.size + unsent)
        except ServerError as error:
            self.refuse(error)

    def _watch_progress(self, wants_input: bool) -> None:
        """Time a large message that is arriving, since one that stops would keep its memory for ever."""
        awaited = wants_input and self._session is not None and self._session.size > _LEAST_PROGRESS
        if awaited and self._stall_check is None:
            timeout = self.service.settings.open_timeout
            self._stall_check = self._loop.call_later(timeout, self._check_progress, self._received, timeout)
        elif not awaited and self._stall_check is not None:
            self._stall_check.cancel()
            self._stall_check = None

    def _check_progress(self, received_before: int, seconds: float) -> None:
        self._stall_check, came = None, self._received - received_before
        if came < _LEAST_PROGRESS:
            message = f"a large message stopped part-way: {came} more bytes came in {seconds:g} s"
            self.refuse(ServerError(message, "too_slow"))
        self._watch_progress(True)

    def _flush(self) -> None:
        """Send a turn's replies in one write, since a system call costs as much as a solve."""
        self.write = self._transport.write
        if self._replies and not self._transport.is_closing():
            self.write(b"".join(self._replies))
        self._replies.clear()

    def _fail(self) -> None:
        """Log the exception that is being handled, and tell the client that the server has failed."""
        log(logging.ERROR, "message failed", trace=True, peer=self.peer)
        self.refuse(ServerError("the server failed on a message; its log has the cause", "internal"))

    def _allow_fast_path(self, allowed: bool) -> None:
        self._fast_routes = self._routes.address if allowed and self._routes is not None else 0

    def _finish(self, last_bytes: bytes) -> None:
        """Close gracefully. Closing over unread input resets the connection, which can lose last bytes."""
        if self.closing:
            return
        self._stop()
        self._cancel_timer()
        transport = self._transport
        self._timer = self._loop.call_later(_HALF_CLOSED if self._at_end else _LINGER, transport.abort)
        if transport.is_closing():
            return
        self._replies.append(last_bytes)
        self._flush()
        if self._at_end:
            transport.close()
            return
        self.flow.set_reading(True)
        with contextlib.suppress(OSError):
            transport.write_eof() if transport.can_write_eof() else transport.close()

    def _stop(self) -> None:
        self.closing = True
        self.flow.suspend()
        session, self._session = self._session, None
        if session is not None:
            session.close()
        if self._robot is not None:
            self._robot.cancel()
        self._watch_progress(False)
        self.service.dismiss(self)

    def _cancel_timer(self) -> None:
        if self._timer is not None:
            self._timer.cancel()
            self._timer = None
