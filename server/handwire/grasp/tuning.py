"""The values that tune gestures and grips.

Lengths are in hand lengths: 0.01 is 1.8 mm for a hand of 18 cm. Times are in seconds, and angles in radians.
"""

from math import radians
from typing import NamedTuple


class GripTuning(NamedTuple):
    """These values decide when a hand takes and releases an object.

    They were tuned on `grasps/` and on seeds 0, 1, 7 and 8 of the `unsteered` benchmark.
    """

    touch_gap: float = 0.004
    """Skin that is this near to an object touches it."""
    near_gap: float = 0.03
    reach: float = 0.09
    """A rig's fingers are not the user's, so only one side of a grip must be near, and the other in reach."""
    lost_gap: float = 0.15
    """A grip ends when the whole hand is this far from its object."""
    least_closing: tuple[float, float] = 0.045, 0.06
    deliberate_closing: float = 0.1
    """A pinch or a curl must close this far. Without the thumb or opposed sides, it must be deliberate."""
    pressing: float = 0.02
    """A finger presses if its tracked aperture is this much narrower than the shown one."""
    tips_met: float = 0.06
    """A fingertip that is this near to the thumb's has finished a pinch."""
    beside_pad: float = -0.3
    before_pad: float = 0.2
    """At these cosines to a pad's normal, an object can be pressed against the thumb, and can be wrapped."""
    opposed: float = 0.35
    enclosed: float = 0.3
    hooked: float = -0.2
    """Under these cosines between its normals, the thumb can hold an object, fingers can, and one can."""
    flat_thickness: float = 0.12
    flat_reach: float = 0.14
    """A pinch takes an object this thin from this far. On other proportions, it ends 17 to 30 mm too high."""
    narrow: float = 0.25
    """An object that is narrower than this is pinched or held, and a wider one is grasped."""
    regrab_seconds: float = 0.06
    """To save time, a hand that has a grip looks for more fingers and objects only this often."""
    release_slack: float = 0.06
    release_share: float = 0.65
    """A finger lets go when it has opened this far past the surface, or by this share of its closing."""
    opening_lead: float = 0.02
    """A finger is opening while its aperture leads the smoothed one by this much."""
    fist_bend: float = radians(150.0)
    further_bend: float = radians(30.0)
    """A finger holds on while it is bent into a fist, and this much further than when it gripped."""


class ClosingTuning(NamedTuple):
    """These values decide whether a finger has just closed. They were tuned along with `GripTuning`."""

    curl_per_radian: float = 0.2
    """A radian of bend counts as this much aperture, which is about what the fingertip travels."""
    relaxed_gap: float = 0.25
    relaxed_bend: float = radians(65.0)
    """A first frame counts as having closed from this pose, so that a recording may begin with a grip."""
    smoothing: float = 0.02
    forgetting: float = 1.5
    """These are the time constants with which an aperture is smoothed, and with which its widest fades."""
    progress: float = 0.015
    stall_seconds: float = 0.08
    """A finger has stopped if it has not closed by this much for this long."""
    jitter: float = 0.03
    """An aperture may vary by this much without having closed or reopened."""
    palm_travel: float = 0.14
    """A closing is forgotten once the palm has moved this far. That is why a moving fist grabs nothing."""


class PaperTuning(NamedTuple):
    """These values complete the rules of Chen et al. (2018). They are estimates, checked by `tests/grasp`."""

    pad_depth: float = 0.011
    """A real pad flattens by about this much, so skin this near to the object bears on it too."""
    lasting_gap: float = 0.02
    lasting_cone: float = radians(30.0)
    grace_seconds: float = 0.06
    """A grip lasts within this gap and a friction cone this much wider, and may fail those for this long."""
    opposed_angle: float = radians(60.0)
    wide_to_narrow: tuple[float, float] = 0.25, 0.18
    """Contacts that oppose within this angle give an object's width, which turns narrow over this range."""
    unsteady_wait: float = 0.06
    wide_pinch_wait: float = 0.2
    """An unsteady finger waits this long before it grips, and so do only two contacts on a wide object."""
    starting_bend: float = radians(65.0)
    lasting_bend: float = radians(45.0)
    """A wide or wrapped object can wedge an open hand. To grip it, a finger must be bent this far in all."""


class GestureTuning(NamedTuple):
    """These values decide what a hand's shape means. They are estimates, checked by `tests/grasp`."""

    steady_speed: float = radians(60.0)
    opening_speed: float = radians(90.0)
    window: float = 0.03
    """A finger is steady under the first speed, and opening over the second, as measured over this time."""
    bent_share: float = 0.25
    """A gesture starts when the index finger is bent by this share of its range."""
    apart_to_met: tuple[float, float] = 0.2, 0.1
    loose_to_curled: tuple[float, float] = radians(125.0), radians(175.0)
    """Over these ranges, the tips of thumb and index come to meet, and a finger's whole bend to be a curl."""
    shape_weight: float = 4.0
    hysteresis: float = 0.5
    """That gap and that curl, and being the current gesture, are worth this many entries of the table."""


GRIP, CLOSING, PAPER, GESTURES = GripTuning(), ClosingTuning(), PaperTuning(), GestureTuning()
