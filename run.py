"""Set up a checkout and use it, with nothing installed but Python.

    python run.py serve [options]          this or any other `handwire` command; --help lists them
    python run.py loadtest [options]       `handwire-loadtest`
    python run.py python [script]          a Python that can `import handwire`
    python run.py test [pytest options]    the tests
    python run.py test-windows [...]       the tests of what differs on Windows; on Linux, under Wine
    python run.py test-oldest [...]        the tests, on the oldest packages that pyproject.toml allows

Each says what it has to install, and asks first in a terminal. Packages go into `.venv` beside this file.
"""

from __future__ import annotations  # so that an old Python gets as far as being told so

import os
import subprocess
import sys
from pathlib import Path
from typing import NoReturn

EXTRAS = {"train": "train", "evaluate": "plot", "simulate": "mesh", "feed": "devices", "loadtest": "plot"}
PROGRAM_OF = {"loadtest": ["-m", "handwire_loadtest"], "python": []}


def hand_over(*command: str | Path) -> NoReturn:
    """Become the command, so that signals and the exit status are its own."""
    if os.name != "nt":
        sys.stdout.flush()
        os.execv(command[0], [str(part) for part in command])
    process = subprocess.Popen(command)
    while True:
        try:
            sys.exit(process.wait())
        except KeyboardInterrupt:  # the console sends Ctrl+C to both, and the command decides
            continue


def main(arguments: list[str]) -> None:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("run.py: Handwire needs Python 3.11 to 3.14")
    from devtools import testing
    from devtools.installing import Environment, check_call
    from devtools.requirements import ROOT

    command, *rest = arguments or ["--help"]
    if command == "test-windows":
        sys.exit(testing.run_windows_tests(rest))
    if command in ("test", "test-oldest"):
        environment = (
            Environment(ROOT / ".venv", "dev") if command == "test" else testing.oldest_environment()
        )
        environment.set_up(testing.PROGRAMS)
        os.chdir(ROOT)
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # the tests start many processes
        if not any(os.path.exists(argument.partition("::")[0]) for argument in rest):  # no tests are named
            check_call(environment.python, "-c", *testing.COMPILE)
        hand_over(environment.python, "-m", "pytest", *testing.TWO_CORES, *rest)
    environment = Environment(ROOT / ".venv", EXTRAS.get(command, ""))
    if command in ("-h", "--help"):
        print(__doc__, flush=True)
        if not environment.installed:
            return
    environment.set_up()
    hand_over(environment.python, *PROGRAM_OF.get(command, ["-m", "handwire", command]), *rest)


if __name__ == "__main__":
    try:
        main(sys.argv[1:])
    except KeyboardInterrupt:
        sys.exit(130)
