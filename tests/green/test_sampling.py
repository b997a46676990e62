"""Exact samples against the cdf, which is computed by other formulas."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.stats import kstest

from fracsweep import Equation, Green

pytestmark = pytest.mark.filterwarnings("error")

TRIPLES = [
    (2, 0, 1),
    (2, 0, 0.1),
    (1.9999, -0.0001, 0.999),
    (1.5, -0.5, 1),
    (1.5, 0.5, 0.5),
    (1.25, 0.4, 0.8),
    (1.0001, -0.9999, 1),
    (1, 0, 1),
    (1, 0.9999, 1),
    (1, -0.7, 0.9),
    (1, 1, 0.5),
    (1, -1, 0.999),
    (0.9999, 0.9999, 1),
    (0.5, -0.5, 0.9),
    (0.1, 0.1, 1),
    (0.1, 0.05, 0.1),
]


@pytest.mark.parametrize("seed", range(len(TRIPLES)), ids=lambda seed: str(TRIPLES[seed]))
def test_samples_follow_the_cdf_and_no_other(seed):
    eq = Equation(*TRIPLES[seed])
    law = Green(eq, t=1.7)
    x = law.rvs(200_000, random_state=seed)
    low, high = law.support()
    assert ((x >= low) & (x <= high) & np.isfinite(x)).all()
    assert kstest(x, law.cdf, method="asymp").pvalue > 1e-3
    assert kstest(x, Green(eq, t=1.7 * 1.2 ** (1 / eq.beta)).cdf, method="asymp").pvalue < 1e-9


def test_sizes_and_seeds():
    law = Green(Equation(1.5, 0.2, 0.7))
    assert isinstance(law.rvs(), float)
    assert [law.rvs(size).shape for size in (0, 1e3, (2, 3))] == [(0,), (1000,), (2, 3)]
    assert_array_equal(law.rvs(5, random_state=3), law.rvs(5, np.random.default_rng(3)))
    assert_array_equal(law.rvs(5, np.random.RandomState(3)), law.rvs(5, np.random.RandomState(3)))
    random = np.random.default_rng(3)
    assert len({law.rvs(random_state=random), law.rvs(random_state=random), law.rvs(None, 4)}) == 3


def test_extreme_uniform_draws_give_no_nan():
    class Extremes(np.random.RandomState):
        def random(self, size):
            return np.resize([0.0, 1 - 2.0**-53], size)

    for triple in TRIPLES:
        assert not np.isnan(Green(Equation(*triple)).rvs(2, Extremes(0))).any()
