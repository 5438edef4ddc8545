"""Every kind of hand that an optimizer poses, behind one face: rigs, four-fingered rigs and URDFs."""

from functools import cache

import numpy as np

from handwire import Retargeter, Robot, load_rig, pose_points
from handwire.hand.anatomy import anatomy_of
from handwire.hand.motion import landmark_motion
from handwire_loadtest.motion import read_landmarks
from tests.rigs import reframed, reproportioned
from tests.robot.hands import HANDS, robot_from
from tests.shared_data import DATA, shared_file

RATE = 30  # frames a second
RIGHT = load_rig("weart-right")
REAL_ROBOTS = {
    "allegro": "robots/allegro_right",
    "leap": "robots/leap_right",
    "shadow": "robots/shadow_right",
    "orca": "robots/orca_right",
    "wuji": "robots/wuji_left",
    "barrett": "more-robots/barrett/bhand_model",
    "brainco": "more-robots/brainco/brainco_right",
    "dg5f": "more-robots/dg5f/dg5f_description/urdf/dg5f_right",
    "g1": "more-robots/g1/g1_body29_hand14",
    "linker l10": "more-robots/linker_l10/linkerhand_l10_right",
    "linker l10, left": "more-robots/linker_l10_left/linkerhand_l10_left",
    "linker l25, left": "more-robots/linker_l25_left/linkerhand_l25_left",
}
_RIGS = {
    "rig": lambda: load_rig("weart-left"),
    "odd rig": lambda: reframed(reproportioned(RIGHT), 1)[0],
    "webxr rig": lambda: load_rig(shared_file("rigs/webxr-right.json")),
}
RIGS = (*_RIGS, *(f"four-fingered {name}" for name in _RIGS))
ROBOTS = (*HANDS, *REAL_ROBOTS)
EVERY_HAND = (*RIGS, *ROBOTS)
ONE_OF_EACH_KIND = ("odd rig", "four-fingered rig", "left, four, on a wrist", "round claw", "shadow")


def urdf_text(name):
    return HANDS.get(name) or shared_file(f"{REAL_ROBOTS[name]}.urdf").read_text("utf-8")


def four_fingered(rig):
    source = rig.to_json()
    return load_rig(source | {"joints": source["joints"][:12], "tips": source["tips"][:4]})


class Hand:
    def __init__(self, target):
        self.target, self.is_robot = target, isinstance(target, Robot)
        self.fingers = len(target.fingers) if self.is_robot else target.fingers
        self.length = anatomy_of(self.open().rig).length

    def open(self, **options):
        return Retargeter(self.target, **{"solver": "optimizer", **options})

    def on_its_side(self, right_landmarks):
        return right_landmarks * [1 if self.target.side == "right" else -1, 1, 1]

    def follow(self, frames, kind="landmarks", interval=1 / RATE, **options):
        """Return the poses of a new solver."""
        solve = getattr(self.open(**options), kind)
        return [solve(frame, row * interval) for row, frame in enumerate(frames)]

    def points(self, poses):
        """Return (poses, fingers, 4, 3) points in the palm's frame, in metres."""
        if self.is_robot:
            return self.target.points([pose.joints for pose in poses])
        points = pose_points(self.target, [pose.angles for pose in poses])
        return points[:, 1:].reshape(-1, 5, 4, 3)[:, : self.fingers]

    def tips(self, poses):
        return self.points(poses)[:, :, 3]

    def as_targets(self, tips):
        """Give (poses, fingers, 3) tips the five rows that a TIPS frame has."""
        return tips[:, np.minimum(np.arange(5), self.fingers - 1)]

    def limit_excess(self, poses):
        """Return how far any joint is beyond its limits, in radians or metres."""
        if self.is_robot:
            joints = np.array([pose.joints for pose in poses])
            lower, upper = np.array([(j.lower, j.upper) for j in self.target._mechanism.urdf.moving]).T
        else:
            anatomy, own = anatomy_of(self.target), slice(self.fingers)
            joints = anatomy.coordinates(np.array([pose.angles for pose in poses], float))[:, own]
            lower, upper = anatomy.lower[own], anatomy.upper[own]
        return abs(joints - np.clip(joints, lower, upper)).max()


@cache
def hand_named(name):
    """Skip the test if the hand is a real one and `../shared` is absent."""
    if name in ROBOTS:
        overrides = {"palm": "right_hand_palm_link"} if name == "g1" else {}
        return Hand(robot_from(urdf_text(name), **overrides))
    rig = _RIGS[name.removeprefix("four-fingered ")]()
    return Hand(four_fingered(rig) if name.startswith("four") else rig)


def motion(frames):
    """Return a right hand that opens and closes, finger by finger."""
    return landmark_motion(RIGHT, np.arange(frames) / RATE)


@cache
def varied_poses():
    """Return right hands in many poses: generated ones, and as many of each recording if those are there."""
    anatomy, rng = anatomy_of(RIGHT), np.random.default_rng(0)
    anywhere = pose_points(RIGHT, anatomy.angles(rng.uniform(anatomy.lower, anatomy.upper, (40, 5, 7))))
    poses = [anywhere, motion(80)[::2]]
    for path in sorted([*DATA.glob("tracked/*.csv"), *DATA.glob("harder/*.csv")]):
        points = read_landmarks(path).points
        poses.append(rng.choice(points, 40) * [-1 if "left" in path.name else 1, 1, 1])
    return np.vstack(poses)
