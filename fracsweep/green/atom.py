"""The law that has all its mass at one place."""

from dataclasses import dataclass

import numpy as np

from fracsweep.green.half import Half
from fracsweep.green.table import Array


@dataclass(frozen=True)
class Atom:
    """It has the methods of `Scaled`."""

    place: float
    halves: tuple[Half, ...] = ()  # of a mass that moves

    def support(self) -> tuple[float, float]:
        return self.place, self.place

    def pdf(self, x: Array) -> Array:
        return np.exp(self.logpdf(x))

    def logpdf(self, x: Array) -> Array:
        return np.where(x == self.place, np.inf, np.where(np.isnan(x), np.nan, -np.inf))

    def tail(self, x: Array, sign: float) -> Array:
        return np.heaviside(sign * (x - self.place), float(sign > 0))

    def log_tail(self, x: Array, sign: float) -> Array:
        return np.log(self.tail(x, sign))

    def quantile(self, q: Array, sign: float) -> Array:
        return np.where((q >= 0) & (q <= 1), self.place, np.nan)

    def cell_mass(self, edges: Array) -> Array:
        return np.diff(self.tail(edges, 1.0))

    def flux(self, x: Array) -> Array:
        return np.where((x == 0) | np.isinf(x), 0.0, np.copysign(self.pdf(x), x))

    def abs_moment(self, delta: Array) -> Array:
        if self.halves:
            return self.halves[0].moment(delta) + self.halves[1].moment(delta)
        return np.where(np.isnan(delta), np.nan, 0.0**delta)
