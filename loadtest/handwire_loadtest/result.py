"""What a run measured, and the verdict on it."""

from dataclasses import asdict, dataclass
from typing import Any

from handwire_loadtest.plan import Load

MOST_MISSED = 0.001
_GENERATOR_SHARE = 0.25  # of the budget, that late sending may use before it taints the figures

Percentiles = dict[str, float | None]


@dataclass(frozen=True)
class Second:
    """The poses that arrived in one second of the run."""

    answered: int
    skipped: int
    p50_us: float | None
    p99_us: float | None


@dataclass(frozen=True)
class Result:
    load: Load
    due: int
    answered: int
    skipped: int
    """Passed over by the server for a newer frame."""
    held: int
    """Answered with the last good pose."""
    unsent: int
    """Never written: the socket was full or closed, or the generator ran out of time."""
    lost: int
    """Sent, and neither answered, skipped nor refused by the end."""
    errors: dict[str, int]
    latency_us: Percentiles
    """From when a frame was due to when its pose was read."""
    queue_us: Percentiles
    solve_us: Percentiles
    send_lag_us: Percentiles
    """From when a frame was due to when it was written: the generator's own part of the latency."""
    timeline: list[Second]
    bunched: int = 0
    """Of the skipped frames, those that the link delivered together with a newer one."""

    @property
    def missed(self) -> float:
        """The share of due frames that got no pose of their own, although they reached the server alone."""
        return 1.0 - (self.answered + self.bunched) / self.due if self.due else 1.0

    @property
    def holds(self) -> bool:
        p99 = self.latency_us["p99"]
        in_time = p99 is not None and p99 <= 1e3 * self.load.budget_ms
        return in_time and self.missed < MOST_MISSED and not self.errors

    @property
    def generator_limited(self) -> bool:
        """Whether the generator was so late that the figures say more of it than of the server."""
        return (self.send_lag_us["p99"] or 0.0) > 1e3 * _GENERATOR_SHARE * self.load.budget_ms

    def to_json(self) -> dict[str, Any]:
        fields = asdict(self)
        fields["load"]["recording"] = self.load.recording and self.load.recording.name
        verdict = {"holds": self.holds, "generator_limited": self.generator_limited, "missed": self.missed}
        return verdict | fields
