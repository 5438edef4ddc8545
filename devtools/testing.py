"""The test suite's three settings: as installed, on the oldest declared packages, and on Windows."""

import platform
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from xml.etree import ElementTree

from devtools.installing import Environment, Program
from devtools.requirements import ROOT, declared, minimums
from devtools.wine import Wine, windows_path


def _browser() -> Program:
    """Debian has Chromium's engine without its windows, which opens a page in a third of the time."""
    with suppress(OSError):
        if platform.freedesktop_os_release()["ID"] == "debian":
            return Program("chromium-headless-shell", "chromium-headless-shell", 500)
    return Program("chromium", "chromium", 600)


PROGRAMS = (
    Program("mcs", "mono-mcs", 70),
    _browser(),
    Program("ffmpeg", "ffmpeg", 160),
    Program("promtool", "prometheus", 130),
    Program("haproxy", "haproxy", 5),
)
TWO_CORES = ("-n", "3", "--dist", "loadfile", "--no-loadscope-reorder")
"""Tests spend part of their time waiting, so it takes three processes to keep two cores busy.

Files go out in their own order. pytest-xdist's order would leave those with a few long tests to the end.
"""
COMPILE = "from handwire.cli.main import main; main()", "serve", "--compile"
"""This compiles the kernels once and on every core. Otherwise each test process would compile them itself."""

WINDOWS_TESTS = {
    "sockets": (
        "tests/serve/stream/test_streams.py",
        "tests/serve/test_client.py",
        "tests/serve/test_access.py",
        "tests/serve/test_memory.py",
        "tests/serve/test_time_outs.py",
        "tests/serve/http/test_reports.py",
    ),
    "processes, signals and clocks": (
        "tests/serve/workers",
        "tests/cli/test_samples.py::test_the_demo_grasps_its_ball",
    ),
    "memory that processes share": ("tests/serve/stream/test_feeds.py",),
    "files and encodings": (
        "tests/recordings",
        "tests/serve/test_reloading.py",
        "tests/cli/test_retarget.py::test_output_survives_a_code_page_that_lacks_the_files_name",
    ),
    "the kernels' calling convention": ("tests/solvers/neural", "tests/serve/stream/test_fast_path.py"),
}
"""These test what differs on Windows. The run fails unless each entry has a test that passed."""
COMPILE_FOR_WINDOWS = (
    "from handwire.serve.precompile import load_solver_kernels; load_solver_kernels(); "
    "from handwire.rigid.warm import compile_kernels; compile_kernels()"
)
"""Those tests need only the solvers and the rigid hand."""
_WINDOWS_SECONDS = 1800.0
_PYTEST = "import sys, pytest; sys.exit(pytest.main())"


def oldest_environment() -> Environment:
    """With the minimum of each package that a user installs, and today's test tools."""
    return Environment(ROOT / ".venv-oldest", "dev", minimums(declared("train", "mesh")))


def windows_tests() -> list[str]:
    return [entry for entries in WINDOWS_TESTS.values() for entry in entries]


def passed_tests(report: Path) -> list[str]:
    """Returns the dotted name of each test that passed. A run that died early has written no report."""
    if not report.exists():
        return []
    outcomes = ("failure", "error", "skipped")
    return [
        f"{case.get('classname')}.{case.get('name')}"
        for case in ElementTree.parse(report).iter("testcase")
        if all(case.find(outcome) is None for outcome in outcomes)
    ]


def without_a_pass(entries: list[str], passed: list[str]) -> list[str]:
    """Returns the folders, files and tests among `entries` of which no test passed."""

    def has_passed(entry: str) -> bool:
        dotted = entry.replace(".py", "").replace("::", ".").replace("/", ".")
        return any(name == dotted or name.startswith((f"{dotted}.", f"{dotted}[")) for name in passed)

    return [entry for entry in entries if not has_passed(entry)]


@contextmanager
def _windows_python() -> Iterator[tuple[Callable[..., int], Callable[[Path], str]]]:
    """A function that runs code with arguments, and one that writes a path for it."""
    host = Environment(ROOT / ".venv", "dev")
    if sys.platform == "win32":
        host.set_up()
        yield lambda *command: subprocess.call([host.python, "-c", *command], cwd=ROOT), str
    else:
        wine = Wine()
        wine.set_up(host)
        with wine.running():
            yield partial(wine.python, timeout=_WINDOWS_SECONDS), windows_path


def run_windows_tests(arguments: list[str]) -> int:
    """Returns the exit status. Arguments go to pytest, and replace the usual choice of tests."""
    with _windows_python() as (python, path_of), tempfile.TemporaryDirectory() as folder:
        if not arguments and python(COMPILE_FOR_WINDOWS):
            sys.exit("run.py: the kernels did not compile on Windows")
        report = Path(folder, "report.xml")
        options = f"--junitxml={path_of(report)}", "-p", "no:cacheprovider"
        status = python(_PYTEST, *options, *(arguments or [*TWO_CORES, "--durations=10", *windows_tests()]))
        passed = passed_tests(report)
    if status == 0 and not passed:
        sys.exit("run.py: no test ran on Windows")
    if status == 0 and not arguments and (idle := without_a_pass(windows_tests(), passed)):
        sys.exit(f"run.py: no test of {', '.join(idle)} ran on Windows")
    return status
