"""`convergence`: the fitted orders of every ladder in a store."""

import math
from typing import Any

import numpy as np
import xarray as xr

from fracsweep import points
from fracsweep.analysis import rates
from fracsweep.analysis.ladders import Ladder, find_ladders
from fracsweep.analysis.norms import NORMS, error_norms
from fracsweep.analysis.views import as_sweep, table, with_defaults
from fracsweep.errors import InputError, real
from fracsweep.parameters import PARAMETERS, names
from fracsweep.rounding import near
from fracsweep.schemes import SCHEMES

_MASS_ROUNDING, _EXACT_ROUNDING = 2e-15, 1e-10  # of one solved mass; of the exact masses together

_PER_LADDER = {
    "order": "order of the L1 error over the last refinement; NaN unless the flag is ok",
    "uncertainty": "estimated distance of the order from its limit",
    "richardson": "order extrapolated to a vanishing step, where that is justified",
    "ks_order": "order of the Kolmogorov-Smirnov error",
    "l2_order": "order of the density's L2 error",
    "max_order": "order of the density's maximum error; negative where that grows",
    "error": "L1 error on the finest rung",
    "rungs": "number of rungs",
    "flag": "ok, not asymptotic, rounding level or too few rungs",
    "reason": "why no order is quoted",
}
_PER_RUNG = {
    "step": "h or tau of the rung",
    "halving_order": "order of the L1 error from the rung before",
    **{f"{norm}_error": f"{norm} error of the rung" for norm in NORMS},
    "rung_case": "case id of the rung",
}
_LABELS = {
    **{name: PARAMETERS[name].description for name in names(ladder="fixed")},
    "along": "the step that the ladder refines: h or tau",
    "mu_fraction": "bound on mu / mu_max along the ladder",
    "mu": "tau^beta / h^alpha, where the ladder keeps it fixed and tau was given",
    "h": "space step, where the ladder keeps it fixed",
    "tau": "time step, where the ladder keeps it fixed",
}
_TEXT = (*names(type=str), "along", "flag", "reason", "rung_case")


def _time_errors(ladder: Ladder, ds: xr.Dataset, window: float) -> dict[str, np.ndarray]:
    """Against the scheme's own limit τ → 0: against the exact solution, h would swamp τ."""
    from fracsweep.solver import masses

    finest = ladder.rungs[-1]
    if finest.scheme not in SCHEMES:  # its code is not here, so its limit was stored
        rungs = ds.sel(case=[rung.case for rung in ladder.rungs])
        return error_norms((rungs.mass - rungs.limit_mass).dropna("cell").values, finest.h)
    limit = points.time_limit(finest._asdict())
    rows = [
        masses(points.stored_lattice(rung._asdict()), window, rung.instant)[0]
        - masses(limit, window, rung.instant)[0]
        for rung in ladder.rungs
    ]
    return error_norms(np.array(rows), limit.h)


def _fit(ladder: Ladder, ds: xr.Dataset, window: float) -> dict[str, Any]:
    rungs, finest = ladder.rungs, ladder.rungs[-1]
    step = np.array([getattr(rung, ladder.along) for rung in rungs])
    floor = _MASS_ROUNDING * (2 * window / finest.h + 1) + 1e-13
    if ladder.along == "tau":
        errors = _time_errors(ladder, ds, window)
    else:
        errors = {f"{n}_error": np.array([getattr(r, f"{n}_error") for r in rungs]) for n in NORMS}
        floor += _EXACT_ROUNDING

    objection = ""
    fewest = min(rung.steps * rung.instant / rung.t for rung in rungs[-2:])
    if ladder.along == "h" and finest.beta == abs(finest.theta) == 1:
        objection = "the exact solution is a point mass, which no spread of mass nears in L1"
    elif fewest < rates.LEAST_STEPS:
        objection = (
            f"only {fewest:.0f} time steps on the finest rungs; refine, or lower mu_fraction"
        )
    elif errors["l1_error"][-1] > rates.LARGEST_L1:
        objection = f"the L1 error is still {errors['l1_error'][-1]:.2f}"
    fit = rates.fit_rate(step, errors["l1_error"], floor, objection)

    row = {name: getattr(finest, name) for name in names(ladder="fixed")} | errors
    for norm in NORMS[1:]:
        local = rates.local_orders(step, errors[f"{norm}_error"])
        settled = fit.flag == rates.OK and abs(local[-1] - local[-2]) < rates.LARGEST_CHANGE
        row[f"{norm}_order"] = local[-1] if settled else math.nan
    for name in ("h", "tau"):
        fixed = name != ladder.along and len({getattr(rung, name) for rung in rungs}) == 1
        row[name] = getattr(finest, name) if fixed and len(rungs) > 1 else math.nan
    tied = len({f"{rung.mu:.9e}" for rung in rungs}) == 1 < len(rungs)
    row["mu"] = float(f"{finest.mu:.9e}") if tied and math.isnan(ladder.mu_fraction) else math.nan
    return row | vars(fit) | {
        "along": ladder.along,
        "mu_fraction": ladder.mu_fraction,
        "error": errors["l1_error"][-1],
        "rungs": len(rungs),
        "step": step,
        "halving_order": fit.local,
        "rung_case": [rung.case for rung in rungs],
    }  # fmt: skip


def convergence(ds: xr.Dataset, time: float | None = None) -> xr.Dataset:
    """Orders of convergence over `ladder`, at the store's last time or at `time`.

    A ladder in h holds cases that differ only in h and the τ that follows; its errors are against
    the Green function. A ladder in τ has one h; its errors are against the scheme's limit τ → 0.
    `order` is NaN wherever `flag` is not "ok", and `reason` says why.
    """
    ds = as_sweep(ds)
    if "l1_error" not in ds or "case" not in ds.dims:
        raise InputError("convergence needs a sweep's Dataset; pass fs.open(store)")
    if "time" in ds.dims:
        times = ds.time.values
        places = [times.size - 1]
        if time is not None:
            places = [i for i, stored in enumerate(times) if near(stored, real("time", time))]
        if not len(places):
            raise InputError(f"time={time} is not in the store; choose from {times.tolist()}")
        ds = ds.isel(time=places[0])
    cases = with_defaults(table(ds))
    window = ds.attrs["window"] if "window" in ds.attrs else float(np.abs(ds.x).max())
    rows = [_fit(ladder, ds, window) for ladder in find_ladders(cases[cases.status != "failed"])]
    depth = max((row["rungs"] for row in rows), default=0)

    def variable(name: str, long_name: str) -> xr.Variable:
        dims = ("ladder", "rung") if name in _PER_RUNG else ("ladder",)
        text = name in _TEXT
        shape = (len(rows), depth)[: len(dims)]
        values = np.full(shape, "" if text else math.nan, dtype=object if text else float)
        for i, row in enumerate(rows):
            values[(i, slice(row["rungs"]))[: len(dims)]] = row[name]
        values = values.astype(int) if name == "rungs" else values
        return xr.Variable(dims, values, {"long_name": long_name, "units": "1"})

    return xr.Dataset(
        {name: variable(name, text) for name, text in (_PER_LADDER | _PER_RUNG).items()},
        {"ladder": np.arange(len(rows))} | {n: variable(n, text) for n, text in _LABELS.items()},
        ds.attrs,
    )
