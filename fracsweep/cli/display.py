"""What the commands print."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from fracsweep.store import locations
from fracsweep.store.schema import STATUSES
from fracsweep.store.tables import row_values

if TYPE_CHECKING:
    from fracsweep.sweep.planning import Plan

_MOST_ROWS = 20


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
    reasons("skipped", [(str(case), case.reason) for case in plan.skipped])
    partial = [case for case in plan.cases if case.status != "skipped" and case.reason]
    reasons("only solved", [(str(case), case.reason) for case in partial])


def plan(plan: "Plan") -> None:
    overview(plan)
    for damage in plan.audit.damage[:_MOST_ROWS]:
        print(f"Damaged: {damage}")
    print(f"Store: {locations.shown(plan.study.out)}")
    print(f"CPU time: {duration(plan.cpu_seconds)} on this machine's cores")
    print(f"Memory: {size(plan.worker_bytes)} a worker")
    # With its share of the folders, a small file takes about two blocks.
    blocks = size(plan.disk_bytes + 7200 * plan.files)
    print(f"Disk: {size(plan.disk_bytes)} in {plan.files} files; {blocks} with 4 kB blocks")
    if plan.todo:
        print("Costliest cases:")
    for case, seconds in plan.costliest():
        print(f"  {duration(seconds):>10}  {case}")
    if objection := plan.objection():
        print(f"`fracsweep run` would refuse: {objection}")


def summary(plan: "Plan") -> None:
    """The errors at the last time; of a large sweep, those of its worst cases."""
    from fracsweep.analysis.goodness import judge
    from fracsweep.analysis.labels import ALWAYS, digits, swept

    further = swept(
        {n: [getattr(c, n) for c in plan.finished] for n in ("t", "mu_fraction", "seed")}
    )
    labels = (*ALWAYS, "h", "steps", *further)
    errors = ("l1_error", "walker_l1_error", "noise_floor", "p_value")
    rows = []
    for case in plan.finished:
        values = row_values(case, plan.audit.records[case.row])
        rows.append(
            {k: values[k] for k in labels} | {k: values.get(k, [np.nan])[-1] for k in errors}
        )
    shown = rows
    if len(rows) > _MOST_ROWS:
        shown = sorted(rows, key=lambda row: -np.nan_to_num(row["l1_error"]))[: _MOST_ROWS // 2]
        print(f"The {len(shown)} largest errors:")
    formats = {name: f".{digits([row[name] for row in rows])}g" for name in labels} | dict.fromkeys(
        errors, ".2e"
    )
    formats |= {"scheme": "s", "p_value": ".3g"} | dict.fromkeys({"seed"} & set(labels), "d")
    names = [name for name in formats if any(row[name] == row[name] for row in shown)]
    lines = [names] + [
        [format(row[name], formats[name]) if row[name] == row[name] else "-" for name in names]
        for row in shown
    ]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        print("  ".join(map(str.rjust, line, widths)))
    verdict = judge(np.array([row["p_value"] for row in rows]))
    if verdict.count > 1:
        print(verdict)
    print(tally(Counter(case.status for case in plan.cases)))
    own = {case.row for case in plan.cases}
    others = [
        c for c in plan.manifest.cases if c.row not in own and c.status in ("pending", "failed")
    ]
    if others:
        print(
            f"The store also has {len(others)} unfinished cases of other runs, such as {others[0]}"
        )
