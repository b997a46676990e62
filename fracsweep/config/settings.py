"""Every config key, and how its value is checked."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from fracsweep.config import values
from fracsweep.config.cluster_keys import CLUSTER_KEYS, SHELL_KEYS
from fracsweep.config.entries import Checks, Entry, amount, count, flag, text
from fracsweep.equation import check_alpha, check_beta, check_skew
from fracsweep.errors import InputError, positive, real, suggest, whole
from fracsweep.lattice import check_mu_fraction, check_seed
from fracsweep.rounding import Representatives, snapped
from fracsweep.schemes import SCHEMES, check_scheme

EXCLUSIVE = (("theta", "skew"), ("mu_fraction", "steps", "tau"))
_MOST_TIMES = 1000


def _check_theta(value: Any) -> float:
    theta = real("theta", value)
    if abs(theta) > 1:
        raise InputError(
            f"theta={theta} is outside the Feller-Takayasu diamond at every alpha; "
            "give |theta| <= min(alpha, 2 - alpha)"
        )
    return theta


def _check_time(value: Any) -> float:
    time = real("times", value)
    if time < 0:
        raise InputError(f"times holds {time}; give times from 0 to t")
    return time


AXES: dict[str, Callable[[Any], Any]] = {
    "alpha": check_alpha,
    "theta": _check_theta,
    "skew": check_skew,
    "beta": check_beta,
    "scheme": check_scheme,
    "h": partial(positive, "h"),
    "t": partial(positive, "t"),
    "mu_fraction": check_mu_fraction,
    "steps": partial(whole, "steps", least=1),
    "tau": partial(positive, "tau"),
    "seed": check_seed,
}


def _axis(key: str, entry: Entry) -> list[Any]:
    if source := getattr(entry.raw, "source", ""):
        values.check_commas(key, source, True)
    found = values.items(key, entry.raw, bool(entry.place), SCHEMES if key == "scheme" else ())
    if key == "scheme":
        found = [values.tidy(x).lower() if isinstance(x, str) else x for x in found]
    elif key in ("steps", "seed"):
        found = [values.nearly_whole(values.number(key, x, whole=True)) for x in found]
    else:
        unit = float(key in ("alpha", "theta", "skew", "beta", "mu_fraction"))
        found = snapped([real(key, values.number(key, x)) for x in found], unit)
        found = list(map(Representatives(unit), found))
    return list(dict.fromkeys(map(AXES.get(key, _check_time), found)))


def _times(key: str, entry: Entry) -> list[float]:
    times = sorted(_axis(key, entry))
    if len(times) > _MOST_TIMES:
        raise InputError(f"times has {len(times)} values; give {_MOST_TIMES} at most, or use paths")
    return times


def _points(key: str, entry: Entry) -> list[dict[str, list[Any]]]:
    raw = values.parse(key, values.tidy(entry.raw)) if isinstance(entry.raw, str) else entry.raw
    if hasattr(raw, "columns"):  # a pandas table, whose gaps are NaN
        raw = [{k: v for k, v in row.items() if v == v} for row in raw.to_dict("records")]
    if not isinstance(raw, list | tuple) or not raw or not all(isinstance(p, Mapping) for p in raw):
        raise InputError("cases is not a list of points; write [{alpha: 1.5, h: 0.1}, ...]")
    points = []
    for point in raw:
        given = {k: Entry(v, getattr(point, "places", {}).get(k, "")) for k, v in point.items()}
        given = {k: e for k, e in given.items() if e.raw is not None or k not in AXES}
        checked = {k: check(k, e, dict.fromkeys(AXES, _axis)) for k, e in given.items()}
        check_exclusive(given)
        points.append(checked)
    return points


KEYS: Checks = {
    **dict.fromkeys(AXES, _axis),
    "cases": _points,
    "times": _times,
    "walkers": partial(count, most=2**53),
    "paths": partial(count, most=10**6),
    "path_points": partial(count, least=2, most=2**18 + 1),
    "chunk": partial(count, least=1, most=2**24),
    "budget.cases": partial(count, least=1),
    **dict.fromkeys(("window", "budget.cpu_hours", "budget.disk_gb"), amount),
    **dict.fromkeys(("fail_fast", "recheck", "figures"), flag),
    **dict.fromkeys(("title", "out"), text),
    **dict.fromkeys(("study", "cluster"), lambda _, entry: values.tidy(str(entry.raw)).lower()),
    **CLUSTER_KEYS,
}


def located(entry: Entry, message: object) -> InputError:
    said = str(message)
    placed = not entry.place or said.startswith(entry.place.rpartition(",")[0])
    return InputError(said if placed else f"{entry.place}: {said}")


def check(key: str, entry: Entry, known: Checks = KEYS) -> Any:
    """The checked value of a key; None if it is unset. An error names the file and line."""
    try:
        if key not in known:
            # In {alpha: 1,5} YAML sees a key 5.
            mend = values.COMMA_MEND if str(key)[:1].isdigit() else suggest(str(key), known)
            raise InputError(f"unknown key {key!r}; {mend}")
        if entry.raw is None:
            return None
        if key not in ("title", *SHELL_KEYS) and isinstance(entry.raw, str) and "${" in entry.raw:
            raise InputError(f"{key}={entry.raw} is an interpolation; write the value itself")
        return known[key](key, entry)
    except InputError as error:
        raise located(entry, error) from None


def check_exclusive(entries: Mapping[str, Entry]) -> None:
    for group in EXCLUSIVE:
        given = [key for key in group if key in entries and entries[key].raw is not None]
        if len(given) > 1:
            message = f"{' and '.join(given)} say the same thing in two ways; keep one"
            raise located(entries[given[1]], message)


def overlay(base: dict[str, Any], top: Mapping[str, Any]) -> dict[str, Any]:
    """`top` over `base`. Setting one of several exclusive keys unsets the others."""
    given = {key for key, value in top.items() if value is not None}
    replaced = {key for group in EXCLUSIVE if given & set(group) for key in group}
    return {key: None if key in replaced else value for key, value in base.items()} | dict(top)
