"""Real tracked hands on real rigs, which take turns. `benchmarks accuracy` plays every pair."""

from collections import namedtuple
from itertools import cycle

import numpy as np
import pytest

from handwire import Retargeter, load_rig, pose_points
from handwire.geometry.rotations import rotation_error
from handwire_loadtest.benchmarks.accuracy.scores import disguised, score
from handwire_loadtest.benchmarks.accuracy.wrong_poses import at_standard_size, finger_distances, straightness
from handwire_loadtest.motion import read_landmarks
from tests.shared_data import RIGS, TRACKED, shared_file

Played = namedtuple("Played", "tracked posed angles score")


@pytest.mark.parametrize(("recording", "rig_name"), list(zip(TRACKED, cycle(RIGS))))
def test_pinches_shape_limits_and_continuity(rig_name, recording):
    rig = load_rig(shared_file(f"rigs/{rig_name}.json"))
    frames = read_landmarks(shared_file(f"tracked/{recording}.csv")).points
    frames = disguised(frames if rig.side in recording else frames * [-1, 1, 1], TRACKED.index(recording))
    hand = Retargeter(rig)
    result = score(rig, frames, [hand.landmarks(frame) for frame in frames])
    assert not any(np.greater(result.pinch_mm, 0.5))
    assert np.isfinite(result.pinch_mm[0]) == ("pinch" in recording)
    assert result.bone_degrees < 11
    assert result.limit_degrees < 0.01
    assert not np.any(result.wrong)


def test_other_people_and_trackers_seldom_give_a_wrong_pose():
    names, wrong = cycle(["rigs/webxr-right", "more-rigs/makehuman-left", "more-rigs/steamvr-right"]), []
    for path in sorted(shared_file("harder").glob("*.csv")):
        rig = load_rig(shared_file(f"{next(names)}.json"))
        rig = rig if rig.side == "right" else rig.mirrored()
        frames, hand = read_landmarks(path).points, Retargeter(rig)
        result = score(rig, frames, [hand.landmarks(frame) for frame in frames])
        assert not result.wrong.straightened.any()
        wrong += np.any(result.wrong, axis=0).tolist()
    assert np.mean(wrong) <= 0.001


def play_fault(name, without=()):
    frames = np.delete(read_landmarks(shared_file(f"faults/{name}.csv")).points, without, axis=0)
    hand = Retargeter("weart-right")
    poses = [hand.landmarks(frame) for frame in frames]
    angles = np.array([pose.angles for pose in poses])
    return Played(frames, pose_points(hand.rig, angles), angles, score(hand.rig, frames, poses))


@pytest.mark.parametrize("name", ["curled_fingers_come_out_straight", "fist_becomes_a_v"])
def test_curled_fingers_are_curled(name):
    played = play_fault(name)
    curled = straightness(played.tracked) < 0.55
    assert straightness(played.posed)[curled].max() < 0.7


def test_a_flipped_frame_leaves_no_trace():
    name = "stuck_after_one_flipped_frame"
    assert rotation_error(play_fault(name).angles[4:], play_fault(name, without=[3]).angles[3:]).max() < 1


@pytest.mark.parametrize("name", ["pinky_pops", "straight_pinky_hooks"])
def test_a_pinky_that_passes_the_thumb_stays_smooth_and_straight(name):
    played = play_fault(name)
    assert played.score.jump_degrees < 15
    assert not played.score.wrong.hooked.any()


@pytest.mark.parametrize("name", ["ring_through_pinky", "thumb_in_middle_finger"])
def test_fingers_stay_apart(name):
    played = play_fault(name)
    tracked, posed = (finger_distances(at_standard_size(points)) for points in (played.tracked, played.posed))
    assert np.all(posed > np.minimum(tracked, 0.013) - 0.002)
