"""What walkers cost, in units of one number from NumPy's `Generator.random(out=)`."""

import math
from typing import Literal

from numpy.typing import ArrayLike

from fracsweep.lattice import Lattice
from fracsweep.walkers.limits import mean_jumps

Route = Literal["forward", "backward", "shared"]


def mean_links(beta: float, steps: float) -> float:
    """The mean length of a chain from step N to 0: Γ(N + β)/(Γ(1 + β) Γ(N)), nearly."""
    return (steps + (beta - 1) / 2) ** beta / math.gamma(1 + beta) if steps >= 1 else 0.0


def route(beta: float, last: int, points: int) -> Route:
    """The cheapest way to `points` positions of a walker with memory, up to step `last`."""
    if last <= 64 * points and last < points * mean_links(beta, last) / (1 + beta):
        return "forward"
    return "shared" if beta > 0.5 and points >= 8 and last > 4096 else "backward"


def cost(lattice: Lattice, times: ArrayLike | None = None) -> float:
    """The cost of one walker of `positions`."""
    beta = lattice.equation.beta
    if lattice.steps is None:
        return 50 + 6 * mean_jumps(lattice, lattice.t)
    return 20 + (0.3 * lattice.steps if beta == 1 else 1.2 * mean_links(beta, lattice.steps))


def path_cost(lattice: Lattice, points: int) -> float:
    """The cost of one path of `sample_paths`."""
    return cost(lattice) * (1 if lattice.equation.beta == 1 else points**0.5) + points
