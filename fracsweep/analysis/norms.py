"""Discretisation error: a scheme's masses against the exact mass of each cell."""

import numpy as np
from numpy.typing import NDArray

from fracsweep.arrays import Floats
from fracsweep.equation import Equation
from fracsweep.green import Green

NORMS = ("l1", "ks", "l2", "max")


def exact_masses(equation: Equation, j: NDArray[np.int64], h: float, time: float) -> Floats:
    """The Green function's mass in the cells ((j − ½)h, (j + ½)h]."""
    if time == 0:
        return (j == 0) * 1.0
    return np.asarray(Green(equation, time).cell_mass(np.append(j - 0.5, j[-1] + 0.5) * h))


def error_norms(difference: Floats, h: float) -> dict[str, Floats]:
    """Norms over the last axis of a difference of masses. L2 and maximum are of the density."""
    return {
        "l1_error": np.abs(difference).sum(axis=-1),
        "ks_error": np.abs(difference.cumsum(axis=-1)).max(axis=-1),
        "l2_error": np.sqrt((difference**2).sum(axis=-1) / h),
        "max_error": np.abs(difference).max(axis=-1) / h,
    }
