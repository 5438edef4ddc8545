"""Generated hands in the layouts of real trackers' files: each must give the hand that was written."""

import io
import json
import pickle
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from handwire.errors import RecordingError
from handwire.hand.trackers import TRACKERS
from handwire.recordings.columns import LANDMARK_COLUMNS
from handwire.recordings.motion import read_motion
from handwire.recordings.tracked.conventions import Hints
from handwire_loadtest.motion import read_landmarks
from tests.trackers import (
    MEDIAPIPE_NAMES,
    RIGHT_HANDED,
    TIMES,
    XR_NAMES,
    as_sent,
    hand,
    in_image,
    with_metacarpals,
    without_thumb_base,
)

RIGHT, LEFT = hand("right"), hand("left", TIMES + 1)
IMAGE = in_image(RIGHT)
FROM_IMAGE = IMAGE * [1, -0.75, 1]
COUNT = len(RIGHT)


def csv(header, rows, before=(), after=(), delimiter=","):
    """`before` and `after` are further columns."""
    rows = [[f"{number:.7g}" for number in np.ravel(row)] for row in rows]
    rows = [[*(str(c[k]) for c in before), *row, *(str(c[k]) for c in after)] for k, row in enumerate(rows)]
    return "".join(delimiter.join(cells) + "\n" for cells in ([header] if header else []) + rows)


def names(pattern, joints=range(21), axes="xyz"):
    return [pattern.format(j=joint, a=axis, A=axis.upper()) for joint in joints for axis in axes]


def long_csv(header, hands, cells):
    """`cells(frame, side, joint)` precede each position."""
    rows = [
        [*map(str, cells(frame, side, joint)), *(f"{number:.7g}" for number in position)]
        for frame in range(COUNT)
        for side, points in hands.items()
        for joint, position in enumerate(points[frame])
    ]
    return "".join(",".join(row) + "\n" for row in ([header.split(",")] if header else []) + rows)


def saved(save, *arrays, **named):
    save(buffer := io.BytesIO(), *arrays, **named)
    return buffer.getvalue()


@pytest.fixture
def read(tmp_path):
    def read(content, **hints):
        (tmp_path / "take").write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_landmarks(tmp_path / "take", Hints(**{"rig_side": "right", **hints}))

    return read


def assert_hand(recording, expected):
    np.testing.assert_allclose(recording.points, expected, atol=2e-6)


