"""Expand a study's axes into cases."""

import hashlib
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from fracsweep.config.compose import Study
from fracsweep.config.settings import AXES, overlay
from fracsweep.equation import Equation, half_width
from fracsweep.errors import InputError, NotCovered
from fracsweep.lattice import MU_FRACTION, Lattice
from fracsweep.rounding import near
from fracsweep.store import Case
from fracsweep.sweep.twins import Twins
from fracsweep.walkers import why_not

_STEP_KEYS = ("mu_fraction", "steps", "tau")


@dataclass
class Expansion:
    cases: dict[str, Case] = field(default_factory=dict)  # by id; skipped ones too
    duplicates: int = 0
    shortened: int = 0  # cases whose τ was shortened so that the last step lands on t


def case_id(identity: str) -> str:
    """The leading letter keeps spreadsheets from reading an id as a number."""
    return "c" + hashlib.sha256(identity.encode()).hexdigest()[:15]


def _grids(study: Study) -> Iterator[dict[str, list[Any]]]:
    for point in study["cases"] or [{}]:
        axes = overlay({key: study[key] for key in AXES}, point)
        yield {key: values for key, values in axes.items() if values is not None}


def _case(point: dict[str, Any], study: Study) -> tuple[Case, InputError | None]:
    alpha, beta, scheme, seed = point["alpha"], point["beta"], point["scheme"], point["seed"]
    theta = point.get("theta", 0.0)
    step = {key: point[key] for key in _STEP_KEYS if key in point}
    if scheme == "ctrw":  # it has no time lattice, so these axes fold into one case
        step = {}
    try:
        if "skew" in point:
            theta = Equation.from_skew(alpha, point["skew"]).theta
        elif near(abs(theta), half_width(alpha), 1.0):
            theta = math.copysign(half_width(alpha), theta)
        lattice = Lattice(Equation(alpha, theta, beta), point["h"], point["t"], scheme, **step)
        lattice.check_times(study["times"])
        cells = 2 * lattice.reach(study["window"]) + 1
    except InputError as error:
        asked = (alpha, theta, beta, scheme, point["h"], point["t"], seed)
        case = Case(case_id(f"skipped {asked} {step}"), *asked, **step)
        case.status, case.reason = "skipped", str(error)
        return case, error
    labels: dict[str, Any] = lattice.parameters | {
        "steps": lattice.steps,
        "skew": lattice.equation.skew,
    }
    case = Case(case_id(lattice.identity(seed)), seed=seed, cells=cells, **labels)
    if lattice.steps is not None and not step.keys() & {"steps", "tau"}:
        case.mu_fraction = step.get("mu_fraction", MU_FRACTION)
    case.path_points = min(study["path_points"], (lattice.steps or 2**62) + 1)
    obstacle = why_not(lattice) if study["walkers"] or study["paths"] else None
    if obstacle:
        case.reason = f"no walkers: {obstacle}"
    else:
        case.walkers, case.paths = study["walkers"], study["paths"]
    return case, None


def expand(study: Study) -> Expansion:
    """Invalid points of a product are skipped. An invalid entry of `cases` is an error."""
    grids = list(_grids(study))
    total = sum(math.prod(map(len, grid.values())) for grid in grids)
    if total > study["budget.cases"]:
        longest = sorted(grids[0].items(), key=lambda axis: -len(axis[1]))[:3]
        raise InputError(
            f"the grid has {total:,} points, over budget.cases={study['budget.cases']:,}; thin its "
            f"axes ({', '.join(f'{key} has {len(v):,}' for key, v in longest)}) or raise the budget"
        )
    result, errors, twins = Expansion(), [], Twins()
    for number, grid in enumerate(grids, 1):
        valid, faults = False, []
        for combination in itertools.product(*grid.values()):
            point = dict(zip(grid, combination, strict=True))
            case, error = _case(point, study)
            if twins.find(case):
                result.duplicates += 1
            else:
                twins.add(case)
                result.cases[case.id] = case
                if error is None and case.steps and "tau" in point:
                    result.shortened += not math.isclose(case.tau, point["tau"], rel_tol=1e-9)
            valid |= error is None
            faults += [error] if error else []
        errors += faults[:1]
        if study["cases"] and not valid and not any(isinstance(e, NotCovered) for e in faults):
            raise InputError(f"entry {number} of cases: {faults[0]}")
    if all(case.status == "skipped" for case in result.cases.values()):
        raise InputError(f"{'no point of the sweep is valid: ' * (total > 1)}{errors[0]}")
    return result
