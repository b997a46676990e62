"""Exact samples of X = vS + (DS)^{1/α} Y, with S = (t/T)^β.

Y and T are stable, and drawn by the methods of Chambers-Mallows-Stuck and Kanter.
"""

import math

import numpy as np

from fracsweep.arrays import Floats
from fracsweep.equation import Equation
from fracsweep.green.elementary import fast_sin
from fracsweep.green.side import Side

Random = np.random.Generator | np.random.RandomState

_BLOCK = 8192
_TINY = 1e-300


def sample(eq: Equation, t: float, count: int, random: Random) -> Floats:
    """`count` draws from the law at time t. Those beyond 1.8e308 are ±inf."""
    alpha, beta, left = eq.alpha, eq.beta, Side.of(eq.mirror)
    out = np.empty(count)
    for start in range(0, count, _BLOCK):
        size = min(_BLOCK, count - start)
        u = _uniform(random, size)
        # Powers are summed as logarithms: at small α each alone would overflow.
        power = beta * math.log(t) + math.log(eq.diffusivity) - np.log(_sin_pi(u))
        if alpha != 1:
            power += (1 - alpha) * _log_sine_over((1 - alpha) * u + left.a, random)
        carried: float | Floats = eq.drift * t
        if beta < 1:
            v = _uniform(random, size)
            angle = np.log(_sin_pi(v)) - beta * np.log(_sin_pi(beta * v))
            wait = (1 - beta) * _log_sine_over((1 - beta) * v, random)
            power += angle
            power -= wait
            if eq.drift:
                carried = eq.drift * t**beta * np.exp(angle - wait)
        spread = _sin_pi(alpha * (u - left.rho)) * np.exp(power / alpha)
        out[start : start + size] = spread + carried if eq.drift else spread
    return out


def _uniform(random: Random, size: int) -> Floats:
    return np.maximum(random.random(size), 2.0**-54)


def _sin_pi(x: Floats) -> Floats:
    return fast_sin(math.pi * x)


def _log_sine_over(x: Floats, random: Random) -> Floats:
    """log(sin(πx)/E) with E exponential. Rounding may put x just outside (0, 1)."""
    return np.log((np.abs(_sin_pi(x)) + _TINY) / (random.standard_exponential(x.size) + _TINY))
