"""Packs of 64-bit numbers that kernels compute with as if they were scalars.

LLVM does vectorise the plain loops, but one register at a time, and then waits on each long chain
of dependent operations. A pack spans several registers, which keeps the processor busy. Its width
changes no result. Packs take arithmetic, bitwise and comparison operators, also with a scalar on
either side. Integers wrap, compare as signed, and shift right as unsigned.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from fracsweep.jit import cpu, inline

intrinsic: Any = extending.intrinsic  # its stubs count the typing context as an argument

WIDTH = 32 if "+avx512f" in cpu()[2] else 16


class Pack(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Pack({dtype}x{WIDTH})")


_INTS, _FLOATS, _MASKS = Pack(types.int64), Pack(types.float64), Pack(types.boolean)
_LANES = {_INTS: ir.IntType(64), _FLOATS: ir.DoubleType(), _MASKS: ir.IntType(1)}


@register_model(Pack)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, pack: Pack) -> None:
        super().__init__(manager, pack, _vector(_LANES[pack]))


def _vector(lane: Any) -> Any:
    return ir.VectorType(lane, WIDTH)


def _common(*kinds: Any) -> Pack:
    """The pack that holds all of these packs or scalars."""
    lanes = [kind.dtype if isinstance(kind, Pack) else kind for kind in kinds]
    if any(isinstance(lane, types.Float) for lane in lanes):
        return _FLOATS
    return _MASKS if all(isinstance(lane, types.Boolean) for lane in lanes) else _INTS


def _spread(context: Any, builder: Any, value: Any, kind: Any, pack: Pack) -> Any:
    if kind == pack:
        return value
    blank, index = _vector(_LANES[pack])(ir.Undefined), ir.IntType(32)
    one = builder.insert_element(blank, context.cast(builder, value, kind, pack.dtype), index(0))
    return builder.shuffle_vector(one, blank, _vector(index)(None))


def _define(function: Callable[..., Any], on_ints: str, on_floats: str = "") -> None:
    compares = on_ints in ("<", "<=", ">", ">=", "==")

    def typer(left: Any, right: Any) -> Pack | None:
        if isinstance(left, Pack) or isinstance(right, Pack):
            return _MASKS if compares else _common(left, right)
        return None

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pack = _common(*signature.args)
        pairs = zip(args, signature.args, strict=True)
        values = [_spread(context, builder, value, kind, pack) for value, kind in pairs]
        if compares:
            compare = builder.fcmp_ordered if pack == _FLOATS else builder.icmp_signed
            return compare(on_ints, *values)
        return getattr(builder, on_floats if pack == _FLOATS else on_ints)(*values)

    type_callable(function)(lambda context: typer)
    for kinds in (Pack, Pack), (Pack, types.Number), (types.Number, Pack):
        lower_builtin(function, *kinds)(emit)


_define(operator.add, "add", "fadd")
_define(operator.sub, "sub", "fsub")
_define(operator.mul, "mul", "fmul")
_define(operator.truediv, "", "fdiv")
_define(operator.and_, "and_")
_define(operator.or_, "or_")
_define(operator.xor, "xor")
_define(operator.lshift, "shl")
_define(operator.rshift, "lshr")
_define(operator.lt, "<")
_define(operator.le, "<=")
_define(operator.gt, ">")
_define(operator.ge, ">=")
_define(operator.eq, "==")


def _address(context: Any, builder: Any, signature: Any, args: Any, vector: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    return builder.bitcast(builder.gep(data, [args[1]]), vector.as_pointer())


@intrinsic
def load(typing: Any, array: Any, start: Any) -> Any:
    """array[start : start + WIDTH], from float64 or from signed integers of any size."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = _vector(context.get_data_type(array.dtype))
        values = builder.load(_address(context, builder, signature, args, vector), align=1)
        narrow = array.dtype.bitwidth < 64
        return builder.sext(values, _vector(_LANES[_INTS])) if narrow else values

    return _common(array.dtype)(array, types.intp), emit


@intrinsic
def store(typing: Any, array: Any, start: Any, values: Any) -> Any:
    """Write a pack at array[start:]. In an array of narrower integers a lane fills several."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _address(context, builder, signature, args, args[2].type), align=1)

    return types.none(array, types.intp, _common(array.dtype)), emit


@intrinsic
def where(typing: Any, mask: Any, yes: Any, no: Any) -> Any:
    pack = _common(yes, no)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        first = _spread(context, builder, args[1], yes, pack)
        return builder.select(args[0], first, _spread(context, builder, args[2], no, pack))

    return pack(mask, yes, no), emit


@intrinsic
def count_from(typing: Any, start: Any) -> Any:
    """start, start + 1, and so on."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        ramp = _vector(_LANES[_INTS])(list(range(WIDTH)))
        return builder.add(_spread(context, builder, args[0], start, _INTS), ramp)

    return _INTS(start), emit


@intrinsic
def repeat(typing: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _spread(context, builder, args[0], value, signature.return_type)

    return _common(value)(value), emit


@intrinsic
def truncate(typing: Any, values: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.fptosi(args[0], _vector(_LANES[_INTS]))

    return _INTS(_FLOATS), emit


@intrinsic
def _flags(typing: Any, mask: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.zext(builder.bitcast(args[0], ir.IntType(WIDTH)), _LANES[_INTS])

    return types.int64(_MASKS), emit


@intrinsic
def _lowest(typing: Any, bits: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.cttz(args[0], cgutils.false_bit)

    return types.int64(types.int64), emit


@inline
def append_true(places: Any, count: int, mask: Any, start: int, end: int) -> int:
    """Append start + i for each true lane i below end − start. Return the new count.

    The first is written whether or not it exists, since the branch could not be predicted.
    """
    bits = _flags(mask) & ((1 << min(end - start, WIDTH)) - 1)
    while True:
        places[np.uint64(count)] = start + _lowest(bits)
        count += bits != 0
        bits &= bits - 1
        if bits == 0:
            return count


def _reinterpret(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.bitcast(args[0], context.get_value_type(signature.return_type))


@intrinsic
def to_bits(typing: Any, value: Any) -> Any:
    return (_INTS(_FLOATS) if value == _FLOATS else types.int64(types.float64)), _reinterpret


@intrinsic
def from_bits(typing: Any, value: Any) -> Any:
    return (_FLOATS(_INTS) if value == _INTS else types.float64(types.int64)), _reinterpret
