"""The small arrays of a store. They are a view of the manifest and the records."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fracsweep.errors import StoreError
from fracsweep.store import chunks
from fracsweep.store.files import Files, digest
from fracsweep.store.ledger import Record
from fracsweep.store.manifest import Case, Manifest
from fracsweep.store.schema import EIGHTHS, LEVELS, ROWS_PER_CHUNK, VARIABLES

Records = Mapping[int, Mapping[str, Record]]  # row → unit → record
BY_CASE = [v for v in VARIABLES.values() if v.dims[0] == "case" and not v.bulk]


def row_values(case: Case, records: Mapping[str, Record]) -> dict[str, Any]:
    """A case's entries. Statistics of fewer walkers than it now asks for are left out."""
    row = {name: value for name, value in vars(case).items() if name in VARIABLES}
    row["case"] = case.id
    row["steps"] = math.nan if case.steps is None else float(case.steps)
    row["steps_exact"] = "" if case.steps is None else str(case.steps)
    if "solve" in records:
        row |= records["solve"].values
        row["reason"] = "; ".join(filter(None, [case.reason, records["solve"].values["reason"]]))
    if "stats" in records and records["stats"].count == case.walkers:
        row |= records["stats"].values
    return row


def block_chunks(manifest: Manifest, records: Records, block: int) -> Iterator[tuple[str, bytes]]:
    """The chunks of one block of rows. `status` is last, so it never vouches for stale values."""
    cases = manifest.cases[block * ROWS_PER_CHUNK : (block + 1) * ROWS_PER_CHUNK]
    rows = [row_values(case, records.get(case.row, {})) for case in cases]
    for variable in sorted(BY_CASE, key=lambda v: v.name == "status"):
        values = chunks.blank(variable, manifest.layout.chunks(variable))
        for i, row in enumerate(rows):
            if variable.name in row:
                values[i] = row[variable.name]
        yield chunks.key(variable, block), chunks.encode(variable, manifest.layout, values)


def axis_chunks(manifest: Manifest) -> Iterator[tuple[str, bytes]]:
    ends = {case.t for case in manifest.cases}
    times = manifest.layout.times or [ends.pop() if len(ends) == 1 else math.nan]
    for name, values in (("time", times), ("level", LEVELS), ("moment", np.divide(EIGHTHS, 8))):
        variable = VARIABLES[name]
        yield chunks.key(variable), chunks.encode(variable, manifest.layout, np.array(values))


def block_count(manifest: Manifest) -> int:
    return -(-len(manifest.cases) // ROWS_PER_CHUNK)


def sealed_blank(manifest: Manifest, key: str) -> bool:
    """Whether a table's chunk holds only the fill value. Zarr deletes those when it rewrites."""
    variable = VARIABLES.get(key.partition("/")[0])
    if variable is None or manifest.seal is None:
        return False
    blank = chunks.blank(variable, manifest.layout.chunks(variable))
    return manifest.seal.get(key) == digest(chunks.encode(variable, manifest.layout, blank))


def read_column(files: Files, manifest: Manifest, name: str) -> NDArray[Any]:
    """One table over `case`, without the cost of importing zarr and xarray."""
    variable, parts = VARIABLES[name], []
    for block in range(block_count(manifest)):
        key = chunks.key(variable, block)
        data = files.read(key)
        unwritten = manifest.seal is None  # the run has not come to it yet
        if data is None and (unwritten or sealed_blank(manifest, key)):
            parts.append(chunks.blank(variable, manifest.layout.chunks(variable)))
        elif data is None or not chunks.intact(data):
            raise StoreError(f"{key} in {files.name} is damaged; run the study again to mend it")
        else:
            parts.append(chunks.decode(variable, manifest.layout, data))
    return np.concatenate(parts)[: len(manifest.cases)]
