"""`verify`: check a store, a published zip or a published folder."""

import contextlib
import random
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

from fracsweep import store
from fracsweep.errors import InputError, StoreError
from fracsweep.publishing.checksums import NETCDF, SUMS, ZIP, check_sums


@dataclass
class Findings:
    mend: str
    problems: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def _recompute(
    files: store.Files, found: store.Audit, count: int, folder: Path | None, findings: Findings
) -> None:
    import xarray as xr

    from fracsweep.publishing.netcdf import INDEXES, TIME_DIM
    from fracsweep.publishing.recompute import compare_case, compare_tables

    done = [case for case in found.manifest.cases if "done" in (case.status, found.status(case))]
    chosen = random.sample(done, min(count, len(done)))
    with contextlib.ExitStack() as stack:
        ds = store.open(files.url, chunks=None, check=False)
        views = {Path(files.url).name: ds}
        if folder is not None:
            findings.problems += compare_tables(folder, ds)
            try:
                nc = stack.enter_context(xr.open_dataset(folder / NETCDF, cache=False))
                nc = nc.rename_dims({TIME_DIM: "time"})
                views[NETCDF] = nc.rename_vars({new: old for old, new in INDEXES.items()})
            except (OSError, ValueError, RuntimeError):
                findings.problems.append(f"{NETCDF} cannot be opened")
        for case in chosen:
            findings.problems += compare_case(case, found.manifest.layout, views)
    findings.notes.append(f"Recomputed {len(chosen)} cases: {' '.join(c.id for c in chosen)}")


def verify(location: store.Location, recompute: int = 0) -> Findings:
    """Check every checksum, and rebuild `recompute` randomly chosen cases. Nothing is changed."""
    path = Path(location).expanduser()
    folder = path if (path / SUMS).exists() or (path / ZIP).exists() else None
    copy = folder is not None or path.suffix == ".zip"
    findings = Findings("Get a fresh copy." if copy else "Running the study again mends a store.")
    if folder is not None:
        findings.problems += check_sums(folder)
        findings.notes.append(f"Checked the files against {SUMS}.")
    try:
        files = store.Files(location if folder is None else folder / ZIP)
        found = store.audit(files, store.Manifest.load(files))
        findings.problems += map(str, found.damage)
        cases = found.manifest.cases
        findings.problems += [f"{c} failed: {c.reason}" for c in cases if c.status == "failed"]
        counts = Counter(found.status(case) for case in cases if case.row not in found.damaged_rows)
        findings.notes.append(f"{counts['done']} of {len(cases)} cases are finished and sound.")
        if counts["pending"]:
            findings.notes.append(
                f"The store is unfinished: {counts['pending']} cases are pending."
            )
        if recompute:
            _recompute(files, found, recompute, folder, findings)
    except (StoreError, InputError) as error:
        if folder is None and isinstance(error, InputError):
            raise
        findings.problems.append(str(error))
    return findings
