"""The exact solution of a lattice scheme, on the infinite lattice and at any number of steps."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fracsweep.lattice import Lattice
from fracsweep.solver.free import free_masses
from fracsweep.windows import Window, cells_of

if TYPE_CHECKING:
    import xarray as xr

__all__ = ["masses", "solve"]


def masses(lattice: Lattice, window: Window, times: ArrayLike | None = None) -> NDArray[np.float64]:
    """The mass over (time, cell), for the cells `cells_of(lattice, window)`."""
    return free_masses(lattice, cells_of(lattice, window), times)


def solve(lattice: Lattice, window: Window = 5.0, times: ArrayLike | None = None) -> "xr.Dataset":
    """The masses y_j of the transition law (4.15), (5.8) at x = jh, |x| ≤ `window`.

    The window only selects what is returned: no mass is reflected, wrapped or dropped at its edge.
    "auto" chooses one that shows the solution; its cells may then pool sites, up to `cell_width`.
    `times` are moved to the nearest lattice instants, and add a `time` dimension.
    """
    import xarray as xr

    mass, cells = masses(lattice, window, times), cells_of(lattice, window)
    dims = ("time", "x")
    dataset = xr.Dataset(
        {
            "mass": (dims, mass, {"long_name": "probability of the site", "units": "1"}),
            "density": (dims, mass / cells.width, {"long_name": "mass / cell_width", "units": "1"}),
        },
        {"time": lattice.instants(times), "x": cells.centres},
        lattice.parameters | {"cell_width": cells.width},
    )
    return dataset.isel(time=0) if times is None else dataset
