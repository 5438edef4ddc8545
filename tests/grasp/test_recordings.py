"""Real tracked hands, retargeted, on real rigs."""

from functools import cache

import numpy as np
import pytest
import trimesh
from scipy.spatial.transform import Rotation

from handwire import Retargeter, load_rig
from handwire.grasp.gestures import Gesture
from handwire.hand.kinematics import pose_points
from handwire.recordings.poses import PoseRecording
from handwire.scene.scene_format import parse_scene
from handwire.scene.shapes import pack
from handwire.simulation.run import run_scene
from handwire_loadtest.motion import read_landmarks
from tests.grasp.hands import changes, hand_among, least_gap, mesh_object
from tests.shared_data import TRACKED, shared_file


@cache
def retargeted(name, kind="webxr"):
    """The rig, its motion, its points in the world, and the frames on which the tracked hand pinches."""
    side = name.split("_")[1]
    rig = load_rig(shared_file(f"rigs/webxr-{side}.json") if kind == "webxr" else f"weart-{side}")
    tracked = read_landmarks(shared_file(f"tracked/{name}.csv"))
    poses = list(map(Retargeter(rig).landmarks, tracked.points, tracked.times))
    palms = np.array([[*pose.palm_position, *pose.palm_rotation] for pose in poses], float)
    angles = np.array([pose.angles for pose in poses], float)
    points = (
        pose_points(rig, angles) @ Rotation.from_quat(palms[:, 3:]).as_matrix().swapaxes(1, 2)
        + palms[:, None, :3]
    )
    closed = np.linalg.norm(tracked.points[:, 4] - tracked.points[:, 8], axis=1) < 0.015
    return rig, PoseRecording(tracked.times, palms, angles, ()), points, closed


def simulate(rig, motion, position, touched=True, gliding=0, **fields):
    """Its grips and positions. The skin touches it if `touched`, and enters for up to `gliding` frames."""
    scene = parse_scene(
        {"format": 1, "gravity": [0, 0, 0], "objects": [{"id": 1, "position": position.tolist(), **fields}]}
    )
    run, shapes = run_scene(rig, scene, motion), pack(scene.objects)
    gaps = []
    for skin, place, turn in zip(run["skin"], run["object_positions"], run["object_rotations"], strict=True):
        shapes.positions[:], shapes.rotations[:] = place, Rotation.from_quat(turn).as_matrix()
        gaps.append(least_gap(shapes, skin, run["faces"]))
    assert sum(gap < -5e-5 for gap in gaps) <= gliding and min(gaps) > -0.01
    assert (min(gaps) < 5e-4) == touched
    return run["grip"][:, 0], run["object_positions"][:, 0]


@pytest.mark.parametrize("kind", ["webxr", "weart"])
def test_a_pinch_on_a_fixed_sphere_is_reported_once_and_only_within_reach(kind):
    rig, motion, points, closed = retargeted("leap_right_pinch", kind)
    middle = points[closed][:, [4, 8]].mean(axis=(0, 1))
    grips, _ = simulate(rig, motion, middle, shape="sphere", radius=0.012)
    assert changes(grips) == [0, Gesture.PINCH, 0]
    assert (grips[closed] == Gesture.PINCH).mean() >= 0.98
    apart = np.linalg.norm(points[:, 4] - points[:, 8], axis=1) > 0.055
    assert apart.any() and not grips[apart].any()
    away = middle + np.array([0, 0, 0.08])
    assert not simulate(rig, motion, away, touched=False, shape="sphere", radius=0.012)[0].any()


@pytest.mark.parametrize(
    ("frame", "landmarks", "turned"),
    [(80, [4, 8, 12, 16, 20], False), (80, slice(None), True), (36, [4, 8, 12], True)],
)
def test_a_grab_grasps_a_6_cm_cube(frame, landmarks, turned):
    rig, motion, points, _ = retargeted("leap_right_grab")
    rotation = motion.palms[frame, 3:].tolist() if turned else [0, 0, 0, 1]
    grips, _ = simulate(
        rig, motion, points[frame, landmarks].mean(axis=0), shape="box", size=[0.06] * 3, rotation=rotation
    )
    assert changes(grips) == [0, Gesture.GRASP, 0]
    assert grips[70:115].all()


@pytest.mark.parametrize("kind", ["webxr", "weart"])
def test_a_moving_pinch_carries_a_small_object_and_lets_it_go(kind):
    rig, motion, points, closed = retargeted("leap_right_pinch_move", kind)
    middles = points[:, [4, 8]].mean(axis=1)
    grips, places = simulate(rig, motion, middles[closed.argmax()], shape="sphere", radius=0.01, mass=0.02)
    assert changes(grips) == [0, Gesture.PINCH, 0] and closed.any() and grips[closed].all()
    assert np.linalg.norm(places - middles, axis=1)[closed].max() < 0.012
    assert np.linalg.norm(np.diff(places, axis=0), axis=1).sum() > 0.25
    released = places[np.flatnonzero(grips)[-1] + 1 :]
    assert len(released) > 1 and np.linalg.norm(released - middles[-len(released) :], axis=1)[-1] > 0.03


@pytest.mark.parametrize(
    ("name", "expected"),
    [("leap_right_pinch", {Gesture.PINCH}), ("leap_right_grab", {Gesture.GRASP, Gesture.HOLD})],
)
def test_an_empty_hands_gestures(name, expected):
    rig, motion, _, _ = retargeted(name)
    hand, seen = hand_among(rig=rig), set()
    for angles, palm in zip(motion.angles, motion.palms, strict=True):
        hand.step(angles, palm, 0.018)
        seen.add(hand.tracker.gesture)
    assert seen == {Gesture.NONE, Gesture.RELEASE, *expected}


OBSTACLES = [
    {"shape": "plane"},
    {"shape": "box", "size": [0.1, 0.004, 0.08]},
    {"shape": "cone", "radius": 0.02, "height": 0.06, "mass": 1},
    mesh_object(trimesh.creation.torus(0.025, 0.007), mass=1),
]


@pytest.mark.parametrize("name", TRACKED)
def test_no_recording_drives_the_skin_into_an_obstacle(name):
    rig, motion, points, _ = retargeted(name)
    number, rows = TRACKED.index(name), slice(len(points) // 2 - 60, len(points) // 2 + 60)
    part = PoseRecording(motion.times[rows], motion.palms[rows], motion.angles[rows], ())
    rotation = Rotation.random(rng=number).as_quat().tolist()
    simulate(
        rig,
        part,
        points[len(points) // 2, [4, 8, 12]].mean(axis=0),
        rotation=rotation,
        gliding=3 * ("mass" in OBSTACLES[number % 4]),  # a body that was pushed can drift into the hand
        **OBSTACLES[number % 4],
    )
