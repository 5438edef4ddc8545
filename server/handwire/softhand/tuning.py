"""These records tune the soft hand. Lengths are for a hand of the usual size, and scale with the rig.

No value is fitted to measured tissue. Each is an estimate, and its record names the benchmarks that check it.
"""

from typing import NamedTuple

import numpy as np


class LayerTuning(NamedTuple):
    """These values shape the flesh under the skin. `tests/softhand/test_layers.py` checks them."""

    flesh_share: float = 0.6
    thickest: float = 0.036
    """Flesh takes this share of the way from the skin to the middle, up to this many hand lengths."""
    good_quality: float = 0.3
    sliver_quality: float = 0.2
    """Inner vertices move to mend a cell below the first quality, and the skin's too below the second."""
    quality_weights: tuple[float, ...] = (30.0, 300.0, 3000.0)
    """In successive passes, quality counts this much more than a vertex's staying in its place."""


class FleshTuning(NamedTuple):
    """These values are the same for every `Material`. `soft_tissue` checks them."""

    firmness: float = 2.8e7
    """This is a vertex's mass over the squared substep, for each m² of fingertip skin that it has (N/m³)."""
    momentum: float = 0.3
    """This share of a vertex's velocity outlasts a substep."""
    hardening_depth: float = 0.5
    hardest: float = 40.0
    hardening_rate: float = 0.1
    """Flesh is twice as firm when dented by this share of its thickness, and at most this many times as firm.
    It makes this share of such a change in a substep."""
    most_swell: float = 0.08
    lasting_swell: float = 0.15
    """Swelling pushes by up to this many thicknesses, and this share of each push outlasts its substep."""
    near: float = 0.0003
    """Skin this many metres from a body resists the bones, and its flesh is solved in every substep."""
    stiffness_factor: float = 2.5
    """Bones answer the flesh a substep late, which is stable if they take it for this many times as stiff."""


class DriveTuning(NamedTuple):
    """These springs pull the bones towards the tracked pose. `soft_pick` and `soft_handling` check them."""

    palm_spring: float = 2000.0
    palm_force: float = 12.0
    """The palm's spring has this many N/m at first, and softens so as to stay under this many newtons."""
    wrist_spring: float = 30.0
    wrist_torque: float = 1.5
    """The same holds for its turn, in N·m/rad and N·m."""
    tip_spring: float = 500.0
    knuckle_spring: float = 50.0
    finger_force: float = 4.0
    """The same holds for a fingertip and a knuckle. They are pulled straight, so a pinch keeps its line."""
    joint_spring: float = 0.4
    ligament_spring: float = 10.0
    """A joint has this many N·m/rad about the axes on which it turns, and this many about the others."""
    joint_friction: float = 0.8
    friction_spring: float = 4000.0
    """A gripping fingertip resists moving sideways with this share of its load, at this many N/m."""
    widest_spread: float = 0.6
    past_target: float = 0.05
    """A finger may spread this many radians from its target, and a joint may go this many beyond a target
    that is outside its limits."""
    damping: float = 4.0
    loaded_damping: float = 20.0
    """A released bone, and a palm with a load, get most of the way back in these many substeps."""
    return_step: float = 0.001
    released_force: float = 1.5
    """A bone that contact held back returns by this many metres a substep, once under this many newtons."""
    hand_reach: float = 0.1
    """A fingertip moves this many metres for a radian of the palm."""


class StepTuning(NamedTuple):
    """These values limit the bones' move in a substep. `soft_handling` checks them."""

    shortest: float = 0.0004
    longest: float = 0.02
    growth: float = 1.5
    """A landmark near a body may move between these many metres: this many times its last wanted move."""
    deepest: float = 0.002
    flesh_motion: float = 0.0006
    """A bone may carry its skin this many metres past a surface, and the skin may move this many besides."""
    longest_turn: float = 0.5
    """A joint turns by up to this many radians, beyond which the linear model is no guide."""


class CarryingTuning(NamedTuple):
    """These values decide how a gripped body is carried. `grasps --hand soft` checks them."""

    tether_spring: float = 8000.0
    most_pull: float = 0.25
    most_damping: float = 0.7
    """A tether has this many N/m, but a substep undoes at most these shares of an error and its rate."""
    tether_force: float = 40.0
    full_friction: float = 0.5
    tether_arm: float = 0.05
    """It slips beyond this many newtons (fewer below this friction), or that force on this lever (m)."""
    friction_share: float = 0.8
    """The fingers squeeze so as to use this share of their friction."""
    torque_arm: float = 0.03
    squeeze_cost: float = 0.02
    """A torque counts as a force on this lever (m), and squeezing costs this share of what dropping does."""
    uncarried_share: float = 0.2
    """A grip holds if no more than this share of its load is left over."""


class SqueezeTuning(NamedTuple):
    """These values decide how hard fingers squeeze. `grasps --hand soft` and `soft_handling` check them."""

    firm_force: float = 1.0
    stop_lead: float = 0.05
    """At so many newtons on the bones beyond it, a joint stops, with its target this many radians ahead."""
    creeping_speed: float = 0.5
    closing_speed: float = 4.0
    """A free finger's stop gives way at the first speed in a firm grip, and else at the second, in rad/s."""
    least_load: float = 1.0
    most_load: float = 20.0
    most_squeeze: float = 10.0
    """Fingers squeeze for a load between the first two forces, with up to the third a bone, in newtons."""
    swing_gain: float = 10.0
    most_swing: float = 100.0
    """Flesh answers late, so the arm braces for this many times a swung body's mass, up to these newtons."""
    acceleration_noise: float = 5.0
    shortest_frame: float = 0.005
    """Tracked acceleration is noise up to this many m/s², and over frames of fewer than these seconds."""
    easing: float = 0.15
    """The squeeze follows a falling load with this time constant in seconds, and a rising one at once."""
    most_slip: float = 0.02
    """A grip ends when its body has slipped on its tether by this many metres within a second."""
    grace: float = 0.05
    """A grip by friction is still reported for this many seconds after it seems to have failed."""


class PlacingTuning(NamedTuple):
    """These values place a hand that would start inside an object. `tests/softhand` checks them."""

    buried: float = 0.001
    torn: float = 0.06
    """The hand is placed anew if an object appears this many metres inside it, or flesh strays this far."""
    open_thumb: float = np.radians(-35.0)
    """A fully opened hand is flat, and its thumb's first joint has this flexion, in radians."""
    openings: tuple[float, ...] = (0.0, 0.15, 0.4, 1.0)
    retreats: tuple[float, ...] = (0.0, *(0.004 * 1.65 ** np.arange(12)))
    opening_cost: float = 0.02
    """The hand tries opening by these shares, and backing off by these metres. Opening fully counts as
    backing off by this many."""
    approach_speed: float = 0.5
    closing: float = 0.1
    settling: int = 15
    """It returns at this many m/s, closes in this many seconds, and settles for this many short frames."""


LAYERS, FLESH, DRIVE, STEP = LayerTuning(), FleshTuning(), DriveTuning(), StepTuning()
CARRYING, SQUEEZE, PLACING = CarryingTuning(), SqueezeTuning(), PlacingTuning()
