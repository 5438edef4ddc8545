"""Limits the number of soft hands. A slot is taken before the slow work of building one begins."""

import threading
from collections import Counter

from handwire.errors import ServerError
from handwire.serve.stream.scene_port import ScenePort

_lock = threading.Lock()
_slots: Counter[ScenePort] = Counter()
"""A hand that replaces its scene has two soft hands for a moment, on one slot."""


def take_slot(port: ScenePort) -> None:
    """Take a slot, or raise a `ServerError` if none is free. Any thread may call this."""
    with _lock:
        _slots[port] += 1
        port.counters.set("soft_hands", len(_slots))
        # Counting after taking one means that two workers cannot both take the last slot.
        full = _slots[port] == 1 and port.counters.total("soft_hands") > port.settings.max_soft_hands
    if full:
        free_slot(port)
        raise ServerError(
            f"this server runs at most {port.settings.max_soft_hands} soft hands at once; "
            "use a rigid hand, try later, or raise --max-soft-hands",
            "too_many_soft_hands",
        )


def free_slot(port: ScenePort) -> None:
    with _lock:
        _slots[port] -= 1
        if not _slots[port]:
            del _slots[port]
        port.counters.set("soft_hands", len(_slots))
