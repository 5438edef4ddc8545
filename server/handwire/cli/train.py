"""`handwire train`."""

import importlib.util
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from handwire.errors import HandwireError

_MODEL, _FITTING = "Model", "Fitting"


@contextmanager
def _progress_bars() -> Iterator[Callable[[str, int, int, float], None]]:
    """Give a function that advances the bar with this label. Nothing is drawn before its first call."""
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TaskID, TimeRemainingColumn

    columns = ("{task.description}", BarColumn(), MofNCompleteColumn(), "loss {task.fields[loss]:.5f}")
    bar = Progress(*columns, TimeRemainingColumn(elapsed_when_finished=True), console=Console(stderr=True))
    tasks: dict[str, TaskID] = {}

    def advance(label: str, done: int, total: int, loss: float) -> None:
        if label not in tasks:
            bar.start()
            tasks[label] = bar.add_task(label, total=total, loss=loss)
        bar.update(tasks[label], completed=done, loss=loss)

    try:
        yield advance
    finally:
        if tasks:
            bar.stop()


def train(
    recordings: Annotated[list[Path], typer.Argument(metavar="DATA.csv...", help="Inputs and angles.")],
    out: Annotated[Path, Option(metavar="DIR", help="The folder of the new bundle.")],
    name: Annotated[
        str | None, Option(help="What clients call the model. Default: the folder's name.")
    ] = None,
    inputs: Annotated[
        str | None, Option(metavar="A,B,...", help="Input columns. Default: all that run from 0 to 1.")
    ] = None,
    rig: Annotated[
        str | None,
        Option(metavar="NAME|FILE", help="The recorded rig. Default: DATA.rig.json, or weart-left."),
    ] = None,
    recipe: Annotated[
        str | None,
        Option(metavar="NAME|FILE", help="Start from a shipped model's options, or a recipe.json."),
    ] = None,
    holdout: Annotated[
        list[Path] | None, Option(metavar="DATA.csv", help="Score on this recording instead of on blocks.")
    ] = None,
    validation: Annotated[
        float | None, Option(help="Share of rows held out in blocks. Default: 0.1.")
    ] = None,
    lag: Annotated[
        str | None,
        Option(metavar="auto|MS", help="How long the poses come after the glove's values. Default: auto."),
    ] = None,
    credit: Annotated[str | None, Option(help="The data's source and licence, for the model card.")] = None,
    network: Annotated[
        str | None, Option(help="compact (default), fcnn or transformer.", rich_help_panel=_MODEL)
    ] = None,
    encoding: Annotated[
        str | None, Option(help="joint (90 values), sincos (62) or raw (45).", rich_help_panel=_MODEL)
    ] = None,
    pca: Annotated[
        int | None, Option(metavar="N", help="Give N PCA coefficients instead.", rich_help_panel=_MODEL)
    ] = None,
    synergy: Annotated[
        bool | None, Option(help="End the transformer with a synergy layer.", rich_help_panel=_MODEL)
    ] = None,
    loss: Annotated[
        str | None, Option(help="robust, plain, pca or latent.", rich_help_panel=_FITTING)
    ] = None,
    loss_size: Annotated[
        int | None,
        Option(metavar="N", help="Width of the pca or latent loss. Default: 15.", rich_help_panel=_FITTING),
    ] = None,
    constraint: Annotated[
        bool | None, Option(help="Penalise outputs outside the recorded range.", rich_help_panel=_FITTING)
    ] = None,
    zscore: Annotated[
        float | None,
        Option(help="Drop rows with an angle this many deviations out.", rich_help_panel=_FITTING),
    ] = None,
    epochs: Annotated[int | None, Option(help="Passes over the rows.", rich_help_panel=_FITTING)] = None,
    batch_size: Annotated[int | None, Option(help="Rows in a step.", rich_help_panel=_FITTING)] = None,
    learning_rate: Annotated[
        float | None, Option(help="Adam's, at its peak.", rich_help_panel=_FITTING)
    ] = None,
    seed: Annotated[int | None, Option(help="Default: 0.", rich_help_panel=_FITTING)] = None,
) -> None:
    """Train a glove model on recordings, and write it as a bundle that `serve --model` takes."""
    options = dict(locals())
    if missing := [package for package in ("torch", "onnx") if importlib.util.find_spec(package) is None]:
        raise HandwireError(f'training needs {" and ".join(missing)}: pip install "handwire[train]"')

    from handwire.solvers.neural.bundle import shipped_models
    from handwire.training.recipe import Recipe, make_recipe

    options["inputs"] = [part.strip() for part in inputs.split(",")] if inputs else None
    chosen = make_recipe(recipe, **{key: options.get(key) for key in Recipe.model_fields})

    from handwire.training.trainer import train_bundle

    with _progress_bars() as advance:
        model = train_bundle(
            recordings,
            out,
            chosen,
            name=name,
            rig=rig,
            holdout=holdout or (),
            notify=lambda notice: print(notice, file=sys.stderr),
            progress=advance,
        )
    print(f"Wrote model {model.name} to {out}: {', '.join(model.inputs)} to rig {model.rig.name}.")
    if error := model.manifest.error:
        print(f"Rotation error on {error.on}: mean {error.mean_degrees:.2f}°, p99 {error.p99_degrees:.1f}°.")
    folder = f"./{out}" if str(out) in shipped_models() else out  # a bare name means the shipped model
    print(f'Serve it with: handwire serve --model "{folder}"')
