"""The delay between a recording's glove values and its poses."""

import numpy as np
import pytest

from handwire.errors import ModelError, RecordingError
from handwire.hand.layout import ANGLE_NAMES
from handwire.hand.rig_files import load_rig
from handwire.recordings.columns import GLOVE_INPUTS
from handwire.recordings.examples import read_examples
from handwire.training.evaluation import evaluate_models
from handwire.training.lag import find_lag, remove_lag
from handwire.training.recipe import make_recipe
from tests.shared_data import shared_file
from tests.training.gloves import true_angles


def motion(times):
    waves = np.sin(np.outer(times, [2.1, 3.3, 4.3, 2.7])) + np.sin(np.outer(times, [0.7, 1.1, 0.5, 1.3]) + 1)
    return 0.5 + 0.25 * waves


def take(path, lag, rate=20, rows=600, noise=0.0):
    """Rows on a frame clock's uneven times, with a tracking gap, whose poses come `lag` seconds late."""
    random = np.random.default_rng(0)
    times = np.arange(rows) / rate + random.uniform(0, 0.2 / rate, rows)
    times[rows // 2 :] += 1.7
    angles = true_angles(load_rig(), motion(times - lag)) + random.normal(0, 100 * noise, (rows, 45))
    values = (motion(times) + random.normal(0, noise, (rows, 4))).clip(0, 1)
    if noise:
        angles[::40] = angles[0]
    header = ",".join(["TimeStamp", *ANGLE_NAMES, *GLOVE_INPUTS])
    np.savetxt(path, np.c_[times, angles, values], "%.6f", ",", header=header, comments="")
    return path


@pytest.mark.parametrize(
    ("lag", "rate"), [(0.06, 20), (-0.06, 20), (0.025, 20), (0.3, 20), (0.06, 72), (0, 20)]
)
def test_the_lag_is_found_through_noise_and_glitches(tmp_path, lag, rate):
    examples = read_examples(take(tmp_path / "take.csv", lag, rate, noise=0.01))
    assert find_lag(examples.times, examples.values, examples.angles) == pytest.approx(
        lag, abs=0.003 * (lag != 0)
    )


@pytest.mark.parametrize("option", ["auto", 60])
def test_each_pose_gets_its_own_values_and_none_from_across_a_gap(tmp_path, option):
    notices = []
    aligned = remove_lag(read_examples(take(tmp_path / "take.csv", 0.06)), option, notices.append)
    assert len(aligned.values) == len(aligned.angles) == 596
    np.testing.assert_allclose(aligned.values, motion(aligned.times - 0.06), atol=0.004)
    assert "60 ms after the glove values; that lag was removed" in notices[0]


def test_what_shows_no_lag_is_left_alone(tmp_path):
    notices = []
    short = read_examples(take(tmp_path / "short.csv", 0.06, rows=50))
    lagging = read_examples(take(tmp_path / "take.csv", 0.06))
    assert remove_lag(short, "auto", notices.append) is short
    assert remove_lag(lagging, 0, notices.append) is lagging
    assert find_lag(lagging.times, 0 * lagging.values, lagging.angles) == 0
    assert find_lag(lagging.times, lagging.values, 0 * lagging.angles) == 0
    assert notices == []


def test_a_lag_that_is_too_long_is_explained(tmp_path):
    notices, examples = [], read_examples(take(tmp_path / "take.csv", 0.5))
    assert remove_lag(examples, "auto", notices.append) is examples
    assert "over 0.4 s apart, and were left so; to train on it, give --lag" in notices[0]
    with pytest.raises(RecordingError, match="9000 ms leaves no rows"):
        remove_lag(read_examples(take(tmp_path / "short.csv", 0, rows=50)), 9000, print)
    assert make_recipe(lag="-60").lag == -60
    with pytest.raises(ModelError, match="option lag: give auto, or milliseconds"):
        make_recipe(lag="60ms")


def test_the_real_recording_has_no_lag_until_it_is_given_one():
    examples = read_examples(shared_file("glove/as-logged/three_fingers.csv"))
    times = np.arange(len(examples.values)) / 20
    early = np.transpose([np.interp(times + 0.06, times, column) for column in examples.values.T])
    assert find_lag(times, examples.values, examples.angles) == 0
    assert find_lag(times, early, examples.angles) == pytest.approx(0.06, abs=0.005)


def test_a_lagging_take_trains_and_scores_as_well_as_one_without(tmp_path):
    pytest.importorskip("torch")
    from handwire.training.trainer import train_bundle

    prompt, late = (take(tmp_path / f"{lag}.csv", lag) for lag in (0, 0.06))
    models = [
        train_bundle([path], tmp_path / f"model{k}", make_recipe(epochs=100, lag=lag))
        for k, (path, lag) in enumerate([(prompt, "auto"), (late, "auto"), (late, 0)])
    ]
    without, removed, kept = (model.manifest.error.mean_degrees for model in models)
    assert removed < 1.2 * without and kept > 2 * without
    [on_prompt], [on_late] = (
        evaluate_models(models[:1], [path], None, print).scores for path in (prompt, late)
    )
    assert on_late.summary()["mean_degrees"] < 1.2 * on_prompt.summary()["mean_degrees"]
