"""Reading recordings, and dividing them into rows to train on and rows to hold out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from handwire.errors import RecordingError
from handwire.geometry.rotations import rotation_error
from handwire.hand.rig import Rig
from handwire.hand.rig_files import DEFAULT_RIG, RigSource, load_rig
from handwire.kernels.compiling import Array, Floats
from handwire.recordings.examples import Examples, read_examples
from handwire.training.encoding import follow_middle
from handwire.training.lag import remove_lag
from handwire.training.recipe import Recipe

Notify = Callable[[str], None]

_BLOCK_ROWS = 200  # ten seconds at 20 Hz: neighbouring rows are nearly equal, so a random split leaks
_FEWEST_ROWS = 8
_FOREIGN_RIG = 40.0  # degrees from a rig's rest pose that a recording on that rig comes within


@dataclass(frozen=True, eq=False)
class Rows:
    values: Floats
    """(n, inputs)."""
    angles: Floats
    """(n, 45) degrees."""

    def __len__(self) -> int:
        return len(self.values)

    def where(self, chosen: Array) -> "Rows":
        return Rows(self.values[chosen], self.angles[chosen])


@dataclass(frozen=True, eq=False)
class Dataset:
    rig: Rig
    inputs: tuple[str, ...]
    training: Rows
    scored: Rows
    scored_on: str
    """This says in words which rows `scored` are."""
    sources: list[dict[str, Any]]


def same_rig(first: Rig, second: Rig) -> bool:
    """Tell whether the two have the same rest pose, to a millimetre and a degree."""
    turn = rotation_error(first.rest_angles, second.rest_angles).max()
    return first.side == second.side and turn < 1.0 and np.allclose(first.points, second.points, atol=1e-3)


def find_rig(paths: Sequence[Path]) -> Rig | None:
    """Return the rig that the Unity recorder saved beside the recordings, if it did."""
    files = [path.with_name(f"{path.stem}.rig.json") for path in paths]
    saved = [(file, load_rig(file)) for file in files if file.is_file()]
    for path, rig in saved[1:]:
        if not same_rig(rig, saved[0][1]):
            raise RecordingError(
                f"{saved[0][0]} and {path} are different rigs or rest poses; "
                "use the recordings apart, or name the rig that they share with --rig"
            )
    return saved[0][1] if saved else None


def read_all(paths: Sequence[Path], inputs: Sequence[str], rig: Rig, notify: Notify) -> list[Examples]:
    """Read each recording and pass on its notices. Without `inputs`, the first file's columns decide them."""
    recordings = []
    for path in paths:
        examples = read_examples(path, inputs)
        inputs = examples.inputs
        for notice in examples.notices:
            notify(notice)
        sample = examples.angles[:: 1 + len(examples.angles) // 500, :27]
        nearest = rotation_error(sample, rig.rest_angles[:27]).min(axis=0).mean()
        if nearest > _FOREIGN_RIG:
            notify(
                f"{path}: its joints stay {nearest:.0f}° from the rest pose of rig {rig.name!r}; "
                "if it was recorded on another rig, give that one with --rig"
            )
        recordings.append(examples)
    return recordings


def load_dataset(
    paths: Sequence[Path], holdout: Sequence[Path], rig: RigSource | None, recipe: Recipe, notify: Notify
) -> Dataset:
    """Rows are held out by recording where `holdout` names some, and else in blocks."""
    for path in holdout:
        if path.resolve() in {each.resolve() for each in paths}:
            raise RecordingError(f"{path} is both trained on and held out; name it only once")
    everything = [*paths, *holdout]
    chosen = load_rig(rig) if rig else find_rig(everything) or load_rig(DEFAULT_RIG)
    recordings = read_all(everything, recipe.inputs, chosen, notify)
    parts = [_five_fingers(remove_lag(each, recipe.lag, notify), chosen, notify) for each in recordings]
    training = _join(parts[: len(paths)])
    if holdout:
        scored = _join(parts[len(paths) :])
        scored_on = f"{', '.join(path.name for path in holdout)}, held out"
    elif (held := block_split(len(training), recipe.validation, recipe.seed)).any():
        training, scored = training.where(~held), training.where(held)
        scored_on = f"{held.sum():,} rows held out in blocks"
    else:
        scored, scored_on = training, "the training rows"
    if recipe.zscore is not None:
        outliers = zscore_outliers(training.angles, recipe.zscore)
        notify(
            f"the z-score filter ({recipe.zscore:g}) drops {outliers.sum():,} of {len(outliers):,} "
            f"training rows ({outliers.mean():.1%})"
        )
        training = training.where(~outliers)
    inputs = recordings[0].inputs
    _check_coverage(training, inputs, notify)
    sources = [{"file": each.path.name, "rows": len(each.values)} for each in recordings[: len(paths)]]
    return Dataset(chosen, inputs, training, scored, scored_on, sources)


def _check_coverage(training: Rows, inputs: Sequence[str], notify: Notify) -> None:
    if len(training) < _FEWEST_ROWS:
        raise RecordingError(f"{len(training)} rows are left to train on; at least {_FEWEST_ROWS} are needed")
    for name, low, high in zip(inputs, training.values.min(0), training.values.max(0), strict=True):
        if high - low < 0.5:
            notify(f"{name} only runs from {low:.2f} to {high:.2f}; record its whole range, or see --inputs")


def block_split(rows: int, share: float, seed: int) -> Array:
    """Choose the rows to hold out, as whole blocks, one from each stretch of the recording."""
    blocks = max(rows // _BLOCK_ROWS, min(rows, 10))
    count = max(round(share * blocks), 1) if share else 0
    random = np.random.default_rng(seed)
    held = [random.choice(stretch) for stretch in np.array_split(np.arange(blocks), count)] if count else []
    return np.isin(np.arange(rows) * blocks // rows, held)


def zscore_outliers(angles: Floats, limit: float) -> Array:
    """Tell which rows have an angle further than `limit` standard deviations from its mean."""
    # An angle that never moves has only rounding noise, which makes no outlier.
    return (abs(angles - angles.mean(axis=0)) > limit * angles.std(axis=0).clip(min=0.01)).any(axis=1)


def _five_fingers(examples: Examples, rig: Rig, notify: Notify) -> Rows:
    if examples.angles.shape[1] == 45:
        return Rows(examples.values, examples.angles)
    notify(f"{examples.path}: only three fingers were recorded; ring and pinky follow the middle finger")
    return Rows(examples.values, follow_middle(rig, examples.angles))


def _join(parts: list[Rows]) -> Rows:
    return Rows(np.vstack([part.values for part in parts]), np.vstack([part.angles for part in parts]))
