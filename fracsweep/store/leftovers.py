"""Remove the temporary files of writers that were killed."""

from fracsweep.store.backends.base import is_temporary
from fracsweep.store.files import SCRATCH, Files


def sweep(files: Files, folder: str = "") -> None:
    """It lists every folder below, so it is for the lock's holder after a disorderly end only."""
    if not files.place.backend.renames:
        return
    for name, is_folder in files.entries(folder).items():
        key = f"{folder}/{name}" if folder else name
        if is_folder and key != SCRATCH:  # the lock's, and other runs may be applying there
            sweep(files, key)
        elif not is_folder and is_temporary(name):
            files.remove(key)
