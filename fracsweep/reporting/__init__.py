"""Read a store, and write a page and figures for people to look at."""

from typing import Any


def __getattr__(name: str) -> Any:
    if name != "report":  # `paper` is imported by itself at the end of a run, and must be quick
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from fracsweep.reporting.page import report

    return report
