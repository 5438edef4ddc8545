"""A wearer's glove values in an open hand, a fist and each pinch, and the file that keeps them."""

from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import BaseModel, Field, ValidationError, model_validator

from handwire.errors import HandwireError
from handwire.hand.layout import FINGERS
from handwire.recordings.atomic import replacing
from handwire.textfile import read_json

PROFILE_FORMAT = 1
LEAST_TRAVEL = 0.05
"""A finger's sensor must change by this much from the open hand to the fist."""

Values = Annotated[list[Annotated[float, Field(ge=0.0, le=1.0)]], Field(min_length=6, max_length=6)]
"""The inputs of `five-fingers`, as the glove gives them."""


def unmoved_fingers(opened: Values, fist: Values) -> list[str]:
    travel = abs(np.subtract(fist, opened))
    return [finger for finger, each in zip(FINGERS, travel, strict=False) if each < LEAST_TRAVEL]


class HandProfile(BaseModel):
    open: Values
    fist: Values
    pinches: dict[str, Values]
    """These go by the name of the finger that meets the thumb."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if unmoved := unmoved_fingers(self.open, self.fist):
            raise ValueError(f"the {unmoved[0]} reads the same in the fist as in the open hand")
        if not self.pinches.keys() <= set(FINGERS[1:]):
            raise ValueError(f"pinches are named {', '.join(FINGERS[1:])}")
        return self


class _Profile(BaseModel):
    format: int
    hands: dict[Literal["left", "right"], HandProfile]


def read_profile(path: Path) -> dict[str, HandProfile]:
    """Return each side's profile. Raises `HandwireError`."""
    data = read_json(path, HandwireError)
    if not isinstance(data, dict) or data.get("format") != PROFILE_FORMAT:
        raise HandwireError(f'{path}: a profile of this release is a JSON object with "format": 1')
    try:
        return {str(side): hand for side, hand in _Profile.model_validate(data).hands.items()}
    except ValidationError as error:
        first = error.errors()[0]
        place, cause = ".".join(map(str, first["loc"])), first["msg"].removeprefix("Value error, ")
        raise HandwireError(f"{path}: {place}: {cause}") from None


def save_profile(path: Path, hands: dict[str, HandProfile]) -> None:
    """Save these hands. The file's other hand is kept, so that two gloves can share it."""
    kept = read_profile(path) if path.exists() else {}
    profile = _Profile.model_validate({"format": PROFILE_FORMAT, "hands": {**kept, **hands}})
    with replacing(path) as temporary:
        temporary.write_text(profile.model_dump_json(indent=2) + "\n", "utf-8")
