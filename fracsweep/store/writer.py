"""The driver's hand on a store: it alone writes the manifest, the tables and the metadata."""

from collections.abc import Iterable

from fracsweep.store import leftovers, metadata, tables
from fracsweep.store.additions import Additions
from fracsweep.store.files import Files, digest
from fracsweep.store.ledger import Record
from fracsweep.store.manifest import Case, Manifest
from fracsweep.store.schema import ROWS_PER_CHUNK


class Writer:
    """Use it only while holding the store's lock."""

    def __init__(
        self, files: Files, manifest: Manifest, records: dict[int, dict[str, Record]]
    ) -> None:
        self.files, self.manifest, self.records = files, manifest, records
        self._digests: dict[str, str] = {}
        self._stale = set(range(tables.block_count(manifest)))
        if manifest.seal is None:  # the last run did not end in order
            leftovers.sweep(files)

    def open(self) -> None:
        """Claim the rows and size the arrays. Writing all tables anew also mends damaged ones."""
        added = Additions.find(self.files, self.manifest)
        added.check_fit(self.manifest, self.files.name)
        self.manifest.seal = None
        self.manifest.save(self.files)
        self.flush()
        self._write(tables.axis_chunks(self.manifest))
        ours = metadata.documents(self.manifest)
        for key, data in added.merged(ours, self.manifest).items():
            self.files.write(key, data)
        # The seal vouches for our part alone, so a document that differs from it has additions.
        self._digests |= {key: digest(data) for key, data in ours.items()}

    def add(self, case: Case, unit: str, record: Record) -> None:
        self.records.setdefault(case.row, {})[unit] = record
        self._stale.add(case.row // ROWS_PER_CHUNK)

    def set_status(self, case: Case, status: str, reason: str | None = None) -> None:
        case.status = status
        if reason is not None:
            case.reason = reason
        self._stale.add(case.row // ROWS_PER_CHUNK)

    def flush(self) -> None:
        for block in sorted(self._stale):
            self._write(tables.block_chunks(self.manifest, self.records, block))
            self._stale.discard(block)

    def close(self) -> None:
        self.flush()
        self.manifest.seal = self._digests
        self.manifest.save(self.files)

    def _write(self, items: Iterable[tuple[str, bytes]]) -> None:
        for key, data in items:
            if self._digests.get(key) != digest(data):
                self.files.write(key, data)
                self._digests[key] = digest(data)
