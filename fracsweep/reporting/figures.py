"""The report's figures. However large the sweep, there are few of them, each of few panels."""

import contextlib
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from fracsweep import plot
from fracsweep.analysis.labels import EQUATION, swept, swept_ladders
from fracsweep.analysis.ladders import FAMILY
from fracsweep.analysis.orders import convergence
from fracsweep.analysis.quantities import EXIT_ERRORS
from fracsweep.analysis.views import measure_results, table
from fracsweep.errors import InputError

_MOST_MAPS, _MOST_LADDER_PANELS, _MOST_CASES = 20, 16, 9
_MOST_STEP_PANELS = 6
_LADDERS_A_PANEL, _MOST_MEASURES, _MOST_CURVES = 4, 24, 7


@dataclass(frozen=True)
class Plate:
    name: str
    section: str
    caption: str
    figure: Figure


def _spread(items: Sequence[Any], most: int) -> list[Any]:
    """Up to `most` items from all over. The golden ratio does not fall in step with a grid."""
    if len(items) <= most:
        return list(items)
    places = {int(i * 0.6180339887 % 1 * len(items)) for i in range(1, most + 1)}
    return [items[place] for place in sorted(places)]


def _sample_note(shown: int, total: int, what: str) -> str:
    return f" Shown: {shown} of {total:,} {what}, from all over the sweep." if shown < total else ""


def _panels(count: int, columns: int, width: float, height: float) -> tuple[Figure, list[Any]]:
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    figure = Figure((width * columns + 0.6, height * rows), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, i + 1) for i in range(count)]


def _maps(orders: xr.Dataset) -> Iterator[Plate]:
    orders = orders.isel(ladder=(orders.along == "h").values)
    ladders = table(orders)
    schemes, names = np.unique(orders.scheme)[::-1], ["beta", *swept_ladders(ladders)]
    every = ladders[names].drop_duplicates().sort_values(names[::-1]).to_dict("records")
    of = orders.attrs["of"]
    choices = _spread(every, _MOST_MAPS)
    for value, label, caption in (
        ("order", f"order of {of}", "Order in h, and after it the expected one where it is known."),
        ("error", of, "Scheme against exact, at each point's finest h."),
    ):
        if not orders[value].notnull().any():
            continue
        for start in range(0, len(choices), 4):
            some = choices[start : start + 4]
            known = set(ladders.scheme[ladders.expected_order.notna()]) if value == "order" else ()
            rows = [(s, v) for s in schemes for v in [value, "expected_order"][: 1 + (s in known)]]
            pairs = [(choice, *row) for row in rows for choice in some]
            figure, panels = _panels(len(pairs), len(some) if len(some) > 1 else 4, 3.1, 3.15)
            for ax, (choice, scheme, shown) in zip(panels, pairs, strict=True):
                plot.diamond_map(orders, shown, scheme=scheme, colorbar=False, ax=ax, **choice)
            figure.colorbar(panels[0].collections[0], ax=panels, label=label, shrink=0.8)
            note = _sample_note(len(choices), len(every), f"values of {', '.join(names)}")
            name = f"map-{value}" + (f"-{start // 4 + 1}" if len(choices) > 4 else "")
            yield Plate(name, "Maps of the diamond", caption + note, figure)


def _ladders(orders: xr.Dataset) -> Iterator[Plate]:
    ladders = table(orders).query("rungs > 1")
    groups = [
        group.ladder.values[start : start + _LADDERS_A_PANEL]
        for _, group in ladders.groupby([*EQUATION, "along"])
        for start in range(0, len(group), _LADDERS_A_PANEL)
    ]
    if groups:
        shown = _spread(groups, _MOST_LADDER_PANELS)
        figure, panels = _panels(len(shown), 4, 3.3, 3.0)
        for ax, group in zip(panels, shown, strict=True):
            plot.errors(orders, group, ax=ax)
        caption = "Dashed lines have the quoted order, through the finest rung."
        note = _sample_note(len(shown), len(groups), "panels")
        yield Plate("errors", "Convergence", caption + note, figure)


def _steps(orders: xr.Dataset) -> Iterator[Plate]:
    ladders = table(orders).query("rungs > 1 and along == 'h'")
    problem = [name for name in FAMILY if name not in ("scheme", "stepper")]
    groups = [g for _, g in ladders.groupby(problem, dropna=False) if g.stepper.nunique() > 1]
    if shown := _spread(groups, _MOST_STEP_PANELS):
        figure, panels = _panels(len(shown), 2, 6.2, 3.6)
        for ax, group in zip(panels, shown, strict=True):
            plot.steps(orders.sel(ladder=group.ladder.values), ax=ax)
        caption = "The error along each ladder in h, against the time steps that it took."
        yield Plate(
            "steps",
            "Convergence",
            caption + _sample_note(len(shown), len(groups), "problems"),
            figure,
        )


