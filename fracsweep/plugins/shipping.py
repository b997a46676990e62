"""Users' code travels as code, since the workers may not see its file or its notebook."""

import functools
import io
import pickle
import sys
from collections.abc import Iterable
from typing import Any

import cloudpickle

_CACHED = type(functools.cache(int))
# For workers in this very process: unpickling would overwrite the methods of the user's classes.
_AT_HAND: dict[bytes, Any] = {}


def _cached(function: Any, options: dict[str, Any]) -> Any:
    return functools.lru_cache(**options)(function)


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, obj: Any) -> Any:
        # Python pickles a cached function by its name, which would mean nothing on a worker.
        if isinstance(obj, _CACHED) and obj.__module__ in self.theirs:
            return _cached, (obj.__wrapped__, obj.cache_parameters())
        return super().reducer_override(obj)


def pack(thing: Any, modules: Iterable[str]) -> bytes:
    """`thing`, with the functions and classes of these modules in full."""
    names = set(modules) - cloudpickle.list_registry_pickle_by_value()
    added = [sys.modules[name] for name in names if name in sys.modules]
    for module in added:
        cloudpickle.register_pickle_by_value(module)
    try:
        pickler = _Pickler(stream := io.BytesIO())
        pickler.theirs = set(modules)
        pickler.dump(thing)
        _AT_HAND.clear()
        _AT_HAND[stream.getvalue()] = thing
        return stream.getvalue()
    finally:
        for module in added:
            cloudpickle.unregister_pickle_by_value(module)


@functools.lru_cache(maxsize=8)
def unpack(payload: bytes) -> Any:
    return _AT_HAND[payload] if payload in _AT_HAND else pickle.loads(payload)
