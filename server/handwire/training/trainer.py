"""Training a bundle from recordings and a recipe, and then loading, checking and scoring it."""

import hashlib
import json
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import torch
from torch import Tensor, nn

from handwire.hand.rig_files import RigSource, bundled_rigs
from handwire.solvers.neural.bundle import CARD_FILE, MANIFEST_FILE, NETWORK_FILE, Model, load_model
from handwire.solvers.neural.manifest import MeasuredError, parse_manifest
from handwire.training.card import model_card
from handwire.training.dataset import Dataset, Notify, load_dataset
from handwire.training.encoding import Encoding
from handwire.training.export import check_export, to_onnx
from handwire.training.loop import Progress, batches_in, minimise
from handwire.training.losses import build_loss
from handwire.training.networks import build_network
from handwire.training.prior import IndependencePrior, rarity
from handwire.training.publishing import staged_bundle
from handwire.training.recipe import RECIPE_FILE, Recipe
from handwire.training.scoring import score

_DEFAULT_STEPS = 12_000


def train_bundle(
    recordings: Sequence[Path],
    out: Path,
    recipe: Recipe,
    *,
    name: str | None = None,
    rig: RigSource | None = None,
    holdout: Sequence[Path] = (),
    notify: Notify = lambda notice: None,
    progress: Progress = lambda label, done, total, loss: None,
) -> Model:
    """Train a model and save it in `out`. The same data, recipe and machine give the same weights."""
    data = load_dataset(recordings, holdout, rig, recipe, notify)
    if recipe.loss in ("pca", "latent"):
        notify(
            f"the {recipe.loss} loss sees {recipe.loss_size} directions of a pose; the rest may be far off"
        )
    encoding = Encoding.fit(recipe.encoding, data.rig, data.training.angles, recipe.pca)
    # Names and the folder are checked first, so that no training is lost to them.
    described = {
        "name": name or out.resolve().name,
        "description": recipe.description,
        "inputs": data.inputs,
        "rig": data.rig.name if bundled_rigs().get(data.rig.name) is data.rig else data.rig.to_json(),
        "output": encoding.output,
    }
    manifest = parse_manifest(described, "model")
    epochs = recipe.epochs or math.ceil(_DEFAULT_STEPS / batches_in(len(data.training), recipe.batch_size))
    with staged_bundle(out) as staging:
        with _repeatable(recipe.seed):
            network = _fit(data, encoding, recipe, epochs, progress)
        graph = to_onnx(network, len(data.inputs), encoding.output.width)
        training = {
            "data": data.sources,
            "rows": len(data.training),
            "epochs": epochs,
            "parameters": sum(weights.numel() for weights in network.parameters()),
            "recipe": recipe.model_dump(mode="json"),
        }
        manifest = manifest.model_copy(
            update={"sha256": hashlib.sha256(graph).hexdigest(), "training": training}
        )
        (staging / NETWORK_FILE).write_bytes(graph)
        _write_json(staging / MANIFEST_FILE, manifest.model_dump(mode="json", exclude_none=True))
        staged = load_model(staging)
        check_export(network, staged)

        figures = score(staged, data.rig, data.scored.values, data.scored.angles).summary()
        error = MeasuredError(on=data.scored_on, **{key: round(value, 3) for key, value in figures.items()})
        manifest = manifest.model_copy(update={"error": error})
        _write_json(staging / MANIFEST_FILE, manifest.model_dump(mode="json", exclude_none=True))
        _write_json(staging / RECIPE_FILE, recipe.model_dump(mode="json"))
        (staging / CARD_FILE).write_bytes(
            model_card(manifest, recipe, data.rig.name).encode(errors="replace")
        )
    return load_model(out)


def _fit(data: Dataset, encoding: Encoding, recipe: Recipe, epochs: int, progress: Progress) -> nn.Module:
    values = torch.from_numpy(data.training.values).float()
    targets = torch.from_numpy(encoding.targets(data.training.angles)).float()
    inputs = len(data.inputs)
    network = build_network(
        recipe.network,
        inputs,
        encoding.output.width,
        encoding.finger_widths,
        recipe.synergy or bool(recipe.pca),
    )
    loss = build_loss(recipe, encoding, targets, epochs, progress)
    prior = IndependencePrior(encoding, inputs) if recipe.network == "compact" else None

    def batch_loss(rows: Tensor) -> Tensor:
        fit = loss(network(values[rows]), targets[rows])
        return fit if prior is None else fit + prior(network)

    minimise(
        network,
        batch_loss,
        rows=len(values),
        epochs=epochs,
        batch_size=recipe.batch_size,
        learning_rate=recipe.learning_rate,
        label="network",
        odds=None if prior is None else rarity(data.training.values),
        progress=progress,
    )
    return network


@contextmanager
def _repeatable(seed: int) -> Iterator[None]:
    """Seed torch and use one thread, which sums in one order. With batches this small, more gain little."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        with torch.random.fork_rng(devices=[]):
            torch.manual_seed(seed)
            yield
    finally:
        torch.set_num_threads(threads)


def _write_json(path: Path, data: dict[str, object]) -> None:
    """Write one top-level key to a line, so that the long lists of numbers stay out of a reader's way."""
    lines = ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in data.items())
    path.write_bytes(f"{{\n{lines}\n}}\n".encode())
