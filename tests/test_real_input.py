"""Real trackers' files and faults, read and followed as the data's own README says that they should be."""

import numpy as np
import pytest

from handwire import RecordingError, Retargeter, Status, load_rig, pose_points
from handwire.geometry.rotations import rotation_error
from handwire.hand.proportions import rig_warning
from handwire.hand.trackers import TRACKERS
from handwire.recordings.tracked.conventions import Hints
from handwire.solvers.notices import commonest_fault
from handwire_loadtest.motion import read_landmarks
from tests.shared_data import shared_file


def read(name, **hints):
    return read_landmarks(shared_file(name), Hints(**{"rig_side": "right", **hints})).points


def follow(frames, rig="weart-right", **options):
    poses = list(map(Retargeter(rig, **options).landmarks, frames))
    codes = [notice.code for pose in poses for notice in pose.notices]
    return np.array([pose.angles for pose in poses]), np.array([pose.status for pose in poses]), codes


@pytest.mark.parametrize("folder", ["tracked", "harder"])
def test_a_good_hand_gets_no_notice_and_the_other_side_gets_one(folder):
    paths = sorted(shared_file(folder).glob("*.csv"))
    assert paths
    for path in paths:
        frames, rig = (
            read_landmarks(path).points,
            load_rig("weart-left" if "left" in path.name else "weart-right"),
        )
        angles, statuses, codes = follow(frames, rig)
        assert (codes, statuses.any()) == ([], False), path.name
        mirrored, statuses, codes = follow(frames, rig.mirrored())
        assert (codes, statuses.any()) == (["mirrored"], False), path.name
        np.testing.assert_allclose(
            pose_points(rig.mirrored(), mirrored) * [-1, 1, 1], pose_points(rig, angles), atol=1e-4
        )


def test_real_rigs_are_hands():
    paths = [path for folder in ("rigs", "more-rigs") for path in shared_file(folder).glob("*.json")]
    assert {rig_warning(load_rig(path)) for path in paths} == {None}


SIGNS = "mediapipe_right_signs"


@pytest.mark.parametrize(
    ("name", "source", "rows"),
    [
        ("mediapipe_numbered_header.csv", SIGNS, slice(100)),
        *(
            (f"mediapipe_{layout}.csv", SIGNS, slice(400, 440))
            for layout in ("label_x0_y0_z0", "named", "no_header", "long", "pixels")
        ),
        ("xr_hands_long.csv", "quest_right_poses", slice(20)),
        ("leap_throw.json", "leap_right_throw", slice(None)),
        ("manus_25_joints.npz", "manus_right_fingers", slice(200)),
        ("hand_21_joints.npy", "video_right_pick_up", slice(60)),
    ],
)
def test_a_file_as_saved_gives_its_recording(name, source, rows):
    np.testing.assert_allclose(read(f"as-saved/{name}"), read(f"harder/{source}.csv")[rows], atol=1e-5)


def test_mediapipes_label_is_gone_by_and_a_file_without_depth_is_refused():
    assert len(read("as-saved/mediapipe_long.csv", hand="left")) == 40
    with pytest.raises(RecordingError, match="no hand is labelled right"):
        read("as-saved/mediapipe_long.csv", hand="right")
    with pytest.raises(RecordingError, match="no depth"):
        read("as-saved/mediapipe_2d_no_header.csv")


def test_arias_two_hands():
    _, statuses, codes = follow(read("as-saved/aria.csv", hand="left"), "weart-left")
    assert (np.flatnonzero(statuses == Status.GOOD).tolist(), codes) == ([0, 1, 2], ["missing_landmarks"])
    right = read("as-saved/aria.csv")
    np.testing.assert_allclose(right[[1, 2, 4]], read("faults/lost_rows.csv")[[1, 2, 4]], atol=1e-5)
    assert np.flatnonzero(follow(right)[1] == Status.HELD).tolist() == [0, 3, 5, 6, 7]


