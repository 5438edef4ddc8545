"""Plain mode: bare glove values in, bare angles out, one reply for every packet."""

from time import perf_counter

from handwire.wire.messages import Backlog
from handwire.wire.session import Flow, Hand

_USUAL_INPUTS = 4


def packet_warning(inputs: int) -> str | None:
    """Warn of an unusual packet size. Packets carry no length, so a wrong one is misread in silence."""
    if inputs == _USUAL_INPUTS:
        return None
    return (
        f"The default model takes {inputs} values, so a plain packet is {4 * inputs} bytes. A script that "
        f"sends {4 * _USUAL_INPUTS} gets wrong poses; for it, give --model weart-g1 first."
    )


class PlainSession(Backlog):
    """This cuts a plain client's bytes into packets and answers each. It is driven as a `Session` is."""

    def __init__(self, flow: Flow, hand: Hand, packet_size: int) -> None:
        super().__init__()
        self._flow, self._hand, self._packet_size = flow, hand, packet_size
        self._arrival = 0.0

    idle = Backlog.empty

    def feed(self, data: bytes, arrival: float = 0.0) -> None:
        super().feed(data)
        self._arrival = arrival

    def work(self, deadline: float) -> bool:
        while self.gather(self._packet_size):
            if self._flow.congested or self._flow.suspended:
                return False
            self._hand.answer_plain(self.take(self._packet_size), self._arrival)
            if perf_counter() > deadline:
                return self.empty
        return True

    def close(self) -> None:
        self._hand.close()
