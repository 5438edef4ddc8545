"""The server's side of RFC 6455 framing, without extensions.

The websockets library does the handshake. Its frame parser costs several times a whole solve, and hands
over one message at a time, which would hide from the session that a newer frame is waiting.
"""

import struct
from typing import NamedTuple

from websockets.frames import apply_mask

from handwire.errors import ServerError
from handwire.wire.messages import HEADER, Backlog, too_large

NORMAL, GOING_AWAY, PROTOCOL_ERROR, POLICY, TOO_BIG, TRY_LATER = 1000, 1001, 1002, 1008, 1009, 1013

_CONTINUATION, _TEXT, _BINARY, _CLOSE, _PING, _PONG = 0, 1, 2, 8, 9, 10
_FINAL = _MASKED = 0x80
_RESERVED_BITS = 0x70
_LONGEST_SHORT = 125
_LENGTH_BYTES = {126: 2, 127: 8}


class Control(NamedTuple):
    """A frame that carried no message, and what to write in reply."""

    reply: bytes = b""
    closes: bool = False


def wrap(message: bytes) -> bytes:
    """One binary frame."""
    size = len(message)
    if size <= _LONGEST_SHORT:
        return bytes((_FINAL | _BINARY, size)) + message
    if size < 2**16:
        return struct.pack("!BBH", _FINAL | _BINARY, 126, size) + message
    return struct.pack("!BBQ", _FINAL | _BINARY, 127, size) + message


def close_frame(status: int, reason: str = "") -> bytes:
    return struct.pack("!BBH", _FINAL | _CLOSE, 2 + len(reason), status) + reason.encode("ascii")


class WebSocketFraming(Backlog):
    """Cuts a client's frames into messages."""

    __slots__ = ("_fragments", "_opcode")

    def __init__(self) -> None:
        super().__init__()
        self._fragments = bytearray()
        self._opcode: int | None = None  # of the message whose fragments are arriving

    @property
    def empty(self) -> bool:
        return self._opcode is None and super().empty

    def next(self, limit: int) -> bytes | ServerError | Control | None:
        """Consume one frame, if it is all here."""
        if not self.gather(2):
            return None
        first, second = self.data[self.at : self.at + 2]
        opcode, length = first & 0x0F, second & 0x7F
        if problem := self._violation(first, second):
            return Control(close_frame(PROTOCOL_ERROR, problem), closes=True)
        mask_at = 2 + _LENGTH_BYTES.get(length, 0)
        if not self.gather(mask_at):
            return None
        if mask_at > 2:
            length = int.from_bytes(self.data[self.at + 2 : self.at + mask_at])
        if opcode < _CLOSE and len(self._fragments) + length > HEADER.size + limit:
            return too_large(len(self._fragments) + length - HEADER.size, limit)
        if not self.gather(mask_at + 4 + length):
            return None
        start = self.at + mask_at + 4
        self.at = start + length
        payload = apply_mask(self.data[start : self.at], self.data[start - 4 : start])
        if opcode >= _CLOSE:
            return _answer_control(opcode, payload)
        if not first & _FINAL:
            self._opcode = self._opcode or opcode
            self._fragments += payload
            return Control()
        if self._opcode is not None:
            opcode, payload = self._opcode, bytes(self._fragments + payload)
            self._opcode, self._fragments = None, bytearray()
        return _checked(opcode, payload, limit)

    def _violation(self, first: int, second: int) -> str | None:
        opcode = first & 0x0F
        if first & _RESERVED_BITS or opcode not in (_BINARY, _CONTINUATION, _TEXT, _CLOSE, _PING, _PONG):
            return "reserved bits or opcode"
        if not second & _MASKED:
            return "a client must mask its frames"
        if opcode >= _CLOSE:
            return None if first & _FINAL and second & 0x7F <= _LONGEST_SHORT else "malformed control frame"
        return None if (opcode == _CONTINUATION) == (self._opcode is not None) else "fragments out of order"


def _answer_control(opcode: int, payload: bytes) -> Control:
    if opcode == _PING:
        return Control(bytes((_FINAL | _PONG, len(payload))) + payload)
    return Control(close_frame(NORMAL), closes=True) if opcode == _CLOSE else Control()


def _checked(opcode: int, message: bytes, limit: int) -> bytes | ServerError:
    if opcode == _TEXT:
        return ServerError("a text message; send each framed message as one binary message", "bad_header")
    if len(message) < HEADER.size:
        return ServerError(
            f"a message of {len(message)} bytes; each begins with the 8-byte header (and no HWIR)",
            "bad_size",
        )
    length = HEADER.unpack_from(message)[0]
    if length > limit:
        return too_large(length, limit)
    if length != len(message) - HEADER.size:
        return ServerError(
            f"the header gives a payload of {length} bytes, but {len(message) - HEADER.size} follow; "
            "send exactly one framed message in each WebSocket message",
            "bad_size",
        )
    return message
