"""A minute's sweep beside its bare kernels, and how quickly commands answer."""

import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import fracsweep as fs
from benchmarks.commands import disk_bytes, fracsweep, misfit, words
from fracsweep.sweep.planning import Plan
from fracsweep.walkers import positions

ROUNDS = 3  # the best of each counts, since a shared host's speed drifts from minute to minute
# Imports in the driver and the workers put it at 1.16. The rest is a margin for noise.
MOST_OVERHEAD = 1.3
IMPORTS = "import numba, xarray, distributed, zarr"
SMALL = {"alpha": [1.2, 1.5], "h": [0.2, 0.1]}
SWEEP = {"alpha": [1.3, 1.5, 1.7], "theta": [0, 0.2], "beta": [0.5, 1], "h": 0.01}


def _bare_kernels(plan: Plan, walkers: int) -> float:
    lattices = [case.lattice() for case in plan.cases]
    for lattice in lattices:
        positions(lattice, 0, 0, 100)
    start = time.perf_counter()
    for lattice in lattices:
        positions(lattice, 0, 0, walkers)
    return time.perf_counter() - start


def _round(sweep: dict[str, Any], plan: Plan, folder: Path) -> list[float]:
    seconds = []
    for workers in (1, 2):
        out = folder / f"{workers}.zarr"
        shutil.rmtree(out, ignore_errors=True)
        usage = fracsweep("run", *words(sweep), f"out={out}", f"cluster.workers={workers}")
        seconds.append(usage.seconds)
    seconds.append(_bare_kernels(plan, sweep["walkers"]))
    print("one worker, two workers, bare kernels:", np.round(seconds, 1), "s", file=sys.stderr)
    return seconds


def _small_run(folder: Path) -> float:
    """A small `fs.run` that is not its process's first, over the time of the imports."""
    fs.run(**SMALL, out=folder / "first.zarr", progress=False)
    runs, imports = [], []
    for number in range(ROUNDS):
        start = time.perf_counter()
        fs.run(**SMALL, out=folder / f"small-{number}.zarr", progress=False)
        runs.append(time.perf_counter() - start)
        start = time.perf_counter()
        subprocess.run([sys.executable, "-c", IMPORTS], check=True)
        imports.append(time.perf_counter() - start)
    return min(runs) / min(imports)


def measure() -> Iterator[tuple[str, float, str, float]]:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        yield "`fracsweep --help`, seconds", fracsweep("--help").seconds, "<=", 0.5
        fracsweep("run", "study=paper", f"out={folder}/warm-up.zarr")
        paper = fracsweep("run", "study=paper", f"out={folder}/paper.zarr").seconds
        yield "`study=paper` with its figures and a warm cache, seconds", paper, "<=", 15
        yield f"a second small `fs.run` / `{IMPORTS}`", _small_run(folder), "<=", 0.3

        trial = fs.plan(**SWEEP, out=folder / "2.zarr")
        sweep = SWEEP | {"walkers": round(120 / _bare_kernels(trial, 10_000)) * 10_000}
        plan = fs.plan(**sweep, out=folder / "2.zarr")
        one, two, bare = np.min([_round(sweep, plan, folder) for _ in range(ROUNDS)], axis=0)
        yield f"a sweep of {two:.0f} s: one worker / two workers", one / two, ">=", 1.8
        overhead = two / (bare / 2)
        yield "that sweep on two workers / its bare kernels, halved", overhead, "<=", MOST_OVERHEAD
        yield "`plan` off by this factor on its time", misfit(plan.cpu_seconds, one), "<=", 2
        used = disk_bytes(folder / "1.zarr")
        yield "`plan` off by this factor on its disk", misfit(plan.disk_bytes, used), "<=", 2