def test_the_streamers_pinky_starts_at_its_knuckle_in_a_file_and_live():
    points = read("as-saved/hand_tracking_streamer.txt")
    np.testing.assert_allclose(
        np.linalg.norm(points[0, 17] - points[0, [0, 13]], axis=1), [0.087, 0.022], atol=0.001
    )
    line = shared_file("as-saved/hand_tracking_streamer.txt").read_text().splitlines()[1]
    live, _, codes = follow([np.array(line.split(",")[1:], float)])
    assert (rotation_error(live, follow(points)[0]).max() < 0.1, codes) == (True, ["joint_order"])


@pytest.mark.parametrize(
    ("name", "tracker", "load"),
    [
        ("mediapipe_named.csv", "mediapipe-image", lambda path: np.loadtxt(path, delimiter=",", skiprows=1)),
        ("manus_25_joints.npz", "webxr", lambda path: np.load(path)["data"][..., :3]),
        (
            "xr_hands_long.csv",
            "xr-hands",
            lambda path: np.loadtxt(path, delimiter=",", skiprows=1, usecols=(3, 4, 5)),
        ),
        ("aria.csv", "aria", lambda path: np.loadtxt(path, delimiter=",", skiprows=1)[:, 66:129]),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_trackers_own_numbers_live_give_the_files_poses(name, tracker, load):
    raw = load(shared_file(f"as-saved/{name}")).reshape(-1, TRACKERS[tracker].order.count, 3)
    live, _, codes = follow(raw, tracker=tracker)
    assert np.median(rotation_error(live, follow(read(f"as-saved/{name}"))[0]).max(axis=1)) < 0.05
    assert set(codes) <= {"missing_landmarks"}


@pytest.mark.parametrize(("name", "side"), [("right_hand", "left"), ("mirrored", "right")])
def test_the_other_hand(name, side):
    frames, rig = read(f"faults/{name}.csv"), load_rig(f"weart-{side}")
    angles, _, codes = follow(frames, rig)
    expected = pose_points(rig.mirrored(), follow(frames, rig.mirrored())[0])
    np.testing.assert_allclose(pose_points(rig, angles) * [-1, 1, 1], expected, atol=1e-4)
    assert codes == ["mirrored"]


@pytest.mark.parametrize(
    ("name", "source", "rows"),
    [("aria_order", "faults/lost_rows", [1, 2, 4]), ("mano_order", "harder/video_right_pick_up", slice(30))],
)
def test_a_known_order_is_read_in_that_order(name, source, rows):
    angles, _, codes = follow(read(f"faults/{name}.csv"))
    assert rotation_error(angles, follow(read(f"{source}.csv")[rows])[0]).max() < 1
    assert codes == ["joint_order"]


@pytest.mark.parametrize(
    ("name", "code", "cause"),
    [
        ("first_21_of_25_joints", "joint_order", "joint order"),
        ("wrist_at_elbow", "wrist_misplaced", "elbow"),
        ("no_depth", "no_depth", "no depth"),
        ("every_row_unusable", "missing_landmarks", "the index tip"),
    ],
)
def test_unusable_input_is_held_with_its_true_cause(name, code, cause):
    frames = read(f"faults/{name}.csv")
    _, statuses, codes = follow(frames)
    assert (statuses.all(), codes) == (True, [code])
    assert name == "every_row_unusable" or (statuses == Status.HELD).all()
    assert cause in commonest_fault(frames)[1]


def test_a_zeroed_fingertip_holds_its_finger():
    angles, statuses, codes = follow(read("faults/zeroed_fingertip.csv"))
    assert (np.flatnonzero(statuses).tolist(), codes) == (list(range(10, 20)), ["missing_landmarks"])
    assert rotation_error(angles[10:20], angles[9])[:, 3:6].max() < 0.01


def test_one_flipped_frame_is_no_change_of_side():
    frames = read("faults/stuck_after_one_flipped_frame.csv")
    angles, _, codes = follow(frames)
    frames[3] *= [1, 1, -1]
    assert (rotation_error(angles, follow(frames)[0]).max() < 1, codes) == (True, [])
