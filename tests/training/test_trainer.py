import numpy as np
import pytest
import torch

from handwire import Retargeter
from handwire.errors import ModelError
from handwire.geometry.rotations import rotation_error
from handwire.hand.rig_files import load_rig
from handwire.recordings.motion import read_glove
from handwire.solvers.neural.bundle import load_model
from handwire.training import trainer
from handwire.training.export import to_onnx
from handwire.training.losses import pca_loss, range_constraint
from handwire.training.networks import build_network
from handwire.training.recipe import make_recipe
from handwire.training.trainer import train_bundle
from tests.training.gloves import record, true_angles

RIG = load_rig()


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    return record(tmp_path_factory.mktemp("data") / "take.csv")


def served_error(folder, values):
    hand = Retargeter(model=folder)
    return rotation_error([hand.glove(row).angles for row in values], true_angles(RIG, values)).mean()


def files_in(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"pca": 15},
        {"encoding": "sincos", "loss": "plain"},
        {"network": "fcnn"},
        {"network": "fcnn", "encoding": "raw"},
        {"network": "fcnn", "pca": 10},
        {"network": "fcnn", "loss": "pca", "loss_size": 45},
        {"network": "fcnn", "loss": "latent", "loss_size": 30},
        {"network": "fcnn", "loss": "latent", "loss_size": 10, "constraint": True},
        {"network": "transformer"},
        {"network": "transformer", "pca": 15},
        {"network": "transformer", "encoding": "joint", "synergy": True},
    ],
    ids=lambda options: "-".join(map(str, options.values())) or "default",
)
def test_the_loss_falls_and_the_bundle_serves(tmp_path, recording, options):
    recipe = make_recipe(
        epochs=5 if options.get("network") == "transformer" else 8, batch_size=40, validation=0, **options
    )
    epochs = []
    trained = train_bundle([recording], tmp_path / "model", recipe, progress=lambda *row: epochs.append(row))
    losses = [loss for label, _, _, loss in epochs if label == "network"]
    assert losses[-1] < 0.6 * losses[0]
    values = read_glove(recording).values
    error = served_error(tmp_path / "model", values)
    assert error == pytest.approx(trained.manifest.error.mean_degrees, abs=0.01)
    # Raw angles jump, and the other losses leave most of a pose free: the report's own complaints.
    if recipe.encoding != "raw" and recipe.loss in ("robust", "plain"):
        unlearnt = rotation_error(true_angles(RIG, np.full((1, 4), 0.5)), true_angles(RIG, values)).mean()
        assert error < 0.75 * unlearnt


def test_the_default_closes_a_finger_alone_that_was_mostly_recorded_with_another(tmp_path, monkeypatch):
    values = np.random.default_rng(0).uniform(0, 1, (1000, 4))
    values[10:, 2] = values[10:, 1]
    recording, apart = (
        record(tmp_path / "take.csv", values=values),
        np.array([[0, 1, 0, 0.5], [0, 0, 1, 0.5]]),
    )
    train_bundle([recording], tmp_path / "default", make_recipe(epochs=150))
    monkeypatch.setattr(trainer, "rarity", lambda values: None)
    monkeypatch.setattr(trainer, "IndependencePrior", lambda *_: None)
    train_bundle([recording], tmp_path / "bare", make_recipe(epochs=150))
    assert served_error(tmp_path / "default", apart) < 0.6 * served_error(tmp_path / "bare", apart)


def test_the_seed_decides_the_weights_and_the_recipe_repeats_them(tmp_path, recording):
    def digest(name, recipe):
        return train_bundle([recording], tmp_path / name, recipe).manifest.sha256

    first = digest("first", make_recipe(epochs=2, seed=5))
    assert digest("again", make_recipe(tmp_path / "first")) == first
    assert digest("other", make_recipe(tmp_path / "first", seed=6)) != first


def test_scaling_is_fitted_on_training_rows_only(tmp_path, recording):
    fist = record(tmp_path / "fist.csv", values=np.ones((400, 4)))
    recipe = make_recipe(epochs=1, validation=0, pca=10)
    alone = train_bundle([recording], tmp_path / "alone", recipe).manifest
    beside = train_bundle([recording], tmp_path / "beside", recipe, holdout=[fist]).manifest
    assert (beside.output, beside.sha256) == (alone.output, alone.sha256)
    assert beside.error.on == "fist.csv, held out"


def test_a_wrong_export_is_caught_and_the_old_bundle_stays(tmp_path, recording, monkeypatch):
    train_bundle([recording], tmp_path, make_recipe(epochs=1))
    (tmp_path / "notes.txt").write_text("mine")
    before = files_in(tmp_path)
    with monkeypatch.context() as patch:
        patch.setattr(trainer, "to_onnx", lambda _, *sizes: to_onnx(build_network("compact", *sizes), *sizes))
        with pytest.raises(ModelError, match="differs from torch"):
            train_bundle([recording], tmp_path, make_recipe(epochs=2))
    assert files_in(tmp_path) == before
    train_bundle([recording], tmp_path, make_recipe(epochs=2))
    assert load_model(tmp_path).manifest.training["epochs"] == 2
    assert files_in(tmp_path).keys() == before.keys()


def test_another_programs_manifest_is_not_overwritten(tmp_path, recording):
    (tmp_path / "manifest.json").write_text('{"dependencies": {}}')
    with pytest.raises(ModelError, match="not a Handwire model's"):
        train_bundle([recording], tmp_path, make_recipe(epochs=1))
    assert files_in(tmp_path) == {"manifest.json": b'{"dependencies": {}}'}


def test_divergence_is_reported_and_leaves_nothing(tmp_path, recording):
    with pytest.raises(ModelError, match="diverged"):
        train_bundle([recording], tmp_path / "model", make_recipe(epochs=3, learning_rate=1e20))
    assert not files_in(tmp_path)


def test_the_reports_loss_terms():
    targets = torch.tensor([[-2.0, 0.0], [2.0, 0.0], [0.0, 0.5], [0.0, -0.5]])
    assert range_constraint(targets)(torch.tensor([[5.0, -1.5], [0.0, 0.0]])) == (9.0 + 1.0) / 4
    assert pca_loss(targets, 1)(torch.tensor([[3.0, 100.0]]), torch.zeros(1, 2)) == pytest.approx(9.0)
