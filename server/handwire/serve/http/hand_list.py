"""Which hands a report lists, and in what order. Each worker chooses among its own, and one merges them."""

import asyncio
import json
from collections.abc import Callable, Iterable
from itertools import islice
from typing import Any, NamedTuple

from handwire.serve.stream.hand import ServedHand

Row = dict[str, Any]
Entry = tuple[Any, str]
"""An entry is a hand's sort value and its row as JSON text, which no other worker then has to decode."""

_ROWS_A_TURN = 5


def _latest_notice(row: Row) -> str | None:
    notices = sorted(row["notices"], key=lambda notice: notice["active"])
    return notices[-1]["code"] if notices else None


_TEXTS: dict[str, Callable[[Row], str | None]] = {
    "name": lambda row: row["label"] or row["peer"],
    "transport": lambda row: row["transport"],
    "rig": lambda row: row["rig"],
    "solver": lambda row: row["last_solver"] or row["solver"],
    "notice": _latest_notice,
}
_NUMBERS = (
    *("round_trip_us", "round_trip_p99_us", "round_trip_worst_us", "frame_p99_us", "frame_worst_us"),
    *("solve_us", "frames", "frames_per_second", "stalls", "skipped", "held", "age_seconds"),
)
SORT_KEYS = (*_TEXTS, *_NUMBERS)
_SEARCHED = ("id", "label", "peer", "transport", "rig", "side", "model", "tracker", "publish", "feed")


class HandQuery(NamedTuple):
    most: int
    sort: str = ""
    """This is one of `SORT_KEYS`, after "-" for descending. If empty, hands come by worker, oldest first."""
    search: str = ""
    """A hand is listed only if all of these words occur in its texts, in upper or lower case."""

    def matches(self, row: Row) -> bool:
        texts = [*(row[key] for key in _SEARCHED), _TEXTS["solver"](row)]
        texts += [notice["code"] for notice in row["notices"]]
        whole = " ".join(filter(None, texts)).casefold()
        return all(word in whole for word in self.search.casefold().split())

    def value_of(self, row: Row) -> Any:
        key = self.sort.removeprefix("-")
        if key in _TEXTS:
            return (_TEXTS[key](row) or "").casefold() or None
        return row.get(key)

    def first(self, entries: Iterable[Any]) -> list[Any]:
        """Sort (value, item) pairs and keep the first `most`. Pairs without a value always come last."""
        entries = list(entries)
        valued = [entry for entry in entries if entry[0] is not None]
        valued.sort(key=lambda entry: entry[0], reverse=self.sort.startswith("-"))
        return [*valued, *(entry for entry in entries if entry[0] is None)][: self.most]


async def list_hands(hands: dict[str, ServedHand], query: HandQuery) -> dict[str, Any]:
    """Return one worker's `entries` and its number of `matching` hands, letting frames through meanwhile."""
    needed = None if query.search or (query.sort and query.most) else query.most
    found, total = [], len(hands)
    for count, hand in enumerate(list(islice(hands.values(), needed))):
        if count % _ROWS_A_TURN == 0:
            await asyncio.sleep(0)
        row = hand.row()
        if not query.search or query.matches(row):
            found.append((query.value_of(row), row))
    entries: list[Entry] = []
    for count, (value, row) in enumerate(query.first(found)):
        if count % (2 * _ROWS_A_TURN) == 0:
            await asyncio.sleep(0)
        entries.append((value, json.dumps(row)))
    return {"entries": entries, "matching": len(found) if query.search else total}
