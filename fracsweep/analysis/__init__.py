"""Errors, goodness of fit, ensemble statistics and fitted orders of convergence."""

from importlib import import_module
from typing import Any

# Workers import this package for its statistics, and need neither xarray nor pandas.
_HOMES = {"convergence": "orders", "grid": "views", "table": "views"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
