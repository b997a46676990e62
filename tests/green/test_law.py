"""Properties of Green over the diamond, its edge cases and its refusals."""

import math
import pickle
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import erfc

from fracsweep import Equation, Green, InputError
from fracsweep.green import profile, stable
from tests.green.corners import random_equation

pytestmark = pytest.mark.filterwarnings("error")

METHODS = [
    "pdf",
    "logpdf",
    "cdf",
    "sf",
    "logcdf",
    "logsf",
    "ppf",
    "isf",
    "cf",
    "flux",
    "abs_moment",
]
EQUATIONS = [random_equation(np.random.default_rng([1, seed])) for seed in range(50)]
HALF_LINE = np.sort([1e-300, 1e-30, *np.geomspace(1e-6, 1e6, 400), 1e30, 1e300, np.inf])
LINE = np.concatenate([-HALF_LINE[::-1], [0], HALF_LINE])

over_the_diamond = pytest.mark.parametrize("eq", EQUATIONS, ids=str)


def forget_tables():
    profile.profile.cache_clear()
    profile._stable_table.cache_clear()


@over_the_diamond
def test_is_a_probability_law(eq):
    law = Green(eq)
    with np.errstate(all="raise"):
        values = {name: getattr(law, name)(LINE) for name in METHODS if name not in ("ppf", "isf")}
    assert not any(np.isnan(v).any() for v in values.values())
    assert (values["pdf"] >= 0).all()
    assert (np.diff(values["cdf"]) >= 0).all()
    assert (np.abs(values["cf"]) <= 1 + 1e-14).all()
    assert_allclose(values["cdf"] + values["sf"], 1, rtol=1e-15)
    assert law.cdf(0) == pytest.approx(1 - eq.rho, rel=0, abs=3e-16)
    assert_array_equal(values["cdf"][[0, -1]], [0, 1])
    assert_array_equal(values["sf"][[0, -1]], [1, 0])
    for name in ("cdf", "sf"):
        assert_allclose(np.exp(values[f"log{name}"]), values[name], rtol=1e-12, atol=1e-300)
    assert values["logcdf"][0] == values["logsf"][-1] == -np.inf
    for name in ("pdf", "flux", "cf"):
        assert_array_equal(values[name][[0, -1]], 0)


@over_the_diamond
def test_mirror_symmetry(eq):
    law, mirror = Green(eq, 0.3), Green(eq.mirror, 0.3)
    assert_array_equal(law.logpdf(LINE), mirror.logpdf(-LINE))
    assert_array_equal(law.cdf(LINE), mirror.sf(-LINE))


@over_the_diamond
def test_self_similarity(eq):
    x = np.array([-40, -0.3, 1e-3, 0.6, 3.0])
    for t in (1e-20, 0.37, 1e9):
        scale = t ** (eq.beta / eq.alpha)
        assert_allclose(Green(eq, t).pdf(x * scale) * scale, Green(eq).pdf(x), rtol=1e-10)
        assert_allclose(Green(eq, t).cdf(x * scale), Green(eq).cdf(x), rtol=1e-10)


@over_the_diamond
def test_quantiles_invert_the_tails(eq):
    law = Green(eq, 2.0)
    q = np.concatenate([np.geomspace(1e-300, 0.01, 150), np.linspace(0.02, 0.999, 60)])
    for inverse, tail in ((law.ppf, law.cdf), (law.isf, law.sf)):
        x = inverse(q)
        held = (np.abs(x) > 1e-300) & np.isfinite(x)
        assert held.sum() > 50
        # A peak may be narrower than the spacing of floats, so q need only lie between neighbours.
        around = tail(x[held] * np.array([[1 - 1e-12], [1 + 1e-12]]))
        assert (around.min(axis=0) <= q[held] * (1 + 1e-12)).all()
        assert (around.max(axis=0) >= q[held] * (1 - 1e-12)).all()
    assert tuple(law.ppf([0, 1])) == tuple(law.isf([1, 0])) == law.support()


