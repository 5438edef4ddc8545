"""The options of `handwire serve`, from flags and from HANDWIRE_* variables."""

import os
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, Literal

from handwire.errors import HandwireError


def _option(default: object, text: str, panel: str | None = None, **details: object) -> Any:
    """Declare an option. Its details are pydantic's bounds, or a `metavar` or an `unset` text for --help."""
    return field(default=default, metadata={"help": text, "panel": panel, **details})


@dataclass(frozen=True, repr=False)  # a repr would show the token
class Settings:
    """Each field is a flag and a variable. This is no pydantic model, so that --help need not import that."""

    host: str = _option("127.0.0.1", "Address to listen on; 0.0.0.0 for all.", min_length=1)
    port: int = _option(65432, "TCP port, plain and framed; 0 picks one.", ge=0, le=65535)
    http_port: int = _option(8000, "Port of the dashboard and the WebSocket.", ge=0, le=65535)
    model: tuple[str, ...] = _option(
        (), "A shipped model or a bundle. Repeatable; the first is the default.", metavar="NAME|DIR"
    )
    rig: str = _option("weart-left", "The default rig, or a robot's URDF.", metavar="NAME|FILE")
    solver: Literal["auto", "neural", "optimizer", "naive"] = _option(
        "auto", "The default: auto, neural, optimizer or naive."
    )
    workers: int = _option(1, "Processes that share the ports.", ge=1, le=60)
    demo: bool = _option(False, "Stream three generated hands, one of which grasps a ball.")
    mediapipe: Path | None = _option(  # noqa: RUF009
        None, "A copy of npm's @mediapipe/hands, for the webcam.", metavar="DIR", unset="a CDN"
    )

    token: str | None = _option(None, "A secret that clients must send.", "Safety", min_length=1)
    allow_plain: bool = _option(False, "Serve plain mode in spite of --token.", "Safety")
    allow_origin: tuple[str, ...] = _option(
        (),
        "A web origin that may connect, and whose name may reach us, or *. Repeatable.",
        "Safety",
        metavar="URL",
    )
    tls_cert: str | None = _option(None, "PEM certificate: TLS on both ports.", "Safety", metavar="FILE")
    tls_key: str | None = _option(None, "Its PEM key.", "Safety", metavar="FILE")

    max_connections: int = _option(4096, "Open streams.", "Limits", ge=1)
    max_hands: int = _option(1024, "Open hands.", "Limits", ge=1)
    max_soft_hands: int = _option(2, "Soft hands.", "Limits", ge=0)
    max_connections_per_address: int | None = _option(
        None, "Open streams from one address.", "Limits", unset="no limit", ge=1
    )
    max_hands_per_address: int | None = _option(
        None, "Open hands from one address.", "Limits", unset="no limit", ge=1
    )
    max_memory: int = _option(
        512, "Memory that clients may make the server hold.", "Limits", metavar="MB", ge=1
    )
    open_timeout: float = _option(10, "Seconds before the first OPEN.", "Limits", gt=0, le=86_400)

    drain_seconds: float = _option(
        3, "Seconds that streams run on after SIGTERM.", "Operation", ge=0, le=86_400
    )
    log_format: Literal["text", "json"] = _option("text", "text or json.", "Operation")
    log_level: Literal["debug", "info", "warning", "error"] = _option(
        "info", "debug, info, warning or error.", "Operation"
    )
    preload: bool = _option(False, "Load the scene kernels before ready.", "Operation")
    precompile: bool = _option(True, "Compile the scene kernels in the background.", "Operation")
    compile: bool = _option(False, "Compile and cache every kernel, then exit.", "Operation")

    @property
    def plain(self) -> bool:
        """Return whether plain mode is served, which has no way to carry a token."""
        return self.token is None or self.allow_plain


def read_settings(flags: dict[str, Any]) -> Settings:
    """Combine the flags with the environment; a flag that was given wins. Raises `HandwireError`."""
    from pydantic import TypeAdapter, ValidationError

    given = _variables() | {name: value for name, value in flags.items() if value not in (None, [], ())}
    given["allow_origin"] = [_checked_origin(origin) for origin in given.get("allow_origin", ())]
    # A secret made from a file ends in a newline, which no HTTP header can carry.
    for name, tidy in (("token", str.strip), ("log_level", str.lower)):
        if name in given:
            given[name] = tidy(given[name])
    try:
        settings = TypeAdapter(Settings).validate_python(given)
    except ValidationError as error:
        first = error.errors()[0]
        raise _refusal(str(first["loc"][0]), first["msg"]) from None
    if settings.tls_key and not settings.tls_cert:
        raise HandwireError("--tls-key needs --tls-cert")
    return settings


def _variables() -> dict[str, Any]:
    """Return the options that the environment sets, in upper or lower case. Commas part a list's items."""
    environment, found = {name.lower(): text for name, text in os.environ.items()}, dict[str, Any]()
    for option in fields(Settings):
        text = environment.get(f"handwire_{option.name}", "")
        if option.default == ():
            found[option.name] = [part.strip() for part in text.split(",") if part.strip()]
        # Beside a Service named handwire, Kubernetes sets HANDWIRE_PORT=tcp://10.0.0.1:65432.
        elif text and not (option.name in ("port", "http_port") and text.startswith("tcp://")):
            found[option.name] = text
    return found


def _checked_origin(text: str) -> str:
    origin = text.lower().rstrip("/")
    if origin not in ("*", "null") and (origin.count("/") != 2 or "://" not in origin):
        raise _refusal("allow_origin", f"{origin!r} is not an origin; write it like https://example.com:8443")
    return origin


def _refusal(name: str, problem: str) -> HandwireError:
    return HandwireError(f"--{name.replace('_', '-')} (HANDWIRE_{name.upper()}): {problem}")
