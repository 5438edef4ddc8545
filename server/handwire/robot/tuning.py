"""The values that tune robots, beside those in `solvers/tuning.py` that they share with rigs.

Unless a value says otherwise, lengths are in hand lengths, angles are in radians and times are in seconds.
"""

from typing import NamedTuple


class FindingTuning(NamedTuple):
    """These values find a hand in a URDF. They are estimates, which `tests/robot/test_finding.py` checks."""

    stub: float = 0.35
    """Among too many branches, one that is shorter than this share of the longest is a rod or a gear."""
    parallel: float = 0.8
    same_place: float = 0.1
    """Hinges are parallel above this cosine, and are one joint within this share of the finger's length."""
    thumb_tie: float = 0.1
    """Where two choices of the thumb differ by less than this in misfit, the links' names decide."""
    centred_thumb: float = 0.12
    """A thumb that stays within this share of its length from the middle of the fingers is a claw's."""
    tip_by_mass: float = 2.2
    tip_by_bone: tuple[float, float] = (1.15, 0.9)
    likely_tip: tuple[float, float] = (0.45, 2.0)
    """A last bone without a tip link is this many times as long as the way to its centre of mass. Outside the
    likely range, times the bone before it, it is `tip_by_bone` of that bone, as a second or a third bone.
    These were fitted to the hands whose URDFs have tip links."""
    lone_bone: float = 0.06
    """A finger of one joint is this many metres long, where nothing shows its length."""


class RobotTuning(NamedTuple):
    """These values shape a robot's goal and cost. They were tuned on `tracked/` and `harder/`."""

    knuckle_bends: tuple[float, float] = (-0.6, 2.3)
    outer_bends: tuple[float, float] = (-0.1, 2.1)
    """Hinges keep within these bends, even where the URDF lets a finger fold backwards."""
    typical_thumb: tuple[float, ...] = (0.0, 0.15, 0.0, 0.2, 0.0, 0.2, 0.0)
    typical_finger: tuple[float, ...] = (0.4, 0.0, 0.0, 0.6, 0.0, 0.4, 0.0)
    """A robot's start is linearized at these coordinates: the rounded means of `tracked/`."""
    inertia: float = 4e-3
    damping_share: float = 0.2
    claw_steps: int = 10
    """With observed bones, a robot has this weight on its start and this share of a rig's damping. A claw
    starts far from its pinches, so it takes more steps."""
    thumb_bones: tuple[float, ...] = (2.0, 4.0, 6.0)
    finger_bones: tuple[float, ...] = (4.0, 4.0, 6.0)
    hardness: float = 4.0
    """Directions and overlaps weigh this many times a rig's: robots have other proportions, and no flesh."""
    thickness: float = 0.8
    thickest: float = 0.116
    """A finger is as thick as this share of the distance between two knuckles, up to a limit."""
    tracking_error: float = 0.03
    """Bones that are seen nearer than this may be on the wrong sides of each other."""
    contact: float = 0.1
    clearly_nearest: tuple[float, float] = (-0.01, 0.04)
    """Tracked tips that touch are 15 to 19 mm apart, and the robot's then meet. That fades in over this
    range of the next nearest finger's gap less their own."""


class MotionTuning(NamedTuple):
    """These values take a solved pose to the motors.

    The first four were tuned on `tracked/` and `harder/`. The rest are estimates that `tests/robot` checks.
    """

    steadying: float = 0.18
    memory: float = 0.8
    """A pose is drawn with this weight to a point that lies this share of the way to the last frame's."""
    delay: float = 0.25
    pinch_delay: float = 0.1
    smoothing_delay: float = 0.08
    """Each filter's time constant is a share of a frame, less in a pinch, plus seconds × smoothing."""
    stream_interval: float = 0.1
    separate_interval: float = 0.25
    """Frames within the first interval are one motion. Those beyond the second are separate poses."""
    catch_up_speed: float = 3.0
    shortest_interval: float = 1 / 500
    """After a loss, joints catch up at this speed. A frame counts as at least this long, so that they do."""
    longest_step: float = 1 / 20
    """Velocity limits count no frame as longer than one of a WEART glove, the slowest source."""


FINDING, ROBOT, MOTION = FindingTuning(), RobotTuning(), MotionTuning()
