"""Discretisation error: a scheme's masses against the exact mass of each cell."""

import numpy as np

from fracsweep.arrays import Floats
from fracsweep.green import Green
from fracsweep.lattice import Lattice

NORMS = ("l1", "ks", "l2", "max")


def exact_masses(lattice: Lattice, edges: Floats, time: float) -> Floats:
    """The exact solution's mass between edges that are measured from the start."""
    if time == 0:
        return np.diff((edges >= 0) * 1.0)
    return np.asarray(Green(lattice.equation, time).cell_mass(edges))


def error_norms(difference: Floats, h: float) -> dict[str, Floats]:
    """Norms over the last axis of a difference of masses. L2 and maximum are of the density."""
    return {
        "l1_error": np.abs(difference).sum(axis=-1),
        "ks_error": np.abs(difference.cumsum(axis=-1)).max(axis=-1),
        "l2_error": np.sqrt((difference**2).sum(axis=-1) / h),
        "max_error": np.abs(difference).max(axis=-1) / h,
    }
