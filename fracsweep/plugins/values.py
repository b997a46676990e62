"""The values that users' code refers to, written as Python."""

import hashlib
import math
import os
import site
import sys
import sysconfig
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

_MOST_ELEMENTS = 10_000
_HOMES = ("numpy", "scipy.special", "math")  # of functions that do not tell their module


@cache
def _library_folders() -> tuple[str, ...]:
    paths = sysconfig.get_paths()
    folders = [paths[key] for key in ("stdlib", "platstdlib", "purelib", "platlib")]
    folders += [*site.getsitepackages(), site.getusersitepackages(), str(Path(__file__).parents[1])]
    return tuple(os.path.realpath(folder) + os.sep for folder in folders)


def is_library(module: ModuleType) -> bool:
    """Whether a module is installed, and so is on the workers too and not the user's to edit."""
    if module.__name__ == "__main__":
        return False
    file = getattr(module, "__file__", None) or next(iter(getattr(module, "__path__", ())), None)
    if file is None:
        return getattr(module, "__spec__", None) is not None  # built into Python
    real = os.path.realpath(file)
    return real.startswith(_library_folders()) or "site-packages" in Path(real).parts


def importable(value: Any) -> tuple[str, str] | None:
    """The library's module and the name under which it has this object."""
    name = getattr(value, "__name__", None)
    if isinstance(name, str):
        for home in ("fracsweep", getattr(value, "__module__", None), *_HOMES):
            module = sys.modules.get(home or "")
            if module and is_library(module) and getattr(module, name, None) is value:
                # Private modules come and go between a library's versions.
                public = sys.modules.get(module.__name__.partition("._")[0], module)
                return (public if getattr(public, name, None) is value else module).__name__, name
    return None


def literal(value: Any, other: Callable[[Any], str | None]) -> str | None:
    """An expression for plain data. `other` writes the parts that are not; None if none can."""
    if isinstance(value, np.generic):
        return literal(value.item(), other)
    if isinstance(value, float) and not math.isfinite(value):
        return f"float('{value}')"
    if value is None or type(value) in (bool, int, float, complex, str, bytes, range, slice):
        return repr(value)
    if type(value) is np.ndarray and value.size <= _MOST_ELEMENTS and value.dtype.kind in "biufc":
        return f"{other(np.array)}({literal(value.tolist(), other)}, '{value.dtype}')"
    if type(value) is dict:
        pairs = literal([list(pair) for pair in value.items()], other)
        return pairs and f"dict({pairs})"
    if type(value) not in (list, tuple, set, frozenset) or len(value) > _MOST_ELEMENTS:
        return other(value)
    parts = [literal(item, other) for item in value]
    texts = [part for part in parts if part is not None]
    if len(texts) < len(parts):
        return None
    inner = ", ".join(sorted(texts) if isinstance(value, set | frozenset) else texts)
    return f"[{inner}]" if type(value) is list else f"{type(value).__name__}([{inner}])"


def content_digest(value: Any, seen: Callable[[Any], str | None]) -> str:
    """For any other value. `seen` is shown each object in it, and may give a text for it."""
    import io
    import pickle

    class Pickler(pickle.Pickler):
        def persistent_id(self, obj: Any) -> str | None:
            if isinstance(obj, set | frozenset):  # their order differs from run to run
                return repr(sorted(content_digest(item, seen) for item in obj))
            return seen(obj)

    stream = io.BytesIO()
    try:
        Pickler(stream, protocol=4).dump(value)
    except Exception:  # sending it to the workers will say why, if it matters
        return type(value).__qualname__
    return hashlib.sha256(stream.getvalue()).hexdigest()
