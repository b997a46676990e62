"""Lamperti's law, that of α log X in neutral diffusion (3.9), and convolution with it.

Its density is sin(πa)/(2πa (cosh r + cos πa)): a peak of half-width π(1 − a) with tails exp(−|r|).
"""

import math
from dataclasses import dataclass

import numpy as np

from fracsweep.green.side import sin_pi
from fracsweep.green.table import DENSITY, Array, Table, Unresolved, graded

_ORDER = 12
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(_ORDER)
# The integral over a panel, and the last two Legendre coefficients on the same scale.
_PROBES = np.polynomial.legendre.legvander(_NODES, _ORDER - 1).T[[0, -2, -1]] * _WEIGHTS
_PROBES[1:] *= 2 * _ORDER - 1
_MARGIN = 80.0  # no tail falls more slowly than exp(−|w|/2)
_REACH = 4000.0  # beyond every table
_BLOCK = 512  # panels at a time, to stay in the cache


@dataclass(frozen=True)
class Lamperti:
    """The law with index 0 < `a` < 1; `gap` is 1 − a."""

    a: float
    gap: float

    @property
    def width(self) -> float:
        return min(math.pi * self.gap, 1.0)

    def scaled(self, distance: Array) -> tuple[Array, Array, Array]:
        """The density and the outer tail at ±distance, each over exp(−distance); and that."""
        sine, dip = sin_pi(self.a, self.gap), 2 * math.sin(math.pi * self.gap / 2) ** 2
        distance = -np.minimum(distance, 100.0)
        fall, rise = np.exp(distance), np.expm1(distance)
        lift = dip * fall
        density = (sine / (math.pi * self.a)) / (rise * rise + 2 * lift)
        return density, np.arctan(sine * fall / (lift - rise)) / (math.pi * self.a * fall), fall

    def rows(self, r: Array) -> Array:
        """The log-density and the log-odds."""
        distance = np.abs(r)
        density, tail, fall = self.scaled(distance)
        odds = np.log1p(-tail * fall) - np.log(tail) + distance
        return np.stack([np.log(density) - distance, np.sign(r) * odds])

    def convolve(self, table: Table, x: Array) -> Array:
        """The log-density and log-odds at x of W + R, with W from `table` and R from this law.

        The integrands are positive, with one peak at w = 0 and one at r = x − w = 0. Either may
        be far narrower than x's rounding, so each half of the line is measured from its own peak.
        """
        level = np.maximum(table(DENSITY, x), -np.abs(x))

        def integrands(y: Array, owner: np.ndarray, from_x: np.ndarray) -> Array:
            return self._integrands(table, x[owner], level[owner], y, from_x)

        owner, start, half, from_x = self._panels(table, x)
        # Panels are too short to hide a peak, so their ends show which of them can matter.
        ends = integrands(np.stack([start, start + 2 * half]), owner, from_x) * half
        floor = np.array([np.bincount(owner, row, x.size) for row in ends.min(axis=1)])
        matters = (ends.max(axis=1) > 1e-17 * floor[:, owner]).any(axis=0)
        owner, start, half, from_x = (a[matters] for a in (owner, start, half, from_x))
        total = np.zeros((2, x.size))
        for _ in range(12):
            probes = np.empty((2, 3, owner.size))
            for first in range(0, owner.size, _BLOCK):
                part = slice(first, first + _BLOCK)
                y = start[part] + half[part] * (1 + _NODES[:, None])
                terms = integrands(y, owner[part], from_x[part])
                probes[..., part] = np.einsum("kn,rnp->rkp", _PROBES, terms) * half[part]
            area, roughness = probes[:, 0], np.abs(probes[:, 1:]).sum(axis=1)
            guess = total + [np.bincount(owner, row, x.size) for row in area]
            # Gauss's error is about the square of the relative size of the last coefficients.
            scale = guess[:, owner]
            bad = ((roughness / scale) ** 2 > 1e-12 * (area / scale) + 1e-40).any(axis=0)
            total += [np.bincount(owner, row * ~bad, x.size) for row in area]
            if not bad.any():
                density, tail = np.log(total) + level
                return np.stack(
                    [density, np.where(x < 0, -1, 1) * (np.log1p(-np.exp(tail)) - tail)]
                )
            start = np.append(start[bad], start[bad] + half[bad])
            owner, half, from_x = (np.tile(a[bad], 2) for a in (owner, half / 2, from_x))
        raise Unresolved("its convolution does not converge")

    def _integrands(
        self, table: Table, x: Array, level: Array, y: Array, from_x: np.ndarray
    ) -> Array:
        """Those of the density and the outer tail at x, over exp(level), at places y in panels."""
        shift = np.abs(x) * from_x
        w, beyond = (y + shift) * np.where(x < 0, -1.0, 1.0), y + (shift - np.abs(x))
        density, tail, fall = self.scaled(np.abs(beyond))
        log_weight = table(DENSITY, w.ravel()).reshape(w.shape) - level + np.minimum(beyond, 0)
        weight = np.exp(np.maximum(log_weight, -300.0))  # denormal numbers are slow
        outside = np.where(beyond[0] + beyond[-1] > 0, 1.0, 0.0)  # no panel straddles x
        inside, factor = 1 - outside, fall * outside
        terms = np.empty((2, *y.shape))
        np.multiply(weight, density * (factor + inside), out=terms[0])
        np.multiply(weight, tail * (inside - factor) + outside, out=terms[1])
        return terms

    def _panels(self, table: Table, x: Array) -> tuple[np.ndarray, Array, Array, np.ndarray]:
        """Panels graded towards both peaks, with each x reflected to the positive side.

        Returns each panel's point, start and half-width, and whether it is measured from x.
        """
        size = np.abs(x)[:, None]
        # Beyond the table's own breaks the grading goes on, or one long panel would miss its tail.
        onward = 4.0 ** np.arange(math.log(_REACH / min(-table.breaks[0], table.breaks[-1]), 4))
        own = np.union1d(table.breaks, np.outer(table.breaks[[0, -1]], onward))
        own = np.where(x[:, None] < 0, -own, own)
        steps = np.tile(graded(self.width, -_REACH, _REACH, 3.0), (x.size, 1))
        inner = np.clip(np.hstack([own, steps + size]), -_MARGIN, size / 2)
        outer = np.clip(np.hstack([own - size, steps]), -size / 2, _MARGIN)
        edges = np.sort([inner, outer], axis=2)
        half = np.diff(edges, axis=2) / 2
        from_x, owner, index = np.nonzero(half)
        return owner, edges[from_x, owner, index], half[from_x, owner, index], from_x == 1
