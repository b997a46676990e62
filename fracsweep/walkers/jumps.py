"""Jumps that need more than a table look-up: long ones on the lattice, and all off it."""

from typing import Any

import numpy as np

from fracsweep.jit import inline, routine
from fracsweep.walkers.elementary import LN2, exp2, from_bits, log2, sinpi, to_bits, to_float
from fracsweep.walkers.law import HEAD, LEFT, RIGHT, STABLE, STENCIL
from fracsweep.walkers.philox import LOW, REFINE, VARIATE, philox

_WORD = 2.0**-32
_BELOW_ONE = 1 - 2.0**-53


@inline
def padded(count: int) -> int:
    """`count` rounded up to whole vectors, so that no loop has a slow scalar remainder."""
    return (count + 7) & -8


@inline
def uniform(high: Any, low: Any) -> float:
    """The middle of one of 2^64 equal parts of (0, 1), rounded; so it is finest near 0."""
    return (to_float(high) + (to_float(low) + 0.5) * _WORD) * _WORD


@inline
def exponential(high: Any, low: Any) -> float:
    return -LN2 * log2(min(uniform(high, low), _BELOW_ONE))


@inline
def power_law(exponent: float, bend: float, shift: float, spare: int) -> float:
    """The real k at which the tail's survival equals the draw, given log₂ of its leading term.

    Only its first 32 bits are kept. The rest are made random, so that long jumps and lags reach
    every whole number although the draw and the arithmetic have finite precision.
    """
    z = exp2(exponent if exponent > 0.0 else 0.0)
    return from_bits(to_bits(z + bend / z - shift) ^ (spare & 0x1FFFFF))


@inline
def invert(survival: Any, u: float, guess: float) -> int:
    """The largest k ≤ HEAD with u < survival[k]."""
    k = np.uint64(max(1.0, min(guess, HEAD)))
    one = np.uint64(1)
    while k < HEAD and u < survival[k + one]:
        k += one
    while u >= survival[k]:
        k -= one
    return np.int64(k)


@routine
def settle(law: Any, work: Any, count: int) -> int:
    """Find the jumps of the first `count` unsettled draws. Return how many are not 0.

    Those move to the front, in order, with their slots in `work.slot` and jumps in `work.size`.
    """
    key, right = (work.key[0], work.key[1]), law.survival[RIGHT, 1]
    for i in range(padded(count)):
        w0, w1, w2, w3 = philox(key, np.uint64(work.index[i]) | REFINE, work.who[i])
        lead = work.lead[i]
        up = (to_float(lead) + (to_float(w0) + uniform(w1, w2)) * _WORD) / 65536
        down = to_float(lead ^ 0xFFFF) + (to_float(w0 ^ LOW) + uniform(w1 ^ LOW, w2 ^ LOW)) * _WORD
        work.w[i] = up
        work.v[i] = up if up < right else down / 65536
        work.lead[i] = w3
    if law.kind == STENCIL:
        return _stencil(law, work, count)
    kept = 0
    for i in range(count):
        k = np.uint64(kept)
        work.slot[k], work.who[k], work.index[k] = work.slot[i], work.who[i], work.index[i]
        kept += work.w[i] < law.chance
    continuous(law, work, kept)
    return kept


@inline
def _stencil(law: Any, work: Any, count: int) -> int:
    # Both sides have the same index. The tables decide short jumps; this is only their guess.
    edge, power = law.survival[RIGHT, 1], law.power[RIGHT]
    right = law.stretch[RIGHT], law.bend[RIGHT], law.shift[RIGHT]
    left = law.stretch[LEFT], law.bend[LEFT], law.shift[LEFT]
    for i in range(padded(count)):
        stretch, bend, shift = right if work.w[i] < edge else left
        work.size[i] = power_law(power * log2(work.v[i] * stretch), bend, shift, work.lead[i])
    kept = 0
    for i in range(count):
        side = np.uint64(work.w[i] >= edge)
        guess = work.size[i]
        k = invert(law.survival[side], work.v[i], guess)
        size = max(np.floor(guess), HEAD) if k == HEAD else float(k)
        work.size[np.uint64(kept)] = size * (1.0 - 2.0 * side)
        work.slot[np.uint64(kept)] = work.slot[i]
        kept += k > 0
    return kept


@inline
def is_near(law: Any, jump: float) -> bool:
    """Whether a settled jump belongs in the integer part of a sum."""
    return law.kind == STENCIL and abs(jump) < HEAD


@routine
def continuous(law: Any, work: Any, count: int) -> None:
    """Put the variates Y of the first `count` counters in `work.size`."""
    key, alpha = (work.key[0], work.key[1]), law.alpha
    for i in range(padded(count)):
        w0, w1, w2, w3 = philox(key, np.uint64(work.index[i]) | VARIATE, work.who[i])
        work.v[i], work.w[i] = uniform(w0, w1), uniform(w0 ^ LOW, w1 ^ LOW)
        work.size[i] = exponential(w2, w3)
        work.lead[i] = w3
    if law.kind == STABLE:
        # Chambers, Mallows and Stuck's formula, with each side's angle measured from its own end.
        right, left = (law.a[RIGHT], law.a_gap[RIGHT], 1.0), (law.a[LEFT], law.a_gap[LEFT], -1.0)
        rho, rest, power = law.a[RIGHT] / alpha, 1 - alpha, (1 - alpha) / alpha
        for i in range(padded(count)):
            up, down = work.v[i], work.w[i]
            v = up if up <= rho else down
            a, gap, sign = right if up <= rho else left
            base = sinpi(v, 1 - v)
            ratio = sinpi(a + rest * v, gap - rest * v) / (work.size[i] * base)
            size = sinpi(a - alpha * v, gap + alpha * v) / base * exp2(power * log2(ratio))
            work.size[i] = sign * min(size, 2.0**1021)
    else:
        for i in range(padded(count)):
            size = exp2(log2(work.w[i] / work.v[i]) / alpha)
            work.size[i] = -size if work.lead[i] & 1 else size
