"""A user's function or class as a module that runs by itself."""

import ast
import sys
import textwrap
from collections.abc import Mapping
from types import MethodType, ModuleType
from typing import Any

from fracsweep.plugins import definitions, values
from fracsweep.plugins.inspection import Inspector, Unit, members, scope_of


class Script:
    """Each definition comes after those that it needs. One whose names clash gets its own scope."""

    def __init__(self, inspector: Inspector, words: set[str]) -> None:
        self._inspector, self._words = inspector, words
        self._imports: set[str] = set()
        self._blocks: list[str] = []
        self._bound: dict[str, str] = {}  # name → the statement that binds it at the top
        self._written: dict[int, str] = {}  # id of a function or class → an expression for it
        self._open: set[int] = set()

    def text(self) -> str:
        return "\n\n\n".join(filter(None, ["\n".join(sorted(self._imports)), *self._blocks])) + "\n"

    def expression(self, value: Any) -> str | None:
        return values.literal(value, self._object)

    def _object(self, value: Any) -> str | None:
        if isinstance(value, ModuleType):
            return self._module(value)
        if isinstance(value, MethodType):
            owner = self.expression(value.__self__)
            return owner and f"{owner}.{value.__name__}"
        if own := self._inspector.own(value):
            return self._define(own[-1], own[:-1])
        if found := values.importable(value):
            self._imports.add(f"import {found[0]}")
            return ".".join(found)
        return None

    def _module(self, module: ModuleType) -> str | None:
        name = module.__name__
        if not self._inspector.theirs(name):
            # `import scipy.special` binds only `scipy`.
            inner = (f"{name}.{word}" for word in self._words)
            self._imports |= {f"import {each}" for each in (name, *inner) if each in sys.modules}
            return name
        if id(module) in self._open:
            return None
        self._open.add(id(module))
        parts = {w: self.expression(v) or "..." for w, v in members(module, self._words).items()}
        self._open.remove(id(module))
        self._imports.add("import types")
        return f"types.SimpleNamespace({', '.join(f'{k}={v}' for k, v in parts.items())})"

    def _bind(self, name: str, scope: Mapping[str, Any], unit: Unit, into: dict[str, str]) -> None:
        if name in into or name not in scope:
            return
        into[name], written = "", self.expression(scope[name])
        if written is None and unit.page and (node := unit.page.assignment(name)):
            for other in definitions.outer_names(node):
                self._bind(other, scope, unit, into)
            statement = unit.page.source(node)
        else:
            unwritten = f"...  # a {type(scope[name]).__name__}, which cannot be written as text"
            statement = f"{name} = {written or unwritten}" * (written != name)
        del into[name]
        into[name] = statement  # after those that it needs

    def _define(self, own: Any, wrappers: list[Any]) -> str:
        if id(own) in self._written:
            return self._written[id(own)]
        unit = self._inspector.unit(own)
        name = unit.name if unit.name.isidentifier() else "function"
        alias = name if name not in self._bound else f"{name}_{len(self._written)}"
        self._written[id(own)], self._bound[alias] = alias, ""
        home = vars(sys.modules.get(own.__module__, sys))
        scope = (scope_of(unit.functions[0]) if unit.functions else home) | unit.used()
        needs: dict[str, str] = {}
        for each in (*unit.used(), *(definitions.outer_names(unit.node) if unit.node else ())):
            self._bind(each, scope, unit, needs)
        text = unit.page.source(unit.node) if unit.page and unit.node else f"{name} = ..."
        text = f"{name} = {text}" if isinstance(unit.node, ast.Lambda) else text
        if not unit.exact:
            why = "Its file had changed since it was loaded" if unit.node else "It was not at hand"
            text = f"# This is not the text of {unit.name}. {why}.\n{text}"
        if wrappers and not getattr(unit.node, "decorator_list", None):
            text = f"# It was then wrapped by {wrappers[0].__code__.co_qualname}.\n{text}"
        needs = {key: line for key, line in needs.items() if line and self._bound.get(key) != line}
        if alias == name and not needs.keys() & self._bound.keys():
            self._bound |= needs
            self._blocks += filter(None, ["\n".join(needs.values()), text])
        else:
            body = textwrap.indent("\n".join([*needs.values(), text, f"return {name}"]), "    ")
            self._blocks += [f"def _make_{alias}():\n{body}", f"{alias} = _make_{alias}()"]
        return alias
