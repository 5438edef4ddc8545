"""The OPEN message."""

import json
from collections.abc import Callable
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from handwire.errors import ServerError, SolverError
from handwire.hand.trackers import checked_aspect, tracker_named
from handwire.wire.messages import PROTOCOL

# A rig has about 250. Decoding millions would stall every other client.
_MOST_VALUES = 40_000
_LONGEST_LABEL = 64
_FIELD_CODES = {"rig": "bad_rig", "model": "unknown_model", "solver": "bad_solver"}
_FeedName = Annotated[str, Field(min_length=1, max_length=64, pattern=r"^[^\x00-\x1f\x7f]*$")]


class OpenRequest(BaseModel):
    """These are the fields of OPEN. None stands for the server's default."""

    model_config = ConfigDict(strict=True, frozen=True)

    rig: Any = None
    model: str | None = None
    solver: str | None = None
    smoothing: Annotated[float, Field(ge=0.0, le=1.0)] = 0.0
    label: str = ""
    tracker: str | None = None
    aspect: float | None = None
    notices: bool = False
    glove_table: bool = False
    velocity_limits: bool = False
    publish: _FeedName | None = None
    feed: _FeedName | None = None
    interpolate: bool = False


def parse_open(payload: bytes, admits: Callable[[object], bool]) -> OpenRequest:
    """Check the version, then the token with `admits`, then the rest. Raises `ServerError`."""
    fields = _decode(payload)
    version = fields.get("protocol")
    if isinstance(version, bool) or version != PROTOCOL:
        raise ServerError(
            f'protocol is {version!r:.40}; this server speaks {PROTOCOL}: send "protocol": {PROTOCOL}',
            "bad_protocol",
        )
    if not admits(fields.get("token")):
        raise ServerError('the token is missing or wrong: send the server\'s --token as "token"', "bad_token")
    given = {key: fields[key] for key in OpenRequest.model_fields if fields.get(key) is not None}
    if isinstance(given.get("label"), str):
        given["label"] = given["label"][:_LONGEST_LABEL].encode(errors="replace").decode()
    try:
        request = OpenRequest.model_validate(given)
        if request.tracker is not None:
            tracker_named(request.tracker)
        if request.aspect is not None:
            checked_aspect(request.aspect)
        if request.publish and request.feed:
            raise ServerError("a hand either publishes or reads a feed; open one for each", "bad_request")
        if request.interpolate and not request.feed:
            raise ServerError('interpolate is for a hand that reads a feed; add "feed": NAME', "bad_request")
        return request
    except SolverError as error:
        raise ServerError(str(error), "bad_request") from None
    except ValidationError as error:
        first = error.errors()[0]
        key = str(first["loc"][0])
        raise ServerError(f"OPEN's {key}: {first['msg']}", _FIELD_CODES.get(key, "bad_request")) from None


def _decode(payload: bytes) -> dict[str, Any]:
    if len(payload) > _MOST_VALUES and payload.count(b",") > _MOST_VALUES:
        raise ServerError(f"OPEN holds over {_MOST_VALUES} values; send only its own keys", "bad_json")
    try:
        fields = json.loads(payload)
    except (ValueError, RecursionError) as error:
        raise ServerError(f"OPEN is not JSON ({error!s:.200}); send a UTF-8 object", "bad_json") from None
    if not isinstance(fields, dict):
        raise ServerError(f'OPEN must be a JSON object, such as {{"protocol": {PROTOCOL}}}', "bad_json")
    return fields
