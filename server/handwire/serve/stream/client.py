"""A connection, as its worker, its hands and their scenes see it."""

from collections.abc import Callable
from typing import Protocol

from handwire.errors import HandwireError
from handwire.serve.stream.answering import Served
from handwire.serve.stream.flow_control import FlowControl


class Client(Protocol):
    kind: str
    host: str
    peer: str
    flow: FlowControl
    write: Callable[[bytes], None]
    """This writes bytes that `wrap` has already framed."""

    def wrap(self, message: bytes) -> bytes: ...
    def send(self, message: bytes) -> None: ...
    def refuse(self, error: HandwireError, hand: int = 0, frame: bool = False) -> None: ...
    def unroute(self, number: int, served: Served) -> None: ...
    def shut_down(self, even_if_open: bool) -> None: ...
