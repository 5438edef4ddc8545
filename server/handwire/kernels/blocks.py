"""Blocks of named fields that Python fills and kernels work on.

Passing an array to a kernel costs a tenth of a microsecond, and a record array ten times that. A frame's
kernels therefore get one block's address, and follow it to the other blocks.
"""

import inspect
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import numpy as np
from numba import types
from numba.core.datamodel.models import RecordModel
from numba.extending import NativeValue, intrinsic, register_model, typeof_impl, unbox
from numpy.typing import NDArray

# The types of fields. An array's shape follows its type, as in `Annotated[Float64s, 3, 3]`.
Byte = Annotated[int, types.uint8]
UInt16 = Annotated[int, types.uint16]
Int32 = Annotated[int, types.int32]
Int64 = Annotated[int, types.int64]
Address = Annotated[int, types.intp]
Float32 = Annotated[float, types.float32]
Float64 = Annotated[float, types.float64]
Bytes = Annotated[NDArray[np.uint8], types.uint8]
Int32s = Annotated[NDArray[np.int32], types.int32]
Addresses = Annotated[NDArray[np.intp], types.intp]
Float32s = Annotated[NDArray[np.float32], types.float32]
Float64s = Annotated[NDArray[np.float64], types.float64]

_ALIGNMENT = 64  # a cache line, and the widest field


class _BlockType(types.Record):
    @property
    def dtype(self) -> np.dtype[Any]:
        return np.dtype(("V", self.size))  # numba's own knows no fields but numbers


register_model(_BlockType)(RecordModel)


@unbox(_BlockType)
def _unbox(kind: Any, block: Any, c: Any) -> Any:
    number = c.pyapi.object_getattr_string(block, "address")
    address = c.pyapi.long_as_voidptr(number)
    c.pyapi.decref(number)
    return NativeValue(c.builder.bitcast(address, c.context.get_value_type(kind)))


class _Field:
    """This descriptor shows a field to Python as a number, a view of an array, or an inner block."""

    def __init__(self, annotation: Any, earliest: int) -> None:
        self._inner = annotation if isinstance(annotation, _Layout) else None
        if self._inner:
            self.kind, self.alignment = self._inner._numba_type_, self._inner._alignment
            self._dtype = np.dtype((np.uint8, (self.kind.size,)))
        else:
            number, *shape = annotation.__metadata__
            self.kind = types.NestedArray(number, tuple(shape)) if shape else number
            self.alignment = number.bitwidth // 8
            self._dtype = np.dtype((getattr(number, "stored_as", number.name), tuple(shape)))
        self.offset = earliest + -earliest % self.alignment
        self.end = self.offset + self._dtype.itemsize

    def __get__(self, block: "Block", _: type) -> Any:
        if block is None:
            return self
        view = np.ndarray((), self._dtype, block.memory, self.offset)
        return self._inner(view) if self._inner else view if view.ndim else view.item()

    def __set__(self, block: "Block", value: Any) -> None:
        np.ndarray((), self._dtype, block.memory, self.offset)[...] = value


class _Layout(type):
    """This metaclass lays out a block's annotated fields in the order given."""

    _numba_type_: Any
    _alignment: int

    def __new__(cls, name: str, bases: tuple[type, ...], namespace: dict[str, Any]) -> "_Layout":
        return super().__new__(cls, name, bases, {"__slots__": (), **namespace})  # so a misspelt field raises

    def __init__(cls, *definition: Any) -> None:
        members, end, cls._alignment = [], 0, 1
        for name, annotation in inspect.get_annotations(cls).items():
            field = _Field(annotation, end)
            setattr(cls, name, field)
            members.append((name, {"type": field.kind, "offset": field.offset}))
            end, cls._alignment = field.end, max(cls._alignment, field.alignment)
        cls._numba_type_ = _BlockType(members, end, aligned=True)
        cls.fingerprint = cls._numba_type_.name


typeof_impl.register(_Layout)(lambda layout, _: types.TypeRef(layout._numba_type_))


class Block(metaclass=_Layout):
    """A block is zeroed memory that never moves. A subclass annotates fields, which kernels see too.

    A field's type is one of those above, of `lanes`, or another block, which then lies inside this one.
    """

    __slots__ = ("_targets", "address", "memory")

    def __init__(self, memory: NDArray[np.uint8] | None = None, /, **values: Any) -> None:
        if memory is None:
            size = type(self)._numba_type_.size
            room = np.zeros(size + _ALIGNMENT, np.uint8)
            memory = room[-room.ctypes.data % _ALIGNMENT :][:size]
        self.memory = memory
        self.address: int = memory.ctypes.data
        self._targets: dict[str, object] = {}
        for name, value in values.items():
            setattr(self, name, value)

    def __reduce__(self) -> Any:
        raise TypeError("a block holds addresses, so it cannot be copied or pickled")

    def point(self, **targets: Any) -> None:
        """Store in each field the address of a block, an array's data or a function, and keep that alive."""
        for name, target in targets.items():
            if isinstance(target, Block):
                setattr(self, name, target.address)
            elif isinstance(target, np.ndarray):
                setattr(self, name, target.ctypes.data)
            else:
                setattr(self, name, 0 if target is None else id(target))
            self._targets[name] = target


if TYPE_CHECKING:
    _Block = TypeVar("_Block", bound=Block)

    def block_at(layout: type[_Block], address: int) -> _Block:
        """Return the block of this class that lies at this address. Only a kernel can call this."""

else:

    @intrinsic
    def block_at(typing: Any, layout: Any, address: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.inttoptr(arguments[1], context.get_value_type(signature.return_type))

        return layout.instance_type(layout, types.intp), generate
