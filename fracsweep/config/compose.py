"""Compose a study: Hydra's packaged defaults and study, then the user's file, then overrides."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fracsweep.config import settings
from fracsweep.config.cluster_keys import NULLABLE_KEYS
from fracsweep.config.entries import Entry
from fracsweep.config.settings import AXES
from fracsweep.errors import InputError, suggest
from fracsweep.store import Location
from fracsweep.textfile import read_yaml

Source = Location | Mapping[str, Any] | None

_PACKAGE = Path(__file__).resolve().parents[1]
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"
_OPTIONAL = (
    "title",
    "alpha",
    "skew",
    "steps",
    "tau",
    "cases",
    "times",
    "out",
    "chunk",
    *NULLABLE_KEYS,
)
_RECORDED = ("title", *AXES, "cases", "walkers", "paths", "path_points", "times", "window")


@dataclass(frozen=True)
class Study:
    """A checked config. `study[key]` is a value; an axis is a list, or None if it is unset."""

    name: str
    settings: dict[str, Any]

    def __getitem__(self, key: str) -> Any:
        return self.settings[key]

    @property
    def out(self) -> str:
        return self["out"] or os.path.join("results", f"{self.name}.zarr")

    @property
    def cluster(self) -> dict[str, Any]:
        keys = [key for key in self.settings if key.startswith("cluster.")]
        return {"kind": self["cluster"]} | {key.partition(".")[2]: self[key] for key in keys}

    def recorded(self) -> dict[str, Any]:
        """What decides the numbers, as a study file. No path, host or credential is among it."""
        kept = {key: self[key] for key in _RECORDED if self[key] is not None}
        return {key: value for key, value in kept.items() if not _hidden(key, self["cases"])}


def _hidden(key: str, points: list[dict[str, Any]] | None) -> bool:
    """Whether every point of `cases` sets this axis itself, so that the top level's is unused."""
    group = next((group for group in settings.EXCLUSIVE if key in group), (key,))
    return bool(points) and all(any(name in point for name in group) for point in points or ())


def _flatten(content: Mapping[str, Any], prefix: str = "") -> dict[str, Entry]:
    entries: dict[str, Entry] = {}
    for key, raw in content.items():
        place = getattr(content, "places", {}).get(key, "")
        name = f"{prefix}{key}".replace("cluster.kind", "cluster")
        nested = name in ("cluster", "budget") and not prefix and isinstance(raw, Mapping)
        found = _flatten(raw, f"{name}.") if nested else {name: Entry(raw, place)}
        for name in found.keys() & entries.keys():
            raise settings.located(found[name], f"{name} is given twice; keep one")
        entries |= found
    return entries


def parse_overrides(arguments: Sequence[str]) -> dict[str, Any]:
    """key=value words from a command line. Text needs no quoting beyond the shell's."""
    overrides: dict[str, Any] = {}
    for argument in arguments:
        key, equals, text = argument.partition("=")
        key = key.lstrip("+").strip()
        if not equals:
            raise InputError(
                f"{argument!r} is not key=value; a study file comes first, and a value with "
                "spaces needs quotes"
            )
        if key in overrides:
            raise InputError(f"{key} is given twice; for several values write {key}=a,b")
        if not text.strip():
            raise InputError(f"{key} has no value; write {key}=VALUE, or {key}=null to unset it")
        quoted = len(text) > 1 and text[0] == text[-1] and text[0] in "'\""
        overrides[key] = text[1:-1] if quoted else None if text == "null" else text
    return overrides


def _packaged(choices: Mapping[str, str]) -> dict[str, Entry]:
    """Hydra sees only packaged files and names checked against them, so it can run no code."""
    from hydra import compose, initialize_config_dir
    from hydra.core.global_hydra import GlobalHydra
    from omegaconf import OmegaConf

    theirs = GlobalHydra.instance().hydra  # the caller may be a Hydra application itself
    GlobalHydra.instance().clear()
    try:
        with initialize_config_dir(str(CONF), version_base="1.3"):
            config = compose("config", [f"{group}={name}" for group, name in choices.items()])
    finally:
        GlobalHydra.instance().hydra = theirs
    content: Any = OmegaConf.to_container(config, resolve=False)
    return _flatten(content)


def _choices(layers: Sequence[Mapping[str, Entry]]) -> dict[str, str]:
    choices = {}
    for layer in layers:
        for group in ("study", "cluster"):
            if group in layer and (name := settings.check(group, layer[group])):
                known = sorted(path.stem for path in (CONF / group).glob("*.yaml"))
                if name not in known:
                    message = f"{group}={name} is unknown; {suggest(name, known)}"
                    raise settings.located(layer[group], message)
                choices[group] = name
    return choices


def _plain(value: Any) -> Any:
    """A caller's own OmegaConf objects as plain data, resolved as the caller would read them."""
    from omegaconf import OmegaConf
    from omegaconf.errors import OmegaConfBaseException

    if not OmegaConf.is_config(value):
        return {k: _plain(v) for k, v in value.items()} if isinstance(value, Mapping) else value
    try:
        return OmegaConf.to_container(value, resolve=True, throw_on_missing=True)
    except OmegaConfBaseException as error:
        raise InputError(f"{str(error).splitlines()[0]}; give it a value") from None


def _source(file: Source) -> Mapping[str, Any]:
    if file is None or isinstance(file, Mapping):
        return dict(_plain(file or {}))
    if not isinstance(file, str | os.PathLike):
        raise InputError(
            f"a {type(file).__name__} is not a study; give a file, a dict or keys such as alpha=1.5"
        )
    return read_yaml(file)


def compose_study(file: Source, overrides: Mapping[str, Any]) -> Study:
    layers = [_flatten(_source(file)), _flatten(_plain(overrides))]
    checked = [{key: settings.check(key, e) for key, e in layer.items()} for layer in layers]
    choices = _choices(layers)
    merged = {key: settings.check(key, entry) for key, entry in _packaged(choices).items()}
    # A study that sets one of several exclusive keys unsets the default among them.
    merged = settings.overlay(merged, {key: merged[key] for key in ("skew", "steps", "tau")})
    for layer, top in zip(layers, checked, strict=True):
        settings.check_exclusive(layer)
        for key in [key for key in top if key not in merged and key != "study"]:
            # A file's settings for its own kind of cluster lapse when another kind is chosen.
            if top.get("cluster") in (None, merged["cluster"]):
                message = f"{key} does not apply to cluster={merged['cluster']}; choose a cluster"
                raise settings.located(layer[key], f"{message} that has it, or leave it out")
        given = {k: v for k, v in top.items() if k in merged and (v is not None or k in _OPTIONAL)}
        merged = settings.overlay(merged, given | {"cluster": merged["cluster"]})
        for key in AXES:
            if top.get(key) is not None and _hidden(key, merged["cases"]):
                message = f"{key} would be ignored, because every entry of cases sets it"
                raise settings.located(layer[key], f"{message}; drop it, or give cases=null")
    if merged["alpha"] is None and not _hidden("alpha", merged["cases"]):
        raise InputError("alpha is missing; give alpha=1.5, a study file, or study=paper")
    name = Path(file).stem if isinstance(file, str | os.PathLike) else choices.get("study", "sweep")
    return Study(name, merged)
