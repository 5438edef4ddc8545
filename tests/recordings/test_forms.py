"""Files as people save them: each form must give the numbers of the plain file."""

import re
import tracemalloc

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from handwire.errors import RecordingError
from handwire.hand.layout import ANGLE_NAMES
from handwire.recordings.columns import GLOVE_INPUTS, LANDMARK_COLUMNS
from handwire.recordings.examples import read_examples
from handwire.recordings.motion import GloveRecording, LandmarkRecording, read_glove, read_motion
from tests.shared_data import TRACKED, shared_file

ROWS = 8
TIMES = 3.0 + np.arange(ROWS) / 16


class Sample:
    def __init__(self, names, low, high):
        self.values = np.random.default_rng(0).uniform(low, high, (ROWS, len(names))).round(5)
        rows = [[f"{number:.5f}" for number in row] for row in np.column_stack([TIMES, self.values])]
        self.lines = [",".join(cells) for cells in [["t", *names], *rows]]
        self.text = "\n".join(self.lines) + "\n"


@pytest.fixture(params=["glove", "landmarks"])
def sample(request):
    return Sample(GLOVE_INPUTS, 0, 1) if request.param == "glove" else Sample(LANDMARK_COLUMNS, -0.2, 0.2)


def read(tmp_path, content):
    path = tmp_path / "take.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    recording = read_motion(path)
    values = recording.values if isinstance(recording, GloveRecording) else recording.points.reshape(-1, 63)
    return recording.times, values, " | ".join(recording.notices)


def each_line(change):
    return lambda text: "".join(change(line) + "\n" for line in text.splitlines())


def with_column(name, cell):
    return lambda text: each_line(lambda line: f"{line},{name if line[0] == 't' else cell}")(text)


def european(delimiter):
    return lambda text: text.replace(",", delimiter).replace(".", ",")


