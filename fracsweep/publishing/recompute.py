"""Rebuild cases from their recorded parameters, and compare them with what a reader is given."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from fracsweep.analysis.orders import convergence
from fracsweep.analysis.views import table
from fracsweep.store import Case, Layout
from fracsweep.store.schema import PATHS_PER_CHUNK, VARIABLES
from fracsweep.store.tables import row_values
from fracsweep.sweep import compute
from fracsweep.sweep.cases import case_id

_EXACT_ON_LATTICE = ("position", "path", "counts", "quantiles", "outside")


def _agree(found: Any, expected: Any, rtol: float, atol: float) -> bool:
    found, expected = np.asarray(found), np.asarray(expected)
    if found.shape != expected.shape:
        return False
    if found.dtype.kind != "f":
        return bool(np.all(found == expected))
    return bool(np.allclose(found, expected, rtol, atol, equal_nan=True))


class _Comparison:
    def __init__(self, case: Case, views: Mapping[str, xr.Dataset]) -> None:
        self.case, self.views, self.exact = case, views, case.lattice().on_lattice
        self.differences: dict[str, None] = {}

    def check(self, results: Mapping[str, Any], first: int = 0) -> None:
        for name, expected in results.items():
            variable = VARIABLES[name]
            place = {
                dim: slice(start := first * (dim in ("walker", "sample")), start + size)
                for dim, size in zip(variable.dims[1:], np.shape(expected), strict=True)
            }
            rtol, atol = (1e-9, 1e-13) if variable.bulk else (1e-7, 1e-11)
            if variable.coordinate or (self.exact and name in _EXACT_ON_LATTICE):
                rtol, atol = 1e-14 * (name in ("tau", "mu", "mu_max")), 0.0
            for file, ds in self.views.items():
                try:
                    found = ds[name].variable.isel({"case": self.case.row, **place}).values
                except Exception:  # missing, or its codec refuses it
                    found = None
                if found is None or not _agree(found, expected, rtol, atol):
                    self.differences[f"{self.case}: {name} in {file} differs when recomputed"] = (
                        None
                    )


def compare_case(case: Case, layout: Layout, views: Mapping[str, xr.Dataset]) -> list[str]:
    """The differences: none are allowed in lattice walkers, and rounding in the rest."""
    comparison, lattice = _Comparison(case, views), case.lattice()
    labels = row_values(case, {}) | lattice.parameters
    solved = compute.solve(case, layout)
    expected = labels | solved | {"case": case_id(lattice.identity(case.seed))}
    comparison.check({k: v for k, v in expected.items() if k not in ("reason", "status")})
    for first in range(0, case.paths, PATHS_PER_CHUNK):
        comparison.check(compute.paths(case, range(case.paths)[first:][:PATHS_PER_CHUNK]), first)

    def chunks() -> Iterator[np.ndarray]:
        for first in range(0, case.walkers, layout.chunk):
            positions = compute.positions(case, layout, range(case.walkers)[first:][: layout.chunk])
            if layout.positions:
                comparison.check({"position": positions}, first)
            yield positions

    if case.walkers:
        comparison.check(
            compute.stats(case, layout, chunks, solved.get("mass"), solved.get("exact"))
        )
    return list(comparison.differences)


def compare_tables(folder: Path, ds: xr.Dataset) -> Iterator[str]:
    """The CSV files against the data that they were made from."""
    for name, expected in (("summary.csv", table(ds)), ("orders.csv", table(convergence(ds)))):
        numeric = expected.select_dtypes("number")
        try:
            found = pd.read_csv(folder / name, usecols=numeric.columns, dtype=float)[
                numeric.columns
            ]
            same = np.isclose(found, numeric.astype(float), 1e-7, 1e-11, equal_nan=True)
        except (OSError, ValueError):
            yield f"{name} does not have the data's rows and columns"
            continue
        for row, column in np.argwhere(~same)[:20]:
            owner = f"{expected.columns[0]} {expected.iloc[row, 0]}"
            yield f"{owner}: {numeric.columns[column]} in {name} differs from the data"
