"""The store: one flat Zarr v3 dataset with a ledger of finished work. Only this layer knows it."""

from fracsweep.store.audit import Audit, audit
from fracsweep.store.dataset import open_dataset as open
from fracsweep.store.files import Files
from fracsweep.store.ledger import CaseData, Record
from fracsweep.store.locations import Location, shown
from fracsweep.store.lock import Lock
from fracsweep.store.manifest import Case, Layout, Manifest
from fracsweep.store.writer import Writer

__all__ = [
    "Audit",
    "Case",
    "CaseData",
    "Files",
    "Layout",
    "Location",
    "Lock",
    "Manifest",
    "Record",
    "Writer",
    "audit",
    "open",
    "shown",
]
