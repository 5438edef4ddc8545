"""SIMD vectors of eight numbers, with which one instruction in a kernel serves all five fingers.

Lanes take arithmetic, comparisons, `abs`, `min`, `max` and `math.sqrt`, and mix with plain numbers. So a
kernel that uses `where` in place of `if` takes either. LLVM maps them to whatever vectors the processor has.
Each finger has a lane, and the three spare ones repeat the pinky. Mesh queries hold eight table rows instead.
"""

import math
import operator
from collections.abc import Callable
from functools import partial
from itertools import zip_longest
from typing import Annotated, Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.extending import intrinsic, lower_builtin, lower_cast, models, register_model, type_callable
from numpy.typing import ArrayLike

from handwire.kernels.compiling import Array, Floats, inlined_kernel, source_digest

_FINGER_OF_LANE = (0, 1, 2, 3, 4, 4, 4, 4)
WIDTH = len(_FINGER_OF_LANE)
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_FLAGS = ir.VectorType(ir.IntType(1), WIDTH)
_INDEX = ir.IntType(32)

PAIRS = ((0, 1), (0, 2), (0, 3), (0, 4), (1, 2), (2, 3), (3, 4))
"""These fingers can meet: the thumb and each other one, and neighbours. Lanes may hold one pair each."""


class _LanesType(types.Type):
    bitwidth, stored_as = 64 * WIDTH, np.dtype((np.float64, WIDTH))

    def can_convert_from(self, typing: Any, other: Any) -> Any:
        return Conversion.safe if isinstance(other, types.Number) else None

    def unify(self, typing: Any, other: Any) -> Any:
        return self if isinstance(other, types.Number) else None


class _MaskType(types.Type):
    """A comparison of lanes gives this type, which has one truth value for each lane."""


# The operators below are not named in a kernel's code, so the cache learns of an edit through the type.
LANES, _MASK = _LanesType(f"lanes_{source_digest(__file__).hex()[:8]}"), _MaskType("mask")
register_model(_LanesType)(partial(models.PrimitiveModel, be_type=_VECTOR))
register_model(_MaskType)(partial(models.PrimitiveModel, be_type=_FLAGS))

Lanes = Annotated[float, LANES]
LaneArray = Annotated[Floats, LANES]
"""This types a block's field that is an array of lanes. Python sees a further, last axis of eight."""
Vec = tuple[Lanes, Lanes, Lanes]


def to_lanes(by_finger: ArrayLike) -> Floats:
    """Rearrange a (5, ...) array, a row for each finger, into the (..., 8) in which a block stores lanes."""
    return np.moveaxis(np.take(by_finger, _FINGER_OF_LANE, axis=0), 0, -1)


def _shuffled(builder: Any, vector: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(_INDEX, WIDTH), order))


@lower_cast(types.Number, _LanesType)
def _spread(context: Any, builder: Any, kind: Any, _: Any, value: Any) -> Any:
    number = context.cast(builder, value, kind, types.float64)
    return _shuffled(builder, builder.insert_element(_VECTOR(None), number, _INDEX(0)), [0] * WIDTH)


def _define(function: Any, count: int, emit: Callable[..., Any], gives: Any = LANES) -> None:
    """Teach numba a function of `count` arguments, of which at least one is lanes."""

    def result(*kinds: Any) -> Any:
        fits = LANES in kinds and all(kind == LANES or isinstance(kind, types.Number) for kind in kinds)
        return gives(*[LANES] * count) if fits else None

    type_callable(function)(lambda _: (lambda a: result(a)) if count == 1 else (lambda a, b: result(a, b)))
    lower_builtin(function, *[LANES] * count)(lambda context, builder, _, values: emit(builder, *values))


def _llvm_function(name: str) -> Callable[..., Any]:
    def emit(builder: Any, value: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR])
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f64")
        return builder.call(function, [value])

    return emit


def _compare(symbol: str, builder: Any, a: Any, b: Any) -> Any:
    return builder.fcmp_ordered(symbol, a, b)


def _choose(symbol: str, builder: Any, a: Any, b: Any) -> Any:
    return builder.select(_compare(symbol, builder, a, b), a, b)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    for _form in (_name, f"i{_name}"):
        _define(getattr(operator, _form), 2, getattr(ir.IRBuilder, _instruction))
for _name, _symbol in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "=="}.items():
    _define(getattr(operator, _name), 2, partial(_compare, _symbol), gives=_MASK)
for _function, _name in {abs: "fabs", math.sqrt: "sqrt", np.rint: "rint"}.items():
    _define(_function, 1, _llvm_function(_name))
_define(operator.neg, 1, ir.IRBuilder.fneg)
_define(min, 2, partial(_choose, "<"))
_define(max, 2, partial(_choose, ">"))


@intrinsic
def where(typing: Any, condition: Any, yes: Any, no: Any) -> Any:
    """Return `yes if condition else no` without a branch, for lanes or plain numbers."""
    kind = LANES if condition == _MASK else types.float64
    return kind(condition, kind, kind), lambda context, builder, _, values: builder.select(*values)


