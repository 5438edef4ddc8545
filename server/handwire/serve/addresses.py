"""Limits on what one client address may have open, over all workers."""

import hashlib
import ipaddress
from enum import IntEnum

from handwire.errors import ServerError
from handwire.serve.metrics.counters import Counters
from handwire.serve.settings import Settings

_BROWSER_SOCKETS = 32  # of HTTP, beyond the limit on streams: a dashboard alone opens six
_KEY = 0  # a row's first cell; it is zero while the row is free


class Use(IntEnum):
    """These are counted for each address. A member's value is also its cell in the address's row."""

    CONNECTIONS = 1
    HANDS = 2
    HTTP_SOCKETS = 3


def _key_of(host: str) -> int:
    """Hash an address to a number that fits a double. An IPv6 client owns its /64, so that counts as one."""
    try:
        address = ipaddress.IPv6Address(host.partition("%")[0])
        host = str(address.ipv4_mapped or int(address) >> 64)
    except ValueError:
        pass
    return 1 + int.from_bytes(hashlib.sha256(host.encode()).digest()[:6])


class AddressLimits:
    def __init__(self, settings: Settings, counters: Counters) -> None:
        connections = settings.max_connections_per_address
        self._limits = {
            Use.CONNECTIONS: connections,
            Use.HANDS: settings.max_hands_per_address,
            Use.HTTP_SOCKETS: connections and connections + _BROWSER_SOCKETS,
        }
        self._all, self._own = counters.address_tables, counters.address_tables[counters.row_number]

    def take(self, host: str, use: Use, force: bool = False) -> None:
        """Count one more use by this address, or raise `ServerError` if it is at its limit."""
        if (limit := self._limits[use]) is None:
            return
        key, code = _key_of(host), "too_many_hands" if use is Use.HANDS else "too_many_connections"
        if not force and self._all[self._all[..., _KEY] == key, use].sum() >= limit:
            what = "hands" if use is Use.HANDS else "connections"
            raise ServerError(
                f"this address is at its limit of {limit} {what} (--max-{what}-per-address)", code
            )
        keys = self._own[:, _KEY]
        row = (keys == (key if key in keys else 0)).argmax()
        if keys[row] not in (key, 0):
            raise ServerError(f"this worker already counts {len(keys)} addresses; try later", code)
        self._own[row, _KEY] = key
        self._own[row, use] += 1

    def give_back(self, host: str, use: Use) -> None:
        if self._limits[use] is not None:
            row = self._own[(self._own[:, _KEY] == _key_of(host)).argmax()]
            row[use] -= 1
            if not row[_KEY + 1 :].any():
                row[_KEY] = 0
