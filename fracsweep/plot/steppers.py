"""What each way of stepping needs for its error."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from fracsweep.analysis.labels import ALWAYS, label, swept_ladders, varying
from fracsweep.plot.style import COLOURS, MARKERS, axes
from fracsweep.steppers import STEPPERS


def steps(orders: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """The error against the number of steps, for each ladder of `orders`. Select some first.

    A colour is a stepper, and a marker is a scheme.
    """
    ax, names = axes(ax), [*ALWAYS, *swept_ladders(orders)]
    differing = varying(orders, names)
    named = [name for name in differing if name not in ("mu_fraction", "tau_ratio", "tau_power")]
    each = [orders.isel(ladder=i) for i in range(orders.sizes["ladder"])]
    if len({label(one, named) for one in each}) < len(each):
        named = differing
    schemes = np.unique(orders.scheme.values).tolist()
    for one in each:
        colour = COLOURS[list(STEPPERS).index(one.stepper.item())]
        marker = MARKERS[schemes.index(one.scheme.item()) % len(MARKERS)]
        text = label(one, named, orders).replace("stepper = ", "") or None
        ax.loglog(one.steps, one.value, marker=marker, color=colour, mfc="none", lw=1, label=text)
    shared = [name for name in (*ALWAYS, "initial") if name not in differing]
    ax.set(xlabel="time steps", ylabel=orders.attrs["of"])
    ax.set_title(label(each[0], shared), fontsize="medium")
    if named:
        ax.legend(fontsize="x-small", frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))
    return ax
