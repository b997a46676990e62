"""The numbers of each unit of work. Nothing here knows where they are run or stored."""

import math
from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fracsweep import walkers
from fracsweep.analysis import ensemble, goodness, norms
from fracsweep.equation import Equation
from fracsweep.errors import InputError
from fracsweep.green import Green
from fracsweep.lattice import Lattice
from fracsweep.store import Case, Layout
from fracsweep.store.schema import EIGHTHS, LEVELS

Floats = NDArray[np.float64]
Results = dict[str, Any]


def _exact_moments(lattice: Lattice, instants: Floats) -> Floats:
    eq = lattice.equation
    orders = eq.alpha * np.divide(EIGHTHS, 8)
    at_one = np.asarray(Green(eq).abs_moment(orders))
    return np.where(instants[:, None] > 0, at_one, 0) * instants[:, None] ** (
        orders * eq.beta / eq.alpha
    )


def solve(case: Case, layout: Layout) -> Results:
    """All that does not depend on the walkers."""
    lattice = case.lattice()
    eq, j, instants = lattice.equation, lattice.cells(layout.window), lattice.instants(layout.times)
    results: Results = {"x": j * case.h, "instant": instants, "reason": ""}
    results["exact_scaling_exponent"] = eq.beta / eq.alpha
    if lattice.on_lattice:
        from fracsweep.solver import masses

        results["mass"] = masses(lattice, layout.window, layout.times)
    try:
        exact = np.array([norms.exact_masses(eq, j, case.h, time) for time in instants])
        moments = _exact_moments(lattice, instants)
    except InputError as refusal:
        return results | {"reason": f"no exact solution: {refusal}"}
    results |= {"exact": exact, "exact_moments": moments}
    if lattice.on_lattice:
        results |= norms.error_norms(results["mass"] - exact, case.h)
    return results


def positions(case: Case, layout: Layout, span: range) -> Floats:
    return walkers.positions(case.lattice(), case.seed, span.start, len(span), layout.times)


def paths(case: Case, span: range) -> Results:
    time, path = walkers.sample_paths(
        case.lattice(), case.seed, span.start, len(span), case.path_points
    )
    return {"path": path} | ({"path_time": time} if span.start == 0 else {})


def stats(
    case: Case,
    layout: Layout,
    chunks: Callable[[], Iterable[Floats]],
    mass: Floats | None,
    exact: Floats | None,
) -> Results:
    """The ensemble's statistics, and its distance from the scheme's law and from the exact one."""
    lattice, n = case.lattice(), case.walkers
    eq, j, instants = lattice.equation, lattice.cells(layout.window), lattice.instants(layout.times)
    found = ensemble.reduce(chunks, n, np.append(j - 0.5, j[-1] + 0.5) * case.h, eq.alpha)
    exponent, error = ensemble.scaling_exponent(found, instants, eq.alpha)
    # A moment has a standard error only if the moment of twice its order is finite.
    bounded = np.less(EIGHTHS, 4) | (eq.alpha == 2 or (eq.alpha == 1 and abs(eq.theta) == 1))
    results: Results = {
        "counts": found.counts,
        "outside": n - found.counts.sum(axis=1),
        "quantiles": found.quantiles,
        "moments": found.moments,
        "moments_se": np.where(bounded, found.moments_se, math.nan),
        "scaling_exponent": exponent,
        "scaling_exponent_se": error,
    }
    if mass is not None:
        tests = [goodness.chi_square(*pair, n) for pair in zip(found.counts, mass, strict=True)]
        results["chi2"], results["dof"], results["p_value"] = np.transpose(tests)
        results["sampling_l1_error"] = np.abs(found.counts / n - mass).sum(axis=1)
    if exact is not None:
        results["walker_l1_error"] = np.abs(found.counts / n - exact).sum(axis=1)
        results["noise_floor"] = [goodness.noise_floor(row, n) for row in exact]
        results["exact_quantiles"] = np.outer(
            instants ** (eq.beta / eq.alpha), _reduced_quantiles(eq)
        )
    return results


@lru_cache(maxsize=1024)
def _reduced_quantiles(equation: Equation) -> Floats:
    return np.asarray(Green(equation).ppf(LEVELS))
