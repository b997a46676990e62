"""Green against tables, closed forms and mpmath."""

import math
from pathlib import Path

import mpmath as mp
import numpy as np
import pytest
import scipy.stats
from numpy.testing import assert_allclose
from scipy.special import airy, erfc, gamma, log_ndtr

from fracsweep import Equation, Green
from tests.green.corners import HARD, errors, points, random_equation, read_table
from tests.green.oracle import exact
from tests.paper import reference

pytestmark = pytest.mark.filterwarnings("error")

RTOL = 1e-11
WIDE = np.geomspace(1e-6, 1e6, 97)


def series_at_infinity(eq, x):
    """The logarithms of the density and the tail from the first residues of (3.3), for large x."""
    with mp.workdps(40):
        alpha, beta, x = mp.mpf(eq.alpha), mp.mpf(eq.beta), mp.mpf(x)
        a = (alpha - eq.theta) / 2
        terms = {
            n: -mp.sinpi(n * a) * mp.gammaprod([1 + alpha * n], [1 + beta * n]) / (-(x**alpha)) ** n
            for n in range(1, 12)
        }
        assert abs(terms[10]) + abs(terms[11]) < 1e-18 * terms[1]
        density, tail = sum(terms.values()) / x, sum(v / (alpha * n) for n, v in terms.items())
        return float(mp.log(density / mp.pi)), float(mp.log(tail / mp.pi))


def test_reference_table():
    for row in reference("green.csv").itertuples():
        law = Green(Equation(row.alpha, row.theta, row.beta))
        found = law.pdf(row.x), law.sf(row.x) if row.x > 0 else law.cdf(row.x)
        assert_allclose(found, (row.pdf, row.tail), rtol=RTOL, err_msg=str(row))


@pytest.mark.parametrize("triple", HARD, ids=str)
def test_hardest_points(triple):
    eq = Equation(*triple)
    x, *expected = read_table()[eq]
    assert errors(eq, x, expected).max() < RTOL
    assert errors(eq.mirror, -x, np.array(expected)[[0, 2, 1]]).max() < RTOL


@pytest.mark.parametrize("seed", range(12))
def test_random_points_against_the_oracle(seed):
    rng = np.random.default_rng(seed)
    eq = random_equation(rng)
    x = rng.choice(points(eq))
    assert errors(eq, x, exact(eq, x)).max() < RTOL


def test_narrow_peak_at_another_time():
    eq, t = Equation(1 + 1e-8, -1 + 1e-8, 1 - 1e-8), 321.0
    x = Green(eq, t).isf(1e-6)
    with mp.workdps(60):
        scale = mp.mpf(t) ** (mp.mpf(eq.beta) / eq.alpha)
        expected = exact(eq, x / scale)[0] - float(mp.log(scale))
    assert Green(eq, t).logpdf(x) == pytest.approx(expected, rel=0, abs=RTOL)


@pytest.mark.parametrize("method", ["pdf", "cdf"])
def test_nolans_tables(method):
    folder = Path(scipy.stats.__file__).parent / "tests/data/levy_stable"
    if not folder.is_dir():
        pytest.skip("this build of SciPy has no test data")
    x, value, alpha, skewness, _ = np.load(folder / f"stable-Z1-{method}-sample-data.npy").T
    usable = (alpha != 1) | (skewness == 0)  # the others are not strictly stable
    usable &= np.isin(np.abs(skewness).round(1), [0, 0.3, 0.9, 1])
    assert usable.sum() > 1400
    for a, b in set(zip(alpha[usable], skewness[usable], strict=True)):
        rows = (alpha == a) & (skewness == b)
        angle = -math.atan(b * math.tan(a * math.pi / 2))
        if abs(b) == 1:
            eq = Equation.from_skew(a, b if a > 1 else -b)
        else:
            eq = Equation(a, 2 * angle / math.pi)
        found = getattr(Green(eq, t=1 / math.cos(angle)), method)(x[rows])
        assert_allclose(found, value[rows], rtol=1e-8, err_msg=str(eq))


def test_gaussian():
    law, x = Green(Equation(2), t=3), np.linspace(-35, 35, 141)
    assert_allclose(law.pdf(x), np.exp(-(x**2) / 12) / math.sqrt(12 * math.pi), rtol=RTOL)
    assert_allclose(law.cdf(x), np.exp(log_ndtr(x / math.sqrt(6))), rtol=RTOL)
    far = np.geomspace(1, 1e150, 200)
    assert_allclose(law.logpdf(far), -(far**2) / 12 - math.log(12 * math.pi) / 2, rtol=1e-12)


