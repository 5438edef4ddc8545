"""The values that tune the solvers. Those of the optimizer serve rigs and robots alike.

Lengths are in hand lengths, angles are in radians, and millimetres are on a hand of 19 cm. Unless a value
names its origin, it is an estimate that `benchmarks accuracy` checks on `tracked/` and `harder/`.
"""

from typing import NamedTuple


class GoalTuning(NamedTuple):
    """These values turn an observed hand into targets."""

    open_gap: float = 0.32
    pinch_gap: float = 0.11
    """A pinch begins when two tips are 61 mm apart, and is complete at 21 mm (a child's 15 mm)."""
    curled: float = 0.6
    """A finger whose tip is within this share of its length from its base gets no correction for length."""
    tracking_error: float = 0.05
    model_error: float = 0.008
    """Bones that are nearer than this may be on the wrong sides of each other. A model has no noise."""
    model_clearance: float = 0.065
    """A glove model knows nothing of contact, so bones that it poses nearer than this are parted."""
    radii: tuple[float, ...] = (0.44, 0.37, 0.37, 0.36, 0.33)
    knuckle_distances: tuple[float, float] = (0.085, 0.135)
    """A rig's fingers have these radii, in distances between two knuckles, taken to be within this range."""


class CostTuning(NamedTuple):
    """These weights multiply half of a term's square. A middle fingertip's miss has the weight 1."""

    tips: tuple[float, ...] = (2.0, 2.0, 1.0, 1.0, 1.0)
    pinch: float = 400.0
    """The thumb and the index finger do the fine work, and a complete pinch outweighs everything else."""
    direction: float = 0.005
    """A bone that is 10° off costs as much as a fingertip that is 2.3 mm off."""
    inertia: float = 4e-5
    thumb_roll: float = 1.52e-3
    distal: float = 2.7e-4
    distal_ratio: float = 0.65
    """Weak priors settle what the targets leave open: stay at the start, do not roll the thumb, and bend a
    finger's last joint by `distal_ratio` of its middle joint."""
    overlap: float = 4.0
    overlap_onset: float = 0.015
    """The weight of an overlap between two fingers fades in over the first 3 mm."""
    stiffening: float = 1.5
    """A rig's finger steps as if its neighbour stood still, so a contact counts as this much stiffer."""


class StartTuning(NamedTuple):
    """These values choose the pose that a solve starts from. `faults/` has the inputs that need them."""

    overbend: float = 0.44
    overbend_slope: float = 1.6
    """A joint that is seen this far beyond its backward limit is taken as curled, at this slope."""
    leeway: float = 0.45
    pinch_leeway: float = 1.0
    """A rig's outer joints may leave their start by the first, and by the second more in a pinch."""
    least_bend: float = 0.03
    """With fingertips alone, a rig's outer joints bend by at least this much."""


class StepTuning(NamedTuple):
    """These values control the Gauss-Newton steps."""

    longest: float = 0.5
    """No joint moves farther in one step, because the linearization is poor beyond it."""
    damping: float = 0.45
    far_miss: float = 0.1
    """A joint is damped by this share of force × lever, and three times as hard at this miss of its tip."""
    tracked_steps: int = 2
    model_steps: int = 5
    """More steps would fit a tracker's noise, and let a straight finger buckle to gain a millimetre."""
    closing_damping: tuple[float, ...] = (0.02, 0.08, 0.32)
    """Each closing step is damped harder, so that only pinches and contacts still move the pose."""
    closing_closeness: tuple[float, float] = (0.55, 1.0)
    closing_push: tuple[float, float] = (0.1, 0.4)
    """The closing steps fade in over this range of closeness to a pinch, or of force between fingers."""
    settled: float = 0.02
    most_steps: int = 16
    """With fingertips alone, a solve ends when no joint moves farther than this, or after this many steps."""


class TimeTuning(NamedTuple):
    """These estimates, in seconds and hertz, time and smooth frames. `tests/solvers` checks them."""

    usual_interval: float = 1 / 60
    pause: float = 0.5
    """The first stands in for a clock that is of no use. After a gap of the second, a filter restarts."""
    slowest_interval: float = 1.5
    slow_frames: int = 3
    """This many longer intervals in a row show a clock that is not in seconds."""
    cutoffs: tuple[float, float] = (30.0, 0.5)
    speed_cutoff: float = 1.0
    """The One Euro filter has these cutoffs at rest, for a smoothing near 0 and of 1, and this for speeds."""
    glove_gain: float = 4.0
    hand_gain: float = 12.0
    """The cutoff rises by this much for a full closure, or a hand length, each second."""


class InputTuning(NamedTuple):
    """These estimates tell the order, unit and side of landmarks. `tests/test_real_input.py` checks them."""

    worst_misfit: float = 0.1
    """A guessed joint order must give a `misfit` below this. Tracked hands measure 0.01 to 0.03."""
    palms: float = 2.0
    metres: tuple[float, float] = (0.04, 2.0)
    centimetres: tuple[float, float] = (10.0, 30.0)
    kilometres: tuple[float, float] = (1e-4, 3e-4)
    least_millimetres: float = 40.0
    """A hand is two palms long, and that length shows its unit. A unit is kept while it gives such metres."""
    side_noise: float = 0.25
    first_evidence: float = 0.15
    one_frame_evidence: float = 1.0
    most_evidence: float = 3.0
    """`leftness` beyond the noise is summed as evidence of a side: at first, from one frame, and at most."""
    longest_quiet: int = 256
    """A notice's reason that keeps returning must stay away for up to this many frames to be told again."""


GOAL, COST, START, STEP = GoalTuning(), CostTuning(), StartTuning(), StepTuning()
TIME, INPUT = TimeTuning(), InputTuning()
