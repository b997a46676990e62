"""The error on the whole line beside itself, and the atlas beside the diamond."""

import tempfile
from collections.abc import Iterator
from functools import partial

import fracsweep as fs
from benchmarks.commands import fracsweep
from benchmarks.solver import best


def measure() -> Iterator[tuple[str, float, str, float]]:
    equation = fs.Equation(1.5, -0.25, 0.5)
    coarse, fine = (best(partial(fs.error, fs.Lattice(equation, h))) for h in (0.01, 1e-12))
    yield "the error at h = 1e-12 / at h = 0.01", fine / coarse, "<=", 3
    with tempfile.TemporaryDirectory() as folder:
        diamond, atlas = (
            fracsweep("run", f"study={name}", f"out={folder}/{name}.zarr").seconds
            for name in ("diamond", "atlas")
        )
    yield f"`study=atlas` / `study=diamond`, which took {diamond:.0f} s", atlas / diamond, "<=", 5
