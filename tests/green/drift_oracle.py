"""Three routes to the law with a drift. `python -m tests.green.drift_oracle COUNT SEED` scans."""

import math
import sys

import mpmath as mp
import numpy as np
from scipy.integrate import quad
from scipy.special import gamma, ndtr

from fracsweep import Equation, Green, InputError

STABLE_CDF = {
    (2, 0): lambda z: ndtr(z / math.sqrt(2)),
    (1, 0): lambda z: math.atan2(1, -z) / math.pi,
    (0.5, -0.5): lambda z: math.erfc(0.5 / math.sqrt(z)) if z > 0 else 0.0,
}


def half_normal_cdf(eq: Equation, t: float, x: float) -> float:
    """At β = ½ the clock is |N(0, 2t)|, and three stable laws are elementary."""

    def term(s: float) -> float:
        z = (x - eq.drift * s) / (eq.diffusivity * s) ** (1 / eq.alpha)
        return STABLE_CDF[eq.alpha, eq.theta](z) * math.exp(-s * s / (4 * t))

    top, steps = 14 * math.sqrt(t), 4.0 ** np.arange(-25, 0)
    cuts = [0, *top * steps, top, *(x / eq.drift * (1 + np.r_[-steps[10:], 0, steps[10:]]))]
    cuts = np.unique(np.clip(cuts, 0, top))
    parts = [quad(term, *cuts[i : i + 2], epsabs=1e-14, epsrel=1e-13) for i in range(cuts.size - 1)]
    return math.fsum(part[0] for part in parts) / math.sqrt(math.pi * t)


def laplace_normal(eq: Equation, t: float, x: float) -> tuple[float, float]:
    """The density and the tail beyond x at α = 2, where the Laplace transform in t is known."""

    def transform(s: mp.mpc, tail: bool) -> mp.mpc:
        root = mp.sqrt(eq.drift**2 + 4 * eq.diffusivity * s**eq.beta)
        rate = (root - math.copysign(1, x) * eq.drift) / (2 * mp.mpf(eq.diffusivity))
        return s**eq.beta / s / root * mp.exp(-rate * abs(x)) / (rate if tail else 1)

    with mp.workdps(30):
        density = mp.invertlaplace(lambda s: transform(s, False), t)
        return float(density), float(mp.invertlaplace(lambda s: transform(s, True), t))


def fourier_cdf(eq: Equation, t: float, x: float) -> float:
    """Gil-Pelaez's integral of `cf`, which uses no table, under a window that is smooth enough.

    The window ends at κ|x| = 400. Where `cf` itself oscillates less than e^{iκx}, or has died
    out, what it cuts off is below rounding.
    """
    nodes, weights = np.polynomial.legendre.leggauss(20)
    cuts = np.r_[2.0 ** np.arange(-60 / min(eq.alpha, 1), -4, 0.5), np.arange(0.0625, 400, 0.5)]
    cuts = np.union1d(cuts, 1.05 ** np.arange(-300, 50))
    half = np.diff(cuts)[:, None] / 2
    phase = (cuts[:-1, None] + half * (1 + nodes)).ravel()
    wave = Green(eq, t).cf(phase / abs(x)) * np.exp(-1j * phase * np.sign(x))
    terms = wave.imag / phase * ndtr((250 - phase) / 18) * (half * weights).ravel()
    return 0.5 - math.fsum(terms) / math.pi


def clock_cdf(eq: Equation, t: float, x: float) -> float:
    """A fixed, dense rule over the clock, on the two laws without a drift. It suits sharp laws."""
    clock, stable = Green(Equation(1, -1, eq.beta), t), Green(Equation(eq.alpha, eq.theta))
    levels = np.r_[np.geomspace(1e-17, 0.1, 300), np.linspace(0.1, 0.5, 40)]
    cuts = np.r_[clock.ppf(levels), clock.isf(levels)]
    steps = x / eq.drift * (1 + np.outer([-1, 1], 2.0 ** np.arange(-50, 2, 0.5)).ravel())
    cuts = np.union1d(cuts, np.clip(steps, cuts.min(), cuts.max()))

    def given(s: np.ndarray) -> np.ndarray:
        gap = x - eq.drift * s
        with np.errstate(all="ignore"):
            y = eq.alpha * np.log(np.abs(gap)) - np.log(eq.diffusivity * s)
            z = np.sign(gap) * np.exp(y / eq.alpha)
            values = stable.cdf(z)
        far = np.isinf(z)  # at small α much mass lies beyond the floats: sum the tail's series
        if far.any() and eq.alpha < 1:
            n, a = np.arange(1, 30)[:, None], np.where(z[far] > 0, eq.a, eq.mirror.a)
            terms = gamma(n * eq.alpha) / gamma(n + 1) * np.sin(n * np.pi * a) * np.exp(-n * y[far])
            values[far] += np.sign(z[far]) * ((-1.0) ** n * terms).sum(axis=0) / np.pi
        return values

    for _ in range(40):  # until no panel holds a steep part of the stable law
        values = np.clip(given(cuts), 1e-14, 1 - 1e-14)
        steep = np.abs(np.diff(np.log(values / (1 - values)))) > 0.5
        cuts = np.union1d(cuts, (cuts[:-1] + cuts[1:])[steep] / 2)
    nodes, weights = np.polynomial.legendre.leggauss(20)
    half = np.diff(cuts)[:, None] / 2
    s = cuts[:-1, None] + half * (1 + nodes)
    weight = clock.pdf(s) * half * weights
    return float((weight * given(s)).sum() / weight.sum())


def scan(count: int, seed: int) -> None:
    random, errors, refused = np.random.default_rng(seed), [], 0
    for _ in range(count):
        eq = Equation.from_skew(
            random.choice([0.1, 0.3, 0.5, 0.9, 0.999, 1, 1.001, 1.1, 1.5, 1.99, 2]),
            random.choice([-1, -0.999, -0.5, 0, 0.5, 0.999, 1]),
            random.choice([0.1, 0.3, 0.5, 0.7, 0.9, 0.99, 0.999]),
            drift=random.choice([1e-9, 1e-2, 1, 1, 30, 1e6]) * random.choice([-1, 1]),
        )
        try:
            law = Green(eq)
            x = law.ppf([1e-5, 0.03, 0.3, 0.6, 0.97, 1 - 1e-5])
            if not law.is_point_mass and not eq.alpha == abs(eq.theta) == 1:
                errors.append((max(abs(law.cdf(at) - clock_cdf(eq, 1, at)) for at in x), repr(eq)))
        except InputError:
            refused += 1
    print(f"{len(errors)} equations, {refused} refused, median {np.median([e for e, _ in errors])}")
    print(*sorted(errors)[-3:], sep="\n")


if __name__ == "__main__":
    scan(int(sys.argv[1]), int(sys.argv[2]))
