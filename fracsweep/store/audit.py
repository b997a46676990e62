"""Compare a store with its ledger: what is finished, and what has been damaged since."""

from dataclasses import dataclass, field

from fracsweep.store import chunks, documents, metadata, tables
from fracsweep.store.containers import COPIES
from fracsweep.store.files import Files, digest
from fracsweep.store.ledger import CaseData, Record, record_key, recorded_units, span, units
from fracsweep.store.manifest import Case, Manifest
from fracsweep.store.schema import ROWS_PER_CHUNK, VARIABLES


@dataclass(frozen=True)
class Damage:
    key: str
    problem: str
    owner: str  # the case or cases that it belongs to

    def __str__(self) -> str:
        return f"{self.owner}: {self.key} is {self.problem}"


@dataclass
class Audit:
    manifest: Manifest
    records: dict[int, dict[str, Record]] = field(default_factory=dict)  # the sound ones
    damage: list[Damage] = field(default_factory=list)
    damaged_rows: set[int] = field(default_factory=set)

    def finished(self, case: Case, unit: str) -> bool:
        record = self.records.get(case.row, {}).get(unit)
        wanted = len(span(self.manifest.layout, case, unit))
        if record is None:
            return False
        return record.count == wanted if unit == "stats" else record.count >= wanted

    def complete(self, case: Case) -> bool:
        return all(self.finished(case, unit) for unit in units(self.manifest.layout, case))

    def status(self, case: Case) -> str:
        """The status by the ledger, which the tables of a killed run may lag behind."""
        if case.status in ("skipped", "failed"):
            return case.status
        return "done" if self.complete(case) else "pending"


def _problem(files: Files, key: str, size: int | None, expected: str, deep: bool) -> str | None:
    data = files.read(key) if deep else None
    found = (None if data is None else len(data)) if deep else files.size(key)
    if found is None:
        return "missing"
    if size is not None and found < size:
        return "truncated"
    if (size is not None and found > size) or (data is not None and digest(data) != expected):
        return "changed"
    return None


def _check_unit(data: CaseData, unit: str, deep: bool) -> tuple[Record | None, list[Damage]]:
    case, record = data.case, data.record(unit)
    wanted = len(span(data.layout, case, unit))
    spare = unit != "solve" and not wanted  # left by a larger run that was given up
    if record is None:
        return None, [] if spare else [Damage(record_key(case.row, unit), "unreadable", str(case))]
    damage = [
        Damage(key, problem, str(case))
        for key, (size, expected) in record.files.items()
        if (problem := _problem(data.files, key, size, expected, deep))
    ]
    if not damage:
        return record, []
    # A run that was killed while it grew this unit leaves a new chunk beside the old record.
    intact = (chunks.intact(data.files.read(d.key) or b"") for d in damage)
    return None, [] if spare or (record.count < wanted and all(intact)) else damage


def _owner(manifest: Manifest, key: str) -> str:
    name, *place = key.split("/")
    if place[:1] != ["c"] or VARIABLES[name].dims[0] != "case":
        return "every case"
    cases = manifest.cases[int(place[1]) * ROWS_PER_CHUNK :][:ROWS_PER_CHUNK]
    return str(cases[0]) if len(cases) == 1 else f"cases {cases[0].id} to {cases[-1].id}"


def _check_seal(files: Files, manifest: Manifest, seal: dict[str, str]) -> dict[str, str | None]:
    """A user's `to_zarr(mode="a")` rewrites files of ours. Only a new meaning is damage."""
    found = files.map(lambda key: _problem(files, key, None, seal[key], True), seal)
    problems = dict(zip(seal, found, strict=True))
    ours: dict[str, bytes] = {}
    for key, problem in problems.items():
        if problem == "missing" and tables.sealed_blank(manifest, key):
            problems[key] = None
        elif problem == "changed" and metadata.is_document(key):
            ours = ours or metadata.documents(manifest)
            if key in ours and documents.only_adds(ours[key], files.read(key)):
                problems[key] = None
    return problems


def _check_tables(files: Files, manifest: Manifest) -> list[Damage]:
    if manifest.seal is not None:
        problems = _check_seal(files, manifest, manifest.seal)
    else:  # a run is writing them or was killed, so only their own checksums can speak
        keys = [
            chunks.key(variable, block)
            for variable in tables.BY_CASE
            for block in range(tables.block_count(manifest))
        ]
        problems = {k: "changed" for k in keys if (d := files.read(k)) and not chunks.intact(d)}
    for key in COPIES:
        killed_early = manifest.seal is None and files.size(key) is None
        if files.read_signed(key) is None and not killed_early:
            problems[key] = "unreadable"
    return [Damage(key, found, _owner(manifest, key)) for key, found in problems.items() if found]


def audit(files: Files, manifest: Manifest, deep: bool = True) -> Audit:
    """Check every recorded chunk: by its digest if `deep`, else by its size alone."""
    result, layout, cases = Audit(manifest), manifest.layout, manifest.cases
    listed = {(row, unit) for row, unit in recorded_units(files, manifest) if row < len(cases)}

    def check(item: tuple[int, str]) -> tuple[Record | None, list[Damage]]:
        return _check_unit(CaseData(files, layout, cases[item[0]]), item[1], deep)

    items = sorted(listed)
    for (row, unit), (record, damage) in zip(items, files.map(check, items), strict=True):
        if record is not None:
            result.records.setdefault(row, {})[unit] = record
        elif damage:
            result.damage += damage
            result.damaged_rows.add(row)
    for case in cases:
        if case.status == "done" and case.row not in result.damaged_rows:
            for unit in units(layout, case):
                if not result.finished(case, unit):
                    result.damage.append(Damage(record_key(case.row, unit), "missing", str(case)))
                    result.damaged_rows.add(case.row)
    result.damage += _check_tables(files, manifest)
    return result
