"""The equation's own solution from initial data: their convolution with the Green function.

The Green function's transform is E_β(−(D κ^α e^{iθπ/2} − ivκ) t^β) for κ > 0. A Gaussian multiplies
it, and a table is convolved with the distribution function that comes from it.
"""

import math

import numpy as np

from fracsweep.arrays import Complexes, Floats
from fracsweep.equation import Equation
from fracsweep.errors import InputError
from fracsweep.initial import Gaussian, Table
from fracsweep.lattice import Lattice
from fracsweep.solver.convolution import Convolution, Segments
from fracsweep.solver.inversion import OPEN_END, TURNS, Inversion, octaves
from fracsweep.solver.modes import parabola, pole_weights

GAUSSIAN_TOP = 9.5  # κσ beyond which a Gaussian's transform is below rounding
_UNSEEN = 1e-14  # the share of the mass that may lie too near the centre to be placed
_NEAREST, _FARTHEST = 1e-140, 1e290  # κ² must not overflow, nor 1/x underflow


def mittag_leffler(z: Complexes, beta: float) -> Complexes:
    """E_β(−z) for Re z ≥ 0, by inverting s^{β−1}/(s^β + z). Unlike `evolve`, it takes any |z|."""
    if beta == 1:
        return np.exp(-z)
    upper = z.real + 1j * np.abs(z.imag)
    s, weights = parabola()
    total = (weights * s ** (beta - 1) / (s**beta + upper[:, None])).sum(axis=1)
    log_pole = (np.log(upper + 1e-300) - 1j * math.pi) / beta
    near = np.flatnonzero((log_pole.imag > -math.pi) & (log_pole.real < 200))
    total[near] += pole_weights(np.exp(log_pole[near])) / beta
    return np.where(z.imag < 0, total.conj(), total)


def bulk(equation: Equation, time: float) -> float:
    """The scale of the Green function's distance from its source."""
    return equation.width(time) + abs(equation.drift) * time**equation.beta


class ExactLaw(Inversion):
    """The law of X − `shift` up to `reach` from 0, smoothed by a Gaussian of deviation `blur`."""

    def __init__(
        self, equation: Equation, time: float, reach: float, blur: float = 0.0, finest: float = 1.0
    ) -> None:
        alpha, beta, width = equation.alpha, equation.beta, equation.width(time)
        cos = math.sin((1 - abs(equation.theta)) * math.pi / 2)
        sin, clock = math.sin(equation.theta * math.pi / 2), equation.diffusivity * time**beta
        self._alpha, self._beta, self._blur = alpha, beta, blur
        self._drift, self.shift, self._centre = equation.drift * time**beta, 0.0, 0.0
        if alpha == 1:  # its skewness is a drift
            self._drift, sin = self._drift - clock * sin, 0.0
        if beta == 1:
            self._drift, self.shift = 0.0, self._drift
            if abs(sin) > TURNS * cos:  # the phase over κ, where the modulus has fallen to 1/e
                self._centre = -sin * width * cos ** (1 / alpha - 1)
        self._factor = clock * complex(cos, sin)
        self._periodic, self._closed = False, blur > 0
        core = width * _UNSEEN ** (1 / min(alpha, 1.0))
        self._nearest = 0.0 if blur else max(min(core, finest * _UNSEEN), _NEAREST)
        if 0 < blur < _NEAREST or not width < _FARTHEST:
            raise InputError("the initial data or the solution are out of scale; change the units")
        top = GAUSSIAN_TOP / blur if blur else OPEN_END / self._nearest
        super().__init__(octaves(top, reach + 2 * bulk(equation, time) + blur)[::-1].copy())

    def _transform(self, kappa: Floats) -> Complexes:
        z = self._factor * kappa**self._alpha - 1j * self._drift * kappa
        return mittag_leffler(z, self._beta) * np.exp(-((self._blur * kappa) ** 2) / 2)

    def cdf(self, x: Floats) -> Floats:
        x = x - self._centre
        return self._cdf(np.copysign(np.maximum(np.abs(x), self._nearest), x))

    def pdf(self, x: Floats) -> Floats:
        """With a `blur` only."""
        return self._pdf(x - self._centre)


def segments_of(table: Table, unit: float = 1.0) -> Segments:
    """With x counted in this unit."""
    heights, x = (table.density[1:] + table.density[:-1]) / 2 * unit, table.x / unit
    return Segments(x, heights, np.diff(table.density) * unit / np.diff(x))


class Exact:
    """The solution at `time`. Places are measured from the lattice's start, up to `reach`."""

    def __init__(self, lattice: Lattice, time: float, reach: float) -> None:
        assert lattice.source is not None
        self._source = source = lattice.source.measured_from(lattice.start)
        self._time, self._reach, eq = time, min(reach, _FARTHEST), lattice.equation
        if time == 0:
            return
        if isinstance(source, Gaussian):
            self._law = ExactLaw(eq, time, self._reach, blur=source.width)
        elif isinstance(source, Table):
            reach = self._reach + max(map(abs, source.support)) + 2 * bulk(eq, time)
            finest = float(np.diff(source.x).min())
            self._law = ExactLaw(eq, time, 2 * reach, finest=finest)
            self._convolution = Convolution(self._law.cdf, reach, finest)

    def _shifted(self, x: Floats) -> Floats:
        return np.clip(np.nan_to_num(x), -self._reach, self._reach) - self._law.shift

    def cdf(self, x: Floats) -> Floats:
        """Its integral up to x."""
        if self._time == 0:
            return self._source.cdf(x)
        if isinstance(self._source, Table):
            below = self._convolution(segments_of(self._source), self._shifted(x))
        else:
            below = self._law.cdf(self._shifted(x))
        return np.where(np.isfinite(x), below, np.heaviside(x, 0) * self._source.mass)

    def pdf(self, x: Floats) -> Floats:
        source = self._source
        if self._time == 0:
            return source.pdf(x)
        z = self._shifted(x)
        if isinstance(source, Table):  # by parts: its slope, and the jumps at its two ends
            slopes = segments_of(source).slopes
            density = self._convolution(Segments(source.x, slopes, 0 * slopes), z)
            density += source.density[0] * self._law.cdf(z - source.x[0])
            density -= source.density[-1] * self._law.cdf(z - source.x[-1])
        else:
            density = self._law.pdf(z)
        return np.where(np.isfinite(x), density, np.where(np.isnan(x), np.nan, 0.0))
