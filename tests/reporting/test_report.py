import csv
import re

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import fracsweep as fs
from fracsweep.measures.solve import Solve
from fracsweep.sweep import dispatch
from tests.support import SMALL

TITLE = '=HYPERLINK("x") <script>alert(1)</script> {{ 7*7 }} $x_$'


def test_the_report_is_one_page_with_its_files_beside_it(run, store, cli):
    run(**SMALL, title=TITLE, out=store)
    assert cli("report", store)[0] == 0
    folder = store.parent / "copy-report"
    page = (folder / "index.html").read_text(encoding="utf-8")
    assert "<script" not in page and "&lt;script&gt;alert(1)" in page and "{{ 7*7 }}" in page
    assert all(
        link.startswith(("data:", "#")) for link in re.findall(r'(?:src|href)="(.*?)"', page)
    )
    assert "outside the Feller-Takayasu diamond" in page and "look uniform" in page
    names = {"map-error", "errors", "walkers", "density-linear", "density-log", "paths"}
    assert names <= {p.stem for p in folder.glob("*.png")} == {p.stem for p in folder.glob("*.pdf")}
    with (folder / "study.csv").open(encoding="utf-8") as stream:
        assert dict(csv.reader(stream))["title"] == f"'{TITLE}"
    summary = pd.read_csv(folder / "summary.csv")
    np.testing.assert_allclose(summary.l1_error, fs.open(store).l1_error.values.ravel(), rtol=1e-12)


def test_a_store_with_nothing_finished(run, tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(dispatch.Dispatcher, "run", interrupt)
    with pytest.raises(KeyboardInterrupt):
        run(**SMALL, out=tmp_path / "a.zarr")
    page = fs.report(tmp_path / "a.zarr").read_text(encoding="utf-8")
    assert "18 of its 24 cases are pending" in page


def test_failed_cases_are_listed_with_their_reasons(run, tmp_path, monkeypatch):
    real = Solve.compute
    monkeypatch.setattr(
        Solve, "compute", lambda w, c, s: real(w, c, s) if c.case.h > 0.1 else {}["<b>"]
    )
    with pytest.warns(RuntimeWarning):
        run(alpha=1.5, h=[0.2, 0.1], walkers=0, out=tmp_path / "a.zarr")
    assert "KeyError: &#39;&lt;b&gt;" in fs.report(tmp_path / "a.zarr").read_text(encoding="utf-8")


def test_a_damaged_store_is_refused(store, cli):
    (store / "counts/c.0.0.0").unlink()
    status, _, error = cli("report", store)
    assert status == 1 and "counts/c.0.0.0 is missing" in error


def test_plots_draw_the_stores_numbers_on_the_given_axes(small_store):
    ds = fs.open(small_store)
    orders, axes = fs.convergence(ds), iter(Figure().subplots(5))
    ax = next(axes)
    assert fs.plot.density(ds, ds.case.values[0], ax=ax) is ax
    np.testing.assert_array_equal(ax.lines[0].get_ydata(), ds.mass[0, -1].dropna("cell") / 0.4)
    path = ds.path[0, 1].dropna("step").values
    np.testing.assert_array_equal(
        fs.plot.path(ds, 0, sample=1, ax=next(axes)).lines[0].get_ydata(), path
    )
    steps = fs.plot.increments(ds, 0, sample=1, ax=next(axes)).collections[0].get_segments()
    np.testing.assert_array_equal([step[1, 1] for step in steps], np.diff(path))
    line = fs.plot.errors(orders, 0, ax=next(axes)).lines[0]
    np.testing.assert_array_equal(line.get_ydata(), orders.total_error[0])
    ax = fs.plot.diamond_map(orders, "error", beta=0.75, scheme="centered", ax=next(axes))
    np.testing.assert_array_equal(
        ax.collections[0].get_array(), orders.error[orders.scheme == "centered"]
    )
