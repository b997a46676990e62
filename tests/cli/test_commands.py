import subprocess
import sys

import pytest

import fracsweep as fs
from tests.paper import TABLE_I
from tests.support import FRACSWEEP


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("run alpha=1.5 theta=0.6", "diamond"),
        ("run alpha=1.5,1.9 theta=0.6,0.7", "no point of the sweep is valid"),
        ("run alpha=1.5 beta=1.1", "0 < beta <= 1"),
        ("run alpha=1.5 h=0", "h > 0"),
        ("run alpha=1.5 h=0.1,-0.1", "h > 0"),
        ("run alpha=nan", "not finite"),
        ("run alpha=1.5 walkers=-1", "walkers=-1"),
        ("run alpha=1.5 walkers=0.5", "whole"),
        ("run alpha=1.5 wakers=5", "did you mean 'walkers'"),
        ("run alpha=1.5 cluster.wrokers=5", "did you mean 'cluster.workers'"),
        ("run study=papers", "did you mean 'paper'"),
        ("run alpha=2 h=0.2 tau=0.025", "0.625 exceeds mu_max = 0.5"),
        ("run cases=[{alpha:2,h:0.2,tau:0.025},{alpha:1}]", "would do is 0.02 "),
        ("run alpha=1.5 times=2", "raise t"),
        ("run alpha=1.5 walkers=1e15", "budget"),
        ("run alpha=range(1,2,0.001) h=range(1,2,0.001) t=range(1,2,0.001)", "1,000,000,000"),
        ("run alpha=range(1,2,1e-9)", "1e+09"),
        ("run alpha=[1.5", "cannot read"),
        ("run alpha=1.5 out=nowhere://a", "cannot open"),
        ("run alpha=1.5 cluster=external", "cluster.address"),
        ("run missing.yaml", "cannot read missing.yaml"),
        ("run", "alpha is missing"),
        ("status nothing.zarr", "not a fracsweep store"),
        ("report nothing.zarr", "not a fracsweep store"),
        ("verify nothing.zarr", "not a fracsweep store"),
        ("dance", "invalid choice"),
    ],
)
def test_bad_input_gives_one_line_and_writes_nothing(cli, tmp_path, monkeypatch, words, cause):
    monkeypatch.chdir(tmp_path)
    status, _, error = cli(*words.split())
    assert status == 2
    assert cause in error and error.count("\n") == 1
    assert not list(tmp_path.iterdir())


def test_the_paper_study(tmp_path):
    done = subprocess.run(
        [*FRACSWEEP, "run", "study=paper"], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0 and "Warning" not in done.stderr, done.stderr
    assert "results/paper.zarr" in done.stdout and "total_error" in done.stdout
    cases = fs.table(fs.open(tmp_path / "results/paper.zarr")).set_index(
        ["alpha", "theta", "beta", "h"]
    )
    for *equation, _, h_path, h, tau in TABLE_I:
        assert cases.tau[(*equation, h)] == tau
        assert cases.steps[(*equation, h_path)] == 500
    assert (cases.walkers == 10_000).all() and cases.p_value.min() > 1e-4
    assert len(list((tmp_path / "results/paper-figures").glob("*.png"))) == 10


def test_plan_and_status(cli, small_store):
    words = "alpha=0.8,1.5 theta=0,0.7 beta=0.75 scheme=centered h=0.1,0.05 times=0.5,1 walkers=700"
    status, text, _ = cli("plan", *words.split(), "path_points=33", f"out={small_store}")
    assert status == 0 and "8 cases: 3 to compute, 3 already in the store, 2 skipped" in text
    assert all(word in text for word in ("diamond", "CPU time", "Memory", "Disk", "h=0.05"))
    status, text, _ = cli("status", small_store)
    assert status == 0 and "24 cases: 18 done, 0 pending, 0 failed, 6 skipped" in text


def test_the_library_loads_neither_dask_hydra_nor_matplotlib():
    code = (
        "import sys, fracsweep as fs, fracsweep.cli; assert 'numpy' not in sys.modules;"
        "fs.Equation, fs.Lattice, fs.Green, fs.solve, fs.walk, fs.open;"
        "print(*{'dask', 'distributed', 'hydra', 'matplotlib'} & set(sys.modules), end='')"
    )
    assert subprocess.check_output([sys.executable, "-c", code]) == b""
