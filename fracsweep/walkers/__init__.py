"""Random walkers: their positions and their paths. docs/walkers.md explains the method.

numba loads when a kernel first runs, and xarray when `walk` or `paths` is first called.
"""

from fracsweep.walkers.costs import cost, path_cost
from fracsweep.walkers.ensemble import positions, sample_paths
from fracsweep.walkers.labelled import paths, walk
from fracsweep.walkers.law import STREAM_VERSION
from fracsweep.walkers.limits import why_not

__all__ = [
    "STREAM_VERSION",
    "cost",
    "path_cost",
    "paths",
    "positions",
    "sample_paths",
    "walk",
    "why_not",
]