@intrinsic
def anywhere(typing: Any, condition: Any) -> Any:
    """Return whether a comparison holds in any lane."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        bits = builder.bitcast(values[0], ir.IntType(WIDTH))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(_MASK), generate


@intrinsic
def lane(typing: Any, lanes: Any, finger: Any) -> Any:
    return types.float64(LANES, types.intp), lambda context, builder, _, v: builder.extract_element(*v)


@intrinsic
def of_fingers(typing: Any, thumb: Any, index: Any, middle: Any, ring: Any, pinky: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        vector = _VECTOR(None)
        for place, finger in enumerate(_FINGER_OF_LANE):
            vector = builder.insert_element(vector, values[finger], _INDEX(place))
        return vector

    return LANES(*[types.float64] * 5), generate


def _combine_all(builder: Any, vector: Any, combine: Callable[..., Any]) -> Any:
    """Return a vector in which every lane holds the combination of all eight."""
    for apart in (4, 2, 1):
        vector = combine(builder, vector, _shuffled(builder, vector, [k ^ apart for k in range(WIDTH)]))
    return vector


def _reduction(combine: Callable[..., Any], spare: float) -> Any:
    @intrinsic
    def reduce(typing: Any, lanes: Any) -> Any:
        def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
            fingers = ir.Constant(ir.VectorType(_INDEX, WIDTH), [0, 1, 2, 3, 4, 8, 8, 8])
            vector = builder.shuffle_vector(values[0], _VECTOR([spare] * WIDTH), fingers)
            return builder.extract_element(_combine_all(builder, vector, combine), _INDEX(0))

        return types.float64(LANES), generate

    return reduce


# These reduce the five fingers' lanes to one number, and ignore the spare lanes.
total = _reduction(ir.IRBuilder.fadd, 0.0)
lowest, highest = _reduction(partial(_choose, "<"), math.inf), _reduction(partial(_choose, ">"), -math.inf)


@intrinsic
def least_lane(typing: Any, lanes: Any) -> Any:
    """Return the number of the lane, among all eight, with the lowest value. No lane may be NaN."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        least = _combine_all(builder, values[0], partial(_choose, "<"))
        bits = builder.bitcast(builder.fcmp_unordered("==", least, values[0]), ir.IntType(WIDTH))
        first = builder.cttz(builder.or_(bits, bits.type(1 << (WIDTH - 1))), ir.IntType(1)(1))
        return builder.zext(first, context.get_value_type(types.intp))

    return types.intp(LANES), generate


@intrinsic
def lane_numbers(typing: Any) -> Any:
    """Return lanes that hold their own numbers, 0 to 7."""
    return LANES(), lambda *_: _VECTOR([float(k) for k in range(WIDTH)])


@intrinsic
def column_of(typing: Any, table: Any, first: Any, count: Any, column: Any) -> Any:
    """Load `table[first : first + count, column]`, repeated to fill the lanes. `count` is 1, 2, 4 or 8."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        array, (_, start, rows, place) = context.make_array(table)(context, builder, values[0]), values
        width, last = builder.extract_value(array.shape, 1), builder.sub(rows, rows.type(1))
        vector = _VECTOR(None)
        for k in range(WIDTH):
            row = builder.add(start, builder.and_(rows.type(k), last))
            number = builder.load(builder.gep(builder.gep(array.data, [builder.mul(row, width)]), [place]))
            vector = builder.insert_element(vector, number, _INDEX(k))
        return vector

    if table.layout == "C" and table.ndim == 2 and table.dtype == types.float64:
        return LANES(table, types.intp, types.intp, types.intp), generate
    return None


def _side_of_pairs(side: int) -> Any:
    order = [PAIRS[min(k, len(PAIRS) - 1)][side] for k in range(WIDTH)]

    @intrinsic
    def pick(typing: Any, by_finger: Any) -> Any:
        return LANES(LANES), lambda context, builder, _, values: _shuffled(builder, values[0], order)

    return pick


# Given a lane for each finger, these give a lane for each of `PAIRS`, with its first or its second finger.
first_of_pairs, second_of_pairs = _side_of_pairs(0), _side_of_pairs(1)


@intrinsic
def total_by_finger(typing: Any, on_first: Any, on_second: Any) -> Any:
    """Sum by finger what each of `PAIRS` contributes to its first finger and to its second."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        places = [
            [WIDTH * pair.index(finger) + k for k, pair in enumerate(PAIRS) if finger in pair]
            for finger in _FINGER_OF_LANE
        ]
        result = _VECTOR([0.0] * WIDTH)
        for layer in zip_longest(*places):
            order = ir.Constant(ir.VectorType(_INDEX, WIDTH), [place or 0 for place in layer])
            present = ir.Constant(_FLAGS, [place is not None for place in layer])
            result = builder.select(
                present, builder.fadd(result, builder.shuffle_vector(*values, order)), result
            )
        return result

    return LANES(LANES, LANES), generate


@inlined_kernel
def on_thumb(thumb: Lanes, others: Lanes) -> Lanes:
    """Take the thumb's lane from `thumb`, and the other lanes from `others`."""
    return where(of_fingers(1.0, 0.0, 0.0, 0.0, 0.0) > 0.0, thumb, others)


@inlined_kernel
def thumb_of(a: Vec) -> Vec:
    return lane(a[0], 0), lane(a[1], 0), lane(a[2], 0)


@inlined_kernel
def total_of(a: Vec) -> Vec:
    return total(a[0]), total(a[1]), total(a[2])


@inlined_kernel
def gather(values: Array, at: int, apart: int) -> Lanes:
    """Load lanes from an array: the thumb's is `values[at]`, and each next finger's is `apart` further on."""
    return of_fingers(
        values[at], values[at + apart], values[at + 2 * apart], values[at + 3 * apart], values[at + 4 * apart]
    )
