"""Turn a finished store into a folder for an archive, and check such a folder."""

from typing import Any


def __getattr__(name: str) -> Any:
    if name != "publish":  # `verify` is imported by itself, and needs no plotting
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from fracsweep.publishing.folder import publish

    return publish
