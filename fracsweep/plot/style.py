"""What the figures share."""

import contextlib
from collections.abc import Iterator

import matplotlib.style
from matplotlib.axes import Axes

# Okabe and Ito's colours, which stay apart under colour blindness. Markers differ as well.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MARKERS = "os^Dv<>"
GREY = "#777777"


def axes(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


@contextlib.contextmanager
def own_settings() -> Iterator[None]:
    """For the figures that fracsweep writes itself, which a user's matplotlibrc must not break."""
    with matplotlib.style.context("default"):
        yield
