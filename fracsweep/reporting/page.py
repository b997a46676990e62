"""The report: one HTML page that needs no other file and no network."""

import base64
import json
from collections import defaultdict
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
import xarray as xr

from fracsweep import store
from fracsweep.analysis.cautions import RETURNING, Seen, cautions
from fracsweep.analysis.goodness import judge
from fracsweep.analysis.labels import ALWAYS, case_columns, digits, label, swept_ladders
from fracsweep.analysis.orders import convergence
from fracsweep.analysis.views import as_sweep, measure_results, table, with_defaults
from fracsweep.errors import InputError, StoreError
from fracsweep.parameters import PARAMETERS
from fracsweep.plot.style import own_settings
from fracsweep.reporting import latex
from fracsweep.reporting.figures import plates
from fracsweep.reporting.output import make_folder, save_figure, save_table
from fracsweep.store.schema import RAGGED, STATUSES
from fracsweep.windows import window_text

_MOST_ROWS, _MOST_TABULARS = 1000, 12
_ORDERS = ["along", "rungs", "error", "order", "uncertainty", "expected_order", "flag", "reason"]
_ERRORS = [
    "total_error",
    "coverage",
    "l1_error",
    "survival",
    "exit_right",
    "walker_l1_error",
    "noise_floor",
    "p_value",
]
_EXITS = [
    *("survival", "walker_survival", "mean_exit_time", "exact_mean_exit_time"),
    *("right_share", "exact_right_share", "exit_p_value"),
]
_SECTIONS = (
    "Maps of the diamond",
    "Convergence",
    "Measures",
    "First passage",
    "Walkers",
    "Densities",
    "Sample paths",
)


def _cell(name: str, value: Any, precision: int) -> str:
    if isinstance(value, str | int):
        return str(value)
    if pd.isna(value):
        return "–"
    if name in ("order", "uncertainty", "expected_order"):
        return f"{value:.3f}"
    if name.endswith(("error", "floor")):
        return f"{value:.2e}"
    return f"{value:.{3 if name == 'p_value' else precision}g}"


def _html_table(frame: pd.DataFrame, columns: list[str], file: str) -> dict[str, Any]:
    columns = [name for name in columns if name in frame]  # an older store has fewer
    rows = frame[columns].head(_MOST_ROWS).itertuples(index=False)
    precisions = [digits(frame[name] if name in PARAMETERS else []) for name in columns]
    cut = f"The first {_MOST_ROWS:,} of {len(frame):,} rows. " * (len(frame) > _MOST_ROWS)
    return {
        "columns": columns,
        "rows": [list(map(_cell, columns, row, precisions)) for row in rows],
        "note": f"{cut}All rows and columns are in {file}.",
    }


def _sections(cases: pd.DataFrame, ladders: pd.DataFrame, measures: list[str]) -> dict[str, Any]:
    sections: dict[str, Any] = {name: defaultdict(list) for name in _SECTIONS}
    if (ladders.rungs > 1).any():
        flags = ", ".join(
            f"{count:,} {flag}" for flag, count in ladders.flag.value_counts().items()
        )
        sections["Convergence"]["texts"].append(
            f"Ladders: {flags}. An order is quoted only where the flag is ok."
        )
        quoted_first = ladders.sort_values("flag", key=lambda flag: flag != "ok", kind="stable")
        columns = [*ALWAYS, *swept_ladders(ladders), *_ORDERS]
        sections["Convergence"]["tables"].append(_html_table(quoted_first, columns, "orders.csv"))
    done = cases[cases.status == "done"]
    verdict = judge(done.p_value.to_numpy())
    columns = ["case", *case_columns(cases)]
    if numbers := [name for name in measures if name in cases]:
        sections["Measures"]["tables"].append(_html_table(done, columns + numbers, "summary.csv"))
    if "survival" in done:
        walled = done[done.left_wall.notna() | done.right_wall.notna()]
        sections["First passage"]["tables"].append(
            _html_table(walled, columns + _EXITS, "summary.csv")
        )
        if "exit_p_value" in done and (exits := judge(done.exit_p_value.to_numpy())).count:
            sections["First passage"]["texts"].append(f"Exit times and sides: {exits}")
    if verdict.count:
        sections["Walkers"]["texts"].append(str(verdict))
    if verdict.outliers:
        outliers = done[done.p_value < verdict.threshold]
        sections["Walkers"]["tables"].append(
            _html_table(outliers, [*columns, "chi2", "dof", "p_value"], "summary.csv")
        )
    noted = cases[cases.reason != ""].sort_values(
        "status", key=lambda s: s != "failed", kind="stable"
    )
    sections["Skipped and failed cases"] = (
        {"tables": [_html_table(noted, [*columns, "status", "reason"], "summary.csv")]}
        if len(noted)
        else {"texts": ["None."]}
    )
    everything = _html_table(cases, [*columns, *_ERRORS, "status"], "summary.csv")
    return sections | {"All cases": {"tables": [everything]}}


