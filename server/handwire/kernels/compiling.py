"""The one way in which a function becomes a compiled kernel.

The cache is numba's, with four gaps closed: it can be read-only, it notices a change in a kernel's
callees and constants, processes that compile side by side cannot mix up its entries, and a file that
cannot be read is only a miss.
"""

import hashlib
import inspect
import os
from collections.abc import Callable, Iterator
from contextlib import suppress
from enum import EnumType
from functools import cache, cached_property
from pathlib import Path
from types import CodeType
from typing import Any, TypeVar, cast

import numpy as np
from numba.core import caching, types
from numba.core.extending import _Intrinsic
from numba.core.registry import CPUDispatcher
from numpy.typing import NDArray

Array = NDArray[Any]
Floats = NDArray[np.float64]
_Function = TypeVar("_Function", bound=Callable[..., Any])

# Fast maths without "nnan" and "ninf": kernels must still be able to see NaN and infinity.
_FASTMATH = {"nsz", "arcp", "contract", "reassoc"}
_OPTIONS = {"nopython": True, "fastmath": _FASTMATH, "error_model": "numpy", "no_cfunc_wrapper": True}


def _contents(code: CodeType, namespace: dict[str, Any]) -> Iterator[Any]:
    """Yield the bytecode, literals and globals that end up in a kernel's machine code."""
    yield code.co_code
    for constant in code.co_consts:
        yield from _contents(constant, namespace) if isinstance(constant, CodeType) else [constant]
    for name in code.co_names:
        yield name
        yield namespace.get(name)


@cache
def source_digest(path: str) -> bytes:
    """Hash a source file. Python code writes an intrinsic's machine code, so its whole file counts."""
    with suppress(OSError):
        return hashlib.sha256(Path(path).read_bytes()).digest()
    return b""


@cache
def _own_digest(function: Any) -> tuple[bytes, tuple[Any, ...]]:
    digest, callees = hashlib.sha256(), []
    for item in _contents(function.__code__, function.__globals__):
        if is_kernel(item):
            callees.append(item.py_func)
        elif isinstance(item, _Intrinsic):
            digest.update(source_digest(item._defn.__code__.co_filename))
        elif hasattr(item, "fingerprint"):
            digest.update(item.fingerprint.encode())
        elif isinstance(item, EnumType):
            digest.update(repr(item.__members__).encode())
        elif isinstance(item, np.ndarray):
            # Rounded, since the last bits of a computed table can differ between processors.
            digest.update((item.round(9) + 0.0 if item.dtype.kind == "f" else item).tobytes())
        elif isinstance(item, bytes | str | int | float | tuple):
            digest.update(repr(item).encode())
    return digest.digest(), tuple(callees)


def is_kernel(item: object) -> bool:
    return hasattr(item, "py_func")


def kernels_named_by(function: Any) -> list[Any]:
    """Return the kernels that a kernel or a plain function mentions in its own body."""
    function = inspect.unwrap(function)
    return list(dict.fromkeys(filter(is_kernel, _contents(function.__code__, function.__globals__))))


def _fingerprint(function: Any) -> str:
    digest, reached = hashlib.sha256(), [function]
    for caller in reached:
        own, callees = _own_digest(caller)
        digest.update(own)
        reached.extend(callee for callee in dict.fromkeys(callees) if callee not in reached)
    return digest.hexdigest()


class _PrebuiltLocator(caching.UserProvidedCacheLocator):
    """This accepts a filled NUMBA_CACHE_DIR that is read-only, as in the image. numba's locator does not."""

    def ensure_cache_path(self) -> None:
        if not os.path.isdir(self.get_cache_path()):
            super().ensure_cache_path()


class _KernelCacheImpl(caching.CompileResultCacheImpl):
    _locator_classes = (_PrebuiltLocator, *caching.CompileResultCacheImpl._locator_classes)


class _CheckedFile(caching.IndexDataCacheFile):
    """Two processes can give one data file's number to different entries, so each entry holds its key."""

    def save(self, key: Any, data: Any) -> None:
        super().save(key, (key, data))

    def load(self, key: Any) -> Any:
        with suppress(Exception):  # a power cut leaves files empty or cut short, and pickle raises anything
            entry = super().load(key)
            return entry[1] if entry and entry[0] == key else None

    def _load_index(self) -> dict[Any, str]:
        with suppress(Exception):  # an earlier release's may also name a class that has moved
            return super()._load_index()
        return {}


class _KernelCache(caching.FunctionCache):
    _impl_class = _KernelCacheImpl

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _CheckedFile(self.cache_path, self._impl.filename_base, stamp)

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        return *super()._index_key(sig, codegen), _fingerprint(self._py_func)

    def save_overload(self, sig: Any, data: Any) -> None:
        # A read-only or full disk costs a compilation at the next start, not this call.
        with suppress(OSError):
            super().save_overload(sig, data)


class _CalleeCache(_KernelCache):
    def _index_key(self, sig: Any, codegen: Any) -> Any:
        return *super()._index_key(sig, codegen), "callee"


class _Callee(CPUDispatcher):
    """This is a kernel in the form in which other kernels call it.

    It has no code to convert Python's objects, and no copy for each literal integer that it is given.
    Those would take a third of all compiling time.
    """

    def get_call_template(self, args: Any, kws: Any) -> Any:
        plain = [kind.literal_type if isinstance(kind, types.IntegerLiteral) else kind for kind in args]
        return super().get_call_template(plain, kws)


class _Kernel(CPUDispatcher):
    """This is a kernel in the form in which Python calls it."""

    @cached_property
    def callee(self) -> _Callee:
        return _dispatcher(_Callee, _CalleeCache, self.py_func, no_cpython_wrapper=True, **self.targetoptions)

    @property
    def _numba_type_(self) -> Any:
        return types.Dispatcher(self.callee)


def _dispatcher(kind: type, cache_kind: type, function: Any, **options: Any) -> Any:
    dispatcher = kind(function, targetoptions=options)
    # numba raises RuntimeError where it finds no directory for a cache; the kernel then lives in memory.
    with suppress(RuntimeError):
        dispatcher._cache = cache_kind(function)
    return dispatcher


def _compile(function: _Function, nogil: bool = True, **options: bool | str) -> _Function:
    return cast(_Function, _dispatcher(_Kernel, _KernelCache, function, nogil=nogil, **_OPTIONS, **options))


def kernel(function: _Function) -> _Function:
    """Compile on first call and cache on disk. Division by zero gives inf or NaN, as in numpy."""
    return _compile(function)


def inlined_kernel(function: _Function) -> _Function:
    """Make a kernel that is inlined into an inner loop, where a call would count references to its arrays."""
    return _compile(function, forceinline=True)


def generic_kernel(function: _Function) -> _Function:
    """Make a kernel that takes kernels as arguments. It is pasted into each caller, and cached with it."""
    return _compile(function, inline="always")


def loop_kernel(function: _Function) -> _Function:
    """Make a short kernel for the event loop. It keeps the GIL, which a thread would not soon give back."""
    return _compile(function, nogil=False)


def writable_cache() -> Path | None:
    """Return a folder of the kernels' cache, or None if what is compiled cannot be kept."""
    with suppress(RuntimeError):
        folder = _KernelCache(writable_cache).cache_path
        return Path(folder) if os.access(folder, os.W_OK) else None
    return None
