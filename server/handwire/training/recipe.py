"""Everything that decides a training run, apart from its data."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from handwire.errors import ModelError
from handwire.solvers.neural.bundle import shipped_models, warn_if_hidden
from handwire.textfile import read_json

RECIPE_FORMAT = 1
RECIPE_FILE = "recipe.json"

NetworkName = Literal["compact", "fcnn", "transformer"]
EncodingName = Literal["joint", "sincos", "raw"]
LossName = Literal["robust", "plain", "pca", "latent"]

# The report states no epochs, batch size or learning rate; these are ours.
_REPORT = {"encoding": "sincos", "loss": "plain", "epochs": 100, "batch_size": 128}
_DEFAULTS: dict[str, dict[str, Any]] = {
    "compact": {"encoding": "joint", "loss": "robust", "batch_size": 256, "learning_rate": 0.01},
    "fcnn": {**_REPORT, "learning_rate": 0.003},
    "transformer": {**_REPORT, "learning_rate": 0.001},
}
_VALUES = {"joint": 90, "sincos": 62, "raw": 45}

_Positive = Annotated[float, Field(gt=0.0, allow_inf_nan=False)]
_Size = Annotated[int, Field(ge=1, le=90)]


class Recipe(BaseModel):
    """Make one with `make_recipe`, which fills in the network's defaults."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    format: int = RECIPE_FORMAT
    description: Annotated[str, Field(max_length=2000)] = ""
    credit: str = ""
    """Who recorded the data, and under which licence."""
    inputs: Annotated[
        tuple[Annotated[str, Field(min_length=1, max_length=200)], ...], Field(max_length=256)
    ] = ()
    network: NetworkName
    encoding: EncodingName
    pca: _Size | None = None
    """The network gives this many PCA coefficients."""
    synergy: bool = False
    loss: LossName
    loss_size: _Size = 15
    """This is the number of components of the `pca` loss, or the width of the `latent` loss's code."""
    constraint: bool = False
    zscore: _Positive | None = None
    lag: Annotated[float, Field(ge=-10_000, le=10_000)] | Literal["auto"] = "auto"
    """Each recording's poses follow its glove values by this many milliseconds."""
    validation: Annotated[float, Field(ge=0.0, le=0.5)] = 0.1
    epochs: Annotated[int, Field(ge=1, le=1_000_000)] | None = None
    """By default there are as many as make a fixed number of steps, whatever the recording's length."""
    batch_size: Annotated[int, Field(ge=2, le=65536)]
    learning_rate: _Positive
    seed: Annotated[int, Field(ge=0, lt=2**32)] = 0

    @model_validator(mode="after")
    def _check_combination(self) -> Self:
        values = _VALUES[self.encoding]
        if self.pca and self.loss in ("pca", "latent"):
            raise ValueError(f"the {self.loss} loss compares whole poses, so it does not go with PCA output")
        if max(self.pca or 0, self.loss_size if self.loss == "pca" else 0) > values:
            raise ValueError(
                f"the {self.encoding} encoding has {values} values, so at most as many components"
            )
        if self.synergy and self.network != "transformer":
            raise ValueError("only the transformer has a synergy layer")
        return self


def make_recipe(source: str | Path | None = None, **options: Any) -> Recipe:
    """Start from the network's defaults, apply a recipe's file or shipped name, and then the options."""
    chosen = {
        **(_read_recipe(source) if source else {}),
        **{k: v for k, v in options.items() if v is not None},
    }
    network = chosen.setdefault("network", "compact")
    if not isinstance(network, str) or network not in _DEFAULTS:
        raise ModelError(f"no network {network!r:.40}: choose one of {', '.join(_DEFAULTS)}")
    try:
        return Recipe.model_validate({**_DEFAULTS[network], **chosen})
    except ValidationError as error:
        first = error.errors()[0]
        option = f"option {first['loc'][0]}: " if first["loc"] else ""
        if option == "option lag: ":
            raise ModelError(option + "give auto, or milliseconds from -10000 to 10000") from None
        raise ModelError(option + first["msg"].removeprefix("Value error, ")) from None


def _read_recipe(source: str | Path) -> dict[str, Any]:
    warn_if_hidden(str(source))
    path = shipped_models().get(str(source), Path(source))
    path = path / RECIPE_FILE if path.is_dir() else path
    if not path.is_file():
        names = ", ".join(shipped_models())
        raise ModelError(f"no recipe {str(source)!r}: give a JSON file, a bundle's folder or one of {names}")
    data = read_json(path, ModelError)
    if not isinstance(data, dict) or data.get("format") != RECIPE_FORMAT:
        raise ModelError(f'{path}: a recipe is a JSON object with "format": {RECIPE_FORMAT}')
    if str(source) in shipped_models():  # its title and credit are about our data, not the user's
        return {key: value for key, value in data.items() if key not in ("description", "credit")}
    return data
