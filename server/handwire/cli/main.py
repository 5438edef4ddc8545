"""The `handwire` entry point."""

import importlib
import io
import sys
from collections.abc import Callable
from typing import Annotated, Any

import typer

from handwire.errors import HandwireError
from handwire.visual_cpp import naming_missing_runtime

# Each is a module here with a function of the same name. Modules import heavy things inside it.
_COMMANDS = ("serve", "samples", "retarget", "robot", "train", "evaluate", "simulate")


def _tidy_help(command: Any) -> None:
    """Add -h to every command, and keep typer from printing `--demo <bool>` for a flag without a value."""
    settings = command.context_settings = {**command.context_settings, "help_option_names": ["--help", "-h"]}
    for parameter in command.get_params(command.context_class(command, **settings)):
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""
    for subcommand in getattr(command, "commands", {}).values():
        _tidy_help(subcommand)


def run(app: typer.Typer, program: str) -> None:
    """Run a command line, turning every mistake of the user's into one line and a non-zero exit."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # a Windows pipe's code page may lack °, µ or a user's path
        sys.stdout.reconfigure(errors="replace")
    try:
        if sys.argv[1:2] == ["--version"]:
            from importlib.metadata import version

            print(program, version("handwire"))
            sys.exit(0)
        command = typer.main.get_command(app)
        _tidy_help(command)
        with naming_missing_runtime():
            sys.exit(command(prog_name=program, standalone_mode=False))
    except HandwireError as error:
        message, status = str(error), 1
    except OSError as error:
        message, status = f"{error.filename}: {error.strerror}" if error.filename else str(error), 1
    except typer.Abort as abort:
        if isinstance(abort.__cause__, EOFError):  # typer takes any for the end of an answer to a prompt
            raise abort.__cause__ from None
        message, status = "interrupted", 130
    except Exception as error:
        # typer does not export the base of its usage errors in every supported version.
        describe: Callable[[], str] | None = getattr(error, "format_message", None)
        if describe is None:
            raise
        message, status = f"{describe()} (see --help)", 2
    print(f"{program}: {' '.join(message.split())}", file=sys.stderr)
    sys.exit(status)


def _handwire(version: Annotated[bool, typer.Option("--version", help="Show the version.")] = False) -> None:
    """Turn glove values and tracked landmarks into poses for any hand rig."""


def main() -> None:
    app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)
    app.callback()(_handwire)
    for name in _COMMANDS:
        app.command(name)(getattr(importlib.import_module(f"handwire.cli.{name}"), name))
    app.add_typer(importlib.import_module("handwire.cli.feed").feed, name="feed")
    if len(sys.argv) == 1:
        sys.argv.append("--help")
    run(app, "handwire")
