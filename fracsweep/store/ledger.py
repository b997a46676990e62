"""Units of work, and the records that say that they are finished.

A unit is `solve`, `walk-<chunk>`, `paths-<chunk>` or `stats` of one case. Its one writer stores its
chunks and then its record, which holds their digests. A chunk with no record does not count.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fracsweep.errors import StoreError
from fracsweep.store import chunks
from fracsweep.store.files import LEDGER, Files, digest
from fracsweep.store.manifest import Case, Layout, Manifest
from fracsweep.store.schema import CELLS_PER_CHUNK, PATHS_PER_CHUNK, VARIABLES

Floats = NDArray[np.float64]
_RECORD_NAME = re.compile(r"(\d+)\.(solve|stats|(?:walk|paths)-\d+)")


@dataclass(frozen=True)
class Record:
    case: str
    count: int  # the walkers or paths that it covers
    files: dict[str, list[Any]]  # key → [size, digest]
    values: dict[str, Any]  # its entries in the tables


def record_key(row: int, unit: str) -> str:
    return f"{LEDGER}/{row}.{unit}"


def recorded_units(files: Files, manifest: Manifest) -> Iterator[tuple[int, str]]:
    if not files.listable:  # so ask for each record that there should be
        wanted = [(c.row, unit) for c in manifest.cases for unit in units(manifest.layout, c)]
        sizes = files.map(lambda item: files.size(record_key(*item)), wanted)
        yield from (item for item, size in zip(wanted, sizes, strict=True) if size is not None)
    for name in files.names(LEDGER):
        if match := _RECORD_NAME.fullmatch(name):
            yield int(match[1]), match[2]


def split_unit(unit: str) -> tuple[str, int]:
    kind, _, index = unit.partition("-")
    return kind, int(index or 0)


def span(layout: Layout, case: Case, unit: str) -> range:
    """The walkers or paths that a unit must cover."""
    kind, index = split_unit(unit)
    if kind == "walk":
        return range(index * layout.chunk, min((index + 1) * layout.chunk, case.walkers))
    if kind == "paths":
        return range(index * PATHS_PER_CHUNK, min((index + 1) * PATHS_PER_CHUNK, case.paths))
    return range(case.walkers if kind == "stats" else 0)


def units(layout: Layout, case: Case) -> Iterator[str]:
    """A case's units. `stats` comes last, because it reads the others' chunks."""
    if case.status == "skipped":
        return
    yield "solve"
    yield from (f"paths-{i}" for i in range(-(-case.paths // PATHS_PER_CHUNK)))
    if layout.positions:
        yield from (f"walk-{i}" for i in range(-(-case.walkers // layout.chunk)))
    if case.walkers:
        yield "stats"


class CaseData:
    """The bulk arrays of one case."""

    def __init__(self, files: Files, layout: Layout, case: Case) -> None:
        self.files, self.layout, self.case = files, layout, case

    def record(self, unit: str) -> Record | None:
        content = self.files.read_signed(record_key(self.case.row, unit))
        return Record(**content) if content and content["case"] == self.case.id else None

    def write(self, unit: str, results: Mapping[str, Any]) -> Record:
        """Store a unit's results: bulk arrays as chunks, the rest in its record."""
        written, values = {}, {}
        for name, result in results.items():
            variable = VARIABLES[name]
            if not variable.bulk:
                values[name] = np.asarray(result).tolist()
                continue
            for key, part in self._parts(name, split_unit(unit)[1], result):
                data = chunks.encode(variable, self.layout, part[None])
                self.files.write(key, data)
                written[key] = [len(data), digest(data)]
        record = Record(self.case.id, len(span(self.layout, self.case, unit)), written, values)
        self.files.write_signed(record_key(self.case.row, unit), vars(record))
        return record

    def _parts(self, name: str, index: int, values: Floats) -> Iterator[tuple[str, Floats]]:
        if "cell" not in VARIABLES[name].dims:
            yield self._key(name, index), values
            return
        for i, start in enumerate(range(0, self.case.cells, CELLS_PER_CHUNK)):
            yield self._key(name, i), values[..., start : start + CELLS_PER_CHUNK]

    def _key(self, name: str, index: int) -> str:
        variable = VARIABLES[name]
        along = [index if dim in ("cell", "walker", "sample") else 0 for dim in variable.dims[1:]]
        return chunks.key(variable, self.case.row, *along)

    def _chunk(self, name: str, index: int, record: Record | None) -> Floats:
        key = self._key(name, index)
        data = self.files.read(key)
        if record is None or data is None or record.files.get(key) != [len(data), digest(data)]:
            raise StoreError(f"{key} of {self.case} is damaged; run the study again to mend it")
        return chunks.decode(VARIABLES[name], self.layout, data)[0]

    def cells(self, name: str) -> Floats | None:
        """`x`, `mass`, `exact` or `counts`; None if the case has no such array."""
        record = self.record("stats" if name == "counts" else "solve")
        if record is not None and self._key(name, 0) not in record.files:
            return None
        count = -(-self.case.cells // CELLS_PER_CHUNK)
        parts = [self._chunk(name, i, record) for i in range(count)]
        return np.concatenate(parts, axis=-1)[..., : self.case.cells]

    def read(self, name: str, unit: str) -> Floats:
        """One chunk of `position`, `path` or `path_time`, with its fill."""
        return self._chunk(name, split_unit(unit)[1], self.record(unit))

    def positions(self) -> Iterator[Floats]:
        """The ensemble over (time, walker), chunk by chunk."""
        for unit in units(self.layout, self.case):
            if unit.startswith("walk"):
                yield self.read("position", unit)[:, : len(span(self.layout, self.case, unit))]
