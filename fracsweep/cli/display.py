"""What the commands print."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from fracsweep.parameters import PARAMETERS
from fracsweep.store import locations
from fracsweep.store.schema import STATUSES
from fracsweep.store.tables import row_values

if TYPE_CHECKING:
    from fracsweep.sweep.planning import Plan

_MOST_ROWS = 20
_ERRORS = (
    "total_error",
    "coverage",
    "survival",
    "exit_time_error",
    "walker_l1_error",
    "noise_floor",
    "p_value",
)


def tally(counts: Counter[str]) -> str:
    parts = ", ".join(f"{counts[word]} {word}" for word in STATUSES)
    return f"{counts.total()} cases: {parts}"


def duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.3g} s"
    return f"{seconds / 60:.3g} min" if seconds < 7200 else f"{seconds / 3600:.3g} h"


def size(count: float) -> str:
    power = min(int(math.log10(max(count, 1) * 1.001) // 3), 4)
    return f"{count / 1000**power:.3g} {('B', 'kB', 'MB', 'GB', 'TB')[power]}"


def reasons(word: str, cases: Sequence[tuple[str, str]]) -> None:
    """Reasons that differ only in their numbers are counted together, with one example."""
    kinds: dict[str, list[tuple[str, str]]] = {}
    for case in cases:
        kinds.setdefault(re.sub(r"-?\d[\d.e+,-]*", "#", case[1]), []).append(case)
    for group in list(kinds.values())[:_MOST_ROWS]:
        name, reason = group[0]
        print(f"{len(group)} {word}{', such as' if len(group) > 1 else ':'} {name}: {reason}")
    if len(kinds) > _MOST_ROWS:
        print(f"and {len(kinds) - _MOST_ROWS} more reasons, which `fracsweep report` lists")


def overview(plan: "Plan") -> None:
    print(
        f"{len(plan.cases)} cases: {len(plan.todo)} to compute, {len(plan.finished)} already in "
        f"the store, {len(plan.skipped)} skipped; {plan.duplicates} duplicate points dropped"
    )
    if plan.upgrades:
        print(f"{len(plan.upgrades)} stored cases get the variables that this release adds")
    reasons("skipped", [(str(case), case.reason) for case in plan.skipped])
    partial = [case for case in plan.cases if case.status != "skipped" and case.reason]
    reasons("partial", [(str(case), case.reason) for case in partial])


def plan(plan: "Plan") -> None:
    overview(plan)
    for damage in plan.audit.damage[:_MOST_ROWS]:
        print(f"Damaged: {damage}")
    print(f"Store: {locations.shown(plan.study.out)}")
    print(f"CPU time: {duration(plan.cpu_seconds)} on this machine's cores")
    print(f"Memory: {size(plan.worker_bytes)} a worker")
    blocks = size(plan.disk_bytes + 3000 * plan.files)  # most files leave much of a block empty
    print(f"Disk: {size(plan.disk_bytes)}; {blocks} with 4 kB blocks")
    print(f"Files and folders: {plan.files}")
    if plan.todo:
        print("Costliest cases:")
    for case, seconds in plan.costliest():
        print(f"  {duration(seconds):>10}  {case}")
    for caution in plan.cautions():
        print(caution)
    if objection := plan.objection():
        print(f"`fracsweep run` would refuse: {objection}")


def _last(value: Any) -> Any:
    return value[-1] if isinstance(value, list) else value


def _text(name: str, value: Any, precision: int) -> str:
    if not isinstance(value, float):
        return str(value)
    if name.endswith(("error", "floor")) and value == value:
        return f"{value:.2e}"
    return f"{value:.{3 if name in ('p_value', 'coverage') else precision}g}".replace("nan", "-")


def _print_table(rows: list[dict[str, Any]], names: list[str]) -> None:
    from fracsweep.analysis.labels import digits

    columns = []
    for name in names:
        values = [_last(row.get(name, math.nan)) for row in rows]
        precision = digits(values) if name in PARAMETERS else 4
        if any(value == value for value in values):
            columns.append([name, *(_text(name, value, precision) for value in values)])
    widths = [max(map(len, column)) for column in columns]
    for line in zip(*columns, strict=True):
        print("  ".join(map(str.rjust, line, widths)))


def summary(plan: "Plan") -> None:
    """The errors and measures at the last time; of a large sweep, those of its worst cases."""
    from fracsweep.analysis.goodness import judge
    from fracsweep.analysis.labels import case_columns

    catalogue = plan.manifest.catalogue
    rows = shown = [row_values(catalogue, c, plan.audit.records[c.row]) for c in plan.finished]
    labels = case_columns({name: [row[name] for row in rows] for name in PARAMETERS})
    measures = [
        v.name
        for v in catalogue.tables
        if v.measure and not v.axes and v.name != f"{v.measure}_count"
    ]
    if len(rows) > _MOST_ROWS:
        errors = np.nan_to_num(
            [_last(r.get("total_error", r.get("exit_time_error", 0))) for r in rows]
        )
        shown = [rows[i] for i in np.argsort(-errors, kind="stable")[: _MOST_ROWS // 2]]
        print(f"The {len(shown)} largest errors:")
    _print_table(shown, [*labels, *_ERRORS, *measures])
    verdict = judge(np.array([_last(row.get("p_value", math.nan)) for row in rows]))
    if verdict.count > 1:
        print(verdict)
    if (exits := judge(np.array([row.get("exit_p_value", math.nan) for row in rows]))).count:
        print(f"Exit times and sides: {exits}")
    for caution in plan.cautions():
        print(caution)
    print(tally(Counter(case.status for case in plan.cases)))
    own = {case.row for case in plan.cases}
    others = [
        c for c in plan.manifest.cases if c.row not in own and c.status in ("pending", "failed")
    ]
    if others:
        print(
            f"The store also has {len(others)} unfinished cases of other runs, such as {others[0]}"
        )
