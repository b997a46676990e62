"""What a user's function or class is: its text, and that of all of the user's that it relies on.

A whole file will not do. Adding a second measure to it must not change the first, and a script
or a notebook holds much that is not meant for publication.
"""

import ast
import dis
import hashlib
import logging
import sys
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from types import CodeType, FunctionType, ModuleType
from typing import Any

from fracsweep.plugins import definitions, values
from fracsweep.plugins.definitions import Definition, Page

log = logging.getLogger(__name__)
_WRAPPED = ("py_func", "__wrapped__", "__func__", "fget", "func", "pyfunc")
_PLAIN = (str, bytes, int, float, bool, type(None), list, tuple, dict)


@dataclass(frozen=True)
class Source:
    text: str  # a module that defines the object
    digest: str  # of what it does; comments and layout do not count
    place: str  # where it is defined
    expression: str  # for the object, at the end of that module
    words: frozenset[str] = field(repr=False)  # every name and string in it
    files: frozenset[str] = field(repr=False)
    modules: frozenset[str] = field(repr=False)  # the user's, which workers may not have


def _functions(value: Any) -> Iterator[FunctionType]:
    """The Python functions in a decorated one, from the outside in."""
    if isinstance(value, FunctionType):
        yield value
    if not isinstance(value, (type, ModuleType, *_PLAIN)) and type(value).__name__ != "partial":
        inner = next(filter(None, (_attribute(value, name) for name in _WRAPPED)), None)
        if inner is not None and inner is not value:
            yield from _functions(inner)


def _attribute(value: Any, name: str) -> Any:
    found = getattr(value, name, None)
    return found if callable(found) else None


def _scope(function: FunctionType) -> dict[str, Any]:
    cells = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        try:
            cells[name] = cell.cell_contents
        except ValueError:  # not assigned yet
            continue
    return function.__globals__ | cells


