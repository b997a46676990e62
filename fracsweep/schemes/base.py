"""What a scheme is: a jump rate λ, and either a stencil or a law of continuous jumps."""

import math
from abc import ABC, abstractmethod
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fracsweep.equation import Equation
from fracsweep.errors import NotCovered

Floats = NDArray[np.float64]


def sinpi(x: float, gap: float) -> float:
    """sin(πx) for x in [0, 1], to full relative accuracy, given gap = 1 − x."""
    return math.sin(math.pi * min(x, gap))


class Scheme(ABC):
    """A discretisation of one equation's space derivative."""

    name: ClassVar[str]
    timed: ClassVar[bool] = True  # whether it moves at the instants nτ

    def __init__(self, equation: Equation) -> None:
        self.equation = equation

    @property
    @abstractmethod
    def rate(self) -> float:
        """λ: a step jumps with probability μλ, so that μ_max = β/λ."""

    def require_symmetric_heavy_tails(self) -> None:
        eq = self.equation
        if eq.theta != 0 or eq.alpha == 2:
            raise NotCovered(
                f"scheme {self.name} needs theta = 0 and alpha < 2, not alpha={eq.alpha}, "
                f"theta={eq.theta}; scheme centered covers the whole diamond"
            )


class Side(ABC):
    """The weights w_1, w_2, … of one side of a stencil.

    Far out, with z = k + shift, `survival(k)` is proportional to
    z^−index (1 + curvature/z² + O(z⁻⁴)). The jump sampler inverts that.
    """

    index: float
    shift: float
    curvature: float

    @abstractmethod
    def weight(self, k: ArrayLike) -> Floats:
        """w_k for whole k ≥ 1."""

    @abstractmethod
    def survival(self, k: ArrayLike) -> Floats:
        """The sum of w_j over j ≥ k, for whole k ≥ 1."""


class RatioSide(Side):
    """Given w_1 and w_2, then w_{k+1}/w_k = (k − a)/(k + 1 + b).

    From k = 2 on the tail sum is w_k (k + b)/(a + b), a ratio of two gamma functions.
    """

    _TABLE = 4096  # beyond it the O(z⁻⁴) term is below rounding

    def __init__(self, first: float, second: float, a: float, b: float) -> None:
        self._first, self._second, self._a, self._b = first, second, a, b
        self.index = a + b
        self.shift = (b - a - 1) / 2
        self.curvature = self.index * (self.index * self.index - 1) / 24

    @cached_property
    def _sums(self) -> Floats:
        k = np.arange(2.0, self._TABLE)
        from_two = self._second * (2 + self._b) / self.index
        further = from_two * np.cumprod((k - self._a) / (k + self._b))
        return np.concatenate([[self._first + from_two, from_two], further])

    def survival(self, k: ArrayLike) -> Floats:
        k = np.asarray(k, dtype=float)
        near = np.minimum(k, self._TABLE)
        z, z0 = k + self.shift, self._TABLE + self.shift
        z = np.maximum(z, z0)
        far = (z0 / z) ** self.index * (1 + self.curvature / z / z) / (1 + self.curvature / z0 / z0)
        return self._sums[near.astype(np.intp) - 1] * np.where(k > near, far, 1.0)

    def weight(self, k: ArrayLike) -> Floats:
        k = np.asarray(k, dtype=float)
        return np.where(k == 1, self._first, self.survival(k) * self.index / (k + self._b))


class Stencil(Scheme):
    """A walk on the lattice: weights w_k ≥ 0 for k ≠ 0, and w_0 = −λ so that they sum to 0."""

    @abstractmethod
    def side(self, equation: Equation) -> Side:
        """The weights at k > 0. Those at k < 0 are the mirror equation's."""

    @abstractmethod
    def symbol(self, kappa: Floats) -> NDArray[np.complex128]:
        """ŵ(κ) = Σ w_k e^{iκk} for 0 < κ ≤ π, accurate in the relative sense as κ → 0."""

    @cached_property
    def right(self) -> Side:
        return self.side(self.equation)

    @cached_property
    def left(self) -> Side:
        return self.side(self.equation.mirror)

    def weight(self, k: ArrayLike) -> Floats:
        """w_k for any whole k."""
        k = np.asarray(k, dtype=float)
        size = np.maximum(np.abs(k), 1)
        return np.select(
            [k > 0, k < 0], [self.right.weight(size), self.left.weight(size)], -self.rate
        )
