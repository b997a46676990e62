"""Stores of each format, as it was released. Never write tests/data/format-*.zip again."""

import itertools
import json
import shutil
import zipfile

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import fracsweep as fs
from fracsweep.publishing.checksums import write_sums
from fracsweep.store import Files
from tests.support import ROOT, assert_same_cases


@pytest.fixture
def old(tmp_path, request):
    name = getattr(request, "param", "format-1")
    with zipfile.ZipFile(ROOT / f"tests/data/{name}.zip") as archive:
        archive.extractall(tmp_path / "old.zarr")
    return tmp_path / "old.zarr"


def test_it_opens_whole_and_is_reproduced(old, cli):
    ds = fs.open(old).load()
    assert (ds.attrs["format_version"], ds.attrs["stream_version"]) == (1, 1)
    assert set(ds.scheme.values[ds.status == "done"]) >= {"grunwald", "gillis-weiss", "ctrw"}
    status, text, _ = cli("verify", old, "--recompute", 99)
    assert status == 0 and "Recomputed 10 cases" in text


def test_it_gets_its_old_orders_and_on_request_the_new(old, run):
    config = json.loads(fs.open(old).attrs["runs"])[0]
    assert fs.convergence(fs.open(old)).attrs["of"] == "l1_error"
    asked = fs.convergence(fs.open(old), of="total_error")
    np.testing.assert_array_equal(asked.error, fs.convergence(run(**config, out=old)).error)


def test_it_is_extended(old, run):
    before = fs.open(old).load()
    config = json.loads(before.attrs["runs"])[0]
    assert not fs.plan(**config, out=old).todo
    wider = config | {"walkers": 50, "h": [0.5, 0.25]}
    after, fresh = run(**wider, out=old), run(**wider)
    np.testing.assert_array_equal(after.position[:12, :, :20], before.position)
    np.testing.assert_allclose(after.position, fresh.position.sel(case=after.case), rtol=1e-12)


@pytest.mark.parametrize("old", ["format-1-killed"], indirect=True)
def test_one_that_was_killed_is_resumed(old, run, cli):
    before = {path: path.stat().st_ino for path in old.glob("position/c/*/*/*")}
    status, text, _ = cli("verify", old)
    assert status == 0 and "unfinished" in text and before
    config = json.loads(fs.open(old).attrs["runs"])[0]
    resumed, fresh = run(**config, out=old), run(**config)
    # Walkers are part of the format. What an older release solved is the same to rounding.
    assert_same_cases(resumed[["position", "counts"]], fresh[["position", "counts"]])
    xr.testing.assert_allclose(resumed, fresh.sel(case=resumed.case), rtol=1e-10, atol=1e-14)
    assert before == {path: path.stat().st_ino for path in before}
    assert cli("verify", old, "--recompute", 2)[0] == 0


def test_a_kill_at_any_write_of_the_upgrade_loses_nothing(old, tmp_path, run, cli, monkeypatch):
    before = fs.open(old).load()
    config = json.loads(before.attrs["runs"])[0]

    def dying(method, writes, last):
        def call(files, key, *rest, **options):
            if "scratch" not in key and "lease" not in key and next(writes) >= last:
                raise KeyboardInterrupt
            return method(files, key, *rest, **options)

        return call

    for last in (1, 2, 9, 40, 43, 60, 95, 125):
        copy, writes = shutil.copytree(old, tmp_path / f"{last}.zarr"), itertools.count()
        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            for name in ("write", "remove"):
                patch.setattr(Files, name, dying(getattr(Files, name), writes, last))
            run(**config, out=copy)
        assert cli("verify", copy)[0] == 0 and not fs.plan(**config, out=copy).todo
        # A case is pending until it has the variables that the upgrade adds.
        data = before.drop_vars("status")
        assert_same_cases(fs.open(copy)[list(data.variables)], data)
        after = run(**config, out=copy)
        assert after.attrs["format_version"] == 2 and (after.status == before.status).all()


def test_a_folder_whose_tables_have_fewer_columns_verifies(old, tmp_path, cli):
    metadata = {"title": "T", "description": "D", "creators": {"name": "A, B"}, "license": "MIT"}
    folder = fs.publish(old, tmp_path / "out", metadata)
    pd.read_csv(folder / "orders.csv").drop(columns="mu").to_csv(folder / "orders.csv", index=False)
    write_sums(folder)
    assert cli("verify", folder, "--recompute", 2)[0] == 0


@pytest.mark.parametrize("old", ["format-2"], indirect=True)
def test_format_2_opens_whole_and_is_reproduced_and_extended(old, run, cli):
    before = fs.open(old).load()
    assert (before.attrs["format_version"], before.attrs["stream_version"]) == (2, 1)
    status, text, _ = cli("verify", old, "--recompute", 99)
    assert status == 0 and "Recomputed 7 cases" in text
    config = json.loads(before.attrs["runs"])[0]
    assert not fs.plan(**config, out=old).todo
    after = run(**config | {"walkers": 50}, out=old)
    assert (after.status == "done").all() and after.walkers.max() == 50
    for name in ("position", "exit_time", "tamsd"):
        np.testing.assert_array_equal(after[name].isel(walker=slice(20)), before[name])
