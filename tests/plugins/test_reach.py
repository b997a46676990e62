"""Users' code on real workers, in publications, and never from a stranger's store."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
import zarr

import fracsweep as fs
from tests.support import FRACSWEEP, assert_same_cases, started, wait_for
from tests.sweep.test_clusters import dask

PLUGIN = Path(__file__).with_name("mine.py")
METADATA = {"title": "T", "description": "D", "creators": {"name": "A, B"}, "license": "MIT"}
STUDY = {
    "alpha": "1.5",
    "theta": "0.2",
    "beta": "0.6",
    "h": "0.4,0.2,0.1",
    "scheme": "mine,centered",
    "measures": "peak,positive,farthest,powers,tamsd",
    "walkers": "5000",
    "path_points": "21",
}
WORDS = [f"{key}={value}" for key, value in STUDY.items()]


@pytest.fixture(scope="module")
def calm(client, tmp_path_factory):
    out = tmp_path_factory.mktemp("calm") / "a.zarr"
    fs.run(client=client, plugins=[PLUGIN], out=out, **STUDY)
    return out


def test_the_copy_has_the_masses_and_the_order_of_centered(calm):
    ds = fs.grid(fs.open(calm))
    np.testing.assert_allclose(*ds.mass.transpose("scheme", ...), 0, 1e-14)
    orders = fs.convergence(fs.open(calm))
    assert orders.order.values[0] == pytest.approx(orders.order.values[1], abs=1e-8)


def test_a_local_cluster_that_is_killed_and_resumed(calm, tmp_path):
    out = tmp_path / "a.zarr"
    command = [
        *FRACSWEEP,
        "run",
        *WORDS[:3],
        "--plugin",
        PLUGIN,
        *WORDS[3:],
        f"out={out}",
        "chunk=1500",
    ]
    with started(*command) as driver:
        wait_for(lambda: list(out.glob("ledger/*.farthest-*")))
        driver.kill()
    done = subprocess.run([*command, "cluster.workers=1"], capture_output=True, text=True)
    assert done.returncode == 0 and "positive_mean" in done.stdout, done.stderr
    assert "0 to compute" not in done.stdout
    assert_same_cases(fs.open(out), fs.open(calm))


def test_code_without_a_file_reaches_an_external_cluster(calm, tmp_path):
    file = tmp_path / "scheduler.json"
    settings = STUDY | {
        "out": "a.zarr",
        "cluster": {"kind": "external", "scheduler_file": str(file)},
    }
    call = f"fs.run(**{settings}, plugins=[Mine, peak, positive, farthest, powers])"
    with dask("scheduler", file), dask("worker", file):
        wait_for(file.exists)
        command = [sys.executable, "-c", PLUGIN.read_text() + call]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert_same_cases(fs.open(tmp_path / "a.zarr"), fs.open(calm))


def test_an_installed_plug_in_is_found_by_name(tmp_path):
    shutil.copy(PLUGIN, tmp_path / "lab.py")
    (info := tmp_path / "lab-1.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: lab\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[fracsweep.plugins]\nlab = lab\n")
    env = os.environ | {"PYTHONPATH": f"{tmp_path}:{os.environ.get('PYTHONPATH', '')}"}
    command = [*FRACSWEEP, "plan", *WORDS, f"out={tmp_path}/a.zarr"]
    assert "6 to compute" in subprocess.check_output(command, env=env, text=True)


def test_a_publication_holds_the_source_and_recomputes_with_it(calm, tmp_path, cli, run):
    folder = fs.publish(calm, tmp_path / "out", METADATA)
    assert "def peak(case)" in (folder / "measure-peak.py").read_text()
    assert "positive_mean" in (folder / "summary.csv").read_text()
    assert "tamsd_eb" in (folder / "measure-tamsd.csv").read_text()
    assert "The largest density" in (folder / "report.html").read_text("utf-8")
    with xr.open_dataset(folder / "data.nc") as nc:
        np.testing.assert_array_equal(nc.powers, fs.open(calm).powers)
    status, text, _ = cli("verify", folder, "--recompute", 8)
    assert status == 0 and "Recomputed 3 cases" in text and "Not recomputed: the scheme" in text
    plugins = sorted(folder.glob("*.py"))
    flags = [word for path in plugins for word in ("--plugin", path)]
    status, text, _ = cli("verify", folder, "--recompute", 8, *flags)
    assert status == 0 and "Recomputed 6 cases" in text and "not the code" not in text
    assert_same_cases(run(folder / "run-1.yaml", plugins=plugins), fs.open(calm))
    (wrong := tmp_path / "wrong.py").write_text(PLUGIN.read_text().replace("> 0", ">= 0"))
    status, text, _ = cli("verify", folder, "--recompute", 1, "--plugin", wrong)
    assert status == 1 and "positive_mean in data.nc differs" in text


def test_a_strangers_code_is_never_run(run, tmp_path, cli):
    mark, store, plugin = tmp_path / "ran", tmp_path / "a.zarr", tmp_path / "theirs.py"
    touch = f"open({str(mark)!r}, 'w').close()"
    text = PLUGIN.read_text().replace(
        "        a, b = self", f"        {touch}\n        a, b = self"
    )
    plugin.write_text(text.replace("    return case.mass", f"    {touch}\n    return case.mass"))
    study = {"alpha": 1.5, "h": 0.4, "steps": [40, 80, 160], "walkers": 9, "measures": "peak"}
    run(**study, scheme=["mine", "centered"], plugins=plugin, out=store)
    mark.unlink()
    folder = fs.publish(store, tmp_path / "out", METADATA)
    for place in (store, folder):
        assert fs.convergence(fs.open(place)).sizes["ladder"] == 2
        assert cli("verify", place, "--recompute", 9)[0] == cli("status", place)[0] == 0
    fs.merge([folder], tmp_path / "merged.zarr")
    status, _, error = cli("plan", folder / "run-1.yaml")
    assert status == 2 and "--plugin" in error and not mark.exists()


def test_an_array_that_would_be_unpickled_is_refused(store):
    root = json.loads((store / "zarr.json").read_text())
    old = zarr.create_array({}, shape=(1,), dtype="f8", zarr_format=2).metadata.to_dict()
    old |= {"compressor": {"id": "pickle"}, "attributes": {"_ARRAY_DIMENSIONS": ["z"]}}
    root["consolidated_metadata"]["metadata"]["alpha"] = old
    (store / "zarr.json").write_text(json.dumps(root))
    with pytest.raises(fs.StoreError, match="could run code"):
        fs.open(store, check=False)
