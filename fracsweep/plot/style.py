"""What the figures share."""

from typing import Any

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


def equation_label(item: Any) -> str:
    alpha, theta, beta = (float(getattr(item, name)) for name in ("alpha", "theta", "beta"))
    return f"α = {alpha:g}, θ = {theta:g}, β = {beta:.4g}".replace("-", "−")
