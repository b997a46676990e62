"""The exact solution of a lattice scheme, on the infinite lattice and at any number of steps."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fracsweep.fourier import invert
from fracsweep.lattice import Lattice
from fracsweep.schemes import Stencil
from fracsweep.solver.modes import Modes, evolve

if TYPE_CHECKING:
    import xarray as xr

__all__ = ["masses", "solve"]


def _three_point(stencil: Stencil) -> bool:
    walks = stencil.obstacle is None
    return walks and stencil.right.survival(2) == 0 and stencil.left.survival(2) == 0


def _transform(lattice: Lattice, steps: int, kappa: NDArray[np.float64]) -> Modes:
    eq = lattice.equation
    v = -lattice.mu * lattice.stencil.transform(kappa)
    if eq.alpha < 2 or eq.beta < 1 or not _three_point(lattice.stencil):
        return evolve(v, eq.beta, steps)
    # Brownian motion near μ_max has an undamped mode at κ = π, where 2 − v must not be rounded.
    flipped = v.real > 1
    v[flipped] = 2 * lattice.transfer(0) + 4 * lattice.mu * np.cos(kappa[flipped] / 2) ** 2
    return np.where(flipped, (-1) ** (steps % 2), 1) * evolve(v, 1.0, steps)


def masses(lattice: Lattice, window: float, times: ArrayLike | None = None) -> NDArray[np.float64]:
    """y_j over (time, cell), for the cells `lattice.cells(window)`."""
    stencil, j = lattice.stencil, lattice.cells(window)
    rows = []
    for steps in lattice.step_numbers(times):
        if steps == 0:
            rows.append((j == 0) * 1.0)
            continue
        mass = invert(partial(_transform, lattice, steps), int(j[-1]))
        if stencil.obstacle:  # its masses may really be negative
            rows.append(mass)
            continue
        # Sites that no walker can reach hold exactly nothing, not rounding noise.
        for side, distance in ((stencil.right, j), (stencil.left, -j)):
            if side.survival(2) == 0:
                mass[distance > (min(steps, j.size) if side.survival(1) > 0 else 0)] = 0
        rows.append(np.clip(mass, 0, 1))
    return np.array(rows)


def solve(lattice: Lattice, window: float = 5.0, times: ArrayLike | None = None) -> "xr.Dataset":
    """The masses y_j of the transition law (4.15), (5.8) at x = jh, |x| ≤ `window`.

    The window only selects what is returned: no mass is reflected, wrapped or dropped at its edge.
    `times` are moved to the nearest lattice instants, and add a `time` dimension.
    """
    import xarray as xr

    mass = masses(lattice, window, times)
    dims = ("time", "x")
    dataset = xr.Dataset(
        {
            "mass": (dims, mass, {"long_name": "probability of the site", "units": "1"}),
            "density": (dims, mass / lattice.h, {"long_name": "mass / h", "units": "1"}),
        },
        {"time": lattice.instants(times), "x": lattice.cells(window) * lattice.h},
        lattice.parameters,
    )
    return dataset.isel(time=0) if times is None else dataset