def test_levy_law_with_its_flat_side():
    law, x = Green(Equation(0.5, -0.5)), np.geomspace(1e-200, 1e200, 401)
    expected = -1 / (4 * x) - 1.5 * np.log(x) - math.log(4 * math.pi) / 2
    assert_allclose(law.logpdf(x), expected, rtol=1e-12)
    x = np.geomspace(1e-3, 1e6, 100)
    assert_allclose(law.cdf(x), erfc(0.5 / np.sqrt(x)), rtol=RTOL)


def test_airy_law():
    x = np.linspace(0, 40, 81)
    expected = 3 ** (2 / 3) / 2 * airy(x / 3 ** (1 / 3))[0]
    assert_allclose(Green(Equation(2, 0, 2 / 3)).pdf(x), expected, rtol=RTOL)


@pytest.mark.parametrize("theta", [0, 0.5, -0.9999, 1 - 1e-12])
@pytest.mark.parametrize("t", [1, 7e4])
def test_cauchy(theta, t):
    with mp.workdps(40):
        centre, scale = -t * mp.sinpi(mp.mpf(theta) / 2), t * mp.cospi(mp.mpf(theta) / 2)
        x = np.concatenate([-WIDE, WIDE, float(centre) + float(scale) * np.arange(-3, 4)])
        density = [float(scale / mp.pi / (scale**2 + (v - centre) ** 2)) for v in x]
        tail = [float(mp.atan2(scale, v - centre) / mp.pi) for v in x]
    assert_allclose(Green(Equation(1, theta), t).pdf(x), density, rtol=RTOL)
    assert_allclose(Green(Equation(1, theta), t).sf(x), tail, rtol=RTOL)


@pytest.mark.parametrize(("alpha", "theta"), [(0.1, 0.05), (0.5, -0.5), (0.9, -0.8)])
@pytest.mark.parametrize("nudge", [0, 1e-15, -1e-15])
def test_neutral_diffusion_and_its_neighbours(alpha, theta, nudge):
    angle, y = math.pi * (alpha - theta) / 2, WIDE**alpha
    expected = y / WIDE * math.sin(angle) / (math.pi * (1 + 2 * y * math.cos(angle) + y * y))
    assert_allclose(Green(Equation(alpha, theta, alpha + nudge)).pdf(WIDE), expected, rtol=RTOL)


@pytest.mark.parametrize("seed", range(10))
def test_huge_x(seed):
    eq = random_equation(np.random.default_rng(100 + seed))
    side = eq if eq.theta >= 0 and eq.a > 0 else eq.mirror
    side = side if side.a > 0 and side.a_gap > 0 else Equation(0.7, 0.2, eq.beta)
    expected = series_at_infinity(side, 1e300)
    assert Green(side).logpdf(1e300) == pytest.approx(expected[0], rel=0, abs=1e-9)


@pytest.mark.parametrize("alpha", [0.1, 0.42, 0.9, 0.99, 0.9999, 1.0001, 1.01, 1.5])
@pytest.mark.parametrize("beta", [0.3, 1 - 1e-9])
def test_tiny_x_where_two_powers_compete(alpha, beta):
    eq, x = Equation(alpha, 0.05, beta), np.array([1e-300, 1e-250, 1e-200])
    with mp.workdps(60):
        a, b = mp.mpf(alpha) * (1 + mp.mpf(10) ** -30), mp.mpf(beta)  # keeps two poles apart
        rho = (a - eq.theta) / (2 * a)
        first = mp.sinpi(rho * a) * mp.gamma(1 - a) * mp.rgamma(1 - b) / mp.pi
        second = mp.sinpi(rho) / (a * mp.sinpi(1 / a)) * mp.rgamma(1 - b / a)
        expected = [float(mp.log(first * mp.mpf(v) ** (a - 1) + second)) for v in x]
    assert_allclose(Green(eq).logpdf(x), expected, rtol=0, atol=RTOL)


@pytest.mark.parametrize(
    "triple",
    [(2, 0, 0.5), (1.5, 0.3, 0.7), (1.2, -0.8, 1), (1, 0.4, 1), (1, 1, 0.6), (0.6, 0.2, 1)],
)
def test_finite_density_at_zero_is_the_limit(triple):
    law = Green(Equation(*triple), t=2.5)
    assert law.pdf(0) == pytest.approx(law.pdf(-1e-100), rel=RTOL)