@pytest.mark.parametrize(
    "triple", [(2, 0, 1), (1.5, -0.5, 0.5), (1.2, 0.3, 0.9), (1, 0.5, 1), (0.6, 0.3, 0.5)]
)
def test_flux_satisfies_the_continuity_equation(triple):
    eq, x, t, d = Equation(*triple), np.array([-3, -0.7, 0.2, 1.1, 4]), 1.4, 1e-5
    change = (Green(eq, t + d).pdf(x) - Green(eq, t - d).pdf(x)) / (2 * d)
    divergence = (Green(eq, t).flux(x + d) - Green(eq, t).flux(x - d)) / (2 * d)
    assert_allclose(change, -divergence, rtol=1e-6)
    assert Green(eq, t).flux(0) == 0


def test_cell_mass_keeps_its_digits_in_both_tails_and_at_zero():
    edges = np.array([-np.inf, -20, -19, -1e-20, 2e-20, 5e-20, 19, 19, 20, np.inf])
    far, between = erfc(10) / 2, (erfc(9.5) - erfc(10)) / 2
    tiny = 3e-20 / math.sqrt(4 * math.pi)
    expected = [far, between, 0.5, tiny, tiny, 0.5, 0, between, far]
    assert_allclose(Green(Equation(2)).cell_mass(edges), expected, rtol=1e-11)


@over_the_diamond
def test_cell_mass_partitions_the_line(eq):
    law = Green(eq)
    assert_allclose(np.cumsum(law.cell_mass(LINE)), law.cdf(LINE[1:]), rtol=1e-12, atol=1e-300)
    assert (law.cell_mass(0.7 + np.arange(200) * 2e-16) >= 0).all()


@pytest.mark.parametrize("name", METHODS)
@pytest.mark.parametrize("triple", [(1.5, 0.2, 0.7), (0.5, 0.5, 1), (1, 1, 1)])
def test_shapes_and_nan(name, triple):
    method = getattr(Green(Equation(*triple)), name)
    assert isinstance(method(0.3), complex if name == "cf" else float)
    assert np.isnan(method(np.nan))
    assert method([]).shape == (0,)
    assert method(np.empty((2, 0))).shape == (2, 0)
    grid = np.array([[0.1, np.nan, 0.3], [0.4, 1, 0]]).T
    assert_array_equal(method(grid), [[method(v) for v in row] for row in grid])


@pytest.mark.parametrize("name", METHODS)
def test_values_depend_on_neither_neighbours_nor_history(name):
    eq, x = Equation(1.3, 0.4, 0.8), np.random.default_rng(0).uniform(-1, 1, 30_000)
    x *= 1 if name in ("ppf", "isf") else 3
    together = getattr(Green(eq), name)(x)
    forget_tables()
    Green(Equation(1.3, -0.1, 0.8), 5).pdf(1.0)
    assert_array_equal([getattr(Green(eq), name)(v) for v in x[::-701]], together[::-701])


@pytest.mark.parametrize("t", [5e-324, 1e-300, 1e300])
def test_extreme_times(t):
    for triple in [(0.1, 0.02, 1), (1, 0.3, 0.5), (2, 0, 1)]:
        law = Green(Equation(*triple), t)
        assert (np.diff(law.cdf(LINE)) >= 0).all()
        assert not np.isnan([law.logpdf(LINE), law.flux(LINE), law.cf(LINE)]).any()
    x = math.sqrt(t)
    assert Green(Equation(2), t).sf(x) == pytest.approx(erfc(0.5) / 2, rel=1e-11)
    assert Green(Equation(2), t).cf(1 / x) == pytest.approx(math.exp(-1), rel=1e-11)


def test_density_at_zero_and_on_an_empty_side():
    for triple in [(1, 0.3, 0.9), (0.5, 0, 0.5), (0.5, 0.5, 0.9)]:
        assert Green(Equation(*triple)).pdf(0) == np.inf
    law = Green(Equation(0.5, 0.5))
    assert law.support() == (-np.inf, 0)
    assert_array_equal([law.pdf([0, 1]), law.sf([0, 1]), 1 - law.cdf([0, 1])], 0)