def _walkers(ds: xr.Dataset) -> Iterator[Plate]:
    drawn = [
        draw
        for draw, name in (
            (plot.p_values, "p_value"),
            (plot.noise, "noise_floor"),
            (plot.scaling, "scaling_exponent"),
        )
        if ds[name].isel(time=-1, missing_dims="ignore").notnull().any()
    ]
    if drawn:
        figure, panels = _panels(len(drawn), 3, 4.4, 3.8)
        for ax, draw in zip(panels, drawn, strict=True):
            draw(ds, ax=ax)
        caption = (
            "Against their own scheme, walkers show sampling error alone. Against the exact law, "
            "what lies above the noise floor is discretisation error."
        )
        yield Plate("walkers", "Walkers", caption, figure)


def _cases(ds: xr.Dataset, cases: pd.DataFrame) -> Iterator[Plate]:
    def choose(among: pd.DataFrame) -> tuple[list[str], str]:
        names = [*EQUATION, "scheme", *swept(among)]
        finest = among.sort_values("h", kind="stable").drop_duplicates(names)
        ids = _spread(list(finest.sort_index().case), _MOST_CASES)
        return ids, _sample_note(len(ids), len(among), "cases")

    ids, note = choose(cases)
    for log in (False, True) if ids else ():
        figure, panels = _panels(len(ids), 3, 4.3, 3.1)
        for ax, case in zip(panels, ids, strict=True):
            plot.density(ds, case, log=log, ax=ax)
        axis = "log" if log else "linear"
        yield Plate(f"density-{axis}", "Densities", f"On a {axis} axis.{note}", figure)
    leaving = cases.filter(["survival", "walker_survival"]).lt(1 - 1e-9).any(axis=1)
    ids, note = choose(cases[leaving])
    if ids:
        figure, panels = _panels(len(ids), 3, 4.3, 3.1)
        for ax, case in zip(panels, ids, strict=True):
            with contextlib.suppress(InputError):  # no walker has left yet
                plot.survival(ds, case, ax=ax)
        yield Plate("survival", "First passage", f"The share that has not left yet.{note}", figure)
    ids, note = choose(cases[cases.paths > 0])
    if ids:
        figure, panels = _panels(len(ids), 3, 4.3, 2.7)
        for ax, case in zip(panels, ids, strict=True):
            for sample in range(min(3, int(ds.paths.sel(case=case)))):
                plot.path(ds, case, sample=sample, ax=ax)
        yield Plate("paths", "Sample paths", f"The first walkers' paths.{note}", figure)


def _measures(ds: xr.Dataset) -> Iterator[Plate]:
    errors = {f"{v.attrs.get('measure')}_{end}" for v in ds.values() for end in ("se", "count")}
    for name in [name for name in measure_results(ds) if name not in errors][:_MOST_MEASURES]:
        has = np.flatnonzero(
            [ds[name][i].notnull().any() for i in range(ds.sizes["case"])]
            if "cell" in ds[name].dims
            else ds[name].notnull().any([d for d in ds[name].dims if d != "case"])
        )
        curves = ds[name].size > ds.sizes["case"]
        shown = _spread(has.tolist(), _MOST_CURVES) if curves else has.tolist()
        if shown:
            figure, (ax,) = _panels(1, 1, 6.4, 4.0)
            plot.measure(ds, name, shown, ax=ax)
            caption = f"{name}: {ds[name].attrs['long_name']}."
            caption += " Bars are two standard errors." * name.endswith("_mean")
            note = _sample_note(len(shown), has.size, "cases")
            yield Plate(f"measure-{name}", "Measures", caption + note, figure)


def _exits(ds: xr.Dataset, leading: str) -> Iterator[Plate]:
    known = {"time": "exact_mean_exit_time", "side": "exact_right_share"}
    if values := [value for value, name in known.items() if np.isfinite(ds[name]).any()]:
        figure, panels = _panels(len(values), 2, 4.6, 4.0)
        for ax, value in zip(panels, values, strict=True):
            plot.exits(ds, value, ax=ax)
        yield Plate(
            "exits", "First passage", "Against the exact formulas, at the finest h.", figure
        )
    for name in (name for name in EXIT_ERRORS if name != leading and ds[name].notnull().any()):
        for plate in _maps(convergence(ds, of=name)):
            yield replace(plate, name=f"{name}-{plate.name}", section="First passage")


def plates(ds: xr.Dataset, orders: xr.Dataset) -> Iterator[Plate]:
    """One figure at a time, from the finished cases."""
    done = ds.isel(case=(ds.status == "done").values)
    yield from _maps(orders)
    yield from _ladders(orders)
    yield from _steps(orders)
    if done.sizes["case"]:
        yield from _measures(done)
        yield from _exits(done, orders.attrs["of"]) if "survival" in done else ()
        yield from _walkers(done)
        yield from _cases(ds, table(done.isel(time=-1)))