def _cautions(ds: xr.Dataset, done: pd.DataFrame) -> list[str]:
    rows = with_defaults(done).to_dict("records")
    old = ["This store has errors in the window only; run its study again to add total_error."]
    coverage = done.get("coverage")
    if coverage is None:
        coverage = ds.exact.isel(time=-1).sel(case=list(done.case)).sum("cell", min_count=1).values
    seen = [
        Seen(
            f"case {row['case']} ({label(row, [*ALWAYS, 'h', 't'])})",
            row,
            share,
            row["paths"] > 0 or RETURNING in row["reason"],
        )
        for row, share in zip(rows, coverage, strict=True)
    ]
    return old * ("coverage" not in done) + cautions(seen)


def write_tables(ds: xr.Dataset, orders: xr.Dataset, folder: Path) -> None:
    save_table(table(ds), folder / "summary.csv")
    save_table(table(orders), folder / "orders.csv")
    save_table(table(orders, rungs=True), folder / "rungs.csv")
    along: dict[tuple[str, tuple[Any, ...]], list[str]] = {}
    for name in measure_results(ds):
        if set(ds[name].dims) - {"case", "time"} and not set(ds[name].dims) & set(RAGGED):
            along.setdefault((ds[name].attrs["measure"], ds[name].dims), []).append(name)
    seen = set()
    for (measure, dims), names in along.items():
        frame = ds[names].to_dataframe(dims).reset_index()
        save_table(frame, folder / f"measure-{measure if measure not in seen else names[0]}.csv")
        seen.add(measure)
    shown = {key: value for key, value in ds.attrs.items() if key != "initial_tables"}
    about = {"key": list(shown), "value": list(shown.values())}
    save_table(pd.DataFrame(about), folder / "study.csv")


def _opened(source: store.Location | xr.Dataset) -> tuple[xr.Dataset, store.Location]:
    """The Dataset, and the place after which the report's folder is named."""
    if isinstance(source, xr.Dataset):
        ds = as_sweep(source)
        if "status" not in ds or "case" not in ds.dims or "runs" not in ds.attrs:
            raise InputError("a report needs whole cases; select with a list, as case=[...]")
        if "time" not in ds.dims:
            raise InputError("a report needs the time dimension; select with a list, as time=[...]")
        return ds, "sweep"
    ds, files = store.open(source, chunks=None, check=False), store.Files(source)
    for damage in store.audit(files, store.Manifest.load(files), deep=False).damage[:1]:
        raise StoreError(f"{damage}; run the study again to mend it")
    return ds, source


@own_settings()
def report(location: store.Location | xr.Dataset, out: store.Location | None = None) -> Path:
    """Write index.html into `out`, with its figures as PNG and PDF and its tables as CSV.

    `location` is a store, or a Dataset with some or all of its cases. The store may still be
    filling. One with missing or truncated chunks is refused.
    """
    ds, place = _opened(location)
    folder = make_folder(place, out, "report")
    orders = convergence(ds)
    cases, ladders = table(ds.isel(time=-1)), table(orders)
    write_tables(ds, orders, folder)
    sections, tabulars = _sections(cases, ladders, measure_results(ds)), latex.tables(orders)
    (folder / "orders.tex").write_text("\n".join(tabulars), encoding="utf-8")
    if tabulars:
        rungs = table(orders, rungs=True).drop(columns=["value", "case"]).dropna(axis=1, how="all")
        sections["Convergence"]["tables"].append(_html_table(rungs, [*rungs], "rungs.csv"))
        sections["Convergence"]["latex"] = "\n".join(tabulars[:_MOST_TABULARS])
    try:
        for plate in plates(ds, orders):
            data = base64.b64encode(save_figure(plate.figure, folder, plate.name).read_bytes())
            image = {"name": plate.name, "caption": plate.caption, "data": data.decode()}
            sections[plate.section]["images"].append(image)
    except ValueError as error:
        if isinstance(error, InputError) or "checksum" not in str(error):
            raise
        raise StoreError("the store is damaged; `fracsweep verify` says where") from None

    counts = {status: int((cases.status == status).sum()) for status in STATUSES}
    warnings = [
        text.format(counts[status], len(cases))
        for status, text in (
            ("pending", "The store is unfinished: {:,} of its {:,} cases are pending."),
            ("failed", "{:,} of the {:,} cases failed; their reasons are listed below."),
        )
        if counts[status]
    ]
    warnings += _cautions(ds, cases[cases.status == "done"])
    walkers = int(cases.walkers[cases.status == "done"].sum())
    runs = zip(json.loads(ds.attrs["runs"]), json.loads(ds.attrs["versions"]), strict=True)
    template = Path(__file__).with_name("page.html").read_text(encoding="utf-8")
    page = jinja2.Template(template, autoescape=True, trim_blocks=True).render(
        title=ds.attrs["title"],
        window=window_text(ds.attrs["window"]),
        of=orders.attrs["of"],
        tiles=counts | {"walkers": walkers, "orders quoted": int((ladders.flag == "ok").sum())},
        warnings=warnings,
        sections={name: dict(section) for name, section in sections.items() if section},
        runs=[[json.dumps(part, ensure_ascii=False) for part in run] for run in runs],
        plugins=json.loads(ds.attrs.get("plugins", "[]")),
        reference=ds.attrs["references"],
    )
    path = folder / "index.html"
    path.write_text(page, encoding="utf-8")
    return path