LETTERS, NUMBERS = ["L", "R", "A"] * COUNT, range(COUNT)
TRIPLES = [[f'"({x:.7g}, {y:.7g}, {z:.7g})"' for x, y, z in frame] for frame in IMAGE]
THREES = [f'"landmark_{j}_x,landmark_{j}_y,landmark_{j}_z"' for j in range(1, 22)]
BY_AXIS = [f"{axis}{joint}" for axis in "xyz" for joint in range(21)]
VISIBLE = np.concatenate([IMAGE, np.zeros((COUNT, 21, 1))], axis=2)
FRAMES = [[dict(zip("xyz", point, strict=True)) for point in frame] for frame in IMAGE.tolist()]
FLAT = IMAGE.reshape(COUNT, 63)
IMAGE_LAYOUTS = {
    "x0": csv(["label", *names("{a}{j}")], IMAGE, [LETTERS]),
    "from 1": csv([*names("landmark_{j}_{a}", range(1, 22)), "class"], IMAGE, after=[NUMBERS]),
    "index column": csv(["", *names("Joint_{j}_{a}")], IMAGE, [NUMBERS]),
    "R's row names": csv(names("lm{j}{a}"), IMAGE, [NUMBERS]),
    "unnamed label": csv(names("{a}_{j}"), IMAGE, after=[LETTERS]),
    "named": csv(names("{j}.{a}", MEDIAPIPE_NAMES), IMAGE),
    "named, reversed": csv(names("{j}_{A}", MEDIAPIPE_NAMES[::-1]), IMAGE[:, ::-1]),
    "named and numbered": csv(names("{j}_{a}", [f"{k}_{n}" for k, n in enumerate(MEDIAPIPE_NAMES)]), IMAGE),
    "header in threes": csv(THREES, IMAGE),
    "cells in threes": "\n".join(map(",".join, [THREES, *TRIPLES])).replace("(", "").replace(")", "") + "\n",
    "tuples": "\n".join(map(",".join, [MEDIAPIPE_NAMES, *TRIPLES])) + "\n",
    "bare tuples": "\n".join(map(",".join, TRIPLES)).replace('"', "") + "\n",
    "a list in one cell": "sign,landmarks\n" + "".join(f'A,"{frame.tolist()}"\n' for frame in IMAGE),
    "by axis": csv(BY_AXIS, IMAGE.swapaxes(1, 2)),
    "by axis, no header": csv(None, IMAGE.swapaxes(1, 2)),
    "visibility": csv(names("{a}{j}", axes="xyzv"), VISIBLE),
    "visibility, no header": csv(None, VISIBLE, [LETTERS]),
    "numbered header": csv([*map(str, range(63)), "label"], IMAGE, after=[LETTERS]),
    "features": csv(["id", *(f"feature_{k}" for k in range(63))], IMAGE, [NUMBERS]),
    "x, y, z repeated": csv(names("{a}"), IMAGE),
    "no header": csv(None, IMAGE),
    "number first": csv(None, IMAGE, [[7] * COUNT]),
    "number last": csv(None, IMAGE, after=[[0] * COUNT]),
    "numbers around": csv(None, IMAGE, [NUMBERS, [1] * COUNT], [[3] * COUNT]),
    "spaces": csv(None, IMAGE, delimiter="  "),
    "decimal commas": csv(names("{a}{j}"), IMAGE, delimiter=";").replace(".", ","),
    "title, and appended": "Take 3\n"
    + csv(names("{a}{j}"), IMAGE[:9])
    + csv(BY_AXIS, IMAGE[9:].swapaxes(1, 2)),
    "totals": csv(None, [*IMAGE, IMAGE.sum(axis=0)], [[*LETTERS[:COUNT], "Total"]]),
    "index column last": csv([*names("{a}{j}"), ""], IMAGE, after=[np.arange(COUNT) / 2]),
    "l for landmark": csv(["gesture", *names("l{j}_{a}")], IMAGE, [["left", "right"] * COUNT]),
    "names twice": csv(2 * names("{a}{j}"), np.hstack([0 * IMAGE, IMAGE])),
    "dictionaries in one cell": "sign,landmarks\n" + "".join(f'A,"{frame}"\n' for frame in FRAMES),
    "zero first": csv(None, IMAGE, [[0] * COUNT]),
    "padded title": "Take 3" + 63 * "," + "\n" + csv(None, IMAGE, [LETTERS]),
    "long, vectors": "Joint,Position,Rotation\n"
    + "".join(f"{j},{cell[1:-1]},(0, 0, 0, 1)\n" for frame in TRIPLES for j, cell in enumerate(frame)),
    "pixels": csv(names("{a}{j}"), IMAGE * [640, 480, 640]),
    "pixels, z not": csv(names("{a}{j}"), IMAGE * [640, 480, 1]),
    "long": long_csv("Frame,Hand,Landmark,X,Y,Z", {"Left": IMAGE}, lambda *cells: cells),
    "long, named": long_csv("name,x,y,z", {0: IMAGE}, lambda f, s, j: [MEDIAPIPE_NAMES[j]]),
    "long, no joint": long_csv("timestamp,hand,x,y,z", {0: IMAGE}, lambda f, s, j: [1.7e9 + f / 30, s]),
    "long, no header": long_csv(None, {0: IMAGE}, lambda f, s, j: [f, j]),
    "long, only positions": long_csv(None, {0: IMAGE}, lambda *_: []),
    "json": json.dumps([{"time": k / 30, "landmarks": frame} for k, frame in enumerate(FRAMES)]),
    "json lines": "\n".join(json.dumps({"hands": [frame]}) for frame in IMAGE.tolist()),
    "json lists": json.dumps({"fps": 30, "data": IMAGE.reshape(-1, 63).tolist()}),
    "json, numbered frames": json.dumps({f"frame_{k}": frame for k, frame in enumerate(FRAMES)}),
    "json, named frames": json.dumps({"x" * (k + 1): frame for k, frame in enumerate(IMAGE.tolist())}),
    "json, a run for each sign": json.dumps({"A": FRAMES[:9], "B": FRAMES[9:]}),
    "json, beside times": json.dumps({"timestamps": TIMES.tolist(), "landmarks": FRAMES}),
    "holistic": saved(np.save, np.hstack([np.full((COUNT, 1536), 0.5), 0 * FLAT, FLAT])),
    "holistic, no face": csv(None, np.hstack([np.full((COUNT, 132), 0.5), FLAT, 0 * FLAT]), [LETTERS]),
    "npy, 42 points": saved(np.save, np.hstack([0 * IMAGE, IMAGE])),
    "npy": saved(np.save, IMAGE),
    "npy, flat": saved(np.save, IMAGE.reshape(2, -1, 63)),
    "npy, label": saved(np.save, np.column_stack([IMAGE.reshape(-1, 63), np.ones(COUNT)])),
}


