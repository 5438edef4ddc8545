"""`handwire serve`, which has a flag for each field of `Settings`."""

from dataclasses import Field, fields
from inspect import Parameter, Signature
from typing import Annotated, Any, get_args

import typer

from handwire.serve.settings import Settings, read_settings
from handwire.serve.workers.early_signals import handle_early_signals


def _flag(option: Field[Any]) -> Parameter:
    """Make an option's flag. Its default is only shown: an absent flag must leave its variable in force."""
    details, default = option.metadata, option.default
    kinds = (kind for kind in (bool, int, float) if kind in (option.type, *get_args(option.type)))
    kind: Any = list[str] if default == () else next(kinds, str)
    shown = option.name if default is True else str(default) if default else details.get("unset", False)
    flag = typer.Option(
        *([f"--{option.name.replace('_', '-')}"] if default is False else []),  # it then has no --no-NAME
        help=details["help"],
        show_default=shown,
        metavar=details.get("metavar"),
        rich_help_panel=details["panel"],
    )
    return Parameter(option.name, Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[kind, flag])


def serve(**flags: Any) -> None:
    """Serve poses over TCP and WebSocket, with a dashboard.

    Every option is also a variable: --http-port is HANDWIRE_HTTP_PORT.
    """
    handle_early_signals()
    from handwire.serve.run import run_server

    run_server(read_settings(flags))


serve.__signature__ = Signature([_flag(option) for option in fields(Settings)])  # type: ignore[attr-defined]
