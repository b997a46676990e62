"""Config → cases → tasks → Dask. The only layer that knows Hydra and Dask."""

from typing import Any


def __getattr__(name: str) -> Any:
    # Workers import this package for `compute` alone, and need neither Hydra nor the driver.
    if name not in ("plan", "run"):
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from fracsweep.sweep import api

    return getattr(api, name)
