"""Raw memory access and calls by address for kernels, which let a whole frame be one kernel call."""

from collections.abc import Callable
from functools import cache
from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numba.np.arrayobj import populate_array

from handwire.kernels.compiling import inlined_kernel

BYTES = types.Bytes(types.uint8, 1, "C", readonly=True)
"""This is a byte string's type. As an argument of an `entry`, it also takes a bytearray or a memoryview."""


@cache
def entry(function: Any, signature: Any) -> Callable[..., Any]:
    """Return a kernel's entry for one signature. It skips type dispatch, which takes as long as a solve."""
    return function.compile(signature)


@cache
def code_address(function: Any, signature: Any) -> int:
    """Return the address of a kernel's machine code, for a `caller` of the same signature."""
    entry(function, signature)
    compiled = function.overloads[signature.args]
    return compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)


def caller(signature: Any) -> Any:
    """Return an intrinsic `call(address, arguments)` that runs another kernel's one compiled copy.

    A plain call would optimise a second copy, which takes seconds and may round differently.
    """

    @intrinsic
    def call(typing: Any, address: Any, arguments: Any) -> Any:
        def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
            convention, result, kinds = context.call_conv, signature.return_type, signature.args
            function = builder.inttoptr(values[0], convention.get_function_type(result, kinds).as_pointer())
            unpacked = cgutils.unpack_tuple(builder, values[1])
            status, value = convention.call_function(builder, function, result, kinds, unpacked)
            with cgutils.if_unlikely(builder, status.is_error):
                convention.return_status_propagate(builder, status)
            return value

        return signature.return_type(types.intp, types.Tuple(signature.args)), generate

    return call


def _call_python(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    python = context.get_python_api(builder)
    lock = python.gil_ensure()
    result = python.call_function_objargs(builder.inttoptr(values[0], python.pyobj), [])
    with cgutils.if_unlikely(builder, cgutils.is_null(builder, result)):
        python.gil_release(lock)
        context.call_conv.return_exc(builder)
    gives_float = signature.return_type == types.float64
    value = python.float_as_double(result) if gives_float else context.get_dummy_value()
    python.decref(result)
    python.gil_release(lock)
    return value


@intrinsic
def run_python(typing: Any, address: Any) -> Any:
    """Call the Python function with this `id`, without arguments. What it raises, the kernel raises."""
    return types.none(types.intp), _call_python


@intrinsic
def ask_python(typing: Any, address: Any) -> Any:
    """Call a Python function as `run_python` does, and return its result, which must be a float."""
    return types.float64(types.intp), _call_python


@intrinsic
def fence(typing: Any) -> Any:
    """Make other processes see every read and write before this call ahead of every one after it."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        builder.fence("seq_cst")
        return context.get_dummy_value()

    return types.none(), generate


def _view(kind: Any, *leading: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        view, size = context.make_array(kind)(context, builder), kind.dtype.bitwidth // 8
        data = builder.inttoptr(values[-2], view.data.type)
        step = context.get_constant(types.intp, size)
        populate_array(view, data, [values[-1]], [step], step, meminfo=None)
        return view._getvalue()

    return kind(*leading, types.intp, types.intp), generate


@intrinsic
def array_at(typing: Any, number: Any, address: Any, count: Any) -> Any:
    """View `count` numbers, of a type such as `np.float32`, in memory that the caller must keep alive."""
    return _view(types.Array(number.instance_type, 1, "C"), number)


@intrinsic
def bytes_at(typing: Any, address: Any, count: Any) -> Any:
    """View `count` bytes at an address. If a kernel returns the view to Python, it becomes a copy."""
    return _view(BYTES)


@intrinsic
def address_of(typing: Any, holder: Any) -> Any:
    """Return the address of a block, or of the first element of an array or a byte string."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        is_block = isinstance(holder, types.Record)
        start = values[0] if is_block else context.make_array(holder)(context, builder, values[0]).data
        return builder.ptrtoint(start, cgutils.intp_t)

    return types.intp(holder), generate


@intrinsic
def _size_of(typing: Any, holder: Any) -> Any:
    """Return the size in bytes of a block, an array or a byte string."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        if isinstance(holder, types.Record):
            return cgutils.intp_t(holder.size)
        count = context.make_array(holder)(context, builder, values[0]).nitems
        return builder.mul(count, cgutils.intp_t(holder.dtype.bitwidth // 8))

    return types.intp(holder), generate


@intrinsic
def _memcpy(typing: Any, target: Any, source: Any, count: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        to, start = (builder.inttoptr(address, cgutils.voidptr_t) for address in values[:2])
        cgutils.raw_memcpy(builder, to, start, values[2], 1)
        return context.get_dummy_value()

    return types.none(types.intp, types.intp, types.intp), generate


@inlined_kernel
def part_of(holder: Any, start: int, size: int) -> bytes:
    """View some bytes of a block, a contiguous array or a byte string. Raises if they lie beyond its end."""
    if not 0 <= start <= start + size <= _size_of(holder):
        raise IndexError("bytes beyond their buffer")
    return bytes_at(address_of(holder) + start, size)


@inlined_kernel
def copy_into(target: Any, start: int, source: Any) -> int:
    """Copy a whole block, array or byte string into another at byte `start`, and return where it ends."""
    size = _size_of(source)
    _memcpy(address_of(part_of(target, start, size)), address_of(source), size)
    return start + size
