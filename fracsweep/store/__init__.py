"""The store: one flat Zarr v3 dataset with a ledger of finished work. Only this layer knows it."""

from fracsweep.store.arrays import CaseData
from fracsweep.store.audit import Audit, audit
from fracsweep.store.case import Case
from fracsweep.store.catalogue import Catalogue, Layout
from fracsweep.store.dataset import open_dataset as open
from fracsweep.store.files import Files
from fracsweep.store.locations import Location, shown
from fracsweep.store.lock import Lock
from fracsweep.store.manifest import Manifest
from fracsweep.store.records import Record
from fracsweep.store.writer import Writer

__all__ = [
    "Audit",
    "Case",
    "CaseData",
    "Catalogue",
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