@pytest.mark.parametrize(
    ("triple", "deltas"),
    [
        ((1.5, 0.3, 0.7), [-0.7, 0, 1.2]),
        ((1.3, -0.7, 1), [-0.5, 1]),
        ((0.6, 0.2, 0.4), [-0.3, 0.3]),
        ((0.6, 0.2, 1), [-0.8, -0.6, 0.3]),
        ((0.6, -0.6, 1), [-7, -1, -0.6, 0.3]),
        ((1, 1, 0.5), [-0.5, 1, 2, 6.5]),
        ((2, 0, 0.8), [2, 4, 9]),
    ],
)
def test_moments_integrate_the_density(triple, deltas):
    law, log_x = Green(Equation(*triple), t=1.7), np.arange(-200, 200, 0.02)
    for delta in deltas:
        terms = [np.exp(law.logpdf(s * np.exp(log_x)) + (1 + delta) * log_x) for s in (1, -1)]
        assert law.abs_moment(delta) == pytest.approx(0.02 * np.sum(terms), rel=RTOL)


def test_moments_of_time_fractional_diffusion():
    delta, beta, t = np.array([-0.99, 0.5, 2, 4, 30]), 0.4, 3.0
    expected = gamma(1 + delta) / gamma(1 + beta * delta / 2) * t ** (beta * delta / 2)
    assert_allclose(Green(Equation(2, 0, beta), t).abs_moment(delta), expected, rtol=1e-13)


@pytest.mark.parametrize(
    ("triple", "low", "high"),
    [
        ((1.5, -0.5, 1), -1, 1.5),
        ((1.9999, 0, 0.5), -1, 1.9999),
        ((2, 0, 0.5), -1, None),
        ((1, 0.5, 1), -1, 1),
        ((1, -1, 0.5), -1, None),
        ((0.5, 0.1, 0.5), -0.5, 0.5),
        ((0.5, 0.5, 0.999), -0.5, 0.5),
        ((0.5, 0.1, 1), -1, 0.5),
        ((0.5, 0.5, 1), None, 0.5),
    ],
)
def test_moments_exist_just_inside_their_strip(triple, low, high):
    law = Green(Equation(*triple))
    for end, outwards in ((low, -1), (high, 1)):
        inside = 20 * outwards if end is None else end - 1e-9 * outwards
        assert 0 < law.abs_moment(inside) < np.inf
        if end is not None:
            assert np.isposinf(law.abs_moment(end + outwards * np.array([0, 0.3, 2, np.inf]))).all()


def mittag_leffler(beta, z):
    """The Taylor series with enough digits, or where that is out of reach the asymptotic one."""
    size = abs(z) ** (1 / beta)
    with mp.workdps(40 + int(min(size, 150))):
        z, beta = mp.mpc(z), mp.mpf(beta)
        if size < 150:
            count = int((4 * size + 40) / beta)
            return complex(mp.fsum(z**k * mp.rgamma(1 + beta * k) for k in range(count)))
        total = -mp.fsum(z**-k * mp.rgamma(1 - beta * k) for k in range(1, 70))
        return complex(
            total + (mp.exp(z ** (1 / beta)) / beta if abs(mp.arg(z)) <= beta * mp.pi else 0)
        )


@pytest.mark.parametrize("beta", [0.1, 0.5, 2 / 3, 0.9, 0.999, 1 - 1e-10, 1])
@pytest.mark.parametrize("theta", [0, 0.5, -0.9, 1])
def test_characteristic_function(beta, theta):
    law = Green(Equation(1, theta, beta))
    kappa = np.array([0, 1e-9, 0.499, 0.5, 1, 1.3, 20**beta, 200])
    expected = [mittag_leffler(beta, -k * mp.expjpi(theta / 2)) for k in kappa]
    assert_allclose(law.cf(kappa), expected, rtol=1e-12)
    assert_allclose(law.cf(-kappa), np.conj(expected), rtol=1e-12)


@pytest.mark.parametrize("triple", [(1.8, 0.15, 0.6), (1.6, -0.4, 1), (2, 0, 0.3)])
def test_characteristic_function_transforms_the_density(triple):
    law, kappa = Green(Equation(*triple), t=0.6), 1.3
    edges = np.linspace(-600, 600, 240_001)
    middle = (edges[1:] + edges[:-1]) / 2
    assert abs(law.cell_mass(edges) @ np.exp(1j * kappa * middle) - law.cf(kappa)) < 1e-5
