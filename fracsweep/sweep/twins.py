"""Cases that differ only by rounding are one case, though their ids differ."""

import math
from collections.abc import Iterable
from typing import Any

from fracsweep.rounding import Representatives
from fracsweep.store import Case

_UNITS = {"alpha": 1.0, "theta": 1.0, "beta": 1.0, "h": 0.0, "t": 0.0}
_STEPS_ROUNDING = 1e-10  # the steps are a high power of h when β is small


def _same_steps(one: Case, two: Case) -> bool:
    """Just beside α = 1 they can differ by 1e16, and then the cases are not the same."""
    if one.steps is None or two.steps is None:
        return one.steps == two.steps
    derived = any(getattr(one, name) != getattr(two, name) for name in _UNITS)
    return one.steps == two.steps or (
        derived and math.isclose(one.steps, two.steps, rel_tol=_STEPS_ROUNDING)
    )


class Twins:
    def __init__(self, cases: Iterable[Case] = ()) -> None:
        units = _UNITS | {"mu_fraction": 1.0, "tau": 0.0}
        self._rounded = {name: Representatives(unit) for name, unit in units.items()}
        self._by_id: dict[str, Case] = {}
        self._alike: dict[tuple[Any, ...], list[Case]] = {}
        for case in cases:
            self.add(case)

    def _key(self, case: Case) -> tuple[Any, ...]:
        # A skipped case has no steps to tell it by, only what was asked.
        names = self._rounded if case.status == "skipped" else _UNITS
        return case.scheme, case.seed, *(self._rounded[n](getattr(case, n)) for n in names)

    def add(self, case: Case) -> None:
        self._by_id[case.id] = case
        self._alike.setdefault(self._key(case), []).append(case)

    def find(self, case: Case) -> Case | None:
        if case.id in self._by_id:
            return self._by_id[case.id]
        return next((c for c in self._alike.get(self._key(case), ()) if _same_steps(c, case)), None)
