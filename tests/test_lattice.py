import numpy as np
import pytest
from scipy.special import gamma, rgamma

import fracsweep as fs
from tests.paper import TABLE_I, grunwald_weight, reference

POINTS = [(0.1, 0.05), (0.6, -0.6), (0.9999, 0.3), (1, 0), (1, 0.5), (1, -1), (1.0001, -0.2)]
POINTS += [(1.1, 0.9), (1.5, 0), (1.7, -0.1), (1.9999, 0), (2, 0)]
NEAR_CORNERS = [(1.00000001, 0.99999999), (0.99999999, -0.99999999)]
STENCILS = [(s, *p) for s in ("grunwald", "centered") for p in POINTS + NEAR_CORNERS]
STENCILS += [("gillis-weiss", alpha, 0) for alpha in (0.1, 0.7, 1, 1.5, 1.9999)]


def stencil(scheme, alpha, theta):
    return fs.Lattice(fs.Equation(alpha, theta), h=0.1, scheme=scheme).stencil


@pytest.mark.parametrize("row", TABLE_I)
def test_mu_max_agrees_with_table_one(row):
    alpha, theta, beta, printed, _, h, tau = row
    lattice = fs.Lattice(fs.Equation(alpha, theta, beta), h=h, tau=tau)
    assert abs(lattice.mu_max - printed) <= 0.005 + 1e-12
    assert lattice.tau == tau


def test_mu_max_agrees_with_the_reference():
    for row in reference("lattice.csv").query("j == 0").itertuples():
        eq = fs.Equation(row.alpha, row.theta, row.beta)
        lattice = fs.Lattice(eq, row.h, scheme=row.scheme, steps=row.steps)
        assert lattice.mu_max == pytest.approx(row.mu_max, rel=1e-12)


@pytest.mark.parametrize(
    ("beta", "h", "words"),
    [(1, 0.2, r"0\.625 .* 0\.5 .* 0\.02 "), (0.5, 0.5, r"0\.632456 .* 0\.25 .* 0\.00390625 ")],
)
def test_the_misprinted_rows_are_refused(beta, h, words):
    with pytest.raises(ValueError, match=words):
        fs.Lattice(fs.Equation(2, 0, beta), h=h, tau=0.025)


@pytest.mark.parametrize(("alpha", "theta"), POINTS)
def test_grunwald_weights_are_the_papers(alpha, theta):
    k = [*range(-12, 13), -5000, 5000]
    rule = stencil("grunwald", alpha, theta)
    expected = [grunwald_weight(alpha, theta, j) for j in k]
    np.testing.assert_allclose(rule.weight(k), expected, rtol=1e-10, atol=1e-15)


@pytest.mark.parametrize(("alpha", "theta"), POINTS)
def test_centered_weights_are_a_ratio_of_gammas(alpha, theta):
    k, a, b = np.arange(-40, 41), (alpha - theta) / 2, (alpha + theta) / 2
    expected = -((-1.0) ** k) * gamma(alpha + 1) * rgamma(a - k + 1) * rgamma(b + k + 1)
    found = stencil("centered", alpha, theta).weight(k)
    np.testing.assert_allclose(found, expected, rtol=1e-9, atol=1e-15)


@pytest.mark.parametrize("point", STENCILS)
def test_weights_tails_rate_and_symbol_agree(point):
    rule = stencil(*point)
    k = np.arange(1, 200_000)
    total = 0.0
    for side in (rule.left, rule.right):
        assert side.weight(k).min() >= 0
        assert side.weight(k).sum() + side.survival(k[-1] + 1) == pytest.approx(
            side.survival(1), rel=1e-12
        )
        total += side.survival(1)
    assert total == pytest.approx(rule.rate, rel=1e-11)
    kappa = np.array([0.3, 1.7, np.pi])
    taper = np.exp(-36 * (k / k[-1]) ** 8)  # a smooth cut makes the oscillating sum converge
    waves = np.exp(1j * np.outer(kappa, k)) * taper
    direct = waves @ rule.right.weight(k) + waves.conj() @ rule.left.weight(k) - rule.rate
    np.testing.assert_allclose(rule.symbol(kappa), direct, atol=1e-11 * rule.rate)


@pytest.mark.parametrize("point", [p for p in STENCILS if p[0] != "gillis-weiss" or p[1] < 1.9])
def test_the_symbol_tends_to_the_riesz_feller_symbol(point):
    _, alpha, theta = point
    kappa = np.array([1e-30])
    exact = -(kappa**alpha) * np.exp(0.5j * np.pi * theta)
    np.testing.assert_allclose(stencil(*point).symbol(kappa), exact, rtol=1e-12)


def test_default_steps_are_the_fewest_that_keep_mu_in_bounds():
    rng = np.random.default_rng(1)
    for _ in range(200):
        eq = fs.Equation.from_skew(rng.uniform(0.1, 2), rng.uniform(-1, 1), rng.uniform(0.5, 1))
        lattice = fs.Lattice(eq, h=rng.uniform(0.05, 0.5), t=rng.uniform(0.5, 2))
        assert lattice.mu <= 0.8 * lattice.mu_max * (1 + 1e-12)
        if lattice.steps > 1:
            fewer = (lattice.t / (lattice.steps - 1)) ** eq.beta / lattice.h**eq.alpha
            assert fewer > 0.8 * lattice.mu_max
    assert fs.Lattice(fs.Equation(2, 0, 0.5), h=0.0125).steps == 1_024_000_000
    assert fs.Lattice(fs.Equation(2, 0, 0.25), h=0.01).steps == 10**20


def test_a_tau_that_does_not_divide_t_is_shortened():
    lattice = fs.Lattice(fs.Equation(2), h=1, tau=0.3)
    assert (lattice.steps, lattice.tau) == (4, 0.25)
    assert list(lattice.instants([0, 0.3, 1])) == [0, 0.25, 1]
    assert list(lattice.transfer([-2, -1, 0, 1])) == [0, 0.25, 0.5, 0.25]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"h": 0}, "h > 0"),
        ({"h": 0.1, "steps": 0}, "steps=0"),
        ({"h": 0.1, "steps": 100, "tau": 0.01}, "only one"),
        ({"h": 0.1, "mu_fraction": 1.1}, "mu_fraction <= 1"),
        ({"h": 0.1, "scheme": "centred"}, "did you mean 'centered'"),
        ({"h": 0.1, "scheme": "gillis-weiss"}, "theta = 0"),
        ({"h": 0.1, "scheme": "ctrw", "steps": 5}, "no time lattice"),
    ],
)
def test_bad_lattices_are_refused(options, words):
    with pytest.raises(ValueError, match=words):
        fs.Lattice(fs.Equation(1.5, 0.2), **options)
