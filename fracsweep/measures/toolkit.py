"""The schemes and measures that a study may name: ours, installed ones, and the user's own."""

import hashlib
import pkgutil
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cache
from importlib import import_module
from typing import Any

from fracsweep.errors import InputError, scalar, suggest
from fracsweep.measures import shipped
from fracsweep.measures.marks import Function, Mark, mark_of
from fracsweep.measures.own import Measured, PerCase, PerWalker
from fracsweep.measures.summary import Summary
from fracsweep.plugins import loading
from fracsweep.plugins.source import Source, source_of
from fracsweep.schemes import SCHEMES, Scheme, is_own, scheme_class
from fracsweep.store.schema import NAME, Code

_SHIPPED = Source()


@cache
def _shipped() -> dict[str, Function]:
    names = [module.name for module in pkgutil.iter_modules(shipped.__path__)]
    modules = [import_module(f"{shipped.__name__}.{name}") for name in names]
    return {mark.name: f for m in modules for f in vars(m).values() if (mark := mark_of(f))}


@dataclass(frozen=True)
class Measure:
    function: Function
    mark: Mark
    source: Source

    @property
    def code(self) -> Code | None:
        """None for one of ours."""
        if self.source is _SHIPPED:
            return None
        mark, text = self.mark, self.source.text
        summary = source_of(mark.summary).digest if mark.summary else ""
        facts = f"{self.source.digest} {mark.per} {mark.paths} {summary}"
        if f"per_{mark.per}" not in text:  # it was marked by a call, not by a decorator
            options = f"name={mark.name!r}" + ", paths=True" * mark.paths
            call = f"fracsweep.per_{mark.per}({self.source.expression}, {options})"
            text = f"import fracsweep\n{text}\n\n{mark.name} = {call}\n"
        return Code("measure", mark.name, hashlib.sha256(facts.encode()).hexdigest()[:16], text)

    def works(self) -> list[Measured]:
        code = self.code
        parts = (self.function, self.mark, code.digest if code else "", self.source.place)
        return (
            [PerCase(*parts)] if self.mark.per == "case" else [PerWalker(*parts), Summary(*parts)]
        )


@dataclass
class Toolkit:
    """Installed plug-ins are loaded only for a name that is otherwise unknown."""

    installed: bool = True
    schemes: dict[str, type[Scheme]] = field(default_factory=lambda: dict(SCHEMES))
    _functions: dict[str, Function] = field(default_factory=dict)
    _sources: dict[Any, Source] = field(default_factory=dict)

    @classmethod
    def of(cls, plugins: Any = (), installed: bool = True) -> "Toolkit":
        toolkit = cls(installed)
        for plugin in plugins if isinstance(plugins, list | tuple) else [plugins]:
            things = [t for t in loading.load(plugin) if is_own(t) or mark_of(t)]
            if not things:
                raise InputError(
                    f"the plug-in {plugin} has no scheme and no measure; subclass fs.Stencil with "
                    "a symbol(), or mark a function with @fs.per_case or @fs.per_walker"
                )
            for thing in things:
                toolkit.measure(thing) if mark_of(thing) else toolkit.scheme(thing)
        return toolkit

    def source(self, thing: Any) -> Source:
        """As it was when the study was composed."""
        if thing not in self._sources:
            self._sources[thing] = _SHIPPED if thing in _shipped().values() else source_of(thing)
        return self._sources[thing]

    def _add(self, known: dict[str, Any], name: str, thing: Any) -> str:
        first = known.setdefault(name, thing)
        if first is not thing and self.source(first).digest != self.source(thing).digest:
            places = " and ".join(self.source(each).place for each in (first, thing))
            raise InputError(f"two plug-ins are named {name}: {places}; rename one")
        return name

    def _installed(self) -> list[Any]:
        return loading.installed() if self.installed else []

    def scheme_names(self) -> list[str]:
        return [*dict.fromkeys([*self.schemes, *(t.name for t in self._installed() if is_own(t))])]

    def measure_names(self) -> list[str]:
        installed = [mark.name for thing in self._installed() if (mark := mark_of(thing))]
        return [*dict.fromkeys([*self._functions, *_shipped(), *installed])]

    def scheme(self, thing: Any) -> str:
        """The name of a scheme, which is in `schemes` from then on."""
        if isinstance(name := scalar(thing), str):
            if found := next((n for n in self.schemes if n.lower() == name.lower()), None):
                return found
            if name not in self.scheme_names():
                mend = suggest(name, self.scheme_names())
                raise InputError(f"scheme={name!r} is unknown; {mend} (your own needs --plugin)")
        cls = scheme_class(thing)
        return self._add(self.schemes, cls.name, cls)

    def measure(self, thing: Any) -> str:
        if isinstance(thing, str):
            if self.find_measure(thing) is None:
                mend = suggest(thing, self.measure_names())
                raise InputError(f"the measure {thing!r} is unknown; {mend} (yours needs --plugin)")
            return thing
        if (mark := mark_of(thing)) is None:
            name = getattr(thing, "__name__", repr(thing))
            raise InputError(f"{name} is no measure; mark it with @fs.per_case or @fs.per_walker")
        if not NAME.fullmatch(mark.name):
            raise InputError(
                f"a measure cannot be named {mark.name!r}; give it a name= of letters, digits and _"
            )
        return self._add(self._functions, mark.name, thing)

    def find_measure(self, name: str) -> Measure | None:
        function = self._functions.get(name) or _shipped().get(name)
        for thing in () if function else self._installed():
            if (mark := mark_of(thing)) and mark.name == name:
                function = self._functions[name] = thing
        mark = mark_of(function)
        return Measure(function, mark, self.source(function)) if function and mark else None

    def scheme_code(self, name: str) -> Code | None:
        """None for one of ours, and for one that is not at hand."""
        if name in SCHEMES or (name not in self.schemes and name not in self.scheme_names()):
            return None
        source = self.source(self.schemes[self.scheme(name)])
        return Code("scheme", name, source.digest, source.text)

    def sources(self, schemes: Iterable[str], measures: Iterable[Measure]) -> list[Source]:
        own = [self.source(self.schemes[name]) for name in schemes if name not in SCHEMES]
        summaries = [
            m.mark.summary for m in measures if m.mark.summary and m.source is not _SHIPPED
        ]
        return [*own, *(measure.source for measure in measures), *map(self.source, summaries)]
