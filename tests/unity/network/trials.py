"""Scripted motions, and what is measured on them. The tests and the published figures share these."""

import numpy as np
from scipy.spatial.transform import Rotation

from handwire import Retargeter
from handwire.hand.anatomy import anatomy_of
from handwire.hand.kinematics import pose_points
from handwire.skin.skin import skin_of
from tests.grasp.hands import PINCH, RIG, angles_of
from tests.unity.network.stage import RATE, Motion

WALKING = 1.4
"""Metres a second."""
GRIPPED_BY = 0.75
"""Seconds after which every link has reported the grip with which a motion begins."""
PLACE = np.array([0.1, 1.0, 0.4])
_ACROSS, _ALONG, _OUT = anatomy_of(RIG).palm_axes.T
PALM_DOWN = Rotation.align_vectors([(0, -1, 0), (0, 0, 1)], [_OUT, _ALONG])[0]
_LIFTING = 0.5  # seconds at the end of a press
_GLOVE_OPEN, _GLOVE_PINCH = np.array([0, 0, 0, 0.442]), np.array([0.5, 0.55, 0, 0.8])


def times(seconds):
    return np.arange(round(seconds * RATE)) / RATE


def ramp(t, start, end):
    """Rise smoothly from 0 to 1."""
    share = np.clip((t - start) / (end - start), 0, 1)
    return share * share * (3 - 2 * share)


def distances(a, b):
    return np.linalg.norm(a - b, axis=-1)


def hand_motion(kind, closures, shift=(0, 0, 0), roll=0.0, **more):
    """Make a hand, palm down at `PLACE`, that closes to a pinch at a closure of 1. `roll` is in degrees."""
    count = len(closures)
    turns = Rotation.from_rotvec(np.outer(np.broadcast_to(roll, count), (0, 0, 1)), degrees=True) * PALM_DOWN
    places = np.broadcast_to(PLACE + shift, (count, 3))
    if kind == "glove":
        values = _GLOVE_OPEN + np.outer(closures, _GLOVE_PINCH - _GLOVE_OPEN)
        return Motion(values, palm=np.column_stack([places, turns.as_quat()]), **more)
    levels, level_of = np.unique(closures, return_inverse=True)
    shapes = np.array([pose_points(RIG, angles_of(PINCH, closure=level)) for level in levels])[level_of]
    return Motion(shapes @ turns.as_matrix().swapaxes(1, 2) + places[:, None], **more)


def add_ball(stage, kind):
    """Add a ball of 24 mm where the hand pinches."""
    angles = Retargeter(RIG).glove(_GLOVE_PINCH).angles if kind == "glove" else angles_of(PINCH)
    centre = PALM_DOWN.apply(pose_points(RIG, angles)[[4, 8]].mean(axis=0)) + PLACE
    return stage.add("SphereCollider", centre, (0.024,) * 3, mass=0.05)


def add_table(stage, below):
    """Add a table this many metres under the open hand's skin, and return the height of its top."""
    top = skin_of(RIG).posed(angles_of(PINCH, closure=0), [*PLACE, *PALM_DOWN.as_quat()])[:, 1].min() - below
    stage.add("BoxCollider", (0, top - 0.02, 0), (4, 0.04, 4))
    return top


def player_poses(positions, yaws):
    turns = Rotation.from_rotvec(np.outer(yaws, (0, 1, 0)), degrees=True)
    return np.column_stack([positions, turns.as_quat()])


def waving(kind, seconds):
    """Pinch, and then wave once a second at a mean of 1 m/s, while the wrist rolls by 30° each way."""
    t = times(GRIPPED_BY + seconds)
    swing = np.sin(2 * np.pi * (t - GRIPPED_BY)) * ramp(t, GRIPPED_BY, GRIPPED_BY + 0.2)
    return hand_motion(kind, ramp(t, 0, 0.2), np.outer(swing, (0.25, 0, 0)), 30 * swing)


def walking(kind, seconds):
    """Pinch, and then walk at 1.4 m/s while turning by 45° a second."""
    t = times(GRIPPED_BY + seconds)
    pace = ramp(t, GRIPPED_BY, GRIPPED_BY + 0.2)
    yaws = np.cumsum(45 * pace) / RATE
    ahead = np.column_stack([np.sin(np.radians(yaws)), 0 * t, np.cos(np.radians(yaws))])
    positions = np.cumsum(WALKING * pace[:, None] * ahead, axis=0) / RATE
    return hand_motion(kind, ramp(t, 0, 0.2), player=player_poses(positions, yaws))


