"""A law on the real line, kept as piecewise Chebyshev series of its log-density and log-odds.

The log-odds, log(P(W < w)/P(W > w)), give both tails to full relative accuracy.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fracsweep.jit import kernel

Array = NDArray[np.float64]

DENSITY, ODDS = 0, 1
_TERMS = 18
_NODES = -np.cos(np.pi * np.arange(_TERMS) / (_TERMS - 1))
_TO_SERIES = np.linalg.inv(np.polynomial.chebyshev.chebvander(_NODES, _TERMS - 1))
_MOST_PANELS = 400
_LANES = 64


class Unresolved(ArithmeticError):
    """A step of the set-up failed its own check."""


@kernel
def _evaluate(breaks: Array, frames: Array, series: Array, w: Array, out: Array) -> None:
    """Clenshaw's recurrence, on several points at a time to hide its latency."""
    panel = np.empty(_LANES, np.uint64)
    x, b1, b2 = np.empty(_LANES), np.empty(_LANES), np.empty(_LANES)
    for start in range(0, w.size, _LANES):
        block = w[start : start + _LANES]
        lanes = block.size
        for i in range(lanes):
            panel[i] = 0
        for edge in breaks:  # counting vectorises; bisection does not
            for i in range(lanes):
                panel[i] += np.uint64(block[i] >= edge)
        for i in range(lanes):
            x[i] = (block[i] - frames[panel[i], 0]) * frames[panel[i], 1]
            b1[i] = series[panel[i], _TERMS - 1]
            b2[i] = 0.0
        for k in range(_TERMS - 2, 0, -4):
            for i in range(lanes):
                p, twice = panel[i], 2 * x[i]
                c2 = (series[p, k] - b2[i]) + twice * b1[i]
                c1 = (series[p, k - 1] - b1[i]) + twice * c2
                c2 = (series[p, k - 2] - c2) + twice * c1
                b1[i] = (series[p, k - 3] - c1) + twice * c2
                b2[i] = c2
        for i in range(lanes):
            out[start + i] = (x[i] * b1[i] - b2[i]) + series[panel[i], 0]


@dataclass(frozen=True)
class Table:
    """The law of W. Beyond the outer breaks both logarithms go on as straight lines.

    A flank that falls as exp(−exp(wall · w)) has that factor taken out of the series.
    """

    breaks: Array
    frames: Array  # the centre and the inverse half-width of each panel
    series: Array  # (row, panel, term)
    wall: float

    def __call__(self, row: int, w: Array) -> Array:
        """The log-density or the log-odds at the finite points of a flat array."""
        out = np.empty(w.size)
        _evaluate(self.breaks, self.frames, self.series[row], w, out)
        if self.wall:
            fall = np.exp(self.wall * w)
            out += fall if row == ODDS and self.wall > 0 else -fall
        return out

    def invert(self, odds: Array) -> Array:
        """The points with the given finite log-odds, by Newton's method from a close guess."""
        steps = np.linspace(0, 1, 32, endpoint=False)
        guide = (self.breaks[:-1, None] + np.diff(self.breaks)[:, None] * steps).ravel()
        w = np.interp(np.arcsinh(odds), np.arcsinh(self(ODDS, guide)), guide)
        for _ in range(4):
            now = self(ODDS, w)
            log_tails = -np.abs(now) - 2 * np.log1p(np.exp(-np.abs(now)))
            w -= (now - odds) * np.exp(log_tails - self(DENSITY, w))
        return w


def graded(width: float, low: float, high: float, ratio: float) -> Array:
    """Breaks from `low` to `high` at 0 and ±width · ratio^k."""
    count = int(np.log(max(-low, high, width) / width) / np.log(ratio)) + 1
    steps = width * ratio ** np.arange(count)
    inner = np.concatenate([-steps[::-1], [0.0], steps])
    return np.concatenate([[low], inner[(inner > 0.8 * low) & (inner < 0.8 * high)], [high]])


def fit(
    function: Callable[[Array], Array],
    breaks: Array,
    slopes: tuple[tuple[float, float], tuple[float, float]],
    tolerance: float,
    wall: float = 0.0,
) -> Table:
    """Tabulate `function`, which returns both rows, halving panels until the series converge.

    `slopes` are those of the two rows to the left of the breaks, then to the right.
    """
    low, high = breaks[:-1], breaks[1:]
    starts, pieces = [], []
    spent = 0
    while low.size:
        spent += low.size
        middle = (low + high) / 2
        points = middle[:, None] + (high - middle)[:, None] * _NODES
        values = function(points.ravel()).reshape(2, -1, _TERMS)
        if spent > _MOST_PANELS or not np.isfinite(values).all():
            raise Unresolved("its series do not converge")
        level = values[..., _TERMS // 2]
        series = np.einsum("rpn,kn->rpk", values - level[..., None], _TO_SERIES)
        series[..., 0] += level
        allowed = tolerance + 1e-15 * np.abs(values).max(axis=2)
        good = (np.abs(series[..., -2:]).max(axis=2) <= allowed).all(axis=0)
        starts.append(low[good])
        pieces.append(series[:, good])
        low, high = np.append(low[~good], middle[~good]), np.append(middle[~good], high[~good])

    order = np.argsort(np.concatenate(starts))
    edges = np.append(np.concatenate(starts)[order], breaks[-1])
    series = np.zeros((2, order.size + 2, _TERMS))
    series[:, 1:-1] = np.concatenate(pieces, axis=1)[:, order]
    series[:, 0, 0] = (series[:, 1] * (-1.0) ** np.arange(_TERMS)).sum(axis=1)
    series[:, -1, 0] = series[:, -2].sum(axis=1)
    series[:, 0, 1], series[:, -1, 1] = slopes
    frames = np.ones((order.size + 2, 2))
    frames[:, 0] = np.concatenate([edges[:1], (edges[:-1] + edges[1:]) / 2, edges[-1:]])
    frames[1:-1, 1] = 2 / np.diff(edges)
    return Table(edges, frames, series, wall)
