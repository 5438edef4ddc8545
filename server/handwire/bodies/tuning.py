"""These records tune the dynamics of loose bodies."""

from typing import NamedTuple


class CollisionTuning(NamedTuple):
    """These values decide where bodies touch. They are estimates, which the `stacks` benchmark checks."""

    margin: float = 0.0007
    """Bodies have contacts from this many metres apart, plus the distance that they can move in a substep."""
    rounding: float = 0.00025
    """Where two primitives meet, their edges are rounded with this radius, in metres."""
    shallowest_dip: float = 0.0003
    """An edge that reaches less than this many metres between two probes is not searched for."""


class SolverTuning(NamedTuple):
    """These values govern the contact solver. Unless a value says otherwise, it was tuned on `stacks`."""

    skin_sweeps: int = 8
    """The skin's contacts get this many sweeps in a substep. It is an estimate, checked by `soft_pick`."""
    most_sweeps: int = 400
    most_updates: int = 24000
    """Contacts between bodies get up to this many sweeps, and this many updates in all, in a substep."""
    tolerance: float = 1e-9
    """They are solved once a sweep corrects them by less than this many metres (root mean square)."""
    slop: float = 2e-5
    """A gap or an overlap of less than this many metres is left alone, since correcting it rocks a stack."""
    parting_share: float = 0.1
    parting_speed: float = 0.1
    """A substep undoes this share of a deeper overlap, at up to this many m/s, so bodies do not fly apart."""


class MotionTuning(NamedTuple):
    """These values limit and stop a body's motion. They are estimates, which `tests/bodies` checks."""

    lightest: float = 0.02
    least_gyration: float = 0.006
    """A body has at least this mass (kg) and radius of gyration (m), or it would rattle in the skin."""
    fastest: float = 30.0
    fastest_spin: float = 100.0
    """A body moves at up to this many m/s, and turns at up to this many rad/s."""
    spin_drag: float = 1.0
    """Its spin decays at this rate, in 1/s."""
    rolling_arm: float = 0.02
    """Friction resists rolling with this lever, in half thicknesses of the body that rolls."""
    pad_arm: float = 0.005
    """A finger's pad resists twisting with this lever, in metres. `soft_handling` checks it."""
    pad_stiffness: float = 0.25
    pad_damping: float = 0.7
    """The pad takes back these shares of a twist, and of its rate, in a substep."""
    longest_glide: float = 0.05
    widest_glide: float = 0.5
    """A fixed body that is moved by more than these metres or radians in a step jumps there."""
    sleep_time: float = 0.25
    sleep_distance: float = 1e-4
    """A body falls asleep after this many seconds in which no point of it has moved this many metres."""
    wake_distance: float = 0.002
    """It wakes when a body appears or vanishes within this many metres of its bounding sphere."""


COLLISION, SOLVER, MOTION = CollisionTuning(), SolverTuning(), MotionTuning()
