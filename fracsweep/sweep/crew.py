"""Which of a cluster's workers may take part: each is checked when it joins."""

import logging
import math
import pickle
import time
from typing import Any

from fracsweep.errors import ClusterError, InputError
from fracsweep.sweep.worker import Target

log = logging.getLogger(__name__)
_GRACE_SECONDS = 30.0  # for a fit worker to turn up when only unfit ones are left


def _inspector() -> Any:
    """A closure, so that it travels as code and also runs where fracsweep is not installed."""

    def inspect(target: bytes | None) -> str:
        try:
            from fracsweep.sweep import worker
        except Exception as error:
            return f"cannot import fracsweep ({error}); install it there"
        try:
            if target is not None:
                worker.vet(pickle.loads(target), probe=True)
        except Exception as error:
            return str(error)
        return ""

    return inspect


class Crew:
    def __init__(self, client: Any, target: Target, wait: float) -> None:
        self.client, self.target, self.wait = client, target, wait
        self.fit: dict[str, int] = {}  # address → threads
        self.unfit: dict[str, str] = {}  # address → why
        self._last_seen = time.monotonic()
        self._last_check = -math.inf

    def assemble(self) -> None:
        """Before any work: refuse a cluster that has an unfit worker now."""
        # The scheduler unpickles tasks too. A local one is this very process.
        if problem := self.client.run_on_scheduler(_inspector(), None):
            raise InputError(f"the scheduler {problem}")
        self._check_newcomers()
        for address, problem in self.unfit.items():
            raise InputError(f"worker {address} {problem}")

    def _check_newcomers(self) -> None:
        present = self.client.nthreads()
        self.fit = {address: n for address, n in self.fit.items() if address in present}
        self.unfit = {address: why for address, why in self.unfit.items() if address in present}
        new = [address for address in present if address not in self.fit.keys() | self.unfit.keys()]
        if not new:
            return
        answers = self.client.run(
            _inspector(), pickle.dumps(self.target), workers=new, on_error="ignore"
        )
        for address, problem in answers.items():
            if problem:
                self.unfit[address] = problem
            else:
                self.fit[address] = present[address]

    def refresh(self) -> None:
        """An unfit late joiner is left idle, so that one bad node does not end a night's run."""
        known = set(self.unfit)
        if self.unfit and time.monotonic() > self._last_check + _GRACE_SECONDS / 3:
            self._last_check = time.monotonic()
            self.unfit.clear()  # a mount that was away may be back
        self._check_newcomers()
        for address in self.unfit.keys() - known:
            log.warning(f"worker {address} gets no work: it {self.unfit[address]}")
        if self.fit:
            self._last_seen = time.monotonic()
        alone = time.monotonic() - self._last_seen
        if self.unfit and not self.fit and alone > min(_GRACE_SECONDS, self.wait):
            address, problem = next(iter(self.unfit.items()))
            raise ClusterError(f"no worker is fit for the run: {address} {problem}")
        if alone > self.wait:
            raise ClusterError(
                f"no worker for {self.wait:g} s; start workers, or raise cluster.wait"
            )

    def recheck(self) -> None:
        """After a task's error. Many tasks may fail at once, and one look serves them all."""
        if time.monotonic() > self._last_check + 1:
            self.fit.clear()
            self._last_check = time.monotonic()
        self.refresh()

    @property
    def allowed(self) -> list[str] | None:
        """The workers that tasks must keep to; None while any will do."""
        return sorted(self.fit) if self.unfit else None
