"""Set a study beside its store: what is there, what is missing, and what that will cost."""

import json
import logging
import math
from collections import Counter
from dataclasses import dataclass, field, replace
from importlib import metadata

from fracsweep import walkers
from fracsweep._version import __version__
from fracsweep.config.compose import Study
from fracsweep.errors import InputError
from fracsweep.lattice import Lattice
from fracsweep.rounding import all_near
from fracsweep.store import Audit, Case, Files, Layout, Manifest, audit, destination
from fracsweep.store.additions import Additions
from fracsweep.store.ledger import span, split_unit
from fracsweep.store.schema import PATHS_PER_CHUNK
from fracsweep.sweep import costs
from fracsweep.sweep.cases import Expansion, expand
from fracsweep.sweep.twins import Twins

log = logging.getLogger(__name__)
_PACKAGES = ("numpy", "scipy", "numba", "dask", "distributed", "xarray", "zarr", "hydra-core")


@dataclass
class Plan:
    """What `run` would do. Times are CPU seconds on this machine, sizes are bytes."""

    study: Study = field(repr=False)
    audit: Audit = field(repr=False)  # of the store as the run will leave its manifest
    cases: list[Case] = field(repr=False)  # the study's own, skipped ones too
    duplicates: int
    todo: dict[int, float] = field(default_factory=dict, repr=False)  # row → seconds
    cpu_seconds: float = 0.0
    disk_bytes: float = 0.0
    files: int = 0
    worker_bytes: float = costs.PROCESS_BYTES

    @property
    def manifest(self) -> Manifest:
        return self.audit.manifest

    @property
    def skipped(self) -> list[Case]:
        return [case for case in self.cases if case.status == "skipped"]

    @property
    def finished(self) -> list[Case]:
        return [case for case in self.cases if case.status == "done"]

    def costliest(self, count: int = 5) -> list[tuple[Case, float]]:
        rows = sorted(self.todo, key=self.todo.__getitem__, reverse=True)[:count]
        return [(self.manifest.cases[row], self.todo[row]) for row in rows]

    def objection(self) -> str | None:
        """Why the budget does not allow this run, and what would shrink it."""
        hours, gigabytes = self.cpu_seconds / 3600, self.disk_bytes / 1e9
        if hours > self.study["budget.cpu_hours"]:
            case, seconds = self.costliest(1)[0]
            return (
                f"the sweep needs about {hours:.3g} CPU hours, over budget.cpu_hours="
                f"{self.study['budget.cpu_hours']:g}; the costliest is {case} at "
                f"{seconds / 3600:.3g} hours; {_advice(case, self.manifest.layout)}; or raise the "
                "budget"
            )
        if gigabytes > self.study["budget.disk_gb"]:
            return (
                f"the sweep needs about {gigabytes:.3g} GB, over budget.disk_gb="
                f"{self.study['budget.disk_gb']:g}; take fewer walkers, paths or times, or raise "
                "the budget"
            )
        return None


def _advice(case: Case, layout: Layout) -> str:
    general = (
        f"doubling h makes its walkers {2**case.alpha:.2g} times cheaper, fewer walkers save in "
        "proportion, and walkers=0 only solves"
    )
    if case.scheme != "grunwald" or not case.walkers or math.isnan(case.mu_fraction):
        return general
    lattice = case.lattice()
    other = Lattice(lattice.equation, case.h, case.t, "centered", mu_fraction=case.mu_fraction)
    gain = walkers.cost(lattice, layout.times) / walkers.cost(other, layout.times)
    return f"scheme=centered makes it {gain:.3g} times cheaper, {general}" if gain > 2 else general


def _manifest(study: Study, files: Files, expansion: Expansion) -> Manifest:
    """The store's manifest if the study agrees with it; a new one where there is no store."""
    fixed = {key: study[key] for key in ("window", "times", "path_points")}
    destination.check_writable(files)
    manifest = Manifest.find(files)
    if manifest is None:
        destination.check_vacant(files)
        chunk = study["chunk"] or costs.choose_chunk([*expansion.cases.values()], study["times"])
        return Manifest(Layout(chunk=chunk, **fixed), walkers.STREAM_VERSION, study.name)
    differences = [
        f"{key}={json.dumps(getattr(manifest.layout, key))} there, {json.dumps(value)} here"
        for key, value in fixed.items()
        if not all_near(value, getattr(manifest.layout, key))
    ]
    if manifest.stream_version != walkers.STREAM_VERSION:
        differences.append(
            f"random stream {manifest.stream_version} there, {walkers.STREAM_VERSION} here"
        )
    if not manifest.layout.positions:
        differences.append("it was published without its positions")
    if differences:
        raise InputError(
            f"the study conflicts with {files.name}: {'; '.join(differences)}; match the store, or "
            "give another out"
        )
    if study["chunk"] not in (None, manifest.layout.chunk):
        log.warning(
            f"the store keeps its chunk={manifest.layout.chunk}; results do not depend on it"
        )
    return manifest


