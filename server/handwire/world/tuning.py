"""The values that decide how any kind of hand holds, releases and throws an object."""

from typing import NamedTuple


class HoldingTuning(NamedTuple):
    """Lengths are in hand lengths. Each value is an estimate that the `handling` benchmark checks."""

    teleport_distance: float = 0.8
    teleport_speed: float = 45.0
    """A palm that goes this far in a frame, and this far in a second, was teleported: 14 cm and 8 m/s."""
    longest_swing: float = 1 / 30
    """A longer frame counts as this many seconds, so that a teleport is also found after a gap."""
    left_behind: float = 0.85
    """A hand that is held back this far from its tracked pose lets go, and passes through to it."""
    speed_window: float = 0.03
    """Speed is averaged over this many seconds, so that one uneven frame does not decide a throw."""
    longest_opening: float = 0.15
    """A throw takes the palm's speed from at most this many seconds before the release."""
    throwing_speed: float = 1.5
    follow_through: float = 0.25
    """A rigid hand passes through what leaves it at over this speed, for at least this many seconds."""
    settling: float = 0.4
    """For this many seconds after a release, opening fingers do not knock the object away."""


HOLDING = HoldingTuning()
