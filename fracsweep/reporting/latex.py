"""The usual table of step, error and order, for a paper."""

import math
import re

import xarray as xr

from fracsweep.analysis.labels import ALWAYS, label, swept_ladders

_SPECIAL = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_GREEK = {"α": "alpha", "β": "beta", "θ": "theta", "τ": "tau", "μ": "mu"}


def _text(text: str) -> str:
    text = re.sub(r"[\\~^&%$#_{}]", lambda m: _SPECIAL.get(m[0], f"\\{m[0]}"), text)
    return re.sub("[αβθτμ−]", lambda m: f"$\\{_GREEK[m[0]]}$" if m[0] in _GREEK else "$-$", text)


def _number(value: float, digits: int, plain: bool) -> str:
    if not math.isfinite(value):
        return "--"
    mantissa, _, exponent = format(value, f".{digits}g" if plain else f".{digits - 1}e").partition(
        "e"
    )
    return f"${mantissa} \\times 10^{{{int(exponent)}}}$" if exponent else f"${mantissa}$"


def _table(one: xr.Dataset, orders: xr.Dataset, names: list[str]) -> str:
    rows = [
        f"{_number(step, 6, True)} & {_number(value, 3, False)} & "
        + (f"${order:.2f}$" if math.isfinite(order) else "--")
        for step, value, order in zip(
            one.step.values, one.value.values, one.halving_order.values, strict=True
        )
        if math.isfinite(step)
    ]
    fitted = f"${float(one.order):.3f} \\pm {max(float(one.uncertainty), 0.001):.3f}$"
    last = r"\multicolumn{2}{l}{fitted order} & " + (
        fitted if one.flag == "ok" else one.flag.item()
    )
    step = "$h$" if one.along == "h" else r"$\tau$"
    title = f"\\multicolumn{{3}}{{l}}{{{_text(label(one, names, orders))}}}"
    parts = [[title, f"{step} & {_text(orders.attrs['of'])} & order"], rows, [last]]
    body = "\\hline\n".join("".join(f"{line} \\\\\n" for line in part) for part in parts)
    return f"\\begin{{tabular}}{{rrr}}\n\\hline\n{body}\\hline\n\\end{{tabular}}\n"


def tables(orders: xr.Dataset) -> list[str]:
    """One `tabular` for each ladder. They need no package."""
    names = [*ALWAYS, *swept_ladders(orders)]
    small = orders[["step", "value", "halving_order", "order", "uncertainty", "flag"]]
    return [
        _table(small.isel(ladder=i), orders, names) for i in (orders.rungs.values > 1).nonzero()[0]
    ]
