"""Turn a plan into tasks of about equal cost, and keep the books as their outcomes return."""

import math
from collections import Counter, deque
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fracsweep.store import Case, Record, Writer
from fracsweep.store.ledger import span, split_unit, units
from fracsweep.sweep import costs
from fracsweep.sweep.planning import Plan
from fracsweep.sweep.worker import Job, Outcome

SHORTEST_TASK, LONGEST_TASK = 0.1, 3.0  # seconds: the scheduler's share; what a dying worker loses
_TASKS_A_SECOND = 50  # what a scheduler takes with ease; a large cluster gets longer tasks
_MOST_JOBS = 400


class Agenda:
    """Cheap cases are batched whole, costly ones go by chunks, and costly chunks by pieces."""

    def __init__(self, plan: Plan, writer: Writer) -> None:
        self.plan, self.writer, self.layout = plan, writer, plan.manifest.layout
        self.total = self._unsent = sum(plan.todo.values())
        self.spent = 0.0  # estimated seconds of the jobs that have returned
        self.closed = 0  # cases that are done or have failed
        self.failed: list[Case] = []
        self._target = LONGEST_TASK
        self._open: Counter[int] = Counter()  # row → unfinished units
        self._stats: dict[int, Job] = {}  # waiting for the rest of their case
        self._pieces: dict[tuple[int, str], dict[int, np.ndarray]] = {}
        self._ready: deque[list[Job]] = deque()
        self._fresh = self._groups()

    @property
    def finished(self) -> bool:
        return self.closed == len(self.plan.todo)

    def _groups(self) -> Iterator[list[Job]]:
        """Jobs that must stay together. Cases of one equation follow each other, to share a fit."""
        cases = [self.plan.manifest.cases[row] for row in self.plan.todo]
        for case in sorted(cases, key=lambda c: (-c.alpha, c.theta, c.beta, c.h)):
            prices = costs.prices(case, self.layout)
            jobs = [
                self._job(case, unit, prices[split_unit(unit)[0]])
                for unit in units(self.layout, case)
                if not self.plan.audit.finished(case, unit)
            ]
            self._open[case.row] = len(jobs)
            if (len(jobs) == 1 and jobs[0].unit == "stats") or self.plan.todo[
                case.row
            ] <= self._target:
                yield jobs
                continue
            if jobs[-1].unit == "stats":
                self._stats[case.row] = jobs.pop()
            for job in jobs:
                yield from ([part] for part in self._split(job))

    def _job(self, case: Case, unit: str, price: costs.Price) -> Job:
        record = self.writer.records.get(case.row, {}).get(unit)
        kept = record.count if record and unit.startswith("walk") else 0
        return Job(case, unit, price.seconds(len(span(self.layout, case, unit)) - kept), kept)

    def _split(self, job: Job) -> Iterator[Job]:
        if not job.unit.startswith("walk") or job.seconds < 2 * self._target:
            yield job
            return
        wanted = span(self.layout, job.case, job.unit)[job.kept :]
        each = job.seconds / len(wanted)
        while wanted:
            size = math.ceil(self._target / each)
            piece, wanted = wanted[:size], wanted[size:]
            yield replace(job, piece=piece, seconds=each * len(piece))

    def next_task(self, workers: int) -> list[Job]:
        """The next task; none if all that can start has started. Tasks shrink towards the end."""
        longest = max(LONGEST_TASK, workers / _TASKS_A_SECOND)
        self._target = min(max(self._unsent / (8 * workers), SHORTEST_TASK), longest)
        task: list[Job] = []
        seconds = 0.0
        while seconds < self._target and len(task) < _MOST_JOBS:
            group = self._ready.popleft() if self._ready else next(self._fresh, None)
            if group is None:
                break
            cost = sum(job.seconds for job in group)
            self._unsent -= cost
            if group[0].case.status != "failed":
                task += group
                seconds += cost
        return task

    def fail(self, case: Case, reason: str) -> None:
        if case.status == "pending":
            self.writer.set_status(case, "failed", reason)
            self.failed.append(case)
            self.closed += 1
            self._pieces = {key: p for key, p in self._pieces.items() if key[0] != case.row}

    def settle(self, job: Job, outcome: Outcome) -> None:
        case = job.case
        self.spent += job.seconds
        if isinstance(outcome, str):
            self.fail(case, outcome)
        elif isinstance(outcome, Record):
            self.writer.add(case, job.unit, outcome)
            self._open[case.row] -= 1
            if case.status == "pending" and self._open[case.row] == 0:
                self.writer.set_status(case, "done")
                self.closed += 1
            elif self._open[case.row] == 1 and case.row in self._stats:
                self._ready.append([self._stats.pop(case.row)])
        elif outcome is not None and job.piece is not None and case.status == "pending":
            pieces = self._pieces.setdefault((case.row, job.unit), {})
            pieces[job.piece.start] = outcome
            wanted = len(span(self.layout, case, job.unit)) - job.kept
            if sum(piece.shape[1] for piece in pieces.values()) == wanted:
                del self._pieces[case.row, job.unit]
                joined = np.concatenate([pieces[start] for start in sorted(pieces)], axis=1)
                self._ready.append([replace(job, piece=None, positions=joined, seconds=0.0)])
