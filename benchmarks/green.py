"""`Green` beside scipy.stats.levy_stable, on skewed stable laws, which both can compute."""

import itertools
import math
import time
from collections.abc import Callable

import numpy as np
from scipy.stats import levy_stable

import fracsweep as fs

POINTS = 1_000_000
SCIPY_POINTS = 400
ROUNDS = 9
THETA = -0.25

_ALPHAS = (1.5 + 1e-3 * k for k in itertools.count())  # no equation is set up twice


def _seconds(function: Callable[..., object], *args: object, **options: object) -> float:
    start = time.process_time()
    function(*args, **options)
    return time.process_time() - start


def _speedup(method: str) -> float:
    """SciPy's time per point over ours. The two take turns, and each counts its best round."""
    ours, theirs = [], []
    x = np.random.default_rng(0).uniform(-10, 10, POINTS)
    for alpha in itertools.islice(_ALPHAS, ROUNDS):
        skewness = -math.tan(THETA * math.pi / 2) / math.tan(alpha * math.pi / 2)
        scipy_law = levy_stable(alpha, skewness, scale=math.cos(THETA * math.pi / 2) ** (1 / alpha))
        mine = getattr(fs.Green(fs.Equation(alpha, THETA)), method)  # set up by its first call
        if method == "rvs":
            random = np.random.default_rng(0)
            ours.append(_seconds(mine, POINTS, random_state=random) / POINTS)
            theirs.append(_seconds(scipy_law.rvs, POINTS, random_state=random) / POINTS)
        else:
            ours.append(_seconds(mine, x) / POINTS)
            theirs.append(_seconds(getattr(scipy_law, method), x[:SCIPY_POINTS]) / SCIPY_POINTS)
    return min(theirs) / min(ours)


def measure() -> list[tuple[str, float, str, float]]:
    fs.Green(fs.Equation(1.2, 0.1, 0.5)).pdf(1.0)  # loads the compiled kernels
    per_point = "on 1e6 points with set-up: speed per point over SciPy's levy_stable"
    return [
        (f"Green.pdf {per_point}", _speedup("pdf"), ">=", 3000.0),
        (f"Green.cdf {per_point}", _speedup("cdf"), ">=", 3000.0),
        ("Green.rvs of 1e6 samples: speed over SciPy's levy_stable", _speedup("rvs"), ">=", 3.0),
    ]
