"""Very many cases, and very many walkers."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import fracsweep as fs
from benchmarks.commands import disk_bytes, fracsweep, misfit, words

SMALL = {"alpha": "range(0.55,2,0.15)", "beta": [0.8, 1], "h": 0.2, "walkers": 100}
METADATA = "{title: Test, description: Test, creators: [{name: Test}], license: CC0-1.0}"


def measure() -> Iterator[tuple[str, float, str, float]]:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        few, many = (
            SMALL | {"seed": f"range({n})", "out": folder / f"{n}.zarr"} for n in (50, 500)
        )
        plan = fs.plan(**many)
        short, long = (
            fracsweep("run", *words(s), "cluster.workers=2").seconds for s in (few, many)
        )
        yield "10,000 small cases / 1,000", long / short, "<=", 12
        yield "milliseconds for each of the 10,000, on two workers", long / 10, "<=", 40
        yield "`plan` off by this factor on their time", misfit(plan.cpu_seconds, 2 * long), "<=", 2
        used = disk_bytes(folder / "500.zarr")
        yield "`plan` off by this factor on their disk", misfit(plan.disk_bytes, used), "<=", 2
        yield "`status` on them, seconds", fracsweep("status", many["out"]).seconds, "<=", 3

        store, metadata = folder / "large.zarr", folder / "metadata.yaml"
        metadata.write_text(METADATA)
        large = {"alpha": 1.5, "beta": 0.5, "h": 0.2, "walkers": 1e8, "out": store}
        publish = ["publish", store, "--out", folder / "public", "--metadata", metadata]
        for command, limit in (
            (["run", *words(large)], 500),
            (["report", store], 1000),
            (publish, 1000),
        ):
            label = f"`{command[0]}` with 1e8 positions, MB in the largest process"
            yield label, fracsweep(*command, watch=True).megabytes, "<=", limit

        paths = {"alpha": 2, "beta": 0.5, "scheme": "ctrw", "h": 0.03, "measures": "tamsd"}
        paths |= {"walkers": 1e5, "path_points": 1e4, "out": folder / "paths.zarr"}
        label = "`tamsd` over 1e5 paths of 1e4 points, MB in the largest process"
        yield label, fracsweep("run", *words(paths), watch=True).megabytes, "<=", 1000
