import numpy as np
import pytest

from handwire.errors import RecordingError
from handwire.hand.layout import ANGLE_NAMES
from handwire.recordings.atomic import replacing
from handwire.recordings.columns import GLOVE_INPUTS
from handwire.recordings.examples import read_examples
from handwire.recordings.poses import read_poses, write_poses

ANGLES = np.random.default_rng(0).uniform(-180, 180, (20, 45)).astype(np.float32)
PALMS = np.tile([0.1, -0.2, 0.3, 0.0, 0.6, 0.0, 0.8], (20, 1))
TIMES = np.arange(20) / 20
VALUES = np.random.default_rng(1).uniform(0, 1, (20, 4))


def save(tmp_path, names, *columns):
    path = tmp_path / "take.csv"
    np.savetxt(path, np.column_stack(columns), delimiter=",", header=",".join(names), comments="")
    return path


def test_written_poses_come_back_exactly(tmp_path):
    path = tmp_path / "new" / "poses.csv"
    write_poses(path, TIMES, PALMS, ANGLES)
    header = path.read_text().splitlines()[0]
    assert header.startswith("t,palm_x,palm_y,palm_z,palm_qx,palm_qy,palm_qz,palm_qw,Joint1Tx,Joint1Ty,")
    assert header.endswith(",Joint3Pz")
    poses = read_poses(path)
    np.testing.assert_array_equal(poses.angles.astype(np.float32), ANGLES)
    np.testing.assert_allclose(poses.palms, PALMS)
    np.testing.assert_allclose(poses.times, TIMES)


def test_angles_from_0_to_360_without_palm_or_time(tmp_path):
    poses = read_poses(save(tmp_path, ANGLE_NAMES, ANGLES.astype(float) % 360))
    np.testing.assert_allclose(poses.angles, ANGLES, atol=1e-9)
    np.testing.assert_array_equal(poses.palms[5], [0, 0, 0, 0, 0, 0, 1])
    np.testing.assert_allclose(poses.times, TIMES)


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [(0, np.nan, "line 4, column palm_x"), (6, 3.0, "line 4, columns palm_qx")],
)
def test_a_broken_pose_is_refused(tmp_path, column, value, message):
    palms = PALMS.copy()
    palms[2, column] = value
    write_poses(tmp_path / "poses.csv", TIMES, palms, ANGLES)
    with pytest.raises(RecordingError, match=message):
        read_poses(tmp_path / "poses.csv")


def test_a_failed_write_keeps_the_old_file(tmp_path):
    path = tmp_path / "poses.csv"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), replacing(path) as temporary:
        temporary.write_text("new")
        raise KeyboardInterrupt
    assert [(file, file.read_text()) for file in tmp_path.iterdir()] == [(path, "old")]


def test_wearts_inputs_take_the_order_of_the_wire(tmp_path):
    names = [name.lower() for name in GLOVE_INPUTS[::-1]]
    examples = read_examples(
        save(tmp_path, [*names, *ANGLE_NAMES], VALUES[:, ::-1], ANGLES.astype(float) % 360)
    )
    assert examples.inputs == GLOVE_INPUTS
    np.testing.assert_array_equal(examples.values, VALUES)
    np.testing.assert_allclose(examples.angles, ANGLES, atol=1e-9)


def test_any_columns_from_0_to_1_are_inputs(tmp_path):
    names = ["Frame", "t", "Flex (thumb)", "Flex (index)", *ANGLE_NAMES[:27]]
    path = save(tmp_path, names, np.arange(20), TIMES, VALUES[:, :2], ANGLES[:, :27])
    examples = read_examples(path)
    assert examples.inputs == ("Flex (thumb)", "Flex (index)")
    assert examples.angles.shape == (20, 27)
    assert "'Frame' is no input" in examples.notices[0]
    np.testing.assert_array_equal(read_examples(path, ["flex(index)"]).values, VALUES[:, 1:2])


def test_unusable_examples_are_dropped_and_a_wrong_scale_is_refused(tmp_path):
    values = VALUES.copy()
    values[3, 1], values[7, 1], values[9, 0] = np.nan, 255.0, 1.1
    examples = read_examples(save(tmp_path, [*GLOVE_INPUTS, *ANGLE_NAMES], values, ANGLES))
    np.testing.assert_array_equal(examples.values, np.delete(values, [3, 7], axis=0).clip(max=1.0))
    assert "line 5, column IndexClosure" in examples.notices[0]
    assert "clamped" in examples.notices[1]
    with pytest.raises(RecordingError, match="inputs run from 0 to 1"):
        read_examples(save(tmp_path, [*GLOVE_INPUTS, *ANGLE_NAMES], 4095 * VALUES, ANGLES))
