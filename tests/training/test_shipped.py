import itertools

import numpy as np
import pytest
import torch

from handwire.geometry.rotations import rotation_error
from handwire.hand.anatomy import anatomy_of
from handwire.recordings.columns import GLOVE_INPUTS
from handwire.recordings.examples import read_examples
from handwire.solvers.neural.bundle import CARD_FILE, DEFAULT_MODEL, load_model, shipped_models
from handwire.training.encoding import joint_angles
from handwire.training.recipe import make_recipe
from handwire.training.scoring import predict, score
from handwire.training.trainer import train_bundle
from handwire_loadtest.benchmarks.contenders.restore import restore_network
from tests.shared_data import shared_file

STEPS = 6
CUBE = np.array(list(itertools.product(np.linspace(0, 1, STEPS), repeat=4)))


@pytest.mark.parametrize("name", [DEFAULT_MODEL, "F-62", "T-62"])
def test_a_shipped_model_has_its_recipe_and_credits_the_data(name):
    model = load_model(name)
    assert (model.name, model.inputs) == (name, GLOVE_INPUTS)
    own = make_recipe(model.folder / "recipe.json")
    assert own == make_recipe(**model.manifest.training["recipe"])
    assert own.credit and make_recipe(name) == own.model_copy(update={"description": "", "credit": ""})
    card = (shipped_models()[name] / CARD_FILE).read_text("utf-8")
    assert "Primiceri" in card and "states no licence" in card


@pytest.mark.parametrize("name", ["F-62", "T-62"])
def test_the_reports_networks_come_back_in_torch(name):
    model = load_model(name)
    served = model.bind()
    served.input[:] = values = [0.2, 0.9, 0.4, 0.6]
    served.run()
    with torch.no_grad():
        np.testing.assert_allclose(
            restore_network(model)(torch.tensor([values]))[0], served.output, atol=1e-4
        )


def test_the_default_is_plausible_over_the_whole_cube():
    model = load_model()
    angles, _ = predict(model, model.rig, CUBE)
    assert (
        rotation_error(
            predict(model, model.rig, np.array([[0, 0, 0, 0.442]]))[0][0], model.rig.rest_angles
        ).max()
        < 0.3
    )
    own = joint_angles(model.rig, angles).reshape(*4 * [STEPS], 5, 3, 3)
    flexion = np.degrees(anatomy_of(model.rig).rest_flexion).reshape(5, 3) + own[..., 0]
    assert flexion[..., 1:, :].min() > -15 and flexion.max() < 115
    for finger, closure in enumerate((0, 1, 2, 2, 2)):
        bend = own[..., finger, 1:, 0]
        assert (np.diff(bend, axis=closure) > 3.0).all(), "each step of its closure bends a finger further"
        for other in {0, 1, 2, 3} - {closure}:
            assert np.ptp(bend, axis=other).max() < 1.0, "and no other input does"
    assert abs(np.diff(own[..., 0, 0, :], axis=3)).max() < 30, "the thumb swings without a jump"


@pytest.mark.parametrize("name", ["recording_a.csv", "recording_b.csv", "as-logged/five_fingers.csv"])
def test_the_default_beats_the_reports_best_on_real_rows(name):
    rows = read_examples(shared_file(f"glove/{name}"))
    every = slice(None, None, 1 + len(rows.values) // 2000)
    default, transformer = (
        score(model, model.rig, rows.values[every], rows.angles[every]).summary()
        for model in map(load_model, (DEFAULT_MODEL, "T-62"))
    )
    assert default["mean_degrees"] < transformer["mean_degrees"]
    if name.startswith("recording"):
        assert default["mean_degrees"] <= 0.5 and default["p99_degrees"] <= 7.0


def test_a_sixth_of_the_default_training_on_one_recording_carries_over_to_the_other(tmp_path):
    first, second = (shared_file(f"glove/recording_{name}.csv") for name in "ab")
    trained = train_bundle([first], tmp_path, make_recipe(epochs=45), holdout=[second])
    assert trained.manifest.error.mean_degrees <= 0.65
