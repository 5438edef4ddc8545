"""The column names that Handwire knows, and how a header cell is matched to one."""

import math
import re
import unicodedata
from collections.abc import Sequence, Set
from dataclasses import dataclass, replace

from handwire.hand.layout import ANGLE_NAMES, LANDMARK_NAMES

GLOVE_INPUTS = ("ThumbClosure", "IndexClosure", "MiddleClosure", "ThumbAbduction")
LANDMARK_COLUMNS = tuple(f"{name}_{axis}" for name in LANDMARK_NAMES for axis in "xyz")
PALM_COLUMNS = ("palm_x", "palm_y", "palm_z", "palm_qx", "palm_qy", "palm_qz", "palm_qw")
TIME_COLUMNS = ("t", "time", "timestamp", "seconds")

SECONDS = {"s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3, "us": 1e-6, "μs": 1e-6, "ns": 1e-9}
METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3}
_DEGREES = {"deg": 1.0, "degrees": 1.0, "°": 1.0, "rad": 180.0 / math.pi, "radians": 180.0 / math.pi}
_FRACTIONS = {"%": 1e-2, "01": 1.0, "0..1": 1.0}

_SEPARATORS = re.compile(r"[\s_\-\"'#\ufeff\u200b]+")
_WITH_UNIT = re.compile(r"(.+?)[(\[](.*)[)\]]")
_TIME_WITH_UNIT = re.compile(f"({'|'.join(TIME_COLUMNS)})({'|'.join(SECONDS)})")


def key_of(name: str) -> str:
    """Return a name without its letter case, spaces, dashes and underscores, for comparing spellings."""
    return _SEPARATORS.sub("", unicodedata.normalize("NFKC", name).casefold())


_UNITS = {
    key_of(name): units
    for names, units in (
        (TIME_COLUMNS, SECONDS),
        (LANDMARK_COLUMNS + PALM_COLUMNS[:3], METRES),
        (PALM_COLUMNS[3:], {}),
        (ANGLE_NAMES, _DEGREES),
        (GLOVE_INPUTS, _FRACTIONS),
    )
    for name in names
}
KNOWN_KEYS = frozenset(_UNITS)
LANDMARK_KEYS = frozenset(map(key_of, LANDMARK_COLUMNS))


def own_keys_with(inputs: Sequence[str]) -> Set[str]:
    """Return the keys of the glove values and angles, any one of which shows a header to be Handwire's."""
    return set(map(key_of, (*inputs, *GLOVE_INPUTS, *ANGLE_NAMES)))


def has_own_landmarks(keys: Set[str]) -> bool:
    """Nearly all of the names must be there, since other trackers share up to three quarters of them."""
    return len(keys & LANDMARK_KEYS) > 0.9 * len(LANDMARK_KEYS)


@dataclass(frozen=True)
class Column:
    name: str
    """As the header spells it."""
    label: str
    """The name, followed by any unit from a row of units."""
    key: str
    factor: float | None = 1.0
    """This converts to seconds, metres, degrees or 0 to 1. It is None for a unit that is not known."""

    def with_unit(self, cell: str) -> "Column":
        """Apply this column's cell in a row of units, unless its name states a unit."""
        if not (unit := unit_of(cell)) or self.name.endswith((")", "]")) or key_of(self.name) != self.key:
            return self
        return replace(parse_column(f"{self.name} ({unit})"), name=self.name, key=self.key)


def parse_column(cell: str) -> Column:
    """Read a cell of a header. Only known names carry units, so `Flex (thumb)` is all name."""
    cell = "".join(letter if letter.isprintable() else " " for letter in cell)
    name, key = " ".join(cell.split()).lstrip("# "), key_of(cell)
    match = None if key in KNOWN_KEYS else _WITH_UNIT.fullmatch(key) or _TIME_WITH_UNIT.fullmatch(key)
    if match and match[1] in KNOWN_KEYS:
        return Column(name, name, match[1], _UNITS[match[1]].get(match[2]))
    return Column(name, name, key)


UNNAMED = parse_column("")

_UNIT_WORDS = {*SECONDS, *METRES, *_DEGREES, *_FRACTIONS, "px", "pixels"}
_LONG_UNITS = re.compile(r"(milli|centi|micro|nano|)(?:(m)et(?:er|re)|(s)econd)s?")
_PREFIXES = {"milli": "m", "centi": "c", "micro": "u", "nano": "n", "": ""}


def unit_of(cell: str) -> str:
    """Return the unit that a cell or a word names, as in `[mm]` or `millimetres`, or an empty string."""
    key = key_of(cell).strip("()[]")
    if key == "01":
        return key if "0-1" in cell else ""
    if long := _LONG_UNITS.fullmatch(key):
        return _PREFIXES[long[1]] + (long[2] or long[3])
    return key if key in _UNIT_WORDS else ""


def is_units_row(cells: list[str]) -> bool:
    """Tell whether a row holds units. Some of its cells may be `-`, or a word such as `text`."""
    words = [cell for cell in cells if key_of(cell).strip("()[]")]
    units = [cell for cell in words if unit_of(cell)]
    has_number = any(re.fullmatch(r"[\d\s.,eE+-]+", cell) for cell in words if cell not in units)
    return 2 * len(units) > len(words) and not has_number


def listed(names: list[str], most: int = 6) -> str:
    """Join the first few names, for a message of one line."""
    shown = ", ".join(name[:40] for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most} more"
