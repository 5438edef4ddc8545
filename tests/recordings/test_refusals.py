import re

import pytest

from handwire.errors import RecordingError
from handwire.recordings.motion import read_motion

HEADER = "t,ThumbClosure,IndexClosure,MiddleClosure,ThumbAbduction\n"
ROW = "0.5,0.1,0.2,0.3,0.4\n"
EUROPEAN = (HEADER + 2 * ROW).replace(",", ";").replace(".", ",")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "the file is empty"),
        ("PK\x03\x04", "a workbook"),
        (HEADER, "no complete rows"),
        (3 * ROW, "line 1: no header"),
        (ROW + HEADER + ROW, "line 1: a row of numbers stands above the header in line 2"),
        ("t,a,b\n1,2,3\n", "no glove columns"),
        (HEADER.replace(",ThumbAbduction", "") + "0,0,0,0\n", "line 1: no column ThumbAbduction"),
        (HEADER + ROW + "t,ThumbClosure,IndexClosure\n1,0,0\n", "line 3: no column MiddleClosure"),
        (HEADER.replace("t,", "index closure,") + ROW, "columns 1 and 3 are both IndexClosure"),
        (HEADER.replace("t,", "t (frames),") + ROW, "column 1: 't (frames)' has an unknown unit"),
        (HEADER + ROW + "0.6,0.1,abc,0.3,0.4\n", "line 3, column 3 (IndexClosure): 'abc' is not a number"),
        (HEADER + "0.6,0.1,1_0,0.3,0.4\n", "'1_0' is not a number"),
        (HEADER + "#REF!,0.1,0.2,0.3,0.4\n", "'#REF!' is not a number"),
        (HEADER + "6/7/25 14:03,0.1,0.2,0.3,0.4\n", "is not a time"),
        (
            HEADER + "0.6,0.1,0.3\n" + ROW,
            "line 2: 3 cells under a header of 5; the row ends before column 'Mid",
        ),
        (HEADER + ROW.strip() + ",7\n", "line 2: 6 cells under a header of 5; column 6 has no name"),
        (HEADER + ROW.replace(".", ","), "line 2: 10 cells under a header of 5. If the numbers have decimal"),
        (HEADER + '0.5,0.1,0.2,0.3,"0.4\n' + 2 * ROW, "line 2: a quote is opened and never closed"),
        (HEADER + 3 * "0.5,0.1,,0.3,0.4\n", "column IndexClosure has no numbers"),
        (EUROPEAN + "1.234;0,1;0,2;0,3;0,4\n", "line 4, column 1 (t): '1.234' is ambiguous"),
        (
            EUROPEAN + "0,7;2.627.451;0,2;0,3;0,4\n",
            "line 4, column 2 (ThumbClosure): '2.627.451' has thousands",
        ),
        (HEADER + ROW + 200_000 * "1" + "\n", "line 3: over 100000 characters"),
    ],
    ids=lambda value: value[-30:],
)
def test_the_message_gives_the_place_and_the_cause(tmp_path, content, message):
    path = tmp_path / "take.csv"
    path.write_text(content)
    with pytest.raises(RecordingError, match=f"^{re.escape(str(path))}.*{re.escape(message)}"):
        read_motion(path)


def test_a_missing_file_and_a_folder_are_named(tmp_path):
    for path in (tmp_path / "absent.csv", tmp_path):
        with pytest.raises(RecordingError, match=re.escape(str(path))):
            read_motion(path)
