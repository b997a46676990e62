"""ŷ(κ): the characteristic function of any scheme's law, with x counted in sites."""

import math

import numpy as np

from fracsweep.arrays import Complexes, Floats
from fracsweep.lattice import Lattice
from fracsweep.schemes import Stencil
from fracsweep.solver.implicit import evolve_implicit
from fracsweep.solver.modes import evolve
from fracsweep.steppers import Implicit

_CONTINUOUS = 1e20  # so many times more steps stand for continuous time


def _three_point(lattice: Lattice) -> bool:
    rule = lattice.rule
    walks = isinstance(rule, Stencil) and rule.obstacle is None
    return walks and lattice.stencil.right.survival(2) == lattice.stencil.left.survival(2) == 0


def transform(lattice: Lattice, steps: int, kappa: Floats) -> Complexes:
    eq = lattice.equation
    v = -lattice.mu * lattice.rule.transform(kappa)
    if isinstance(lattice.stepping, Implicit):
        return evolve_implicit(v, lattice.stepping, steps)
    if eq.alpha < 2 or eq.beta < 1 or not _three_point(lattice):
        return evolve(v, eq.beta, steps)
    # Brownian motion near μ_max has an undamped mode at κ = π, where 2 − v must not be rounded.
    flipped = v.real > 1
    moves = lattice.mu * (lattice.stencil.right.weight(1) + lattice.stencil.left.weight(1))
    even = 2 * lattice.transfer(0) + 2 * moves * np.cos(kappa[flipped] / 2) ** 2
    v[flipped] = even - 1j * v[flipped].imag  # a drift makes v complex
    return np.where(flipped, (-1) ** (steps % 2), 1) * evolve(v, 1.0, steps)


def transform_at(lattice: Lattice, time: float, kappa: Floats) -> Complexes:
    """At the instant nearest to `time`. Without a time lattice it is E_β(ŵ t^β/h^α)."""
    if lattice.steps is not None:
        return transform(lattice, lattice.step_numbers(time)[0], kappa)
    beta, waits = lattice.equation.beta, time / lattice.tau
    steps = math.exp(min(math.log(max(waits, 1.0) * _CONTINUOUS) - math.log(beta) / beta, 690))
    return evolve(-((waits / steps) ** beta) * lattice.rule.transform(kappa), beta, int(steps))
