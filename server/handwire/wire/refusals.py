"""The ERROR message and its codes."""

from typing import Any

from handwire.errors import HandwireError, ModelError, RigError, SceneError, ServerError, SolverError
from handwire.wire.messages import Kind, encode_json

FATAL_CODES = (
    "bad_token",
    "bad_protocol",
    "too_large",
    "too_many_connections",
    "open_timeout",
    "no_memory",
    "too_slow",
    "shutting_down",
)
"""The server closes the connection after these."""
CODES = (
    *FATAL_CODES,
    "bad_size",
    "bad_header",
    "unknown_type",
    "hand_not_open",
    "bad_json",
    "bad_request",
    "bad_rig",
    "unknown_model",
    "bad_solver",
    "too_many_hands",
    "plain_refused",
    "bad_scene",
    "too_many_soft_hands",
    "too_many_feeds",
    "busy",
    "internal",
)

_CODE_OF = {
    RigError: "bad_rig",
    ModelError: "unknown_model",
    SolverError: "bad_solver",
    SceneError: "bad_scene",
}
_LONGEST_MESSAGE = 1000


def code_of(error: HandwireError) -> str:
    if isinstance(error, ServerError):
        return error.code
    return next((code for kind, code in _CODE_OF.items() if isinstance(error, kind)), "bad_request")


def encode_error(error: HandwireError, hand: int) -> bytes:
    """Encode an ERROR message. If the error has `details`, they become further keys."""
    code = code_of(error)
    fields: dict[str, Any] = {
        "code": code,
        "message": str(error)[:_LONGEST_MESSAGE],
        "fatal": code in FATAL_CODES,
    }
    if isinstance(error, ServerError) and error.seq is not None:
        fields["seq"] = error.seq
    return encode_json(Kind.ERROR, hand, {**getattr(error, "details", {}), **fields})
