"""The logarithms of the tails and the summaries of a frozen law, against SciPy and mpmath."""

import math

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.special import erfinv, log_ndtr

from fracsweep import Equation, Green, InputError
from tests.green.corners import read_table
from tests.green.oracle import exact
from tests.green.test_accuracy import series_at_infinity

pytestmark = pytest.mark.filterwarnings("error")

RTOL = 1e-11
TWINS = {
    "normal": (Green(Equation(2), t=4.5), stats.norm(scale=3)),
    "cauchy": (Green(Equation(1, 1 / 3), t=2), stats.cauchy(-1, math.sqrt(3))),
    "levy": (Green(Equation(0.5, -0.5), t=2), stats.levy(scale=2)),
    "half-normal": (Green(Equation(1, -1, 0.5), t=2), stats.halfnorm(scale=2)),
}


@pytest.mark.parametrize("name", TWINS)
def test_agrees_with_scipys_frozen_laws(name):
    law, twin = TWINS[name]
    x, levels = [-np.inf, -7, -0.1, 0, 0.1, 1, 7, np.inf], [[0, 0.1, 0.5], [0.95, 1, np.nan]]
    for method in "logcdf", "logsf":
        assert_allclose(getattr(law, method)(x), getattr(twin, method)(x), rtol=RTOL)
    for method in "median", "mean", "var", "std":
        assert isinstance(getattr(law, method)(), float)
        assert_allclose(getattr(law, method)(), getattr(twin, method)(), rtol=RTOL)
    assert_allclose(law.interval(levels), twin.interval(np.array(levels)), rtol=RTOL)
    assert law.interval(confidence=0.9) == pytest.approx(twin.interval(0.9), rel=RTOL)


def test_normal_tails_from_underflow_to_nearly_one():
    law, far = Green(Equation(2), t=0.5), np.geomspace(1e-3, 1e150, 300)
    x = np.concatenate([-far, np.linspace(0, 37, 75)])
    assert_allclose(law.logcdf(x), log_ndtr(x), rtol=RTOL)
    assert_allclose(law.logsf(-x), log_ndtr(x), rtol=RTOL)


@pytest.mark.parametrize("sign", [1, -1])
def test_one_sided_laws_at_both_ends(sign):
    """With z normal, P(Lévy ≤ x) = P(|z| > 1/√(2x)), and P(half-normal > x) = P(|z| > x/√2)."""
    x = np.concatenate([np.geomspace(1e-150, 1e150, 61), np.geomspace(1e-3, 50, 20)])
    levy, half = Green(Equation(0.5, -0.5 * sign)), Green(Equation(1, -sign, 0.5))
    inner, outer = ("logcdf", "logsf")[::sign]
    for law, u, within, beyond in (levy, 0.5 / x**0.5, outer, inner), (half, x / 2, inner, outer):
        with mp.workdps(30):
            log_erf = [mp.log(mp.erf(v)) if v < 1 else mp.log1p(-mp.erfc(v)) for v in u]
            log_erfc = [mp.log1p(-mp.erf(v)) if v < 1 else mp.log(mp.erfc(v)) for v in u]
        assert_allclose(getattr(law, within)(sign * x), np.array(log_erf, float), rtol=RTOL)
        assert_allclose(getattr(law, beyond)(sign * x), np.array(log_erfc, float), rtol=RTOL)


def test_logarithms_at_the_hardest_points():
    for eq, (x, _, log_cdf, log_sf) in read_table().items():
        law = Green(eq)
        for method, own, other in (law.logcdf, log_cdf, log_sf), (law.logsf, log_sf, log_cdf):
            # The table's logarithm of a probability near 1 is good to 1e-14 absolute only.
            expected = np.where(own < other, own, np.log1p(-np.exp(np.minimum(own, other))))
            assert_allclose(method(x), expected, rtol=RTOL, err_msg=str(eq))


@pytest.mark.parametrize(
    ("triple", "x"),
    [
        ((1.5, -0.5, 1), 40.0),
        ((1.2, 0.8, 0.6), -1e3),
        ((2, 0, 0.3), 1e4),
        ((1, -1, 0.9), 5.0),
        ((0.7, -0.7, 1), 1e-3),
    ],
)
def test_light_flanks_that_underflow(triple, x):
    law = Green(Equation(*triple))
    expected = min(exact(law.eq, x)[1:])
    assert math.exp(expected) == 0
    assert min(law.logcdf(x), law.logsf(x)) == pytest.approx(expected, rel=1e-13, abs=0)