def _used(code: CodeType) -> list[str]:
    steps = (step for part in definitions.nested(code) for step in dis.get_instructions(part))
    names = [step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")]
    return [*names, *(name for name in code.co_freevars if name != "__class__")]


class _Tracer:
    """Writes each definition after those that it needs."""

    def __init__(self, root: Any) -> None:
        self._package = str(root.__module__).partition(".")[0]
        self.imports: set[str] = set()
        self.blocks: list[str] = []
        self.facts: set[str] = set()
        self.words: set[str] = set()
        self.files: set[str] = set()
        self.modules: set[str] = set()
        self.place = ""
        self._seen: dict[tuple[str, int], Any] = {}

    def _theirs(self, name: str | None) -> bool:
        module = sys.modules.get(name or "")
        if module is None or module.__name__.partition(".")[0] == self._package != "fracsweep":
            return True
        return not values.is_library(module)

    def _own(self, value: Any) -> Any:
        """The user's class or function that `value` is or wraps, if any."""
        if isinstance(value, type):
            return value if self._theirs(value.__module__) else None
        own = [f for f in _functions(value) if self._theirs(f.__globals__.get("__name__"))]
        return own[-1] if own else None

    def _first_time(self, name: str, value: Any) -> bool:
        first = (name, id(value)) not in self._seen
        self._seen[name, id(value)] = value  # kept, so that its id is not used again
        return first

    def _expression(self, value: Any) -> str | None:
        if isinstance(value, ModuleType):
            return None
        if self._own(value) is not None:
            return self.define(value)
        if found := values.importable(value):
            self.imports.add(f"import {found[0]}")
            return ".".join(found)
        return None

    def _fact(self, value: Any) -> str:
        def seen(part: Any) -> str | None:
            if isinstance(part, ModuleType):
                return part.__name__
            return None if type(part) in _PLAIN or self._own(part) is None else self.define(part)

        return values.literal(value, self._expression) or values.content_digest(value, seen)

    def _bind(self, name: str, scope: Mapping[str, Any], page: Page | None) -> None:
        if name not in scope or name.startswith("__"):
            return
        value = scope[name]
        if isinstance(value, ModuleType):
            self._module(name, value)
        elif self._first_time(f"{name} =", value):
            fact, written = self._fact(value), values.literal(value, self._expression)
            if written == name:
                return
            self.facts.add(f"{name} = {fact}")
            if written is None and page and (node := page.assignment(name)):
                for other in definitions.outer_names(node):
                    self._bind(other, scope, page)
                self.blocks.append(page.source(node))
            else:
                unwritten = f"...  # a {type(value).__name__}, which cannot be written as text"
                self.blocks.append(f"{name} = {written or unwritten}")

    def _module(self, name: str, module: ModuleType) -> None:
        if not self._theirs(module.__name__):
            self.imports.add(
                f"import {module.__name__}" + f" as {name}" * (name != module.__name__)
            )
            self.facts.add(f"{name} = module {module.__name__}")
            # `import scipy.special` binds only `scipy`.
            loaded = (f"{module.__name__}.{word}" for word in self.words)
            self.imports |= {f"import {sub}" for sub in loaded if sub in sys.modules}
            return
        self.modules.add(module.__name__)
        used = sorted(word for word in self.words & vars(module).keys() if word[:2] != "__")
        if self._first_time(f"module {name} {used}", module):
            for word in used:
                self._bind(word, vars(module), definitions.page(getattr(module, "__file__", "")))
            self.imports.add("import types")
            parts = ", ".join(f"{word}={word}" for word in used)
            self.blocks.append(f"{name} = types.SimpleNamespace({parts})")

    def define(self, value: Any) -> str:
        """Write a function or a class, and return an expression for it."""
        own = self._own(value)
        if isinstance(own, type):
            members = [f for member in vars(own).values() for f in _functions(member)]
            functions = [
                f for f in members if self._own(f) and f.__code__.co_filename != "<string>"
            ]
            # Under `python -c` its methods have that file name, as those of a dataclass do.
            functions = functions or [f for f in members if self._own(f)]
            file = getattr(sys.modules.get(own.__module__), "__file__", None) or ""
        else:
            functions, file = [own], ""
        code = functions[0].__code__ if functions else None
        file = code.co_filename if code else file
        page, node = definitions.page(file), None
        if page and isinstance(own, type):
            node = page.owner(own.__name__, code)
        elif page and code:
            node = page.function(code)
        name = code.co_name if code and not isinstance(own, type) else own.__name__
        if self._first_time("define", own):
            line = getattr(node, "lineno", None) or (code.co_firstlineno if code else 1)
            self.place = self.place or definitions.place(file, line)
            self.files.add(file)
            self.modules.add(own.__module__)
            self._needs(own, functions, page, node)
            for wrapper in _functions(value):
                self.define(wrapper) if wrapper is not own and wrapper is not value else None
            self._write(name, functions, page, node)
        return page.source(node) if page and isinstance(node, ast.Lambda) else name

    def _needs(
        self, own: Any, functions: list[FunctionType], page: Page | None, node: Definition | None
    ) -> None:
        for function in functions:
            for part in definitions.nested(function.__code__):
                self.words |= {*part.co_names, *_strings(part.co_consts)}
            scope = _scope(function)
            for name in _used(function.__code__):
                self._bind(name, scope, page)
            defaults = [function.__defaults__, function.__kwdefaults__]
            self.facts.add(f"{function.__code__.co_name} defaults {self._fact(defaults)}")
        module = sys.modules.get(own.__module__)
        scope = _scope(functions[0]) if functions else vars(module) if module else {}
        # Their values have had their effect, and a loop's variable may have moved on since.
        facts = set(self.facts)
        for name in definitions.outer_names(node) if node else ():
            before = self._seen.copy()
            self._bind(name, scope, page)
            if type(scope.get(name)) in _PLAIN:
                self.facts, self._seen = set(facts), before
            facts = set(self.facts)
        if isinstance(own, type):
            self.facts.add(f"{own.__name__} bases {self._fact(list(own.__bases__))}")
            for name, member in vars(own).items():
                if not name.startswith(("__", "_abc")) and not any(_functions(member)):
                    self.facts.add(f"{own.__name__}.{name} = {self._fact(member)}")

    def _write(
        self, name: str, functions: list[FunctionType], page: Page | None, node: Definition | None
    ) -> None:
        if page and node and all(page.holds(function.__code__) for function in functions):
            self.facts.add(definitions.meaning(node))
            text = page.source(node)
        else:
            self.facts |= {definitions.operations(function.__code__) for function in functions}
            text = f"# The text of {name} was not at hand when it ran."
            if page and node:
                text = f"# This file had changed since {name} was loaded.\n{page.source(node)}"
            log.warning(f"the exact source of {name} cannot be recorded; load it from a saved file")
        if not isinstance(node, ast.Lambda):
            self.blocks.append(text)


def _strings(constants: Any) -> Iterator[str]:
    for constant in constants:
        if isinstance(constant, str):
            yield constant
        elif isinstance(constant, tuple | frozenset):
            yield from _strings(constant)


def source_of(thing: Any) -> Source:
    """Of a function or a class, as it stands now: the values of its globals count."""
    tracer = _Tracer(thing)
    expression = tracer.define(thing)
    text = "\n\n\n".join(filter(None, ["\n".join(sorted(tracer.imports)), *tracer.blocks])) + "\n"
    digest = hashlib.sha256("\0".join(sorted(tracer.facts)).encode()).hexdigest()[:16]
    strings = {word for fact in tracer.facts for word in fact.split("'")[1::2]}
    sets = map(frozenset, (tracer.words | strings, tracer.files, tracer.modules))
    return Source(text, digest, tracer.place, expression, *sets)