@pytest.mark.parametrize("theta", [-1, 1])
def test_point_mass(theta):
    law, atom = Green(Equation(1, theta), t=3), -3 * theta
    x = np.array([-np.inf, np.nextafter(atom, -9), atom, np.nextafter(atom, 9), np.inf])
    assert law.is_point_mass
    assert not Green(Equation(1, theta, 0.999)).is_point_mass
    assert_array_equal(law.cdf(x), [0, 0, 1, 1, 1])
    assert_array_equal(law.sf(x), [1, 1, 0, 0, 0])
    assert_array_equal(law.pdf(x), [0, 0, np.inf, 0, 0])
    assert_array_equal(law.flux(x), [0, 0, atom * np.inf, 0, 0])
    assert_array_equal(law.cell_mass(x), [0, 1, 0, 0])
    assert_array_equal([law.ppf([0, 0.3, 1]), law.isf([0, 0.3, 1]), law.rvs(3)], atom)
    assert_allclose(law.abs_moment([-5, -1, 0, 1, 7]), 3.0 ** np.array([-5, -1, 0, 1, 7]), 1e-14)
    assert law.cf(0.4) == pytest.approx(np.exp(0.4j * atom), rel=1e-15)


def test_levels_outside_the_unit_interval_give_nan():
    law = Green(Equation(1.5))
    assert np.isnan([law.ppf([-0.1, 1.1, np.inf]), law.isf([-0.1, 1.1, np.inf])]).all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda law: Green(1.5), "eq=1.5 is not an equation"),
        (lambda law: Green(law.eq, 0), "give t > 0"),
        (lambda law: Green(law.eq, np.nan), "t=nan"),
        (lambda law: Green(Equation(0.005)), "give alpha >= 0.01"),
        (lambda law: Green(Equation(1, 0, 1e-9)), "give beta >= 0.01"),
        (lambda law: law.pdf("1"), "x='1' is not real"),
        (lambda law: law.cdf([1j]), "is not real"),
        (lambda law: law.sf(None), "x=None"),
        (lambda law: law.ppf([[0.1], [0.2, 0.3]]), "q=.* is not real"),
        (lambda law: law.cell_mass([0, 2, 1]), "fall from 2.0 to 1.0"),
        (lambda law: law.cell_mass(1.0), "one-dimensional"),
        (lambda law: law.rvs(-1), "size=-1"),
        (lambda law: law.rvs(2.5), "size=2.5"),
        (lambda law: law.rvs(2, random_state=-1), "random_state=-1"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(InputError, match=message) as caught:
        call(Green(Equation(1.5)))
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize(
    ("name", "fault"),
    [
        ("_STEP", 1.0),  # too coarse a quadrature
        ("zeta", lambda n: 1.0),  # a wrong formula
    ],
)
def test_a_faulty_table_is_refused(monkeypatch, name, fault):
    forget_tables()
    monkeypatch.setattr(stable, name, fault)
    with pytest.raises(InputError, match="cannot be computed"):
        Green(Equation(1.234, 0.1, 0.77)).pdf(1.0)
    forget_tables()


def test_a_smooth_but_wrong_table_is_refused(monkeypatch):
    build = profile._build
    monkeypatch.setattr(profile, "_build", lambda s: profile.Profile(1e-9, build(s).table))
    with pytest.raises(InputError, match="moments miss"):
        Green(Equation(0.654, 0.1, 0.654)).cdf(1.0)


def test_tables_are_shared_between_times_and_survive_pickling():
    law = Green(Equation(1.4, 0.1, 0.6))
    value, built = law.pdf([-1, 1]), profile.profile.cache_info().misses
    Green(law.eq, t=7).cdf([-1, 1])
    assert profile.profile.cache_info().misses == built
    assert_array_equal(pickle.loads(pickle.dumps(law)).pdf([-1, 1]), value)


def test_import_leaves_out_scipy_stats():
    code = "import sys, fracsweep.green; sys.exit('scipy.stats' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
