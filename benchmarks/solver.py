"""`solve` beside itself at other sizes, and beside the transition law stepped with NumPy."""

import time
import timeit
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

import fracsweep as fs
from tests.paper import grunwald_weight, transition_law
from tests.stepped import l1_stepped


def best(work: Callable[[], object], repeat: int = 7) -> float:
    """The least CPU time. A solve is so short that a wall clock would show other processes."""
    return min(timeit.repeat(work, timer=time.process_time, number=1, repeat=repeat))


def _solving(steps: int, reach: int, stepper: str = "explicit", beta: float = 0.5) -> float:
    """At μ = 0.8 μ_max, so that h shrinks as the steps grow."""
    equation = fs.Equation(1.5, -0.25, beta)
    mu = 0.8 * fs.Lattice(equation, 1).mu_max
    h = (steps**-beta / mu) ** (1 / 1.5)
    return best(partial(fs.solve, fs.Lattice(equation, h, steps=steps, stepper=stepper), reach * h))


def _numbers_a_cell() -> float:
    """The worst of several equations on 100,001 cells."""
    rng, out = np.random.default_rng(0), np.empty(2**16)
    number = best(lambda: [rng.random(out=out) for _ in range(100)]) / (100 * out.size)
    equations = (2, 0, 1), (0.5, 0.2, 1), (1.5, -0.25, 0.5), (0.7, 0.3, 0.9), (1.5, 0.25, 0.95)
    lattices = [fs.Lattice(fs.Equation(*equation), 1e-4) for equation in equations]
    return max(best(partial(fs.solve, lat, 5)) for lat in lattices) / number / 100_001


def measure() -> Iterator[tuple[str, float, str, float]]:
    few, many = _solving(10**3, 2000), _solving(10**15, 2000)
    yield "solve at 1e15 steps / at 1e3 steps, 4,001 cells", many / few, "<=", 2
    yield "solve on 40,001 cells / on 4,001", _solving(10**15, 20000) / many, "<=", 15
    label = "a cell of 100,001 / a number from Generator.random(out=), the worst of five equations"
    yield label, _numbers_a_cell(), "<=", 400
    weight = partial(grunwald_weight, 1.5, -0.25)
    stepped = best(partial(transition_law, weight, 0.5, 0.2, 10**4, 500), 1)
    label = "the transition law stepped with NumPy / solve, N = 1e4, 1,001 cells"
    yield label, stepped / _solving(10**4, 500), ">=", 1000
    for stepper in ("implicit", "l1", "bdf2"):
        ratios = [
            _solving(10**4, 2000, stepper, b) / _solving(10**4, 2000, beta=b) for b in (0.5, 0.95)
        ]
        yield (
            f"stepper {stepper} / explicit, 4,001 cells, the worse of β = 0.5 and 0.95",
            max(ratios),
            "<=",
            2,
        )
    stepped = best(partial(l1_stepped, weight, 0.5, 0.2, 10**4, 500), 1)
    label = "l1 stepped with NumPy / solve, N = 1e4, 1,001 cells"
    yield label, stepped / _solving(10**4, 500, "l1"), ">=", 500
