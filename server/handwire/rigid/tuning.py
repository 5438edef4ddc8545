"""The values that tune the rigid hand.

Lengths are in hand lengths unless they say otherwise: 0.01 is 1.8 mm for a hand of 18 cm. They are estimates,
developed with the `grasps`, `unsteered` and `handling` benchmarks in view, and checked by those.
"""

from math import radians
from typing import NamedTuple


class ContactTuning(NamedTuple):
    """These values decide how the hand advances, and how it rests on surfaces."""

    stride: float = 0.035
    """The hand moves at most this far between two searches for contacts."""
    exact_gap: float = 0.012
    """Within this gap, whole triangles are tested, and not only their corners."""
    rest_offset: float = 0.0008
    """This gap is left at a contact."""
    allowed_overlap: float = 0.002
    """An overlap this shallow is better left to the next frame than made a reason to halt."""
    buried_hand: float = 0.05
    embedded_load: float = 0.015
    """From these depths, the hand glides out of an object that appears in it, and a load may be drawn out."""
    friction: float = 1.2
    """This coefficient keeps a squeezing finger where it landed."""
    compliances: tuple[float, ...] = (1.0, 0.6, 0.3, 1.3, 0.3, 0.3, 1.3, 0.3, 0.3)
    """These ratios say how readily a finger's three joints yield, each in flexion, spread and twist."""
    most_deflection: float = radians(25.0)
    most_hyperextension: float = radians(10.0)
    """An object may turn a joint this far beyond its tracked pose, and bend it this far past straight."""
    frictionless_opening: float = radians(10.0)
    """A finger loses its friction as the tracked one opens by this much, so that it slides off."""


class MotionTuning(NamedTuple):
    """These values decide how a hand that was held back makes up its lag, and how it keeps still."""

    catch_up_speed: float = 2.0
    catch_up_seconds: float = 0.15
    """A lag shrinks at this speed, in hand lengths a second, and also with this time constant."""
    palm_agility: float = 0.3
    """A palm that was stopped regains this share of the tracked speed in each frame."""
    still_pressing: float = 0.06
    still_touching: float = 0.025
    still_seconds: float = 0.04
    """A finger that presses on its grip, or only touches it, sticks once it stays in this range this long."""
    arch_lag: float = 0.06
    arch_height: float = 0.22
    """While a finger lags this far along a table, the palm rises, but to no more than this height."""
    rising_speed: float = 1.6
    sinking_speed: float = 1.0
    """The palm rises and sinks again at these speeds, in hand lengths a second."""


class RecoveryTuning(NamedTuple):
    """These values decide how the hand jumps to a pose that it cannot reach by moving."""

    retreat_step: float = 0.16
    """The hand backs away from what it overlaps in steps of this length."""
    open_thumb: tuple[float, float] = radians(-30.0), radians(-5.0)
    """Meanwhile the thumb's first joint has this flexion and spread."""
    caught_lag: float = radians(20.0)
    caught_seconds: float = 0.25
    """A finger that lags by this angle for this long is let through what it is caught behind."""
    squeezing_lag: float = radians(10.0)
    squeezing_bend: float = radians(30.0)
    """It is only squeezing if the tracked finger is bent further by the first, and by the second in all."""


class PinchTuning(NamedTuple):
    """These values decide how a pinched object moves within the hand."""

    speed: float = 0.6
    drawn_gap: float = 0.01
    """It moves at up to this many hand lengths a second, and is drawn in until a fingertip is this near."""
    play: float = 0.015
    nudge: float = 0.0015
    """The tracked fingertips may wander this far without it, and it may move this far into a finger."""


class PushTuning(NamedTuple):
    """These values decide how the hand pushes free objects in a world that has its own dynamics."""

    strength: float = 40.0
    """The hand drives a body with up to this many newtons."""
    extra_speed: float = 0.2
    """A pushed body may outrun the palm by this many m/s, so that the hand makes up its lag."""
    waking_depth: float = 0.0005
    """A resting body stays put until the tracked hand presses this many metres into it."""
    support_gap: float = 0.02
    """A body that starts further than these metres from any other is floating, and waits to be gripped."""


CONTACTS, MOTION, RECOVERY = ContactTuning(), MotionTuning(), RecoveryTuning()
PINCHING, PUSHING = PinchTuning(), PushTuning()
