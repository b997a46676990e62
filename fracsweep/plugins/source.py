"""What a user's function or class is: its text, and that of all of the user's that it relies on.

A whole file will not do. Adding a second measure to it must not change the first, and a script
or a notebook holds much that is not meant for publication.
"""

import hashlib
import logging
from dataclasses import dataclass, field
from types import MethodType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from fracsweep.plugins import definitions, values
from fracsweep.plugins.inspection import Inspector, functions, members
from fracsweep.plugins.script import Script

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Source:
    text: str = ""  # a module that defines the object
    digest: str = ""  # of what it does; comments and layout do not count
    place: str = ""  # where it is defined
    expression: str = ""  # for the object, at the end of that module
    words: frozenset[str] = field(default=frozenset(), repr=False)  # every name and string in it
    files: frozenset[str] = field(default=frozenset(), repr=False)
    modules: frozenset[str] = field(default=frozenset(), repr=False)  # workers may not have them


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


class _Digester:
    """A definition's digest covers its meaning, and by name the digest of all that it reads."""

    def __init__(self, inspector: Inspector) -> None:
        self._inspector = inspector
        self.words: set[str] = set()
        self.files: set[str] = set()
        self.modules: set[str] = set()
        self._known: dict[int, tuple[Any, str]] = {}  # the object is kept, so its id stays its own
        self._open: set[int] = set()

    def of(self, value: Any) -> str:
        if isinstance(value, str):
            self.words.add(value)
        found = values.literal(value, self._object) or values.content_digest(value, self._object)
        self.words.update(found.split("'")[1::2])
        return found

    def _object(self, value: Any) -> str | None:
        if value is np.random.mtrand._rand:  # SciPy's frozen laws hold it, whatever its state
            return "numpy.random"
        if isinstance(value, ModuleType) and not self._inspector.theirs(value.__name__):
            return value.__name__
        if isinstance(value, ModuleType | SimpleNamespace):
            return self._namespace(value)
        if own := self._inspector.own(value):
            owner = self.of(value.__self__) if isinstance(value, MethodType) else ""
            return _digest(owner, *map(self._definition, own))
        found = values.importable(value)
        return found and ".".join(found)

    def _namespace(self, value: ModuleType | SimpleNamespace) -> str:
        if id(value) in self._open:
            return "itself"
        self._open.add(id(value))
        module = isinstance(value, ModuleType)
        self.modules |= {value.__name__} if module else set()
        used: dict[str, str] = {}
        # Reading a member may bring in words that name further ones.
        while more := (members(value, self.words) if module else vars(value)).keys() - used.keys():
            used |= {name: self.of(vars(value)[name]) for name in sorted(more)}
        self._open.remove(id(value))
        return _digest(sorted(used.items()))

    def _definition(self, own: Any) -> str:
        if id(own) in self._known:
            return self._known[id(own)][1]
        unit = self._inspector.unit(own)
        unit.refuse_hidden_imports()
        self._known[id(own)] = own, unit.name  # what a recursive call sees
        self.words |= unit.words()
        self.files.add(unit.file)
        self.modules.add(
            own.__globals__.get("__name__") if unit.functions == [own] else own.__module__
        )
        facts: list[Any] = [definitions.operations(f.__code__) for f in unit.functions]
        if unit.exact and unit.node:
            facts = [definitions.meaning(unit.node)]
        else:
            log.warning(f"the exact source of {unit.name} cannot be recorded; load it from a file")
        facts += [(name, self.of(value)) for name, value in sorted(unit.used().items())]
        facts += [self.of([f.__defaults__, f.__kwdefaults__]) for f in unit.functions]
        if isinstance(own, type):
            facts.append(self.of(list(own.__bases__)))
            for name, member in sorted(vars(own).items()):
                method = any(f in unit.functions for f in functions(member))
                if not method and not name.startswith(("__", "_abc")):
                    facts.append((name, self.of(member)))
        self._known[id(own)] = own, _digest(*facts)
        return self._known[id(own)][1]


def source_of(thing: Any) -> Source:
    """Of a function or a class, as it stands now: the values of its globals count."""
    inspector = Inspector(thing)
    digester = _Digester(inspector)
    digest = _digest(digester.of(thing))
    script = Script(inspector, digester.words)
    expression = script.expression(thing) or ""
    place = next((inspector.unit(own).place for own in inspector.own(thing)[-1:]), "")
    sets = map(frozenset, (digester.words, digester.files, digester.modules))
    return Source(script.text(), digest, place, expression, *sets)