@pytest.mark.parametrize("layout", IMAGE_LAYOUTS)
def test_image_landmarks_in_any_layout(read, layout):
    recording = read(IMAGE_LAYOUTS[layout])
    assert_hand(recording, FROM_IMAGE)
    assert "MediaPipe's image landmarks" in recording.taken_for


@pytest.mark.parametrize("tracker", TRACKERS)
def test_a_named_tracker(read, tracker):
    recording = read(csv(None, as_sent(tracker, RIGHT)), tracker=TRACKERS[tracker], rig_side="left")
    assert_hand(recording, without_thumb_base(RIGHT) if tracker == "aria" else RIGHT)


@pytest.mark.parametrize("tracker", ["unity", "webxr", "openxr", "xr-hands", "leap", "mano", "aria"])
def test_a_tracker_is_known_by_its_numbers_alone(read, tracker):
    recording = read(csv(None, as_sent(tracker, RIGHT)))
    assert_hand(recording, without_thumb_base(RIGHT) if tracker == "aria" else RIGHT)


def test_mediapipes_world_is_known_by_its_origin_and_preferred(read):
    centred = RIGHT - RIGHT[:, 9:10] + 0.004
    both = csv([*names("{a}{j}"), *names("world_{a}{j}")], np.hstack([IMAGE, as_sent("mediapipe", centred)]))
    assert_hand(read(both), centred)
    assert_hand(read(csv(names("{j}_{a}", MEDIAPIPE_NAMES), as_sent("mediapipe", RIGHT))), RIGHT)
    assert_hand(read(both, tracker=TRACKERS["mediapipe-image"]), FROM_IMAGE)


def test_the_aspect_is_applied_or_asked_for(read):
    wide = csv(None, in_image(RIGHT, 16 / 9))
    assert "--aspect" in read(wide).taken_for
    points = read(wide, aspect=16 / 9).points
    np.testing.assert_allclose(points - points[:, :1], RIGHT - RIGHT[:, :1], atol=2e-6)


def test_unknown_axes_follow_the_hand_named_or_else_the_rig(read):
    text = csv(None, RIGHT * RIGHT_HANDED)
    assert_hand(read(text, rig_side="left", hand="right"), RIGHT)
    guessed = read(text, rig_side="left")
    assert_hand(guessed, RIGHT * RIGHT_HANDED)
    assert "--hand or --tracker" in guessed.taken_for


