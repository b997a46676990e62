"""A diffusivity, and the drifts that only shift or rescale the law."""

import math

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from fracsweep import Equation, Green

pytestmark = pytest.mark.filterwarnings("error")

RTOL = 1e-11
X, Q = np.array([-7.0, -0.4, 0.0, 0.9, 3.3, 12.0]), np.array([0, 1e-6, 0.3, 0.5, 1])
TWINS = {
    "normal": (Green(Equation(2, 0, 1, 0.25, -1.5), 2), stats.norm(-3, 1)),
    "cauchy": (Green(Equation(1, 1 / 3, 1, 3, 2), 2), stats.cauchy(1, 3 * math.sqrt(3))),
    "levy": (Green(Equation(0.5, -0.5, 1, 0.5, -1), 4), stats.levy(-4, 2)),
    "adding": (Green(Equation(1, -1, 0.5, 0.5, 1), 2), stats.halfnorm(0, 3)),
    "reversing": (Green(Equation(1, 1, 0.5, 0.5, 2), 2), stats.halfnorm(0, 3)),
}


@pytest.mark.parametrize("name", TWINS)
def test_agrees_with_scipy(name):
    law, twin = TWINS[name]
    for method in ("pdf", "logpdf", "cdf", "sf", "logcdf", "logsf"):
        assert_allclose(getattr(law, method)(X), getattr(twin, method)(X), RTOL, err_msg=method)
    assert_allclose([law.ppf(Q), law.isf(Q)], [twin.ppf(Q), twin.isf(Q)], 1e-9)
    for method in ("mean", "var", "std", "median", "support"):
        assert_allclose(getattr(law, method)(), getattr(twin, method)(), RTOL, err_msg=method)
    assert_allclose(law.cell_mass(X), -np.diff(twin.sf(X)), rtol=0, atol=1e-12)
    x = law.rvs(20000, random_state=0)
    assert stats.kstest(x, twin.cdf).pvalue > 1e-3
    assert abs(np.exp(-0.3j * x).mean() - law.cf(-0.3)) < 4 / math.sqrt(x.size)
    change = (Green(law.eq, law.t + 1e-5).sf(X) - Green(law.eq, law.t - 1e-5).sf(X)) / 2e-5
    assert_allclose(law.flux(X), change, rtol=0, atol=1e-7)


@pytest.mark.parametrize("orders", [(2, 0, 0.6), (0.5, 0.2, 0.5), (0.99, -0.98, 0.97), (1, -1, 1)])
def test_a_diffusivity_rescales_the_clock(orders):
    law = Green(Equation(*orders, diffusivity=0.3), 3.0)
    twin = Green(Equation(*orders), 3.0 * 0.3 ** (1 / orders[2]))
    x = X + 0.01
    for method in ("pdf", "logpdf", "cdf", "logsf", "cf", "abs_moment", "cell_mass"):
        assert_allclose(getattr(law, method)(x), getattr(twin, method)(x), RTOL, err_msg=method)
    assert_allclose([law.ppf(Q), law.rvs(5, 0)], [twin.ppf(Q), twin.rvs(5, 0)], RTOL)
    for method in ("mean", "var", "std", "support"):
        assert_allclose(getattr(law, method)(), getattr(twin, method)(), RTOL, err_msg=method)


@pytest.mark.parametrize("drift", [1e-9, -0.7, 50.0])
def test_absolute_moments_of_shifted_laws(drift):
    normal, cauchy = Green(Equation(2, 0, 1, 0.5, drift)), Green(Equation(1, drift=drift))
    for d in (-0.999, -0.3, 0, 0.5, 0.999):
        expected = math.hypot(1, drift) ** d * math.cos(d * math.atan(drift))
        assert_allclose(cauchy.abs_moment(d), expected / math.cos(math.pi * d / 2), 1e-10)
    for d in (-0.999, 1, 2, 30):
        expected = 2 ** (d / 2) * mp.gamma((1 + d) / 2) * mp.hyp1f1(-d / 2, 0.5, -(drift**2) / 2)
        assert_allclose(normal.abs_moment(d), float(expected) / math.sqrt(math.pi), 1e-10)
    assert_array_equal(cauchy.abs_moment([-1, 1, np.nan]), [np.inf, np.inf, np.nan])


def test_a_law_that_keeps_away_from_zero_has_every_negative_moment():
    expected = stats.levy(2, 0.5).expect(lambda x: x**-3, epsabs=1e-13)
    assert_allclose(Green(Equation(0.5, -0.5, drift=2)).abs_moment(-3), expected, 1e-9)


@pytest.mark.parametrize(("beta", "drift", "place"), [(1, 2, 3), (1, 0.5, 0), (0.4, 0.5, 0)])
def test_point_masses(beta, drift, place):
    law = Green(Equation(1, 1, beta, 0.5, drift), 2)
    assert law.is_point_mass
    assert_array_equal(law.cdf([place - 1e-9, place]), [0, 1])
    assert_array_equal([*law.support(), law.mean(), law.median(), law.rvs()], place)
    assert law.var() == law.std() == 0
    assert_allclose([law.cf(0.7), law.abs_moment(2)], [np.exp(0.7j * place), place**2], RTOL)
