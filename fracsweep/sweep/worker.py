"""What runs on a worker: a task is a list of jobs, each of which writes its own chunks."""

import hashlib
import time
import uuid
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from importlib import import_module, metadata
from pathlib import Path
from typing import Any

import numpy as np
from distributed import get_worker
from numpy.typing import NDArray

import fracsweep
from fracsweep.errors import StoreError
from fracsweep.store import Case, CaseData, Files, Layout, Record, lock
from fracsweep.store.files import SCRATCH
from fracsweep.store.ledger import span, split_unit

_LEASE_CHECK_SECONDS = 0.5


@dataclass(frozen=True)
class Job:
    """A unit to compute and store; or a `piece` of a costly chunk, to compute and hand back."""

    case: Case
    unit: str
    seconds: float
    kept: int = 0  # walkers at the chunk's start that the store already has
    piece: range | None = None
    positions: NDArray[np.float64] | None = None  # the joined pieces, now to be stored


@dataclass(frozen=True)
class Target:
    """The store that a run writes, and what a worker must be to write it."""

    url: str
    layout: Layout
    token: str
    fingerprint: str


Outcome = Record | NDArray[np.float64] | str | None  # or a failure's reason, or not attempted


class Unfit(Exception):
    """This worker must not take part in the run."""


@cache
def fingerprint() -> str:
    """The version, a digest of the sources, and the libraries that the numbers depend on."""
    root = Path(fracsweep.__file__).parent
    sources = hashlib.sha256()
    for path in sorted(root.rglob("*.py"), key=lambda path: path.as_posix()):
        sources.update(path.read_bytes().replace(b"\r\n", b"\n"))
    libraries = ", ".join(f"{n} {metadata.version(n)}" for n in ("numpy", "scipy", "numba"))
    return f"fracsweep {fracsweep.__version__} ({sources.hexdigest()[:8]}; {libraries})"


def vet(target: Target, probe: bool = False) -> Files:
    """The store, if this worker has the driver's code and sees the driver's lease in it."""
    if fingerprint() != target.fingerprint:
        raise Unfit(f"has {fingerprint()}, not {target.fingerprint}; install the same on both")
    files = Files(target.url)
    if not lock.held_by(files, target.token):
        raise Unfit(f"does not see the store {files.name}; put out on storage that all share")
    if probe:
        import_module(
            "fracsweep.sweep.compute"
        )  # a broken numba is the worker's fault, not a case's
        key = f"{SCRATCH}/probe-{uuid.uuid4().hex}"
        files.write(key, b"probe")
        files.remove(key)
    return files


def _results(job: Job, data: CaseData) -> Any:
    """A piece's positions, or a whole unit's arrays by name."""
    from fracsweep.sweep import compute  # not at the top: the driver needs no numba

    case, layout = job.case, data.layout
    kind, wanted = split_unit(job.unit)[0], span(layout, case, job.unit)
    if job.piece is not None:
        return compute.positions(case, layout, job.piece)
    if kind == "solve":
        return compute.solve(case, layout)
    if kind == "paths":
        return compute.paths(case, wanted)
    if kind == "stats":
        return compute.stats(case, layout, data.positions, data.cells("mass"), data.cells("exact"))
    if job.kept:
        try:
            old = data.read("position", job.unit)[:, : job.kept]
        except StoreError:  # a worker died between growing this chunk and recording that
            old = compute.positions(case, layout, wanted[: job.kept])
    new = job.positions
    if new is None:
        new = compute.positions(case, layout, wanted[job.kept :])
    return {"position": np.concatenate([old, new], axis=1) if job.kept else new}


def run_task(target: Target, jobs: Iterable[Job]) -> list[Outcome]:
    """A fault of one case is its outcome. A fault of the store or of this worker is raised."""
    try:
        return _run(target, jobs)
    except Exception as error:
        error.worker = get_worker().address  # type: ignore[attr-defined]
        raise


def _run(target: Target, jobs: Iterable[Job]) -> list[Outcome]:
    files, checked = vet(target), time.monotonic()
    outcomes: list[Outcome] = []
    failed = set()
    for job in jobs:
        if job.case.row in failed:
            outcomes.append(None)
            continue
        data = CaseData(files, target.layout, job.case)
        try:
            results = _results(job, data)
        except StoreError:
            raise
        except Exception as error:
            failed.add(job.case.row)
            outcomes.append(" ".join(f"{job.unit}: {type(error).__name__}: {error}".split()))
            continue
        # A worker may outlive its driver, and must not write into the next run's store.
        if time.monotonic() - checked > _LEASE_CHECK_SECONDS:
            files, checked = vet(target), time.monotonic()
        outcomes.append(data.write(job.unit, results) if job.piece is None else results)
    return outcomes