SILENT_FORMS = {
    "plain": lambda text: text,
    "utf-8 mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 big-endian, no mark": lambda text: text.encode("utf-16-be"),
    "windows-1252": lambda text: with_column("Größe", "mäßig")(text).encode("cp1252"),
    "shift-jis": lambda text: with_column("備考", "表示")(text).encode("cp932"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "doubled cr": lambda text: text.replace("\n", "\r\r\n"),
    "no last line break": str.rstrip,
    "semicolons": lambda text: text.replace(",", ";"),
    "semicolons, decimal commas": european(";"),
    "tabs, decimal commas": european("\t"),
    "quoted decimal commas": each_line(
        lambda line: ",".join(f'"{c.replace(".", ",")}"' for c in line.split(","))
    ),
    "spaces alone": lambda text: text.replace(",", "  "),
    "upper case": str.upper,
    "padding": lambda text: text.replace(",", " , "),
    "spaces in names": lambda text: text.replace("Closure", " closure").replace("_", " "),
    "reversed columns": each_line(lambda line: ",".join(line.split(",")[::-1])),
    "trailing delimiters": each_line(lambda line: line + ",,"),
    "leading delimiter": each_line(lambda line: "," + line),
    "blank rows": lambda text: "\n" + text.replace("\n", "\n\n,,,,\n \n"),
    "numpy's header": lambda text: "# " + text,
    "notes": with_column("note", '"a, b\n""c"""'),
    "unicode minus": lambda text: text.replace("-", "\u2212"),
    "zeros after a power cut": lambda text: text + 500 * "\0",
}


@pytest.mark.parametrize("form", SILENT_FORMS)
def test_a_form_reads_as_the_plain_file(tmp_path, sample, form):
    times, values, notices = read(tmp_path, SILENT_FORMS[form](sample.text))
    np.testing.assert_array_equal(values, sample.values)
    np.testing.assert_array_equal(times, TIMES)
    assert not notices


@pytest.mark.parametrize(
    "title", ["Take 3, left hand", "sep=,", "Time,14:02\nRate,20", '"unclosed', "ThumbClosure test", "2025"]
)
def test_a_title_is_passed_over(tmp_path, sample, title):
    _, values, notices = read(tmp_path, f"{title}\n\n{sample.text}End of log\n")
    np.testing.assert_array_equal(values, sample.values)
    assert "of text, from line 1" in notices


@pytest.mark.parametrize("form", ["plain", "reversed columns", "semicolons, decimal commas", "upper case"])
@pytest.mark.parametrize("between", ["", "\ufeff", "\nTake 2\n"])
def test_appended_runs_each_follow_their_own_header(tmp_path, sample, form, between):
    times, values, notices = read(tmp_path, sample.text + between + SILENT_FORMS[form](sample.text))
    np.testing.assert_array_equal(values, np.vstack([sample.values, sample.values]))
    np.testing.assert_allclose(times, 3.0 + np.arange(2 * ROWS) / 16)
    assert "the time goes back" in notices


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_last_line_cut_at_any_byte_is_dropped(tmp_path, encoding):
    sample = Sample(GLOVE_INPUTS, 0, 1)
    whole = re.sub(r"\d\n", "0\n", sample.text).rstrip().encode(encoding)
    size = 1 if encoding == "utf-8" else 2
    for lost in range(1, size * (len(sample.lines[-1]) - 1)):
        _, values, notices = read(tmp_path, whole[:-lost])
        assert len(values) == ROWS - 1
        assert "line 9: cut short" in notices


def test_a_last_number_that_may_be_whole_is_kept_with_a_notice(tmp_path):
    rows = "0,0,0,0.2627451\n0,0,0,0.05882353\n0,0,0,0.254902\n0,0,0,0.2"
    _, values, notices = read(tmp_path, f"{','.join(GLOVE_INPUTS)}\n{rows}")
    assert values[-1, 3] == 0.2
    assert "may be cut short" in notices


@pytest.mark.parametrize("line_break", ["", "\n"])
def test_a_run_appended_after_a_crash(tmp_path, sample, line_break):
    _, values, notices = read(tmp_path, sample.text[:-14] + line_break + sample.text)
    np.testing.assert_array_equal(values, np.vstack([sample.values[:-1], sample.values]))
    assert "line 9: cut short" in notices


@pytest.mark.parametrize("cell", ["NaN", "", "n/a", "0"])
@pytest.mark.parametrize("time", [str(TIMES[2]), None])
def test_a_tracking_loss_keeps_its_row(tmp_path, sample, cell, time):
    sample.lines[3] = ",".join([time or cell or "NaN"] + [cell] * sample.values.shape[1])
    times, values, _ = read(tmp_path, "\n".join(sample.lines) + "\n")
    sample.values[2] = 0.0 if cell == "0" else np.nan
    np.testing.assert_array_equal(values, sample.values)
    np.testing.assert_array_equal(times, TIMES)


@pytest.mark.parametrize(
    ("name", "cells", "expected", "notice"),
    [
        ("Frame", ["7", "8", "9"], [0.0, 0.05, 0.1], ""),
        ("TimeStamp", ["1", "1.5", "2"], [1.0, 1.5, 2.0], ""),
        ("Time [ms]", ["1000", "1020", "1040"], [1.0, 1.02, 1.04], ""),
        ("t_ms", ["1000", "1020", "1040"], [1.0, 1.02, 1.04], ""),
        ("time", ["00:59.9", "01:00.0", "0:01:00.1"], [59.9, 60.0, 60.1], ""),
        ("t", [f"1970-01-01T00:01:0{s}Z" for s in ("0", "0.5", "1")], [60.0, 60.5, 61.0], ""),
        ("t", ["0", "50", "100"], [0.0, 50.0, 100.0], "milliseconds"),
        ("t", ["1", "", "2"], [1.0, 1.5, 2.0], "no time"),
        ("t", ["0", "0", "0"], [0.0, 0.05, 0.1], "does not run"),
    ],
)
def test_clocks(tmp_path, name, cells, expected, notice):
    rows = "".join(f"{cell},0,0,0,1\n" for cell in cells)
    times, _, notices = read(tmp_path, f"{name},{','.join(GLOVE_INPUTS)}\n{rows}")
    np.testing.assert_allclose(times, expected)
    assert notice in notices if notice else not notices


def test_landmark_units_are_converted_or_questioned(tmp_path):
    sample = Sample(LANDMARK_COLUMNS, -200, 200)
    assert "the palm is" in read(tmp_path, sample.text)[2]
    _, values, notices = read(tmp_path, re.sub("(_[xyz])", r"\1 (mm)", sample.text))
    np.testing.assert_allclose(values, sample.values / 1000)
    assert not notices


@settings(max_examples=150)
@example(edits=[])
@given(
    edits=st.lists(
        st.tuples(st.integers(0, 400), st.integers(0, 9), st.text(',;."\n\r\0 -eé1t#', max_size=3)),
        max_size=4,
    )
)
def test_damage_gives_rows_or_a_recording_error(tmp_path_factory, edits):
    text = Sample(GLOVE_INPUTS, 0, 1).text
    for at, length, insert in edits:
        text = text[:at] + insert + text[at + length :]
    try:
        times, values, _ = read(tmp_path_factory.getbasetemp(), text)
    except RecordingError as error:
        assert edits and "take.csv" in str(error)
    else:
        assert values.shape == (len(times), 4)
        assert (np.diff(times) >= 0).all()


def test_memory_is_a_small_multiple_of_the_file(tmp_path):
    header, *rows = Sample(LANDMARK_COLUMNS, -0.2, 0.2).lines
    size = (tmp_path / "long.csv").write_text("\n".join([header, *rows * 400, ""]))
    tracemalloc.start()
    count, peak = len(read_motion(tmp_path / "long.csv").points), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert count == ROWS * 400 and peak < 3.5 * size


@pytest.mark.parametrize("name", TRACKED)
def test_real_landmarks_match_numpy(name):
    path = shared_file(f"tracked/{name}.csv")
    recording, expected = read_motion(path), np.loadtxt(path, delimiter=",", skiprows=1)
    assert isinstance(recording, LandmarkRecording)
    np.testing.assert_array_equal(
        np.column_stack([recording.times, recording.points.reshape(-1, 63)]), expected
    )


def test_the_glove_files_as_logged():
    for name in ("five_fingers", "three_fingers"):
        path = shared_file(f"glove/as-logged/{name}.csv")
        np.testing.assert_array_equal(
            read_glove(path).values, np.loadtxt(path, delimiter=",", skiprows=1)[:, -4:]
        )
    older = shared_file("glove/as-logged/three_fingers_no_abduction.csv")
    assert read_glove(older, GLOVE_INPUTS[:3]).values.shape == (300, 3)
    with pytest.raises(RecordingError, match="no column ThumbAbduction"):
        read_motion(older)


def test_training_takes_a_row_of_units_and_dotnet_dates(tmp_path):
    rows = [
        ["Time", *GLOVE_INPUTS, *ANGLE_NAMES],
        ["", *["%"] * 4, *["rad"] * 45],
        *([f"6/7/2025 1:00:0{second} PM", *["50"] * 4, *["1"] * 45] for second in (1, 2)),
    ]
    (tmp_path / "take.csv").write_text("".join(",".join(row) + "\n" for row in rows))
    examples = read_examples(tmp_path / "take.csv")
    assert (examples.values.tolist(), examples.times.tolist()) == ([[0.5] * 4] * 2, [46801, 46802])
    np.testing.assert_allclose(examples.angles, np.degrees(1))