def dotnet(frame):
    return f"12/20/2026 11:59:{58 + frame // 12}\u202fPM"


XR = {"Left": as_sent("xr-hands", LEFT), "Right": as_sent("xr-hands", RIGHT)}
PAIR = np.hstack([LEFT, RIGHT])
SWAPPED = np.where(
    (np.arange(COUNT) % 3 == 0)[:, None, None],
    np.hstack([in_image(LEFT), IMAGE]),
    np.hstack([IMAGE, in_image(LEFT)]),
)
TURNS = np.stack([LEFT, RIGHT], axis=1).reshape(-1, 21, 3)
TWO_HANDS = {
    "columns": csv([*names("left_{j}_{a}"), *names("right_{j}_{a}")], PAIR),
    "columns, right-handed": csv([*names("L{j}{A}"), *names("R{j}{A}")], PAIR * RIGHT_HANDED),
    "rows": csv(["handedness", *names("{a}{j}")], TURNS, [["Left", "Right"] * COUNT]),
    "rows of our own": csv(["hand", *LANDMARK_COLUMNS], TURNS, [["left", "right"] * COUNT]),
    "long": long_csv("Time,Hand,Joint,PosX,PosY,PosZ", XR, lambda f, s, j: [dotnet(f), s, XR_NAMES[j]]),
    "long, sides in names": long_csv("bone,x,y,z", XR, lambda f, s, j: [f"{s[0]}_{XR_NAMES[j]}"]),
    "json": json.dumps({"left": LEFT.tolist(), "right": RIGHT.tolist()}),
    "npz": saved(np.savez, right_hand=RIGHT, left_hand=LEFT, note=np.array([{}], object)),
}


@pytest.mark.parametrize("layout", TWO_HANDS)
def test_of_two_labelled_hands_the_one_asked_for_is_read_or_else_the_rigs(read, layout):
    assert_hand(read(TWO_HANDS[layout], hand="left"), LEFT)
    recording = read(TWO_HANDS[layout])
    assert_hand(recording, RIGHT)
    assert "--hand left" in recording.taken_for


@pytest.mark.parametrize(
    "content",
    [
        csv([*names("hand0_{j}_{a}"), *names("hand1_{j}_{a}")], SWAPPED),
        csv(names("{a}{j}", range(42)), SWAPPED),
        csv(None, SWAPPED),
        long_csv("frame,hand,landmark,x,y,z", {0: SWAPPED[:, :21], 1: SWAPPED[:, 21:]}, lambda *cells: cells),
    ],
    ids=range(4),
)
def test_numbered_hands_are_told_apart_by_their_shapes(read, content):
    assert_hand(read(content), FROM_IMAGE)
    assert_hand(read(content, hand="left"), in_image(LEFT) * [1, -0.75, 1])


def test_mixed_hands_are_all_read_unless_one_is_asked_for(read):
    mixed = np.stack([in_image(LEFT), IMAGE], axis=1).reshape(-1, 21, 3)
    recording = read(csv(None, mixed))
    assert (len(recording.points), "mixed" in recording.taken_for) == (2 * COUNT, True)
    assert_hand(read(csv(None, mixed), hand="right"), FROM_IMAGE)


def test_a_joint_without_its_row_is_missing_and_shifts_nothing(read):
    lines = long_csv(
        "Time,Joint,x,y,z", {0: XR["Right"]}, lambda f, s, j: [dotnet(f), XR_NAMES[j]]
    ).splitlines()
    del lines[1 + 3 * 26 + XR_NAMES.index("IndexTip")]
    expected = RIGHT.copy()
    expected[3, 8] = np.nan
    assert_hand(read("\n".join(lines[:-5]) + "\n"), expected[:-1])


def test_rows_of_joints_may_be_sorted_otherwise(read):
    header, *rows = IMAGE_LAYOUTS["long"].splitlines(keepends=True)
    assert_hand(read(header + "".join(sorted(rows, key=lambda row: int(row.split(",")[2])))), FROM_IMAGE)


