"""`walk` and `paths`: the walkers as labelled arrays."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from fracsweep.lattice import Lattice
from fracsweep.walkers.ensemble import positions, sample_paths
from fracsweep.walkers.law import STREAM_VERSION
from fracsweep.walkers.limits import check_request

if TYPE_CHECKING:
    import xarray as xr

# By default a path keeps every step up to these sizes, and `_THINNED` instants beyond them.
_MOST_STEPS = 10**7
_MOST_STEPS_IN_ALL = 10**8
_THINNED = 1001


def walk(
    lattice: Lattice,
    walkers: int = 10_000,
    seed: int = 0,
    *,
    times: ArrayLike | None = None,
    first: int = 0,
) -> "xr.DataArray":
    """The positions at t, in units of x, of the walkers numbered from `first`.

    With `times`, moved to the nearest lattice instants, the result is over (time, walker). A
    walker's position depends only on the lattice, the seed, its number and the instant.
    """
    seed, first, count = check_request(lattice, seed, first, walkers, "walkers")
    x = positions(lattice, seed, first, count, times)
    if times is None:
        return _label(x[0], lattice, seed, walker=first + np.arange(count))
    return _label(x, lattice, seed, time=lattice.instants(times), walker=first + np.arange(count))


def paths(
    lattice: Lattice,
    walkers: int = 1,
    seed: int = 0,
    *,
    points: int | None = None,
    first: int = 0,
) -> "xr.DataArray":
    """The paths over (walker, time), from 0 to t, of the same walkers as `walk` gives.

    `points` thins them to at most that many evenly spread instants. By default every step is
    kept, up to 1e7 steps a path and 1e8 in all; beyond that, and for `ctrw`, 1,001 instants.
    """
    seed, first, count = check_request(lattice, seed, first, walkers, "walkers")
    if points is None:
        steps, points = lattice.steps, _THINNED
        if steps is not None and steps <= _MOST_STEPS and count * steps <= _MOST_STEPS_IN_ALL:
            points = steps + 1
    time, x = sample_paths(lattice, seed, first, count, points)
    return _label(x, lattice, seed, walker=first + np.arange(count), time=time)


def _label(x: Any, lattice: Lattice, seed: int, **axes: Any) -> "xr.DataArray":
    import pandas as pd
    import xarray as xr

    # By way of an Index and a Dataset, a long time axis is not copied.
    coords = {name: pd.Index(values, name=name, copy=False) for name, values in axes.items()}
    attrs = {**lattice.parameters, "seed": seed, "stream_version": STREAM_VERSION}
    return xr.Dataset({"position": (tuple(axes), x, attrs)}, coords)["position"]