def _merge(found: Audit, asked: Case, known: Twins) -> Case:
    """Finished walkers and paths are never given up; a wish that an earlier run left unmet is."""
    cases = found.manifest.cases
    case = known.find(asked)
    if case is None:
        cases.append(replace(asked, row=len(cases)))
        return cases[-1]
    records = found.records.get(case.row, {})
    if case.status != "done":
        case.walkers = min(case.walkers, records["stats"].count if "stats" in records else 0)
        drawn = sum(record.count for unit, record in records.items() if unit.startswith("paths"))
        case.paths = min(case.paths, drawn)
    case.walkers, case.paths = max(case.walkers, asked.walkers), max(case.paths, asked.paths)
    if case.status == "failed" or asked.reason:
        case.status, case.reason = asked.status, asked.reason
    return case


def _add_cost(plan: Plan, case: Case) -> None:
    """Sums by kind of unit, without listing them: a refused sweep may have billions."""
    layout, records = plan.manifest.layout, plan.audit.records.get(case.row, {})
    per_unit = {"walk": layout.chunk, "paths": PATHS_PER_CHUNK}
    count = Counter(walk=case.walkers, paths=case.paths, stats=case.walkers)
    units = Counter({k: -(-count[k] // n) for k, n in per_unit.items()} | {"solve": 1, "stats": 1})
    for unit, record in records.items():
        kind, wanted = split_unit(unit)[0], len(span(layout, case, unit))
        finished = plan.audit.finished(case, unit)
        units[kind] -= finished and (wanted > 0 or kind == "solve")
        count[kind] -= min(record.count, wanted) if finished or kind == "walk" else 0
    seconds = 0.0
    for kind, price in costs.prices(case, layout).items():
        seconds += price.seconds(count[kind], units[kind])
        plan.disk_bytes += units[kind] * price.bytes + count[kind] * price.bytes_each
        plan.files += units[kind] * price.files
    plan.todo[case.row] = seconds
    plan.worker_bytes = max(plan.worker_bytes, costs.worker_bytes(case, layout))


def make_plan(study: Study, files: Files, expansion: Expansion | None, deep: bool) -> Plan:
    """Reads the store, if there is one, and changes nothing in it."""
    expansion = expansion or expand(study)
    manifest = _manifest(study, files, expansion)
    stored = len(manifest.cases)
    found = audit(files, manifest, deep) if stored else Audit(manifest)
    known = Twins(manifest.cases)
    cases = [_merge(found, asked, known) for asked in expansion.cases.values()]
    for case in manifest.cases:
        case.status = found.status(case)
    manifest.title = study["title"] or manifest.title

    if stored:
        Additions.find(files, manifest).check_fit(manifest, files.name)

    plan = Plan(study, found, cases, expansion.duplicates)
    for row in sorted({case.row for case in cases} | found.damaged_rows):
        if manifest.cases[row].status == "pending":
            _add_cost(plan, manifest.cases[row])
    unsolved = [manifest.cases[r] for r in plan.todo if "solve" not in found.records.get(r, {})]
    equations = len({(case.alpha, case.theta, case.beta) for case in unsolved})
    plan.cpu_seconds = sum(plan.todo.values()) + equations * costs.EQUATION_TICKS * costs.tick()
    plan.disk_bytes += (len(manifest.cases) - stored) * costs.CASE_BYTES + (not stored) * 9e4

    versions = {"fracsweep": __version__} | {name: metadata.version(name) for name in _PACKAGES}
    run = {"config": study.recorded(), "versions": versions}
    if run not in manifest.runs and (plan.todo or len(manifest.cases) > stored):
        manifest.runs.append(run)
    if expansion.shortened:
        log.warning(f"tau is shortened in {expansion.shortened} cases, so that steps land on t")
    return plan
