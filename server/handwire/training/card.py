"""The model card that goes into every bundle."""

import re

from handwire.solvers.neural.manifest import Manifest
from handwire.training.recipe import Recipe

_NETWORKS = {
    "compact": "Handwire's compact network",
    "fcnn": "the FCNN of Primiceri et al. (2025)",
    "transformer": "the Transformer of Primiceri et al. (2025)",
}
_ENCODINGS = {
    "joint": "sine and cosine of each joint's three angles, relative to its parent",
    "sincos": "45 palm-relative angles, 17 of them as sine and cosine",
    "raw": "45 palm-relative angles",
}


def _literal(name: str) -> str:
    """Escape a user's name for something, so that it cannot act as Markdown or HTML."""
    return re.sub(r"([\\`*\[\]<>|&])", r"\\\1", " ".join(name.split()))


def model_card(manifest: Manifest, recipe: Recipe, rig_name: str) -> str:
    training, error = manifest.training, manifest.error
    assert error is not None
    files = [_literal(source["file"]) for source in training["data"]]
    loss = recipe.loss + (f" ({recipe.loss_size} wide)" if recipe.loss in ("pca", "latent") else "")
    facts = {
        "inputs, each 0 to 1": ", ".join(map(_literal, manifest.inputs)),
        "rig": _literal(rig_name),
        "network": f"{_NETWORKS[recipe.network]}, {training['parameters']:,} parameters",
        "output": _ENCODINGS[recipe.encoding] + (f", as {recipe.pca} PCA coefficients" if recipe.pca else ""),
        "loss": loss + (", with the range constraint" if recipe.constraint else ""),
        "training": f"{training['rows']:,} rows, {training['epochs']} epochs, seed {recipe.seed}",
        "z-score filter": f"{recipe.zscore:g}" if recipe.zscore else "none",
    }
    sections = [
        f"# {_literal(manifest.name)}",
        recipe.description or "A Handwire glove model: glove values in, 15 joint rotations out.",
        "\n".join(["| | |", "|---|---|", *(f"| {key} | {value} |" for key, value in facts.items())]),
        "## Error",
        f"The angle between predicted and recorded joint rotations, on {_literal(error.on)}:\n"
        f"mean {error.mean_degrees:.2f}°, 99th percentile {error.p99_degrees:.1f}°, "
        f"worst {error.worst_degrees:.1f}°.",
        "## Data",
        "\n".join(
            f"- {file}: {source['rows']:,} rows" for file, source in zip(files, training["data"], strict=True)
        ),
        recipe.credit or "No credit or licence was given for the data.",
        "## Limits",
        "The model repeats how the recorded hand moved for these inputs, on this glove. It sees one frame\n"
        "at a time, and nothing that the inputs do not show. Poses far from the recorded ones are estimates.",
        "## Training it again",
        "In this folder, with the recordings above:",
        "    handwire train DATA.csv... --recipe recipe.json --out DIR",
    ]
    return "\n\n".join(sections) + "\n"
