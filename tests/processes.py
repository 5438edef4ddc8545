"""Runs `handwire` commands and other Python programs, each in a process of its own.

A new interpreter spends two seconds on imports and on loading kernels, which is longer than most tests take.
So on Linux a program is forked from a process that has done both once (see `preloaded.py`). A test of how
a program starts or ends, or of what it imports, asks for a new interpreter with `fresh=True`.
"""

import contextlib
import logging
import multiprocessing
import os
import runpy
import signal
import subprocess
import sys
import tempfile
from functools import cache
from multiprocessing import forkserver
from pathlib import Path
from unittest import mock

ROOT = Path(__file__).resolve().parents[1]
_LONGEST_RUN = 280.0  # seconds, in which it may have to compile its kernels

# Libraries read these variables on import, so a fork cannot be given other values.
_READ_ON_IMPORT = ("PYTHON", "NUMBA_")
_FIRST_ENVIRONMENT = dict(os.environ)


def start_python(arguments, out, err, env, cwd=None, fresh=False, **options):
    """Starts a script, or `-m` and a module, with its output going to the files `out` and `err`.

    Further options go to `Popen`.
    """
    arguments = [str(argument) for argument in arguments]
    with out.open("wb") as stdout, err.open("wb") as stderr:
        if not (fresh or options) and _can_fork(arguments, env):
            return _ForkedProgram(arguments, out, err, env, cwd or os.getcwd())
        command = [sys.executable, *arguments]
        return subprocess.Popen(command, stdout=stdout, stderr=stderr, env=env, cwd=cwd, **options)


def run_handwire(*arguments, **options):
    return run_python("-m", "handwire", *arguments, **options)


def run_python(*arguments, cwd=None, fresh=False):
    """Runs the program to its end, and returns a `CompletedProcess` with its output as text."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        out, err = Path(folder, "out"), Path(folder, "err")
        process = start_python(arguments, out, err, dict(os.environ), cwd, fresh)
        try:
            status = process.wait(_LONGEST_RUN)
        finally:
            process.kill()
        return subprocess.CompletedProcess(arguments, status, out.read_text(), err.read_text())


def python_path_with(folder):
    """Returns a value for PYTHONPATH with which a process finds this folder's modules first."""
    return os.pathsep.join(filter(None, [str(folder), os.environ.get("PYTHONPATH")]))


def _can_fork(arguments, env):
    changed = [name for name, _ in env.items() ^ _FIRST_ENVIRONMENT.items()]
    return (
        sys.platform == "linux"
        and "--workers" not in arguments  # multiprocessing lets a daemon start no process
        and not any(name.startswith(_READ_ON_IMPORT) for name in changed)
    )


@cache
def _fork_context():
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["tests.preloaded"])
    # The test that happens to come first may have changed the folder or the environment.
    with contextlib.chdir(ROOT), mock.patch.dict(os.environ, _FIRST_ENVIRONMENT, clear=True):
        forkserver.ensure_running()
    return context


class _ForkedProgram:
    """Has the part of `Popen` that the tests use."""

    def __init__(self, *setting):
        self._process = _fork_context().Process(target=_become_program, args=setting, daemon=True)
        self._process.start()
        self.pid = self._process.pid

    def poll(self):
        return self._process.exitcode

    def wait(self, timeout=None):
        self._process.join(timeout)
        if self.poll() is None:
            raise subprocess.TimeoutExpired(self._process.name, timeout)
        return self.poll()

    def send_signal(self, number):
        if self.poll() is None:
            with contextlib.suppress(ProcessLookupError):
                os.kill(self.pid, number)

    def terminate(self):
        self.send_signal(signal.SIGTERM)

    def kill(self):
        self.send_signal(signal.SIGKILL)


def _become_program(arguments, out, err, env, cwd):
    for descriptor, path in ((1, out), (2, err)):
        with path.open("wb") as file:
            os.dup2(file.fileno(), descriptor)
    assert "tests.preloaded" in sys.modules, "its import failed, which multiprocessing does not report"
    os.environ.clear()
    os.environ.update(env)
    os.chdir(cwd)
    try:
        if arguments[0] == "-m":
            sys.argv = arguments[1:]
            runpy.run_module(arguments[1], run_name="__main__", alter_sys=True)
        else:
            sys.argv = arguments
            sys.path.insert(0, str(Path(arguments[0]).resolve().parent))
            runpy.run_path(arguments[0], run_name="__main__")
    finally:
        logging.shutdown()  # an interpreter does this as it exits, but a fork does not
