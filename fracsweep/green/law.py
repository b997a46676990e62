"""`Green`: the fundamental solution (3.2), with the interface of a frozen scipy.stats law."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fracsweep.equation import Equation
from fracsweep.errors import InputError, positive, whole
from fracsweep.green import moments, tails
from fracsweep.green.arrays import by_sign, pointwise, reals
from fracsweep.green.half import Half
from fracsweep.green.mittag_leffler import mittag_leffler
from fracsweep.green.sampling import Random, sample
from fracsweep.green.table import Array

_LEAST_ORDER = 0.01


@dataclass(frozen=True)
class Green:
    """The law at time `t` of the process that starts at 0 and obeys the equation `eq`.

    Methods take a number or an array and return the same shape; NaN gives NaN. Densities and
    both tails have a relative error below 1e-9. The first call for an equation builds its
    tables, which all later objects share whatever their `t`.

    At α = 1, θ = ±1, β = 1 the law is a point mass: see `is_point_mass`.
    """

    eq: Equation
    t: float = 1.0

    def __post_init__(self) -> None:
        if not isinstance(self.eq, Equation):
            raise InputError(
                f"eq={self.eq!r} is not an equation; give Equation(alpha, theta, beta)"
            )
        object.__setattr__(self, "t", positive("t", self.t))
        for name, order in (("alpha", self.eq.alpha), ("beta", self.eq.beta)):
            if order < _LEAST_ORDER:
                raise InputError(
                    f"{name}={order} is too small for the Green function; "
                    f"give {name} >= {_LEAST_ORDER}"
                )

    @property
    def is_point_mass(self) -> bool:
        """Whether all the mass is at x = −θt. Then `cdf` is a step, and `pdf` is inf there."""
        return self.eq.alpha == self.eq.beta == abs(self.eq.theta) == 1

    def support(self) -> tuple[float, float]:
        """The least and the greatest value."""
        if self.is_point_mass:
            return self._atom, self._atom
        return (-math.inf if self._left.mass else 0.0), (math.inf if self._right.mass else 0.0)

    def pdf(self, x: ArrayLike) -> Any:
        """The density G(x, t). At x = 0 it is the limit from within the support, maybe inf."""
        return pointwise(lambda x: np.exp(self._logpdf(x)), "x", x)

    def logpdf(self, x: ArrayLike) -> Any:
        """log G(x, t), accurate also where G underflows."""
        return pointwise(self._logpdf, "x", x)

    def cdf(self, x: ArrayLike) -> Any:
        """P(X ≤ x)."""
        if self.is_point_mass:
            return pointwise(lambda x: np.heaviside(x - self._atom, 1.0), "x", x)
        return pointwise(lambda x: tails.below(self._left, self._right, x), "x", x)

    def sf(self, x: ArrayLike) -> Any:
        """P(X > x)."""
        if self.is_point_mass:
            return pointwise(lambda x: np.heaviside(self._atom - x, 0.0), "x", x)
        return pointwise(lambda x: tails.below(self._right, self._left, -x), "x", x)

    def logcdf(self, x: ArrayLike) -> Any:
        """log P(X ≤ x), accurate also where the probability underflows or rounds to 1."""
        if self.is_point_mass:
            return pointwise(lambda x: np.log(self.cdf(x)), "x", x)
        return pointwise(lambda x: tails.log_below(self._left, self._right, x), "x", x)

    def logsf(self, x: ArrayLike) -> Any:
        """log P(X > x), accurate also where the probability underflows or rounds to 1."""
        if self.is_point_mass:
            return pointwise(lambda x: np.log(self.sf(x)), "x", x)
        return pointwise(lambda x: tails.log_below(self._right, self._left, -x), "x", x)

    def ppf(self, q: ArrayLike) -> Any:
        """The inverse of `cdf`. As in SciPy, q outside [0, 1] gives NaN."""
        return pointwise(lambda q: self._quantile(q, 1.0), "q", q)

    def isf(self, q: ArrayLike) -> Any:
        """The inverse of `sf`. As in SciPy, q outside [0, 1] gives NaN."""
        return pointwise(lambda q: self._quantile(q, -1.0), "q", q)

    def median(self) -> float:
        """`ppf(0.5)`."""
        return self.ppf(0.5)

    def interval(self, confidence: ArrayLike) -> tuple[Any, Any]:
        """The ends of the interval that holds the mass `confidence` and leaves equal tails."""
        level = reals("confidence", confidence)
        if (wrong := level[(level < 0) | (level > 1)]).size:
            raise InputError(f"confidence={wrong[0]} is out of range; give 0 <= confidence <= 1")
        tail = (1 - level) / 2
        return self.ppf(tail), self.isf(tail)

    def mean(self) -> float:
        """E X: ±inf if one tail makes it diverge, and NaN if both do."""
        return np.float64(moments.mean(self.eq, self.t))

    def var(self) -> float:
        """The variance: inf if a tail is heavy, but NaN where the mean is NaN."""
        return np.float64(moments.variance(self.eq, self.t))

    def std(self) -> float:
        """The square root of the variance."""
        return np.float64(moments.deviation(self.eq, self.t))

    def cell_mass(self, edges: ArrayLike) -> Array:
        """P(edges[i] < X ≤ edges[i + 1]) for sorted edges, which may include ±inf."""
        x = reals("edges", edges)
        if x.ndim != 1:
            raise InputError(f"edges has shape {x.shape}; give a one-dimensional array")
        if (falls := np.flatnonzero(x[1:] < x[:-1])).size:
            pair = x[falls[0] : falls[0] + 2]
            raise InputError(f"edges fall from {pair[0]} to {pair[1]}; sort them in rising order")
        if self.is_point_mass:
            return np.diff(self.cdf(x))
        with np.errstate(all="ignore"):
            left = self._left.cell_mass(np.maximum(-x[::-1], 0))[::-1]
            return left + self._right.cell_mass(np.maximum(x, 0))

    def flux(self, x: ArrayLike) -> Any:
        """F = (β/α)(x/t) G, for which ∂G/∂t + ∂F/∂x = 0. For α > 1 it is Fick's law (2.13)."""
        log_rate = math.log(self.eq.beta / self.eq.alpha) - math.log(self.t)

        def flux(x: Array) -> Array:
            size = np.exp(self._logpdf(x) + np.log(np.abs(x)) + log_rate)
            return np.where((x == 0) | np.isinf(x), 0.0, np.copysign(size, x))

        return pointwise(flux, "x", x)

    def cf(self, kappa: ArrayLike) -> Any:
        """E exp(iκX) = E_β(−|κ|^α e^{i sgn(κ) θπ/2} t^β). A point mass has no limit at ±inf."""
        eq = self.eq

        def cf(kappa: Array) -> np.ndarray:
            size = np.abs(kappa) ** eq.alpha * self.t**eq.beta
            in_logs = np.exp(eq.alpha * np.log(np.abs(kappa)) + eq.beta * math.log(self.t))
            size = np.where(np.isinf(size), in_logs, size)
            out = np.where(np.isnan(size) | self.is_point_mass, np.nan, 0j)
            finite = np.isfinite(size)
            out[finite] = mittag_leffler(eq.beta, size[finite], eq.theta)
            return np.where(kappa < 0, out.conj(), out)

        return pointwise(cf, "kappa", kappa, complex)

    def abs_moment(self, delta: ArrayLike) -> Any:
        """E|X|^δ by (3.5), or inf where it does not exist."""
        return pointwise(lambda d: self._left.moment(d) + self._right.moment(d), "delta", delta)

    def rvs(
        self, size: int | tuple[int, ...] | None = None, random_state: int | Random | None = None
    ) -> Any:
        """Exact samples. `random_state` is a seed, a NumPy generator, or None for fresh entropy."""
        lengths = () if size is None else size if isinstance(size, tuple | list) else (size,)
        shape = tuple(whole("size", length) for length in lengths)
        if isinstance(random_state, Random):
            random = random_state
        elif random_state is None or isinstance(random_state, np.random.SeedSequence):
            random = np.random.default_rng(random_state)
        else:
            random = np.random.default_rng(whole("random_state", random_state))
        if self.is_point_mass:
            return np.full(shape, self._atom)[()]
        with np.errstate(all="ignore"):
            return sample(self._left.side, self.t, math.prod(shape), random).reshape(shape)[()]

    @property
    def _atom(self) -> float:
        return -self.eq.theta * self.t

    @cached_property
    def _right(self) -> Half:
        return Half(self.eq, self.t)

    @cached_property
    def _left(self) -> Half:
        return Half(self.eq.mirror, self.t) if self.eq.theta else self._right

    def _logpdf(self, x: Array) -> Array:
        if self.is_point_mass:
            return np.where(x == self._atom, np.inf, np.where(np.isnan(x), np.nan, -np.inf))
        at_zero = max(self._left.log_density_at_zero, self._right.log_density_at_zero)
        return by_sign(x, self._left.log_density, at_zero, self._right.log_density)

    def _quantile(self, q: Array, sign: float) -> Array:
        """The point with mass q before it, counted from the left or, if sign < 0, the right."""
        if self.is_point_mass:
            return np.where((q >= 0) & (q <= 1), self._atom, np.nan)
        first, second = (self._left, self._right) if sign > 0 else (self._right, self._left)
        return tails.quantile(first, second, q, sign)
