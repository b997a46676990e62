"""Which objects are a user's own code, and what each refers to."""

import dis
import importlib.util
import linecache
import os
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from types import CodeType, FunctionType, ModuleType, SimpleNamespace
from typing import Any

from fracsweep.errors import InputError
from fracsweep.plugins import definitions, values
from fracsweep.plugins.definitions import Definition, Page

_WRAPPED = ("py_func", "__wrapped__", "__func__", "fget", "func", "pyfunc")
_PLAIN = (str, bytes, int, float, type(None), list, tuple, dict, type, ModuleType)


def functions(value: Any) -> Iterator[FunctionType]:
    """The Python functions in a decorated one, from the outside in."""
    if isinstance(value, FunctionType):
        yield value
    if not isinstance(value, _PLAIN) and type(value).__name__ != "partial":
        inner = next(filter(callable, (getattr(value, name, None) for name in _WRAPPED)), value)
        yield from functions(inner) if inner is not value else ()


def scope_of(function: FunctionType) -> dict[str, Any]:
    cells = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        try:
            cells[name] = cell.cell_contents
        except ValueError:  # not assigned yet
            continue
    return function.__globals__ | cells


def _operands(code: CodeType, *operations: str) -> list[str]:
    steps = (step for part in definitions.nested(code) for step in dis.get_instructions(part))
    return [step.argval for step in steps if step.opname in operations]


def _strings(constants: Any) -> Iterator[str]:
    for constant in constants:
        if isinstance(constant, str):
            yield constant
        elif isinstance(constant, tuple | frozenset):
            yield from _strings(constant)


def members(namespace: ModuleType | SimpleNamespace, words: set[str]) -> dict[str, Any]:
    """Those of a module's that code with these words could use."""
    return {w: vars(namespace)[w] for w in sorted(words & vars(namespace).keys()) if w[:2] != "__"}


@dataclass
class Unit:
    """One function or class of a user's."""

    name: str
    functions: list[FunctionType]
    file: str
    page: Page | None
    node: Definition | None

    @property
    def place(self) -> str:
        first = self.functions[0].__code__.co_firstlineno if self.functions else 1
        return definitions.place(self.file, getattr(self.node, "lineno", first))

    @property
    def exact(self) -> bool:
        """Whether its text is at hand, and is that of the code that runs."""
        page = self.page
        return bool(page and self.node and all(page.holds(f.__code__) for f in self.functions))

    def words(self) -> set[str]:
        parts = [part for f in self.functions for part in definitions.nested(f.__code__)]
        return {word for part in parts for word in (*part.co_names, *_strings(part.co_consts))}

    def used(self) -> dict[str, Any]:
        """The globals and the closure's variables that its functions read when they are called."""
        found: dict[str, Any] = {}
        for function in self.functions:
            code, scope = function.__code__, scope_of(function)
            names = [*_operands(code, "LOAD_GLOBAL", "LOAD_NAME"), *code.co_freevars]
            found |= {name: scope[name] for name in names if name in scope and name[:2] != "__"}
        return found

    def refuse_hidden_imports(self) -> None:
        """A change in such a module would go unseen, and the workers might not find it."""
        for name in (n for f in self.functions for n in _operands(f.__code__, "IMPORT_NAME")):
            top = name.partition(".")[0]
            module = sys.modules.get(top)
            spec = importlib.util.find_spec(top) if top and module is None else None
            module = importlib.util.module_from_spec(spec) if spec else module
            beside = os.path.exists(os.path.join(os.path.dirname(self.file), f"{top}.py"))
            if not values.is_library(module) if module else beside:
                raise InputError(
                    f"{self.place}: {self.name} imports your module {name} inside a function; "
                    "import it at the top of the file"
                )


class Inspector:
    """The package of `root` counts as the user's even if it is installed."""

    def __init__(self, root: Any) -> None:
        self._package = str(root.__module__).partition(".")[0]

    def theirs(self, module_name: str | None) -> bool:
        module = sys.modules.get(module_name or "")
        if module is None or module.__name__.partition(".")[0] == self._package != "fracsweep":
            return True
        return not values.is_library(module)

    def own(self, value: Any) -> list[Any]:
        """The user's class that `value` is, or the user's functions in it, the innermost last."""
        if isinstance(value, type):
            return [value] * self.theirs(value.__module__)
        return [f for f in functions(value) if self.theirs(f.__globals__.get("__name__"))]

    def unit(self, own: Any) -> Unit:
        if not isinstance(own, type):
            code, page = own.__code__, definitions.page(own.__code__.co_filename)
            return Unit(
                code.co_name, [own], code.co_filename, page, page.function(code) if page else None
            )
        methods = [f for member in vars(own).values() for f in self.own(member)]
        # Those that a dataclass makes for itself were compiled under another name.
        methods = [m for m in methods if isinstance(m, FunctionType)]
        methods = [m for m in methods if "__create_fn__" not in m.__code__.co_qualname]
        first = methods[0].__code__ if methods else None
        home = getattr(sys.modules.get(own.__module__), "__file__", None)
        cells = [name for name in reversed(linecache.cache) if "ipy" in name]  # newest first
        for file in [first.co_filename] if first else [home] if home else cells:
            if (page := definitions.page(file)) and (node := page.owner(own.__name__, first)):
                return Unit(own.__name__, methods, file, page, node)
        return Unit(own.__name__, methods, first.co_filename if first else "", None, None)