@pytest.mark.parametrize("header", [["frame", *names("{a}{j}")], None])
@pytest.mark.parametrize("filler", ["", "0", "NaN", "-1"])
def test_a_long_tracking_loss_at_the_start_keeps_its_rows(read, header, filler):
    lost = "".join(",".join([str(k), *[filler] * 63]) + "\n" for k in range(70))
    text = (",".join(header) + "\n" if header else "") + lost + csv(None, IMAGE, [range(70, 70 + COUNT)])
    points = read(text).points
    np.testing.assert_allclose(points[70:], FROM_IMAGE, atol=2e-6)


@pytest.mark.parametrize(
    ("name", "cells", "step"),
    [
        ("tracking_timestamp_us", 1762609162 + 200_000 * np.arange(COUNT), 0.2),
        ("time", 33 * np.arange(COUNT), 0.033),
        ("timestamp", 1_732_732_891_985 + 11 * np.arange(COUNT), 0.011),
        ("TimeTicks", 639_000_000_000_000_000 + 500_000 * np.arange(COUNT), 0.05),
        ("Time", list(map(dotnet, range(COUNT))), 1 / 12),
        ("DateTime", [f"20.12.2026 07:03:00.{k:02}0" for k in range(COUNT)], 0.01),
    ],
)
def test_clocks(read, name, cells, step):
    times = read(csv([name, *names("{a}{j}")], IMAGE, [cells])).times
    np.testing.assert_allclose(np.diff(times), step, atol=2e-5)


@pytest.mark.parametrize("header", [LANDMARK_COLUMNS, names("P{j}_{A}")])
def test_a_row_of_units(read, header):
    first, rest = csv(["t", *header], 2000 * RIGHT, [1000 * TIMES]).split("\n", 1)
    recording = read(f"{first}\nms,{','.join(['[mm]'] * 63)}\n{rest}")
    np.testing.assert_allclose(recording.points, 2 * RIGHT, atol=2e-6)
    np.testing.assert_allclose(recording.times, TIMES)


def test_arrays_of_poses_and_matrices(read):
    joints = as_sent("webxr", RIGHT)
    turns = np.broadcast_to([0.0, 0.6, 0.0, 0.8], (COUNT, 25, 4))
    matrices = np.tile(np.eye(4), (COUNT, 25, 1, 1))
    matrices[..., :3, 3] = joints
    for array in (
        np.dstack([joints, turns]),
        np.dstack([turns, joints]),
        matrices,
        matrices.swapaxes(-1, -2),
    ):
        recording = read(saved(np.savez_compressed, data=array, timestamps=TIMES, other=np.ones((COUNT, 7))))
        assert_hand(recording, RIGHT)
        np.testing.assert_allclose(recording.times, TIMES)


def test_ovr_skeletons_names(read):
    joints = {"WristRoot": 0, "ForearmStub": 0, "Thumb0": 0, "Pinky0": 0}
    for k, finger in enumerate(("Thumb", "Index", "Middle", "Ring", "Pinky")):
        joints |= {f"{finger}{end}": 1 + 4 * k + j for j, end in enumerate((1, 2, 3, "Tip"))}
    assert_hand(read(csv(names("Hand_{j}_Pos{A}", joints), RIGHT[:, list(joints.values())])), RIGHT)


@pytest.mark.parametrize(
    ("wrist", "thumb", "finger"),
    [
        (
            "Wrist",
            "Thumb{}: MetacarpalJoint ProximalJoint DistalJoint Tip",
            "Knuckle MiddleJoint DistalJoint Tip",
        ),
        ("wrist_r", "finger_thumb_{}: 0_r 1_r 2_r r_end", "_0_r _1_r _2_r _r_end"),
    ],
    ids=["MRTK", "SteamVR"],
)
def test_toolkits_names_in_unitys_axes(read, wrist, thumb, finger):
    pattern, ends = thumb.split(":")
    joints = [wrist, *map(pattern.format, ends.split())]
    joints += [name + end for name in ("Index", "Middle", "Ring", "Pinky") for end in finger.split()]
    assert_hand(read(csv(names("{j}_{a}", joints), RIGHT)), RIGHT)


