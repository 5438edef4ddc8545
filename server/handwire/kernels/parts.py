"""Cuts a compilation into parts that separate processes can take, and says which must wait for which.

numba takes a kernel's callees from the cache where it finds them. A callee can be compiled ahead if its
annotations give its exact types, which those of the kernels that work on blocks do.
"""

import inspect
import sys
from collections.abc import Iterable
from typing import Any

from numba import types

from handwire.kernels.blocks import Block
from handwire.kernels.compiling import is_kernel, kernels_named_by
from handwire.kernels.native import BYTES

Part = Any
"""A part is a kernel with known `argument_types`, or a module-level function that loads kernels."""

_SIMPLE_TYPES = {int: types.intp, float: types.float64, bool: types.boolean, bytes: BYTES}


def name_of(part: Part) -> str:
    return f"{part.__module__}:{part.__qualname__}"


def argument_types(kernel: Any) -> tuple[Any, ...] | None:
    """Return a kernel's numba types, or None unless it takes a block and otherwise only numbers and bytes."""
    found, has_block = [], False
    for parameter in inspect.signature(kernel.py_func).parameters.values():
        kind = parameter.annotation
        if isinstance(kind, type) and issubclass(kind, Block):
            found.append(kind._numba_type_)
            has_block = True
        elif isinstance(kind, type) and kind in _SIMPLE_TYPES:
            found.append(_SIMPLE_TYPES[kind])
        else:
            return None
    return tuple(found) if has_block else None


def reached_from(parts: Iterable[Part]) -> list[Any]:
    """Return the kernels that these parts call, directly or not."""
    reached = list(dict.fromkeys(kernel for part in parts for kernel in kernels_named_by(part)))
    for caller in reached:
        reached.extend(callee for callee in kernels_named_by(caller) if callee not in reached)
    return reached


def prerequisites(functions: Iterable[Part]) -> dict[Part, list[Part]]:
    """Map these functions, and every part below them, to the parts that must be compiled first."""
    functions = list(functions)
    kernels = [kernel for kernel in reached_from(functions) if argument_types(kernel)]
    return {
        part: [kernel for kernel in reached_from([part]) if kernel in kernels and kernel is not part]
        for part in [*functions, *kernels]
    }


def by_urgency(needs: dict[Part, list[Part]]) -> list[Part]:
    """Order the parts: first any function of unknown size, then those on which the most work waits."""
    size = {part: len(inspect.unwrap(part).__code__.co_code) for part in needs}

    def urgency(part: Part) -> tuple[bool, int]:
        waiting = sum(size[other] for other in needs if part in needs[other])
        return not is_kernel(part) and not needs[part], size[part] + waiting

    return sorted(needs, key=urgency, reverse=True)


def expected_kernels(functions: Iterable[Part]) -> set[str]:
    """Estimate which kernels these functions need, from what they call and their packages define."""
    functions = list(functions)
    packages = tuple(function.__module__.rpartition(".")[0] + "." for function in functions)
    modules = [module for name, module in list(sys.modules.items()) if name.startswith(packages)]
    own = [item for module in modules for item in list(vars(module).values()) if is_kernel(item)]
    return {name_of(kernel) for kernel in [*own, *reached_from([*functions, *own])]}
