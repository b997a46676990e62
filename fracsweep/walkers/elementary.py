"""Logarithm, exponential and sine in plain IEEE operations.

Unlike a maths library's, they give the same bits on every machine, and loops over them vectorise.
Each is a Taylor series on a reduced range, good to a few units in the last place.
"""

import math
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from fracsweep.jit import inline

LN2 = 0.6931471805599453
_ROUNDER = 1.5 * 2.0**52  # adding it rounds to a whole number, left in the low bits
_ROUNDER_BITS = 0x4338000000000000
_ROOT_HALF_BITS = 0x3FE6A09E667F3BCD


def _taylor(first: float, ratios: list[float]) -> tuple[float, ...]:
    return tuple(math.prod(ratios[:n], start=first) for n in range(len(ratios) + 1))


_LOG = tuple(2 / LN2 / (2 * n + 1) for n in range(10))
_EXP = _taylor(1.0, [LN2 / n for n in range(1, 13)])
_EXP_REST = _EXP[3:]
_SIN = _taylor(math.pi, [-math.pi * math.pi / (2 * n * (2 * n + 1)) for n in range(1, 10)])


def _cast(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.bitcast(args[0], context.get_value_type(signature.return_type))


@intrinsic
def to_bits(context: Any, value: Any) -> Any:
    return types.int64(types.float64), _cast


@intrinsic
def from_bits(context: Any, value: Any) -> Any:
    return types.float64(types.int64), _cast


@inline
def to_float(whole: Any) -> float:
    """float(whole) for |whole| < 2^51. Unlike a conversion, it vectorises without AVX-512."""
    return from_bits(np.int64(whole) + _ROUNDER_BITS) - _ROUNDER


@inline
def _ten_terms(c: Any, x: float) -> float:
    """c[0] + c[1] x + … + c[9] x⁹ in Estrin's order, whose chain of dependence is short."""
    x2 = x * x
    x4 = x2 * x2
    low = (c[0] + c[1] * x) + (c[2] + c[3] * x) * x2
    high = (c[4] + c[5] * x) + (c[6] + c[7] * x) * x2
    return low + (high + (c[8] + c[9] * x) * x4) * x4


@inline
def log2(x: float) -> float:
    """log₂ x for a normal x > 0."""
    bits = to_bits(x)
    exponent = (bits - _ROOT_HALF_BITS) >> 52
    mantissa = from_bits(bits - (exponent << 52))
    s = (mantissa - 1.0) / (mantissa + 1.0)
    return to_float(exponent) + s * _ten_terms(_LOG, s * s)


@inline
def exp2(x: float) -> float:
    """2^x, held between 2^−1021 and 2^1021."""
    x = x if x < 1021.0 else 1021.0
    x = x if x > -1021.0 else -1021.0
    rounded = x + _ROUNDER
    f = x - (rounded - _ROUNDER)
    value = 1.0 + f * ((_EXP[1] + _EXP[2] * f) + (f * f) * _ten_terms(_EXP_REST, f))
    return from_bits(to_bits(value) + (to_bits(rounded) << 52))


@inline
def sinpi(x: float, gap: float) -> float:
    """sin(πx) for x in [0, 1], given gap = 1 − x. Never below 1e-100, so that it can divide."""
    x = x if x < gap else gap
    x = x if x > 1e-100 else 1e-100
    return x * _ten_terms(_SIN, x * x)
