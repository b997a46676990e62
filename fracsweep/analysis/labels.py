"""Which parameters a table, a legend or a map must name, so that no two entries look alike."""

from collections.abc import Iterable
from typing import Any

import numpy as np

ALWAYS = ("alpha", "theta", "beta", "scheme")
_FURTHER = ("t", "mu_fraction", "seed")
_SYMBOLS = {"alpha": "α", "theta": "θ", "beta": "β", "tau": "τ"}
_DIGITS = 6


def _texts(values: Any) -> list[str]:
    return [repr(value) for value in np.ravel(values).tolist()]  # as text, NaN equals NaN


def varying(columns: Any, names: Iterable[str]) -> list[str]:
    """Those of `names` that take several values in a table, a Dataset or a dict of lists."""
    return [name for name in names if name in columns and len(set(_texts(columns[name]))) > 1]


def swept(columns: Any) -> list[str]:
    """The parameters beyond `ALWAYS` and h that differ among these cases."""
    return varying(columns, _FURTHER)


def swept_ladders(columns: Any) -> list[str]:
    """Likewise for ladders, whose h or τ is a label where they keep it fixed."""
    return varying(columns, (*_FURTHER, "mu", "h", "tau"))


def digits(values: Any) -> int:
    """The significant digits at which different values print differently."""
    distinct = set(np.ravel(values).tolist())
    numbers = [value for value in distinct if isinstance(value, float) and value == value]
    enough = (n for n in range(_DIGITS, 17) if len({f"{x:.{n}g}" for x in numbers}) == len(numbers))
    return next(enough, 17)


def shown(value: Any, precision: int = _DIGITS) -> str:
    value = np.asarray(value).item()
    return f"{value:.{precision}g}" if isinstance(value, float) else str(value)


def label(item: Any, names: Iterable[str], among: Any = None) -> str:
    """Such as "t = 0.1, seed = 1", with the digits that it takes `among` the others."""
    parts = []
    for name in names:
        value = np.asarray(item[name]).item()
        if value == value:  # NaN: the parameter does not apply here
            text = shown(value, _DIGITS if among is None else digits(among[name]))
            text = text if isinstance(value, str) else text.replace("-", "−")
            parts.append(text if name == "scheme" else f"{_SYMBOLS.get(name, name)} = {text}")
    return ", ".join(parts)
