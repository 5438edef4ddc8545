"""The fast path: a read of nothing but whole frames goes to its replies' bytes in one kernel call.

Among hundreds of hands each Python object that a frame touches is a cache miss, and together those cost
more than the solve. The connection's session takes every other read, and would give the same replies.
"""

from collections.abc import Callable
from typing import Annotated

from numba.types import float64, intp

from handwire.kernels.blocks import Address, Addresses, Block, Byte, Bytes, block_at
from handwire.kernels.compiling import kernel, loop_kernel
from handwire.kernels.native import BYTES, copy_into, entry, part_of
from handwire.serve.metrics.counters import TRANSPORTS
from handwire.serve.stream.answering import Served, count_frame, solve_message, solve_packet, values_kind
from handwire.solvers.frame import GLOVE_VALUES
from handwire.solvers.state import Hand
from handwire.wire.messages import HAND_AT, KIND_AT, VALUES_AT, Kind
from handwire.wire.whole_messages import MOST_MESSAGES, Messages, cut_messages

_PLAIN, _WEBSOCKET = TRANSPORTS.index("plain"), TRANSPORTS.index("websocket")
_LARGEST_REPLY = 256  # bytes: a POSE, its header and a WebSocket frame's


class _Buffers(Block):
    messages: Messages
    replies: Annotated[Bytes, MOST_MESSAGES * _LARGEST_REPLY]


_buffers = _Buffers()  # all connections of a process are on one loop


class Routes(Block):
    """This lists those of a connection's hands whose frames may take the fast path."""

    transport: Byte
    buffers: Address
    hands: Annotated[Addresses, 256]  # of each hand's `Served`, by its number; a hand that closes leaves 0


def new_routes(transport: str) -> Routes:
    return Routes(transport=TRANSPORTS.index(transport), buffers=_buffers.address)


@kernel
def _is_quick(served: Served, kind: int) -> bool:
    """A large network's frames take the fast path only one to a read, or other clients would wait."""
    return kind != GLOVE_VALUES or block_at(Hand, served.hand).small_model != 0


@kernel
def _answer_packets(address: int, data: bytes, arrival: float, replies: Bytes) -> int:
    """Answer a read of whole plain-mode packets. Returns the size of the replies, or 0 for any other read."""
    served = block_at(Served, address)
    size, end = served.value_bytes[GLOVE_VALUES], 0
    count, surplus = divmod(len(data), size)
    if surplus or count > (MOST_MESSAGES if _is_quick(served, GLOVE_VALUES) else 1):
        return 0
    for k in range(count):
        solve_packet(address, part_of(data, k * size, size), arrival)
        count_frame(address, 0.0)
        end = copy_into(replies, end, block_at(Hand, served.hand).pose.angles)
    return end


@kernel
def _takes(served: Served, message: Bytes, size: int) -> bool:
    if served.reader:
        return message[KIND_AT] == Kind.POLL.value and size == VALUES_AT
    kind = values_kind(message)
    return 0 <= kind < len(served.value_bytes) and 0 < served.value_bytes[kind] == size - VALUES_AT


@kernel
def _are_routed_frames(routes: Routes, messages: Messages, count: int) -> bool:
    for k in range(count):
        address = routes.hands[messages.data[k, HAND_AT]]
        if not address:
            return False
        served = block_at(Served, address)
        if not _takes(served, messages.data[k], messages.sizes[k]):
            return False
        if count > 1 and not _is_quick(
            served, GLOVE_VALUES if served.reader else values_kind(messages.data[k])
        ):
            return False
    return True


@kernel
def _frames_of(number: int, messages: Messages, count: int) -> tuple[int, int, int]:
    """Return the indices of a hand's first and last message, and how many it has."""
    first, last, found = count, 0, 0
    for k in range(count):
        if messages.data[k, HAND_AT] == number:
            first, last, found = min(first, k), k, found + 1
    return first, last, found


@kernel
def _answer_messages(routes: Routes, data: bytes, arrival: float, buffers: _Buffers) -> int:
    """Answer each hand's newest frame. Returns the size of the replies, or 0 for any other kind of read."""
    messages, end = buffers.messages, 0
    count = cut_messages(data, routes.transport == _WEBSOCKET, messages)
    if not _are_routed_frames(routes, messages, count):
        return 0
    for k in range(count):
        number = messages.data[k, HAND_AT]
        first, last, found = _frames_of(number, messages, count)
        if k == first:
            address = routes.hands[number]
            solve_message(address, part_of(messages.data[last], 0, messages.sizes[last]), arrival, found - 1)
            count_frame(address, 0.0)
            served = block_at(Served, address)
            end = copy_into(buffers.replies, end, part_of(served.prefix, 0, served.prefix_size))
            end = copy_into(buffers.replies, end, block_at(Hand, served.hand).pose)
    return end


@loop_kernel
def _answer_read(address: int, data: bytes, arrival: float) -> bytes:
    routes = block_at(Routes, address)
    buffers = block_at(_Buffers, routes.buffers)
    if routes.transport == _PLAIN:  # its one hand stays routed until the connection stops
        return part_of(buffers.replies, 0, _answer_packets(routes.hands[0], data, arrival, buffers.replies))
    return part_of(buffers.replies, 0, _answer_messages(routes, data, arrival, buffers))


def read_answerer() -> Callable[[int, bytes, float], bytes]:
    """Return the fast path, `f(routes.address, read, arrival)`. If it gives no reply, it has done nothing."""
    return entry(_answer_read, BYTES(intp, BYTES, float64))
