"""`${key}`: another key's final value. Resolvers such as `${oc.env:…}` are never run."""

import re
from collections.abc import Mapping
from typing import Any

from fracsweep.config.cluster_keys import SHELL_KEYS
from fracsweep.config.entries import Entry, located
from fracsweep.errors import InputError, suggest
from fracsweep.textfile import Table

_REFERENCE = re.compile(r"(?<!\\)\$\{([^${}]*)\}")  # the innermost
_MOST_LENGTH = 10**6  # references could otherwise multiply a small file without bound


def _as_text(value: Any) -> str:
    return ",".join(map(_as_text, value)) if isinstance(value, list | tuple) else str(value)


class Resolver:
    def __init__(self, final: Mapping[str, Entry]) -> None:
        self.final = final
        self.used: set[str] = set()  # the keys that others refer to
        self._values: dict[str, Any] = {}
        self._open: list[str] = []

    def entry(self, key: str, entry: Entry) -> Entry:
        if key in SHELL_KEYS:  # there it is the shell's
            return entry
        try:
            return Entry(self._resolved(key, entry.raw), entry.place)
        except InputError as error:
            raise located(entry, error) from None

    def _target(self, key: str, reference: str) -> str:
        """Leading dots count up from the key's own group, as in OmegaConf."""
        name = reference.strip()
        dots = len(name) - len(name.lstrip("."))
        name = ".".join([*key.split(".")[:-dots], name[dots:]]) if dots else name
        return name.replace("cluster.kind", "cluster")

    def _value(self, key: str, reference: str) -> Any:
        name, said = self._target(key, reference), f"{key} has the interpolation ${{{reference}}}"
        if ":" in name:
            raise InputError(f"{said}, but a config may only refer to keys; write the value itself")
        if name not in self.final:
            raise InputError(f"{said}, and there is no such key; {suggest(name, self.final)}")
        if name in self._open:
            raise InputError(f"{said}, which leads back to itself; write the value itself")
        self.used.add(name)
        if name not in self._values:
            self._open.append(name)
            self._values[name] = self._resolved(name, self.final[name].raw)
            self._open.pop()
        if isinstance(self._values[name], str) and self._values[name] == "???":
            raise InputError(f"{said}, which has no value yet; give {name}=VALUE")
        return self._values[name]

    def _text(self, key: str, text: str) -> Any:
        start = 0
        while match := _REFERENCE.search(text, start):
            if key == "title" and self._target(key, match[1]) not in self.final:
                start = match.end()  # a title is free text, where this may be LaTeX
                continue
            value = self._value(key, match[1])
            if match[0] == text and key not in ("title", "out"):
                return value
            # What is put in has been resolved, and must not be read for references again.
            text = (
                text[: match.start()] + _as_text(value).replace("${", "\\${") + text[match.end() :]
            )
            if len(text) > _MOST_LENGTH:
                raise InputError(f"{key} grows too long; write the value itself")
        return text.replace("\\${", "${")

    def _resolved(self, key: str, raw: Any) -> Any:
        if not isinstance(raw, str | list | Mapping) or "${" not in str(raw):
            return raw
        if isinstance(raw, str):
            return self._text(key, raw)
        if isinstance(raw, Mapping):
            table = Table()
            table.update({name: self._resolved(key, item) for name, item in raw.items()})
            table.places = getattr(raw, "places", {})
            return table
        items: list[Any] = []
        for item in (self._resolved(key, item) for item in raw):
            items += item if isinstance(item, list) else [item]
            if len(items) > _MOST_LENGTH:
                raise InputError(f"{key} grows too long; write the values out")
        return items
