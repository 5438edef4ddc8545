"""A spreadsheet's summary rows, short rows and appended runs, which every reader of tables treats alike."""

import numpy as np
import pytest

from handwire import load_rig
from handwire.errors import RecordingError
from handwire.feeds.file import read_tracks
from handwire.hand.layout import ANGLE_NAMES
from handwire.hand.motion import landmark_motion
from handwire.recordings.columns import GLOVE_INPUTS, LANDMARK_COLUMNS
from handwire.recordings.examples import read_examples
from handwire.recordings.motion import read_glove, read_motion
from handwire.recordings.poses import read_poses
from handwire.recordings.tracked.conventions import Hints
from handwire_loadtest.motion import frames_for, read_landmarks
from handwire_loadtest.plan import Input, Load

ROWS = 8
RIG = load_rig()
VALUES = np.random.default_rng(0).uniform(0, 1, (ROWS, 4)).round(5)
ANGLES = np.random.default_rng(1).uniform(-90, 90, (ROWS, 45)).round(5)
POINTS = landmark_motion(RIG, np.arange(ROWS) / 4).reshape(ROWS, 63).round(5)
NUMBERED = [f"{axis}{joint}" for joint in range(21) for axis in "xyz"]


def loads(path):
    frames = frames_for(Load(recording=path, input=Input.GLOVE), RIG)
    return np.frombuffer(b"".join(frames[: len(frames) // 2 + 1]), "<f4")


READERS = {
    "glove": (GLOVE_INPUTS, VALUES, lambda path: read_motion(path).values),
    "landmarks": (LANDMARK_COLUMNS, POINTS, lambda path: read_motion(path).points),
    "a tracker's": (NUMBERED, POINTS, lambda path: read_landmarks(path).points),
    "poses": (ANGLE_NAMES, ANGLES, lambda path: read_poses(path).angles),
    "training": (
        GLOVE_INPUTS + ANGLE_NAMES,
        np.hstack([VALUES, ANGLES]),
        lambda path: np.hstack([(examples := read_examples(path)).values, examples.angles]),
    ),
    "feed": (GLOVE_INPUTS, VALUES, lambda path: read_tracks(path, Hints())[0].values),
    "load test": (GLOVE_INPUTS, VALUES, loads),
}


def lines_of(names, numbers, before=(), after=()):
    """`before` and `after` are a further column's name and cells."""
    rows = [list(names), *(list(map(str, row)) for row in numbers.tolist())]
    return [",".join([*before[k : k + 1], *row, *after[k : k + 1]]) + "\n" for k, row in enumerate(rows)]


def assert_reads(tmp_path, reader, lines, expected):
    (tmp_path / "take.csv").write_text("".join(lines), encoding="utf-8")
    found = np.reshape(READERS[reader][2](tmp_path / "take.csv"), (-1, expected.shape[1]))
    np.testing.assert_allclose(found, expected, atol=1e-6)


FRAMES, POSES = ["Frame", *map(str, range(ROWS))], ["pose", *["fist", "open"] * (ROWS // 2)]


@pytest.mark.parametrize("reader", READERS)
@pytest.mark.parametrize(
    ("before", "after"),
    [
        ([*FRAMES, "Total"], []),
        ([*POSES, "Average"], []),
        ([*FRAMES, "Średnia"], []),
        ([*POSES, "Min", "Max"], []),
        ([*FRAMES, ""], [*POSES, "Grand Total"]),
    ],
    ids=["among numbers", "among labels", "in any language", "several", "in the last column"],
)
def test_a_summary_at_the_end_is_no_frame(tmp_path, reader, before, after):
    names, numbers, _ = READERS[reader]
    summaries = np.tile(numbers.mean(axis=0), (len(before) - ROWS - 1, 1))
    assert_reads(tmp_path, reader, lines_of(names, np.vstack([numbers, summaries]), before, after), numbers)


@pytest.mark.parametrize("reader", ["glove", "a tracker's"])
def test_subtotals_and_the_summary_of_an_earlier_run_are_no_frames(tmp_path, reader):
    names, numbers, _ = READERS[reader]
    labels = ["pose", "fist", "fist", "Subtotal", "open", "open", "open", "Mean", "Median"]
    assert_reads(tmp_path, reader, 2 * lines_of(names, numbers, labels), numbers[2 * [0, 1, 3, 4, 5]])


@pytest.mark.parametrize("reader", ["glove", "a tracker's"])
@pytest.mark.parametrize("words", [("min", "max"), ("sum", "mean")])
def test_the_same_words_as_labels_of_many_rows_are_frames(tmp_path, reader, words):
    names, numbers, _ = READERS[reader]
    assert_reads(tmp_path, reader, lines_of(names, numbers, ["phase", *np.repeat(words, ROWS // 2)]), numbers)


def test_a_summary_that_is_left_out_is_reported(tmp_path):
    (tmp_path / "take.csv").write_text("".join(lines_of(GLOVE_INPUTS, VALUES, [*FRAMES[:-1], "Total"])))
    assert "passed over 1 line(s) of text, from line 9" in read_glove(tmp_path / "take.csv").notices[0]


@pytest.mark.parametrize("reader", ["glove", "landmarks", "a tracker's"])
def test_a_row_of_only_a_number_is_lost_tracking_and_other_short_rows_are_refused(tmp_path, reader):
    names, numbers, _ = READERS[reader]
    lines = lines_of(names, numbers, FRAMES)
    lost = np.where(np.arange(ROWS)[:, None] == 2, np.nan, numbers)
    assert_reads(tmp_path, reader, [*lines[:3], "2\n", *lines[4:]], lost)
    with pytest.raises(RecordingError, match="line 4: 3 cells under a header of"):
        assert_reads(tmp_path, reader, [*lines[:3], "2,0.1,0.2\n", *lines[4:]], lost)


@pytest.mark.parametrize("reader", ["glove", "a tracker's"])
def test_a_note_may_have_line_breaks_and_a_run_may_follow_a_crash(tmp_path, reader):
    names, numbers, _ = READERS[reader]
    lines = lines_of(names, numbers, after=["note", *['"one,\ntwo"'] * ROWS])
    assert_reads(tmp_path, reader, [*lines, lines[1][:12], *lines], np.vstack([numbers, numbers]))


def test_an_appended_run_has_its_own_units_and_its_own_place_for_the_hand(tmp_path):
    first = lines_of(LANDMARK_COLUMNS, POINTS, before=["hand", *["left"] * ROWS])
    in_mm = [f"{name} (mm)" for name in LANDMARK_COLUMNS]
    second = lines_of(in_mm, 1000 * POINTS, after=["hand", *["right", "left"] * (ROWS // 2)])
    assert_reads(tmp_path, "landmarks", first + second, np.vstack([POINTS, POINTS[1::2]]))


def test_a_hand_column_that_is_empty_for_long_still_tells_the_hands_apart(tmp_path):
    header, *rows = lines_of(GLOVE_INPUTS, VALUES, ["hand", *["right", "left"] * (ROWS // 2)])
    assert_reads(tmp_path, "glove", [header, *[",0,0,0,0\n"] * 5000, *rows], VALUES[1::2])
