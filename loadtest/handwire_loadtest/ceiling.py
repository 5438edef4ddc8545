"""The most hands that a server holds within a budget."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from handwire_loadtest.plan import MOST_HANDS, Refusal
from handwire_loadtest.result import Result

_PRECISION = 0.05
_NEAR_MISS = 0.05  # a trial that missed fewer frames than this may have met a hiccup, and runs again


@dataclass
class Ceiling:
    """A search: double the hands until they are not held, then bisect to within 5%."""

    start: int = 50
    most: int = MOST_HANDS
    hands: int = 0
    """The most that were held."""
    too_many: int | None = None
    limit: str = "the most hands asked for"
    """What stopped `too_many`."""
    trials: list[Result] = field(default_factory=list)

    def next_hands(self) -> int | None:
        """How many to try next, or None when the search is over."""
        if self.too_many is None:
            return None if self.hands >= self.most else min(2 * self.hands or self.start, self.most)
        if self.too_many - self.hands <= max(1, _PRECISION * self.hands):
            return None
        return (self.hands + self.too_many) // 2

    def step(self, trial: Callable[[int], Result]) -> bool:
        """Run the next trial. False when there is none, so that several searches can take turns."""
        if (hands := self.next_hands()) is None:
            return False
        try:
            self.trials.append(result := trial(hands))
            if not result.holds and not result.errors and result.missed < _NEAR_MISS:
                self.trials.append(result := trial(hands))
        except Refusal as refusal:
            if hands == 1:
                raise
            self.too_many, self.limit = hands, str(refusal)
            return True
        if result.holds:
            self.hands = hands
        elif result.errors:
            self.too_many, self.limit = hands, next(iter(result.errors))
            return False
        elif result.generator_limited:
            self.too_many, self.limit = hands, "the generator"
        else:
            self.too_many, self.limit = hands, "the server or the link" if result.load.link else "the server"
        return True

    def to_json(self) -> dict[str, Any]:
        return {"hands": self.hands, "limit": self.limit, "trials": [run.to_json() for run in self.trials]}
