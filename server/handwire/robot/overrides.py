"""What a user may say of a robot's hand, where what is found in its URDF is not what they want."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from handwire.errors import RigError
from handwire.robot.sources import ROBOT_FORMAT

_Number = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=-1e6, le=1e6)]
_Name = Annotated[str, Field(max_length=200)]
_Finger = Literal["thumb", "index", "middle", "ring", "pinky"]


class Tip(BaseModel):
    """A point of a link. Without `offset` it is the link's origin or, if that is a joint's, an estimate."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    link: _Name
    offset: Annotated[list[_Number], Field(min_length=3, max_length=3)] | None = None


_TipOrLink = Annotated[Tip, BeforeValidator(lambda tip: {"link": tip} if isinstance(tip, str) else tip)]


class Overrides(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    palm: _Name | None = None
    side: Literal["left", "right"] | None = None
    fingers: dict[_Finger, _TipOrLink] | None = None
    locked: dict[_Name, _Number] = {}
    close_pinches: Annotated[bool, Field(strict=True)] = True


def parse_overrides(data: Mapping[str, Any]) -> Overrides:
    """Check decoded overrides. A misspelt key is refused, since it would otherwise change nothing."""
    fields = dict(data)
    version = fields.pop("format", None)
    if isinstance(version, bool) or version != ROBOT_FORMAT:
        raise RigError(f"robot format is {version!r:.40}; it must be the number {ROBOT_FORMAT}")
    try:
        overrides = Overrides.model_validate(fields)
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(f"{part!s:.40}" for part in first["loc"])
        unknown = first["type"] == "extra_forbidden" and len(first["loc"]) == 1
        problem = f"no such key; choose from {', '.join(Overrides.model_fields)}" if unknown else first["msg"]
        raise RigError(f"{place}: {problem}") from None
    if overrides.fingers is not None and ("thumb" not in overrides.fingers or len(overrides.fingers) < 3):
        raise RigError("fingers: list the thumb and every other finger that is to move, three to five in all")
    return overrides
