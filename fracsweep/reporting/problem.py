"""The problem that a study solves, in words: its coefficients, initial data and walls."""

from dataclasses import dataclass

import pandas as pd

from fracsweep.analysis.labels import digits
from fracsweep.analysis.views import with_defaults

_MOST_LISTED = 6


@dataclass(frozen=True)
class Problem:
    has_diffusivity: bool  # other than 1
    has_drift: bool
    has_walls: bool
    facts: list[tuple[str, str]]  # a heading and its text


def _values(column: pd.Series) -> str:
    values = sorted(column.dropna().unique())
    precision = digits(values)
    if len(values) > _MOST_LISTED:
        ends = _values(pd.Series([values[0]])), _values(pd.Series([values[-1]]))
        return f"from {ends[0]} to {ends[1]}"
    # A comma between numbers could be read as a part of one.
    return " or ".join(f"{value:.{precision}g}".replace("-", "−") for value in values)


def _initial(kind: str, cases: pd.DataFrame) -> str:
    start, width = _values(cases.start), _values(cases.width)
    shapes = {
        "point": f"a unit mass at x = {start}",
        "gaussian": f"a normal density about x = {start}, with standard deviation {width}",
        "box": f"a unit mass spread evenly about x = {start}, with half-width {width}",
    }
    return shapes.get(kind, f"the table {kind}, linear between its points")


def _walls(cases: pd.DataFrame) -> str:
    sentences, kinds = [], set()
    for side, end in (("left", 0), ("right", -1)):
        places = cases[f"{side}_wall"]
        does = cases.boundary[places.notna()].map(lambda both, end=end: both.split("-")[end])
        found = [f"{kind} at x = {_values(at)}" for kind, at in places.dropna().groupby(does)]
        if found and places.isna().any():
            found.append("none")
        sentences.append(f"On the {side}: {'; or '.join(found) or 'none'}.")
        kinds |= set(does)
    if "absorbing" in kinds:
        sentences.append("A jump that ends on or beyond an absorbing wall removes the particle.")
    if "reflecting" in kinds:
        sentences.append("A jump at a reflecting wall ends on the last site inside.")
    return " ".join(sentences)


def problem(cases: pd.DataFrame) -> Problem:
    """Of the cases that were not skipped."""
    cases = with_defaults(cases[cases.status != "skipped"])
    if cases.empty:
        return Problem(False, False, False, [])
    has_diffusivity, has_drift = bool((cases.diffusivity != 1).any()), bool(cases.drift.any())
    has_walls = bool(cases[["left_wall", "right_wall"]].notna().to_numpy().any())
    numbers = {"α": "alpha", "θ": "theta", "β": "beta"}
    if has_diffusivity:
        numbers["diffusivity D"] = "diffusivity"
    if has_drift:
        numbers["drift v"] = "drift"
    numbers["final time t"] = "t"
    facts = [(heading, _values(cases[name])) for heading, name in numbers.items()]
    initial = [_initial(str(kind), group) for kind, group in cases.groupby("initial")]
    facts.append(("u at t = 0", "; or ".join(initial)))
    facts.append(("walls", _walls(cases) if has_walls else "none: x covers the whole line"))
    return Problem(has_diffusivity, has_drift, has_walls, facts)
