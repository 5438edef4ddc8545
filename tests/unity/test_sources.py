"""Each source, and how a hand picks one."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from handwire.hand.layout import LANDMARK_NAMES
from handwire.hand.motion import landmark_motion
from handwire.hand.rig_files import load_rig
from handwire.recordings.motion import read_motion
from tests.shared_data import TRACKED, shared_file
from tests.unity.hands import (
    connected,
    joint_points,
    lone_hand,
    node,
    run_until,
    sent,
    step,
    world_matrix,
)
from tests.unity.mono import CSharpError

pytestmark = pytest.mark.usefixtures("frame_clock")

GLOVE = "t,ThumbClosure,IndexClosure,MiddleClosure,ThumbAbduction\n0,0,0.25,0.5,1\n0.1,1,0.75,0,0.5\n"
RIGHT_HAND = landmark_motion(load_rig("weart-right"), [0.4, 1.3, 2.2])


def landmark_csv(frames):
    header = ",".join(f"{name}_{axis}" for name in LANDMARK_NAMES for axis in "xyz")
    return "\n".join([header, *(",".join(map(str, frame.ravel())) for frame in frames)])


def test_xr_hands_replaces_the_sliders_once_it_runs(unity, server):
    model = lone_hand(unity, rig=load_rig("weart-right"))
    hand = connected(unity, model, server.tcp_url)
    sliders = hand.Source
    offset = node(unity, "Camera Offset", None, (3, 1.1, -2), Rotation.from_euler("y", 75, degrees=True))
    unity.Camera.main = node(unity, "Main Camera", offset, (0, 0.5, 0)).gameObject.AddComponent(unity.Camera)

    # IDs from 1: the wrist, the palm, the thumb's four, and five for each finger with its metacarpal first.
    joints = np.insert(RIGHT_HAND[1], [1, 5, 9, 13, 17], np.nan, axis=0)
    subsystem = unity.XRHandSubsystem(Left=np.zeros((26, 3)), Right=joints)
    unity.SubsystemManager.All.live.Add(subsystem)
    run_until(unity, lambda: hand.Source != sliders)
    step(unity, hand)
    matrix = world_matrix(offset)
    world = RIGHT_HAND[1] @ matrix[:3, :3].T + matrix[:3, 3]
    np.testing.assert_allclose(sent(hand).reshape(21, 3), world, atol=1e-5)
    assert np.linalg.norm(joint_points(model)[5] - world[7]) < 0.01

    last = hand.Pose.Seq
    joints[10] = np.nan
    for lost in (None, joints):
        subsystem.Right = lost
        step(unity, hand)
        assert hand.Stream.state.Seq == last


def test_glove_values_are_matched_to_the_model_by_name(unity, server):
    model = lone_hand(unity)
    values = {"thumb abduction": 0.5, "Extra": 1, "MiddleClosure": 0.25, "IndexClosure": 0.75}
    sliders = [unity.Slider(name=name, value=value) for name, value in values.items()]
    source = model.add(unity, "SliderSource", otherInputs=sliders)
    hand = connected(unity, model, server.tcp_url)
    assert "the model needs ThumbClosure, but the source gives" in run_until(unity, lambda: hand.Problem)
    source.otherInputs = [*sliders, unity.Slider(name="ThumbClosure", value=0.125)]
    step(unity, hand)
    assert (sent(hand).tolist(), hand.Problem) == ([0.125, 0.75, 0.25, 0.5], None)


def test_a_source_that_is_not_ready_is_explained(unity, server):
    model = lone_hand(unity)
    model.add(unity, "TransformSource")
    hand = connected(unity, model, server.tcp_url)
    assert hand.Problem == "Transform Source has no transform 0, wrist"
    hand.source = unity.GameObject("Other").AddComponent(unity.LatencyDisplay)
    run_until(unity, lambda: "has no hand source" in hand.Problem)
    csv = hand.source.gameObject.AddComponent(unity.CsvSource)
    csv.path = "absent.csv"
    run_until(unity, lambda: hand.Problem.startswith("absent.csv: "))


def test_a_csv_plays_at_its_own_pace_and_loops(unity, server, tmp_path):
    (tmp_path / "take.csv").write_text(GLOVE)
    model = lone_hand(unity)
    source = model.add(unity, "CsvSource", path='"take.csv"', speed=0)
    hand = connected(unity, model, server.tcp_url)
    step(unity, hand)
    source.speed, thumbs = 1, []
    for _ in range(7):
        step(unity, hand, seconds=0.045)
        thumbs.append(sent(hand)[0])
    assert thumbs == [0, 0, 1, 1, 0, 0, 1]
    with server.client() as client:
        np.testing.assert_allclose(hand.Pose.Angles, client.open().glove([1, 0.75, 0, 0.5]).angles, atol=0.01)


def test_a_recording_of_the_other_hand_is_mirrored_and_starts_at_the_object(unity, server):
    model = lone_hand(unity)
    start = model.root.position
    frames = [np.zeros((21, 3)), *RIGHT_HAND]
    source = model.add(unity, "CsvSource", file=unity.TextAsset(bytes=landmark_csv(frames).encode()), speed=0)
    hand = connected(unity, model, server.tcp_url)
    step(unity, hand)
    assert hand.Pose is None
    source.speed = 1
    step(unity, hand, seconds=0.11)
    expected = (RIGHT_HAND[1] - RIGHT_HAND[0, 0]) * [-1, 1, 1] + start
    np.testing.assert_allclose(sent(hand).reshape(21, 3), expected, atol=1e-6)


@pytest.mark.parametrize(
    "data",
    [
        GLOVE.encode("utf-8-sig"),
        GLOVE.replace("\n", "\r\n").replace(",", "\t").encode("utf-16"),
        GLOVE.split()[0].replace(",", ";").encode() + b"\n0,0;0,0;0,25;0,5;1,0\n0,1;1,0;0,75;0,0;0,5",
        ("sep=,\nTake 3, left\n\n" + GLOVE.replace(",", " , ") + ",,,,\n0.2,0.").encode(),
        GLOVE.replace("0.25", '"0,25"').replace("t,", '"Time (s)",', 1).encode(),
        ("Note," + GLOVE.replace("\n0", "\nfist,0")).encode(),
        ("Note," + GLOVE.replace("\n0", "\nfist,0").rstrip() + "\nAverage,0.05,0.5,0.5,0.25,0.75").encode(),
        ("Note," + GLOVE.replace("\n0.1", "\nSubtotal,,0,1,1,1\n,0.1").replace("\n0", "\n,0")).encode(),
        (GLOVE.rstrip() + "\nŚrednia,0.5,0.5,0.25,0.75\nMax,1,0.75,0.5,1\n").encode(),
        b"t_ms,ThumbClosure [%],IndexClosure,MiddleClosure,ThumbAbduction\n0,0,.25,.5,1\n100,100,.75,0,.5",
    ],
    ids=[
        "bom",
        "utf16-tabs",
        "german",
        "title-and-cut-off",
        "quoted",
        "text-column",
        "average",
        "subtotal",
        "any-summary",
        "units",
    ],
)
def test_files_as_spreadsheets_save_them(unity, data):
    unity.CultureInfo.CurrentCulture = unity.CultureInfo.CreateSpecificCulture("de-DE")
    recording = unity.Recording(data)
    assert recording.GloveInputs == GLOVE.split()[0].split(",")[1:]
    assert (recording.times, recording.rows) == ([0, 0.1], [[0, 0.25, 0.5, 1], [1, 0.75, 0, 0.5]])


def test_a_summarys_word_that_labels_many_rows_is_a_label(unity):
    text = "Filter,t,ThumbClosure\n" + "".join(f"average,{time},0.5\n" for time in range(3))
    assert unity.Recording(text.encode()).times == [0, 1, 2]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "no header line"),
        ("0,1,0,1\n", "no header line"),
        (GLOVE.split()[0], "no rows"),
        (GLOVE.replace("0.75", "high"), 'line 3, column IndexClosure: "high" is not a number'),
        (GLOVE.replace(".", ","), "line 2 has 7 cells, but the header has 5"),
        (landmark_csv(RIGHT_HAND).replace("ring_2_y", "other"), "no column ring_2_y"),
        (landmark_csv(0 * RIGHT_HAND), "no row holds a tracked hand"),
    ],
    ids=range(7),
)
def test_a_bad_file_is_explained(unity, text, words):
    with pytest.raises(CSharpError, match=f"IOException: .*{words}"):
        unity.Recording(text.encode())


def test_real_recordings_read_as_in_python(unity):
    names = [*(f"tracked/{name}" for name in TRACKED[::3]), "glove/as-logged/five_fingers"]
    for name in [*names, "glove/as-logged/three_fingers"]:
        path = shared_file(f"{name}.csv")
        recording, expected = unity.Recording(path.read_bytes()), read_motion(path)
        values = expected.points.reshape(-1, 63) if "tracked" in name else expected.values
        np.testing.assert_allclose(recording.rows, values, atol=1e-6)
        np.testing.assert_allclose(recording.times, expected.times - expected.times[0], atol=1e-4)
    for name in TRACKED:
        assert unity.Recording(shared_file(f"tracked/{name}.csv").read_bytes()).Side.lower() in name
