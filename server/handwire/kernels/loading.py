"""Keeps the compiler out of a serving process, where it would stall every client and keep 200 MB for good."""

import threading
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress

from numba.core import event

from handwire.kernels.compilers import compile_in_children
from handwire.kernels.compiling import writable_cache
from handwire.kernels.parts import expected_kernels, name_of

Preparation = Callable[[], object]
"""A preparation is a module-level function without arguments, whose call loads some kernels."""

_locks: dict[Preparation, threading.Lock] = defaultdict(threading.Lock)
_underway: dict[Preparation, set[str]] = {}  # with the kernels that each is expected to need
_compiled: set[str] = set()


class _NotCachedError(Exception):
    pass


class _ForbidCompiling(event.Listener):
    """This stops numba where the current thread would have to compile."""

    def __init__(self) -> None:
        self._thread = threading.get_ident()

    def on_start(self, _: event.Event) -> None:
        if threading.get_ident() == self._thread:
            raise _NotCachedError

    def on_end(self, _: event.Event) -> None:
        pass


def load_if_cached(prepare: Preparation) -> bool:
    """Run a preparation and return True, or stop it and return False where it would have to compile."""
    with suppress(_NotCachedError), event.install_listener("numba:compile", _ForbidCompiling()):
        prepare()
        return True
    return False


def load_quietly(prepare: Preparation, polite: bool = True, parts: Sequence[Preparation] = ()) -> None:
    """Run a preparation after child processes have filled the cache. If they cannot, it compiles here.

    `parts` do the same work in pieces that can run side by side. If `polite`, one low-priority child works.
    """
    with _locks[prepare]:
        for functions in filter(None, (parts, [prepare])):
            if load_if_cached(prepare):
                return
            _compile(prepare, functions, polite)
        prepare()


def compile_ahead(prepare: Preparation) -> bool:
    """Fill the cache in one low-priority child, and load nothing. Returns whether the child finished."""
    with _locks[prepare]:
        _compile(prepare, [prepare], polite=True)
    return is_compiled(prepare)


def is_compiled(function: Preparation) -> bool:
    """Return whether a child of this process has run this preparation."""
    return name_of(function) in _compiled


def progress() -> dict[Preparation, float]:
    """Return the preparations that children are at work on, each with a rough share done, from 0 to 1."""
    return {
        prepare: len(expected & _compiled) / max(len(expected), 1)
        for prepare, expected in _underway.copy().items()
    }


def _compile(prepare: Preparation, functions: Sequence[Preparation], polite: bool) -> None:
    if writable_cache():
        _underway[prepare] = expected_kernels(functions)
        try:
            compile_in_children(functions, polite, _compiled.add)
        finally:
            del _underway[prepare]