@pytest.mark.parametrize("triple", [(1.5, 0.2, 0.7), (1.9999, 0, 1), (1.2, 0.8, 0.3)])
def test_heavy_tails_that_underflow(triple):
    law = Green(Equation(*triple))
    assert law.sf(1e300) == 0
    assert law.logsf(1e300) == pytest.approx(series_at_infinity(law.eq, 1e300)[1], rel=1e-13)
    tail = math.exp(series_at_infinity(law.eq, 1e100)[1])
    assert_allclose(law.logcdf(1e100), -tail, rtol=RTOL)


@pytest.mark.parametrize("theta", [-1, 1])
def test_point_mass(theta):
    law, atom = Green(Equation(1, theta), t=3), -3 * theta
    x = [np.nextafter(atom, -9), atom, np.nextafter(atom, 9)]
    assert_array_equal([law.logcdf(x), law.logsf(x)], [[-np.inf, 0, 0], [0, -np.inf, -np.inf]])
    assert (law.median(), law.mean(), law.var(), law.std()) == (atom, atom, 0, 0)
    assert_array_equal(law.interval([0, 0.5, 1]), atom)


@pytest.mark.parametrize(
    ("triple", "mean", "variance"),
    [
        ((2 - 1e-12, 0, 1), 0, np.inf),
        ((1.5, -0.5, 0.4), 0, np.inf),
        ((1.0001, 0.9999, 1), 0, np.inf),
        ((1, 0.9999, 0.5), np.nan, np.nan),
        ((0.5, 0.4999, 1), np.nan, np.nan),
        ((0.9999, 0.9999, 0.5), -np.inf, np.inf),
        ((0.01, -0.01, 1), np.inf, np.inf),
    ],
)
@pytest.mark.parametrize("t", [5e-324, 1, 1e300])
def test_infinite_and_undefined_moments(triple, mean, variance, t):
    law = Green(Equation(*triple), t)
    assert_array_equal([law.mean(), law.var(), law.std()], [mean, variance, variance])


@pytest.mark.parametrize("triple", [(2, 0, 0.3), (1, 1, 0.2), (1, -1, 0.8), (1.6, 0.3, 0.7)])
def test_mean_and_variance_integrate_the_density(triple):
    law, x = Green(Equation(*triple), t=1.7), np.exp(np.arange(-60, 60, 0.01))
    right, left = 0.01 * x * law.pdf(x), 0.01 * x * law.pdf(-x)
    assert law.mean() == pytest.approx(x @ (right - left), rel=RTOL, abs=1e-12)
    if law.eq.alpha in (1, 2):
        assert law.var() + law.mean() ** 2 == pytest.approx(x**2 @ (right + left), rel=RTOL)


@pytest.mark.parametrize("beta", [0.01, 0.5, 0.7499, 0.75, 0.99, 1 - 1e-8, 1 - 2**-53])
@pytest.mark.parametrize("t", [1e-200, 3.0, 1e200])
def test_variance_of_the_drift_keeps_its_digits(beta, t):
    law = Green(Equation(1, 1, beta), t)
    with mp.workdps(60):
        b = mp.mpf(beta)
        variance = (2 / mp.gamma(1 + 2 * b) - mp.gamma(1 + b) ** -2) * mp.mpf(t) ** (2 * b)
        expected = float(variance), float(mp.sqrt(variance))
    assert_allclose((law.var(), law.std()), expected, rtol=1e-14)


@pytest.mark.parametrize("theta", [0, 1e-200, -1e-17, 1e-9, 0.3, -0.9999])
def test_median_of_cauchy_laws_however_slight_the_skew(theta):
    law = Green(Equation(1, theta), t=2)
    assert_allclose(law.median(), -2 * math.sin(math.pi * theta / 2), rtol=RTOL)
    assert law.median() == law.ppf(0.5) == law.isf(0.5)


@pytest.mark.parametrize("triple", [(1.5, -0.5, 0.6), (0.4, 0.1, 0.9), (0.7, 0.7, 0.3)])
def test_median_halves_the_oracles_mass(triple):
    law = Green(Equation(*triple))
    assert exact(law.eq, law.median())[1] == pytest.approx(-math.log(2), rel=RTOL)


def test_interval_at_a_confidence_next_to_one():
    level = 1 - 2**-53
    end = 2 * erfinv(level)
    assert Green(Equation(2)).interval(level) == pytest.approx((-end, end), rel=RTOL)


@pytest.mark.parametrize("level", [95, -0.1, [0.5, np.inf], "0.9"])
def test_bad_confidence(level):
    with pytest.raises(InputError, match=r"confidence=.*; give"):
        Green(Equation(1.5)).interval(level)
