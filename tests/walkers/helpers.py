"""Lattices and goodness-of-fit tests for the walkers' tests."""

import numpy as np
from scipy import stats

import fracsweep as fs
from fracsweep.schemes import SCHEMES

PASS, REJECT = 1e-4, 1e-8  # p-values above which a law passes, and below which it is rejected


def lattice(alpha, theta, beta, steps, scheme="grunwald"):
    """A lattice of so many steps (for ctrw, t/tau) up to t = 1, with mu near 0.8 mu_max."""
    eq = fs.Equation(alpha, theta, beta)
    mu = 1 if scheme == "ctrw" else 0.8 * beta / SCHEMES[scheme](eq).rate
    h = float(f"{(steps**-beta / mu) ** (1 / alpha):.2e}")
    return fs.Lattice(eq, h, scheme=scheme, steps=None if scheme == "ctrw" else steps)


def chi_square(counts, mass):
    """Pearson's p-value. Bins that expect under 10 are pooled; an impossible count gives 0."""
    counts, mass = np.ravel(counts), np.ravel(mass)
    assert abs(mass.sum() - 1) < 1e-9
    expected = counts.sum() * mass
    if counts[expected < 1e-6].any():
        return 0.0
    few = expected < 10
    counts = np.append(counts[~few], counts[few].sum())
    expected = np.append(expected[~few], expected[few].sum())
    used = expected > 1e-3
    return stats.chi2.sf(((counts - expected)[used] ** 2 / expected[used]).sum(), used.sum() - 1)


def against_solve(x, lat, window, time=None):
    """The p-value of positions against the scheme's solution, with one bin for the outside."""
    mass = fs.solve(lat, window=window, times=time).mass.values.ravel()
    j = np.rint((np.asarray(x) - lat.start) / lat.h) + mass.size // 2
    j = np.where((j >= 0) & (j < mass.size), j, mass.size).astype(int)
    outside = max(1 - mass.sum(), 0)
    return chi_square(np.bincount(j, minlength=mass.size + 1), np.append(mass, outside))


def problem(alpha, theta, beta, h, diffusivity=1.0, drift=0.0, **options):
    return fs.Lattice(fs.Equation(alpha, theta, beta, diffusivity, drift), h, **options)


class Neighbours(fs.Stencil):
    """A user's stencil, for alpha = 2, with jumps of one site and of two."""

    def symbol(self, kappa):
        return -2 * np.sin(kappa / 2) ** 2 - np.sin(kappa) ** 2 / 2

    def side(self, equation):
        return [0.5, 0.125]
