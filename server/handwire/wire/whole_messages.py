"""A kernel that cuts up the usual read, which is a few small, whole messages. A `Session` takes any other."""

from typing import Annotated

import numpy as np

from handwire.kernels.blocks import Block, Bytes, Int32s
from handwire.kernels.compiling import kernel
from handwire.kernels.native import address_of, array_at, copy_into, part_of
from handwire.wire.messages import HEADER, LENGTH_SIZE, ZERO_AT
from handwire.wire.websocket_frames import MASK_SIZE, MASKED

MOST_MESSAGES = 16  # their solves fit in one connection's turn
LARGEST_MESSAGE = 1088  # bytes; a frame of 256 glove values fits

_HEADER_SIZE = HEADER.size
_FINAL_BINARY, _TWO_LENGTH_BYTES = 0x82, 126


class Messages(Block):
    """This holds the messages of one read, each with its header."""

    data: Annotated[Bytes, MOST_MESSAGES, LARGEST_MESSAGE]
    sizes: Annotated[Int32s, MOST_MESSAGES]


@kernel
def _number(data: bytes | Bytes, at: int, size: int) -> int:
    """Read an unsigned little-endian number."""
    number = 0
    for k in range(size):
        number += data[at + k] * (1 << 8 * k)
    return number


@kernel
def _message_size(data: bytes | Bytes, at: int) -> int:
    return _HEADER_SIZE + _number(data, at, LENGTH_SIZE)


@kernel
def _websocket_payload(data: bytes, at: int) -> tuple[int, int]:
    """Return the start and size of a frame's payload. The size is 0 unless it is a whole binary message."""
    size = data[at + 1] - MASKED
    if data[at] != _FINAL_BINARY or not 0 <= size <= _TWO_LENGTH_BYTES:
        return at, 0
    if size == _TWO_LENGTH_BYTES:
        return at + 4 + MASK_SIZE, 256 * data[at + 2] + data[at + 3]
    return at + 2 + MASK_SIZE, size


@kernel
def _unmask(message: Bytes, size: int, mask: int) -> None:
    count = (size + 3) // 4
    words = array_at(np.uint32, address_of(part_of(message, 0, 4 * count)), count)
    for k in range(len(words)):
        words[k] ^= mask


@kernel
def cut_messages(data: bytes, websocket: bool, messages: Messages) -> int:
    """Copy a read's messages into `messages`. Returns their number, or 0 if the read holds anything else."""
    at = count = 0
    while at < len(data):
        if count == MOST_MESSAGES or len(data) - at < _HEADER_SIZE:
            return 0
        start, size = _websocket_payload(data, at) if websocket else (at, _message_size(data, at))
        if not _HEADER_SIZE <= size <= min(LARGEST_MESSAGE, len(data) - start):
            return 0
        message = messages.data[count]
        copy_into(message, 0, part_of(data, start, size))
        if websocket:
            _unmask(message, size, _number(data, start - MASK_SIZE, MASK_SIZE))
        if _message_size(message, 0) != size or _number(message, ZERO_AT, 2):
            return 0
        messages.sizes[count] = size
        at, count = start + size, count + 1
    return count