@pytest.mark.parametrize(
    "order",
    [
        [0, 4, 3, 2, 1, 8, 7, 6, 5, 12, 11, 10, 9, 16, 15, 14, 13, 20, 19, 18, 17],
        [0, *range(5, 21), 1, 2, 3, 4],
        [0, 1, 5, 9, 13, 17, 2, 3, 4, 6, 7, 8, 10, 11, 12, 14, 15, 16, 18, 19, 20],
        [0, 17, 18, 19, 20, 13, 14, 15, 16, 9, 10, 11, 12, 5, 6, 7, 8, 1, 2, 3, 4],
    ],
    ids=["RHD", "MSRA", "FPHA", "pinky first"],
)
def test_data_sets_orders(read, order):
    assert_hand(read(csv(None, RIGHT[:, order])), RIGHT)


def test_a_duration_is_not_taken_for_the_clock(read):
    durations = np.random.default_rng(0).uniform(20, 25, COUNT)
    recording = read(csv(["inference_time_ms", "timestamp", *names("{a}{j}")], IMAGE, [durations, TIMES]))
    np.testing.assert_allclose(recording.times, TIMES)
    assert "not taken for the clock" in recording.notices[0]


def leap_frame(number, points):
    keys = ("mcpPosition", "pipPosition", "dipPosition", "btipPosition")
    fingers = [
        {"handId": 5, "type": k, **dict(zip(keys, points[1 + 4 * k :], strict=False))} for k in range(5)
    ]
    hands = [{"id": 5, "type": "right", "wrist": points[0]}]
    return {"timestamp": 20_000 * number, "hands": hands, "pointables": fingers[::-1]}


def test_leaps_frames_plain_and_packed(read):
    frames = [leap_frame(k, points) for k, points in enumerate(as_sent("leap", RIGHT).tolist())]
    lists = ("hands", "pointables")
    template = ["timestamp", *({key: [list(frames[0][key][0])]} for key in lists)]
    packed = [[f["timestamp"], *([list(item.values()) for item in f[key]] for key in lists)] for f in frames]
    greeting = '{"serviceVersion": "2.3", "version": 6}\n'
    for text in (
        json.dumps({"metadata": {}, "frames": frames}),
        json.dumps({"metadata": {}, "frames": [template, *packed]}),
        greeting + "\n".join(map(json.dumps, frames)),
    ):
        recording = read(text, rig_side="left")
        assert_hand(recording, RIGHT)
        np.testing.assert_allclose(np.diff(recording.times), 0.02)


def test_a_streamers_log_whose_pinky_starts_at_its_metacarpal(read):
    turn = Rotation.from_euler("xyz", [20, 50, -70], degrees=True)
    sent = with_metacarpals(RIGHT)[
        :, [0, 1, 2, 3, 4, 6, 7, 8, 9, 11, 12, 13, 14, 16, 17, 18, 19, 20, 21, 22, 23]
    ]
    text = "".join(
        csv(None, [[*frame[0], *turn.as_quat()]], [["Right wrist:"]], delimiter=", ")
        + csv(None, [turn.inv().apply(frame - frame[0])], [["Right landmarks:"]], delimiter=", ")
        for frame in sent
    )
    points = read(text).points
    np.testing.assert_allclose(points[:, :20], RIGHT[:, :20], atol=2e-6)
    assert np.linalg.norm(points[:, 20] - RIGHT[:, 20], axis=1).max() < 0.02


