"""The options of `handwire serve`, from flags and from HANDWIRE_* variables."""

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field, ValidationError, ValidationInfo, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from handwire.errors import HandwireError

_Port = Annotated[int, Field(ge=0, le=65535)]
_List = Annotated[list[str], NoDecode]


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="HANDWIRE_", env_ignore_empty=True, frozen=True)

    host: Annotated[str, Field(min_length=1)] = "127.0.0.1"
    port: _Port = 65432
    http_port: _Port = 8000
    model: _List = Field(default_factory=list)
    rig: str = "weart-left"
    solver: Literal["auto", "neural", "optimizer", "naive"] = "auto"
    workers: Annotated[int, Field(ge=1, le=60)] = 1
    token: Annotated[str, Field(min_length=1)] | None = Field(None, repr=False)
    allow_plain: bool = False
    allow_origin: _List = Field(default_factory=list)
    tls_cert: str | None = None
    tls_key: str | None = None
    max_connections: Annotated[int, Field(ge=1)] = 4096
    max_hands: Annotated[int, Field(ge=1)] = 1024
    max_soft_hands: Annotated[int, Field(ge=0)] = 2
    max_connections_per_address: Annotated[int, Field(ge=1)] | None = None
    max_hands_per_address: Annotated[int, Field(ge=1)] | None = None
    max_memory: Annotated[int, Field(ge=1)] = 512
    open_timeout: Annotated[float, Field(gt=0, le=86_400)] = 10.0
    drain_seconds: Annotated[float, Field(ge=0, le=86_400)] = 3.0
    log_format: Literal["text", "json"] = "text"
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    demo: bool = False
    mediapipe: Path | None = None
    preload: bool = False
    precompile: bool = True
    compile: bool = False

    @field_validator("model", "allow_origin", mode="before")
    @classmethod
    def _split(cls, value: object) -> object:
        return (
            [part.strip() for part in value.split(",") if part.strip()] if isinstance(value, str) else value
        )

    @field_validator("port", "http_port", mode="before")
    @classmethod
    def _ignore_service_links(cls, value: object, info: ValidationInfo) -> object:
        """Beside a Service named handwire, Kubernetes sets HANDWIRE_PORT=tcp://10.0.0.1:65432."""
        linked = isinstance(value, str) and value.startswith("tcp://")
        return cls.model_fields[str(info.field_name)].default if linked else value

    @field_validator("token", "log_level", mode="before")
    @classmethod
    def _tidy(cls, value: object, info: ValidationInfo) -> object:
        """A secret made from a file ends in a newline, which no HTTP header can carry."""
        if not isinstance(value, str):
            return value
        return value.strip() if info.field_name == "token" else value.lower()

    @field_validator("allow_origin")
    @classmethod
    def _check_origins(cls, origins: list[str]) -> list[str]:
        tidied = [origin.lower().rstrip("/") for origin in origins]
        for origin in tidied:
            if origin not in ("*", "null") and (origin.count("/") != 2 or "://" not in origin):
                raise ValueError(f"{origin!r} is not an origin; write it like https://example.com:8443")
        return tidied

    @property
    def plain(self) -> bool:
        """Return whether plain mode is served, which has no way to carry a token."""
        return self.token is None or self.allow_plain


def read_settings(flags: dict[str, Any]) -> Settings:
    """Combine the flags with the environment; a flag that was given wins. Raises `HandwireError`."""
    try:
        settings = Settings(**{name: value for name, value in flags.items() if value not in (None, [], ())})
    except ValidationError as error:
        first = error.errors()[0]
        name = str(first["loc"][0])
        problem = first["msg"].removeprefix("Value error, ")
        raise HandwireError(f"--{name.replace('_', '-')} (HANDWIRE_{name.upper()}): {problem}") from None
    if settings.tls_key and not settings.tls_cert:
        raise HandwireError("--tls-key needs --tls-cert")
    return settings
