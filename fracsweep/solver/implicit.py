"""One Fourier mode after N steps of an implicit stepper, at a cost that does not depend on N.

It is the explicit law's parabola and pole, with the stepper's own generating function.
"""

import numpy as np

from fracsweep.arrays import Complexes, Floats
from fracsweep.jit import kernel
from fracsweep.solver.modes import DIRECT, parabola, pole_sum, pole_weights
from fracsweep.steppers import Implicit


@kernel
def _recurrence(v: Complexes, g: Floats, start: float) -> Complexes:
    out, u = np.empty_like(v), np.zeros(g.size, dtype=np.complex128)
    for i in range(v.size):
        inverse = 1 / (g[0] + v[i])
        for n in range(1, g.size):
            total = v[i] * (1 + start * (n == 1))
            for k in range(1, n):
                total += g[k] * u[n - k]
            u[n] = -total * inverse
        out[i] = 1 + u[-1]
    return out


def evolve_implicit(v: Complexes, stepper: Implicit, steps: int) -> Complexes:
    """ŷ(steps) for each v with Re v ≥ 0."""
    if steps < DIRECT:
        return _recurrence(v, stepper.coefficients(steps + 1), stepper.start)
    n, (s, weights) = float(steps), parabola()
    g, a = stepper.generating(np.exp(-s / n), -np.expm1(-s / n))
    shifts = g * n**stepper.beta  # of order one, whatever N is
    out = pole_sum(v * n**stepper.beta, shifts, weights * shifts * (a / n))
    chosen, sigma, residues = stepper.poles(v)
    out[chosen] += pole_weights(n * sigma) * residues
    return out
