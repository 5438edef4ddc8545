"""The TCP port: plain or framed, as the first four bytes say."""

import asyncio
import logging

from handwire.errors import HandwireError, ServerError
from handwire.serve.logs import log
from handwire.serve.stream.connection import Connection
from handwire.wire.messages import MAGIC, Kind, StreamFraming
from handwire.wire.opening import OpenRequest
from handwire.wire.plain import PlainSession, packet_warning
from handwire.wire.session import Session


class TcpConnection(Connection):
    kind = "tcp"
    _first_bytes = b""

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        super().connection_made(transport)
        self.admit()

    def _begin(self, data: bytes) -> bytes:
        data = self._first_bytes + data
        self._first_bytes = data[: len(MAGIC)]
        if data.startswith(MAGIC):
            self._session = Session(self, StreamFraming())
            return data[len(MAGIC) :]
        if len(data) >= len(MAGIC):
            self.kind = "plain"
            try:
                self._open_plain()
            except HandwireError as error:
                self.refuse(error)
        return data

    def _open_plain(self) -> None:
        settings = self.service.settings
        if not settings.plain:
            raise ServerError(
                "plain mode carries no token; pass --allow-plain to serve it anyway", "plain_refused"
            )
        if settings.solver == "naive":
            raise ServerError(
                "plain mode sends glove values, which --solver naive does not take", "plain_refused"
            )
        hand = self.service.open_hand(self, 0, OpenRequest(), replacing=False)
        if warning := packet_warning(hand.value_counts[Kind.GLOVE]):
            log(logging.WARNING, "plain client", peer=self.peer, message=warning)
        self._route(hand)
        self._session = PlainSession(self.flow, hand, 4 * hand.value_counts[Kind.GLOVE])
