"""WebSocket frames off the fast path. The websockets library reads them, and answers pings and closes.

It is given one frame at a time. So a read of thousands can be cut into turns, each frame meets the size
limit that its predecessors left, and the fast path can take over between any two messages.
"""

from typing import NamedTuple

from websockets.frames import Close, CloseCode, Frame, Opcode
from websockets.protocol import Protocol, Side, State

from handwire.errors import ServerError
from handwire.wire.messages import HEADER, Backlog, too_large

MASKED, MASK_SIZE = 0x80, 4
_LENGTH_BYTES = {126: 2, 127: 8}


class Control(NamedTuple):
    """This stands for a frame that completed no message, and holds what to write in reply."""

    reply: bytes = b""
    closes: bool = False


def wrap(message: bytes) -> bytes:
    """Put a message in one binary frame."""
    return Frame(Opcode.BINARY, message).serialize(mask=False)


def close_frame(status: CloseCode, reason: str) -> bytes:
    return Frame(Opcode.CLOSE, Close(status, reason).serialize()).serialize(mask=False)


class WebSocketFraming(Backlog):
    """This cuts a client's WebSocket frames into messages."""

    __slots__ = ("_fragments", "_frame_left", "_frame_size", "_opcode", "_protocol")

    def __init__(self) -> None:
        super().__init__()
        self._protocol = Protocol(Side.SERVER, max_size=None)
        self._frame_left = 0  # bytes that the library still needs of the present frame
        self._frame_size = 0
        self._fragments = bytearray()
        self._opcode: Opcode | None = None  # of the message whose fragments are arriving

    @property
    def empty(self) -> bool:
        return not self._frame_left and self._opcode is None and super().empty

    @property
    def size(self) -> int:
        return super().size + len(self._fragments) + (self._frame_size if self._frame_left else 0)

    def discard(self) -> None:
        """Free the buffers now. The library's parser is in a cycle, so it would wait for the collector."""
        super().discard()
        self._protocol.reader.discard()
        self._fragments = bytearray()

    def next(self, limit: int) -> bytes | ServerError | Control | None:
        """Consume one frame, or as much of it as is here."""
        if not self._frame_left:
            if (sizes := self._next_sizes()) is None:
                return None
            head, payload = sizes
            is_control = self.data[self.at] & Opcode.CLOSE  # every control opcode has this bit
            if (size := payload + (0 if is_control else len(self._fragments))) > HEADER.size + limit:
                return too_large(size - HEADER.size, limit)
            self._frame_left = self._frame_size = head + payload
        while self._frame_left and self._protocol.state is State.OPEN and self.gather(1):
            piece = self.take(self._frame_left)
            self._frame_left -= len(piece)
            self._protocol.receive_data(piece)
        for frame in self._protocol.events_received():
            if isinstance(frame, Frame) and not frame.opcode & Opcode.CLOSE:
                return self._assemble(frame, limit)
        return None if self._frame_left and self._protocol.state is State.OPEN else self._control()

    def _next_sizes(self) -> tuple[int, int] | None:
        """Return the sizes of the next frame's header and payload, or None until its length has come."""
        if not self.gather(2):
            return None
        second = self.data[self.at + 1]
        length_end = 2 + _LENGTH_BYTES.get(second & ~MASKED, 0)
        if not self.gather(length_end):
            return None
        longer = self.data[self.at + 2 : self.at + length_end]
        payload = int.from_bytes(longer) if longer else second & ~MASKED
        return length_end + (MASK_SIZE if second & MASKED else 0), payload

    def _control(self) -> Control:
        return Control(b"".join(self._protocol.data_to_send()), self._protocol.state is not State.OPEN)

    def _assemble(self, frame: Frame, limit: int) -> bytes | ServerError | Control:
        opcode = self._opcode or frame.opcode
        if not frame.fin:
            self._opcode = opcode
            self._fragments += frame.data
            return Control()
        message = bytes(self._fragments + frame.data if self._fragments else frame.data)
        self._opcode, self._fragments = None, bytearray()
        if opcode is Opcode.BINARY:
            return _checked(message, limit)
        try:
            message.decode()
        except UnicodeDecodeError:
            self._protocol.fail(CloseCode.INVALID_DATA, "text must be UTF-8")
            return self._control()
        return ServerError("a text message; send each framed message as one binary message", "bad_header")


def _checked(message: bytes, limit: int) -> bytes | ServerError:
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