def carrying_errors(shown, reference):
    """Return the worst distances of the palm and of the held ball from where they are in a reference."""
    held = round(GRIPPED_BY * RATE)
    assert reference.is_held[held:, 0].all()
    ball = distances(shown.objects[held:, 0], reference.objects[held:, 0])
    return distances(shown.palm, reference.palm).max(), ball.max()


RELEASE = GRIPPED_BY + 0.3
"""The second at which a throwing hand begins to open."""


def throwing(kind, speed):
    """Pinch, speed up sideways in 0.25 s, open the fingers in 50 ms, and stop within the next 0.1 s."""
    t = times(RELEASE + 0.6)
    speeds = speed * (ramp(t, GRIPPED_BY, RELEASE - 0.05) - ramp(t, RELEASE + 0.03, RELEASE + 0.13))
    closures = ramp(t, 0, 0.2) - ramp(t, RELEASE, RELEASE + 0.05)
    return hand_motion(kind, closures, np.outer(np.cumsum(speeds) / RATE, (1, 0, 0)))


def thrown(shown):
    """Return the frame in which the ball was let go, and its place and velocity then."""
    frame = np.flatnonzero(shown.is_held[:-1, 0] & ~shown.is_held[1:, 0])[-1] + 1
    return frame, shown.objects[frame, 0], shown.velocities[frame, 0]


def flight_error(shown, reference):
    """Return how far a thrown ball is from the arc on which it leaves in a reference."""
    (frame, place, _), (on_time, start, velocity) = thrown(shown), thrown(reference)
    late = (frame - on_time) / RATE
    return distances(place, start + velocity * late + np.array([0, -9.81, 0]) * late**2 / 2)


def pressing(kind, speed, seconds, above=0.05):
    """Come down on a table at a speed, press 4 to 8 cm past it while sliding and rocking, and then lift."""
    arrival = (above + 0.06) / speed
    t = times(arrival + seconds + _LIFTING)
    busy = ramp(t, arrival, arrival + 0.3)
    drop = np.minimum(speed * t, above + 0.06) + 0.02 * busy * np.sin(2 * np.pi * 1.5 * (t - arrival))
    drop *= 1 - ramp(t, arrival + seconds, arrival + seconds + 0.3)
    slide = 0.05 * busy * np.sin(2 * np.pi * 0.7 * (t - arrival))
    return hand_motion(kind, 0 * t, np.column_stack([slide, -drop, 0 * t]), 100 * slide)


def skin_heights(shown, top):
    """Return the height of the skin's lowest point over a table, in each frame."""
    skin, palms = skin_of(RIG), np.column_stack([shown.palm, shown.palm_rotation])
    return np.array([skin.posed(*pose)[:, 1].min() for pose in zip(shown.angles, palms, strict=True)]) - top


def table_errors(heights, reference):
    """Return the overshoot on arrival, and then how far the hand goes into the table and rises off it.

    The hand has arrived once it is back on top, which is when the first contact has been reported.
    """
    touching = np.flatnonzero(reference < 0.002)
    inside = heights[touching[0] : -round(_LIFTING * RATE)]
    deepest = inside[: round(0.4 * RATE)].argmin()
    arrived = deepest + (inside[deepest:] > -0.001).argmax()
    return -inside[deepest], -inside[arrived:].min(), inside[arrived:].max()


def finger_errors(motion, shown, reference):
    """Return the worst fingertip's mean error, the most that a pinch opens, and the largest step.

    A pinch has a gap of under 15 mm in the tracked hand, or for a glove in the reference. A step is a
    fingertip's move in a frame whose input is that of the last, so that only replies can have caused it.
    """

    def gaps(tips):
        return distances(tips[:, 1:], tips[:, :1])

    pinches = gaps(motion.values[:, 4::4] if motion.values.ndim == 3 else reference.tips) < 0.015
    repeats = ~np.diff(motion.values.reshape(len(motion.values), -1), axis=0).any(axis=1)
    return (
        distances(shown.tips, reference.tips).max(axis=1).mean(),
        (gaps(shown.tips) - gaps(reference.tips))[pinches].max(initial=0),
        distances(shown.tips[1:], shown.tips[:-1])[repeats].max(initial=0),
    )
