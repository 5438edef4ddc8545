"""Child processes that fill the kernels' cache, one on each core. Run as a module, this is one of them."""

import gc
import os
import pkgutil
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from typing import Any

from numba.core import event

from handwire.kernels.compiling import is_kernel
from handwire.kernels.parts import Part, argument_types, by_urgency, name_of, prerequisites

_MOST_CHILDREN = 6  # each takes 300 MB, and few more parts are ever ready at once
_LONGEST_SILENCE = 600.0  # seconds
_FINISHED, _ENDED = "finished", "ended"


class _Child:
    """A child reads a part's name on a line. It prints each kernel that it compiles, then `_FINISHED`."""

    def __init__(self, lines: "queue.Queue[tuple[_Child, str]]", polite: bool) -> None:
        # In a group of its own, since Ctrl+C is for the parent to act on.
        options: dict[str, Any] = {"process_group": 0}
        if sys.platform == "win32":
            priority = subprocess.BELOW_NORMAL_PRIORITY_CLASS if polite else 0
            options = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP | priority}
        command = [sys.executable, "-P", "-m", __name__, str(os.getpid()), str(10 * polite)]
        pipe = subprocess.PIPE
        self._process = subprocess.Popen(
            command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL, **options
        )
        threading.Thread(target=self._listen, args=[lines], name="compiler", daemon=True).start()

    def begin(self, part: Part) -> None:
        assert self._process.stdin is not None
        os.write(self._process.stdin.fileno(), f"{name_of(part)}\n".encode())

    def end(self) -> None:
        assert self._process.stdin is not None
        self._process.stdin.close()
        self._process.kill()
        self._process.wait()

    def _listen(self, lines: "queue.Queue[tuple[_Child, str]]") -> None:
        assert self._process.stdout is not None
        with self._process.stdout as output:
            for line in output:
                lines.put((self, line.decode(errors="replace").strip()))
        lines.put((self, _ENDED))


def compile_in_children(functions: Sequence[Part], polite: bool, done: Callable[[str], object]) -> None:
    """Compile the functions' parts, and call `done` with the name of each finished kernel and part.

    If a child fails, this returns early, and the caller compiles what is left.
    """
    needs = prerequisites(functions)
    waiting = by_urgency(needs)
    finished: set[Part] = set()
    lines: queue.Queue[tuple[_Child, str]] = queue.Queue()
    idle: list[_Child] = []
    busy: dict[_Child, Part] = {}
    most = 1 if polite else min(_cores(), _MOST_CHILDREN)
    with suppress(OSError, queue.Empty), ExitStack() as children:
        while True:
            for part in [part for part in waiting if finished.issuperset(needs[part])][: most - len(busy)]:
                if not idle:
                    idle.append(_Child(lines, polite))
                    children.callback(idle[0].end)
                waiting.remove(part)
                busy[idle[-1]] = part
                idle.pop().begin(part)
            if not busy:
                return
            child, line = lines.get(timeout=_LONGEST_SILENCE)
            if line == _ENDED:
                return
            if line == _FINISHED:
                finished.add(part := busy.pop(child))
                idle.append(child)
                line = name_of(part)
            done(line)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _PrintCompiled(event.Listener):
    def on_start(self, _: event.Event) -> None:
        pass

    def on_end(self, compiled: event.Event) -> None:
        print(name_of(compiled.data["dispatcher"].py_func), flush=True)


def _exit_with(parent: int) -> None:
    if sys.platform == "win32":
        import _winapi

        _winapi.WaitForSingleObject(_winapi.OpenProcess(_winapi.SYNCHRONIZE, False, parent), _winapi.INFINITE)
    else:
        while os.getppid() == parent:
            time.sleep(0.2)
    os._exit(1)


def _work(parent: int, niceness: int) -> None:
    threading.Thread(target=_exit_with, args=[parent], daemon=True).start()
    if sys.platform != "win32":
        os.nice(niceness)
    gc.set_threshold(200_000)  # numba makes millions of small objects
    event.register("numba:compile", _PrintCompiled())
    for name in sys.stdin:
        with suppress(Exception):  # the parent meets the same fault, and can report it
            part = pkgutil.resolve_name(name.strip())
            part.callee.compile(argument_types(part)) if is_kernel(part) else part()
        print(_FINISHED, flush=True)


if __name__ == "__main__":
    _work(*map(int, sys.argv[1:]))