REFUSALS = {
    "no depth": csv(names("{a}{j}", axes="xy"), IMAGE[..., :2]),
    "but no depth": csv(None, IMAGE[..., :2] - IMAGE[:, :1, :2], [[0] * COUNT]),
    "x and y but": saved(np.save, IMAGE[..., :2]),
    "no z column beside 'y20'": csv(names("{a}{j}")[:-1], IMAGE.reshape(-1, 63)[:, :-1]),
    "name 20 points": csv(names("{a}{j}", range(20)), IMAGE[:, :20]),
    "the pinky has 3 named": csv(names("{j}.{a}", MEDIAPIPE_NAMES[:20]), IMAGE[:, :20]),
    "'x3' is there twice": IMAGE_LAYOUTS["x0"].replace("label", "x3"),
    "line 3, column 2 (x0): '#REF!'": re.sub(r"\nR,[^,]*", "\nR,#REF!", IMAGE_LAYOUTS["x0"], count=1),
    "line 3: 63 cells under a header of 64": re.sub(r"\nR,[^,]*", "\nR", IMAGE_LAYOUTS["x0"], count=1),
    "no numbers for pinky_4_z": re.sub(r",[^,\n]*\d\.[^,\n]*\n", ",\n", IMAGE_LAYOUTS["x0"]),
    "is not a number": re.sub(r"-([\d.e-]+)", r"(\1)", IMAGE_LAYOUTS["x0"]),
    "invariant culture": IMAGE_LAYOUTS["x0"].replace(".", ","),
    "no run of its 70 columns": csv(None, np.random.default_rng(0).random((COUNT, 70))),
    "no row holds a tracked hand": csv(names("{a}{j}"), 0 * IMAGE),
    "needs pickle": saved(np.save, np.array([IMAGE, None], object)),
    "a pickle": pickle.dumps(IMAGE),
    "no array of numbers could be read": IMAGE_LAYOUTS["npy"][:-100],
    "a damaged .npz": TWO_HANDS["npz"][:-100],
    "shape (24, 20, 3)": saved(np.save, IMAGE[:, :20]),
    "not JSON": IMAGE_LAYOUTS["json"][:-9],
}


@pytest.mark.parametrize("cause", REFUSALS)
def test_a_refusal_names_its_cause(read, cause):
    with pytest.raises(RecordingError, match=f"take.*{re.escape(cause)}"):
        read(REFUSALS[cause])


def test_a_hand_that_is_not_there_is_refused(read):
    with pytest.raises(RecordingError, match="no hand is labelled right, only left"):
        read(IMAGE_LAYOUTS["long"], hand="right")


SMALL = [
    csv(["t", "hand", *names("{a}{j}")], IMAGE[:3], [TIMES, ["Left"] * 3]),
    csv(None, IMAGE[:3]),
    "".join(TWO_HANDS["long"].splitlines(keepends=True)[:80]),
    json.dumps({"frames": [leap_frame(0, as_sent("leap", RIGHT)[0].tolist())]}),
    json.dumps(FRAMES[:2]),
    csv(None, RIGHT[:2], [["Left landmarks:"] * 2]),
]


@settings(max_examples=100)
@given(
    st.sampled_from(SMALL),
    st.lists(
        st.tuples(st.floats(0, 1), st.integers(0, 900), st.text(',;."\n -e1x[]{}', max_size=3)), max_size=3
    ),
)
def test_damage_gives_frames_or_a_recording_error(tmp_path_factory, text, edits):
    for share, length, insert in edits:
        at = int(share * len(text))
        text = text[:at] + insert + text[at + length :]
    path = tmp_path_factory.getbasetemp() / "damaged.csv"
    path.write_text(text, encoding="utf-8")
    try:
        recording = read_motion(path)
    except RecordingError as error:
        assert edits and "damaged.csv" in str(error)
    else:
        assert recording.points.shape == (len(recording.times), 21, 3)
        assert (np.diff(recording.times) >= 0).all()
