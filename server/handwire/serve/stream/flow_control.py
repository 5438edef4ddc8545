"""When a connection may work: back-pressure in both directions, and a fair share of the event loop."""

import asyncio
from collections.abc import Callable
from time import perf_counter

# For steps longer than a turn, a connection gets a burst of so many seconds, and then this share of the time.
_BURST, _SHARE = 0.5, 0.1
_CONGESTED_BYTES = 64 * 2**10


class FlowControl:
    def __init__(
        self, transport: asyncio.Transport, take_turn: Callable[[], None], leave_fast_path: Callable[[], None]
    ) -> None:
        self.congested = False
        """The client is not reading, so nothing that has a reply may be done."""
        self.suspended = False
        """No further message may be handled for now."""
        self.turn_is_due = False
        self._transport, self._take_turn, self._leave_fast_path = transport, take_turn, leave_fast_path
        self._loop = asyncio.get_running_loop()
        self._suspensions = 0
        self._paid_at = 0.0
        self._reading = True
        transport.set_write_buffer_limits(_CONGESTED_BYTES)

    def pause_writing(self) -> None:
        self.congested = True
        self._leave_fast_path()

    def resume_writing(self) -> None:
        self.congested = False
        self.ask_for_turn()

    def suspend(self) -> None:
        """Stop handling messages until `resume` has been called as often as this."""
        self._suspensions += 1
        self.suspended = True
        self._leave_fast_path()

    def resume(self) -> None:
        self._suspensions -= 1
        self.suspended = self._suspensions > 0
        self.ask_for_turn()

    def charge(self, seconds: float) -> None:
        """Account for a step that cannot be cut into turns. A connection past its share has to wait."""
        now = perf_counter()
        self._paid_at = max(self._paid_at, now) + seconds / _SHARE
        if (rest := self._paid_at - now - _BURST / _SHARE) > 0:
            self.suspend()
            self._loop.call_later(rest, self.resume)

    def ask_for_turn(self) -> None:
        """Schedule a turn, which comes after those of the other connections that have work."""
        if not self.turn_is_due:
            self.turn_is_due = True
            self._loop.call_soon(self._turn)

    def set_reading(self, reading: bool) -> None:
        if reading != self._reading:
            self._reading = reading
            self._transport.resume_reading() if reading else self._transport.pause_reading()

    def _turn(self) -> None:
        self.turn_is_due = False
        self._take_turn()
