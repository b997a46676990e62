"""A minute's sweep beside its bare kernels, and how quickly commands answer."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import fracsweep as fs
from benchmarks.commands import disk_bytes, fracsweep, misfit, words
from fracsweep.sweep.planning import Plan
from fracsweep.walkers import positions

SWEEP = {"alpha": [1.3, 1.5, 1.7], "theta": [0, 0.2], "beta": [0.5, 1], "h": 0.01}


def _bare_kernels(plan: Plan, walkers: int) -> float:
    lattices = [case.lattice() for case in plan.cases]
    for lattice in lattices:
        positions(lattice, 0, 0, 100)
    start = time.perf_counter()
    for lattice in lattices:
        positions(lattice, 0, 0, walkers)
    return time.perf_counter() - start


def measure() -> Iterator[tuple[str, float, str, float]]:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        yield "`fracsweep --help`, seconds", fracsweep("--help").seconds, "<=", 0.5
        fracsweep("run", "study=paper", f"out={folder}/warm-up.zarr")
        paper = fracsweep("run", "study=paper", f"out={folder}/paper.zarr").seconds
        yield "`study=paper` with its figures and a warm cache, seconds", paper, "<=", 15

        trial = fs.plan(**SWEEP, out=folder / "two.zarr")
        sweep = SWEEP | {"walkers": round(120 / _bare_kernels(trial, 10_000)) * 10_000}
        plan = fs.plan(**sweep, out=folder / "two.zarr")
        two = fracsweep("run", *words(sweep), f"out={folder}/two.zarr", "cluster.workers=2").seconds
        bare = _bare_kernels(plan, sweep["walkers"])
        one = fracsweep("run", *words(sweep), f"out={folder}/one.zarr", "cluster.workers=1").seconds
        yield f"a sweep of {two:.0f} s: one worker / two workers", one / two, ">=", 1.8
        yield "that sweep on two workers / its bare kernels, halved", two / (bare / 2), "<=", 1.15
        yield "`plan` off by this factor on its time", misfit(plan.cpu_seconds, one), "<=", 2
        used = disk_bytes(folder / "one.zarr")
        yield "`plan` off by this factor on its disk", misfit(plan.disk_bytes, used), "<=", 2
