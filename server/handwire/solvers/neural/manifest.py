"""A bundle's `manifest.json`: what its network takes, and what its output means."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from handwire.errors import ModelError
from handwire.solvers.state import MOST_INPUTS, MOST_VALUES
from handwire.textfile import parse_json, read_json

MANIFEST_FORMAT = 1

_Number = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=-1e9, le=1e9)]
_Numbers = tuple[_Number, ...]
_Name = Annotated[str, Field(min_length=1, max_length=200, pattern=r"^[^\x00-\x1f\x7f]*$")]


class _Section(BaseModel):
    # A misspelt key would be decoded as if it were absent, so none is ignored.
    model_config = ConfigDict(frozen=True, extra="forbid")


class Pca(_Section):
    """standardised values = mean + coefficients · components."""

    mean: _Numbers
    components: Annotated[tuple[_Numbers, ...], Field(min_length=1, max_length=MOST_VALUES)]


class Output(_Section):
    """To get rotations from the output, undo `pca`, undo `scale` and `mean`, then read 45 angles."""

    angles: Literal["palm", "joint"]
    """`palm`: the protocol's angles. `joint`: turns about x, z, y of `frames`, on top of the parent's."""
    sincos: tuple[Annotated[int, Field(strict=True, ge=0, le=44)], ...] = ()
    """The angles that stand as a sine and a cosine. The others are degrees."""
    mean: _Numbers | None = None
    scale: _Numbers | None = None
    pca: Pca | None = None
    frames: tuple[tuple[_Number, _Number, _Number, _Number], ...] | None = None
    """15 quaternions: each joint's axes at rest, in the palm's frame."""

    @property
    def values(self) -> int:
        """This many numbers encode a pose, before PCA."""
        return 45 + len(self.sincos)

    @property
    def width(self) -> int:
        """The network gives this many numbers."""
        return len(self.pca.components) if self.pca else self.values

    @model_validator(mode="after")
    def _check_sizes(self) -> Self:
        if list(self.sincos) != sorted(set(self.sincos)):
            raise ValueError("sincos must be ascending, without repeats")
        rows = [("mean", self.mean), ("scale", self.scale)]
        if self.pca:
            rows += [("pca.mean", self.pca.mean), *(("a PCA component", c) for c in self.pca.components)]
        for label, row in rows:
            if row is not None and len(row) != self.values:
                raise ValueError(
                    f"{label} has {len(row)} numbers, but 45 angles with {len(self.sincos)} "
                    f"sine and cosine pairs make {self.values}"
                )
        if (self.frames is None) != (self.angles == "palm"):
            raise ValueError('frames must be given for "joint" angles, and only for them')
        if self.frames is not None and (
            len(self.frames) != 15 or (abs(np.linalg.norm(self.frames, axis=1) - 1.0) > 0.01).any()
        ):
            raise ValueError("frames must be 15 unit quaternions")
        return self


class MeasuredError(BaseModel):
    """The angle between predicted and recorded joint rotations."""

    model_config = ConfigDict(frozen=True)

    on: str = ""
    mean_degrees: _Number
    p99_degrees: _Number | None = None
    worst_degrees: _Number | None = None


class Manifest(BaseModel):
    """Unknown keys at this level are ignored, so that later versions can add notes."""

    model_config = ConfigDict(frozen=True)

    format: int = MANIFEST_FORMAT
    name: _Name
    description: Annotated[str, Field(max_length=2000)] = ""
    inputs: Annotated[tuple[_Name, ...], Field(min_length=1, max_length=MOST_INPUTS)]
    rig: str | dict[str, Any] = "weart-left"
    """A bundled rig's name, or a rig object."""
    sha256: str | None = None
    """Of `model.onnx`."""
    external_sha256: dict[str, str] = Field({}, exclude=True)
    """Of each file of weights that `model.onnx` refers to, by its name."""
    error: MeasuredError | None = None
    training: dict[str, Any] = {}
    """The data and options that made the model. Serving does not read it."""
    output: Output

    @model_validator(mode="after")
    def _check_inputs(self) -> Self:
        if len({name.casefold() for name in self.inputs}) < len(self.inputs):
            raise ValueError("inputs name the same value twice")
        return self


def read_manifest(path: Path, contents: bytes | None = None) -> Manifest:
    """Read a manifest, or raise `ModelError`. One without a name takes its folder's."""
    data = read_json(path, ModelError) if contents is None else parse_json(contents, path, ModelError)
    if not isinstance(data, dict):
        raise ModelError(f"{path}: a manifest is a JSON object with format, inputs and output")
    version = data.get("format")
    if isinstance(version, bool) or version != MANIFEST_FORMAT:
        raise ModelError(f"{path}: format is {version!r:.40}; this version reads format {MANIFEST_FORMAT}")
    return parse_manifest({"name": path.resolve().parent.name, **data}, f"{path}: manifest")


def parse_manifest(data: dict[str, Any], subject: str) -> Manifest:
    """Check a decoded manifest, or raise a `ModelError` that starts with `subject`."""
    try:
        return Manifest.model_validate(data)
    except ValidationError as error:
        first = error.errors()[0]
        place = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in first["loc"])
        raise ModelError(f"{subject}{place}: {first['msg'].removeprefix('Value error, ')}") from None
