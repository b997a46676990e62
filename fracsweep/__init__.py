"""Batch experiments on the space-time fractional diffusion equation and its random walks.

Equation numbers in this package refer to R. Gorenflo, F. Mainardi, D. Moretti, G. Pagnini and
P. Paradisi, "Discrete random walk models for space-time fractional diffusion", Chemical Physics
284 (2002) 521-541.
"""

from importlib import import_module
from typing import Any

from fracsweep._version import __version__

# Names load on first use, so that importing the package costs neither Dask, Hydra nor matplotlib.
_HOMES = {
    "Equation": "equation",
    "InputError": "errors",
    "StoreError": "errors",
    "ClusterError": "errors",
    "Lattice": "lattice",
    "Green": "green",
    "solve": "solver",
    "walk": "walkers",
    "paths": "walkers",
    "open": "store",
    "convergence": "analysis",
    "grid": "analysis",
    "table": "analysis",
    "plan": "sweep",
    "run": "sweep",
    "report": "reporting",
    "publish": "publishing",
}

__all__ = ["__version__", *_HOMES]


def __getattr__(name: str) -> Any:
    if name == "plot":
        return import_module("fracsweep.plot")
    if name not in _HOMES:
        raise AttributeError(f"module 'fracsweep' has no attribute {name!r}")
    return getattr(import_module(f"fracsweep.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted([*__all__, "plot"])
