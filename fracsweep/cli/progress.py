"""A run's progress: a bar on a terminal, and an occasional line in a log file."""

import contextlib
import sys
import time

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

from fracsweep.cli import display
from fracsweep.sweep.driver import Observer
from fracsweep.sweep.planning import Plan

_LINE_SECONDS = 30.0


class Bar(Observer):
    def __init__(self) -> None:
        self._bar = Progress(
            BarColumn(),
            TaskProgressColumn(),
            TextColumn("{task.description}"),
            TimeElapsedColumn(),
            console=Console(stderr=True),
            refresh_per_second=4,
            redirect_stdout=False,
        )
        self._task = self._bar.add_task("", total=1.0)
        self._cases, self._last_line = 0, time.monotonic()

    def __enter__(self) -> "Bar":
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar.live.is_started:
            with contextlib.suppress(OSError):  # the terminal may have gone
                self._bar.stop()

    def planned(self, plan: Plan) -> None:
        display.overview(plan)
        sys.stdout.flush()
        self._cases = len(plan.work)

    def advanced(self, fraction: float, cases: int, workers: int) -> None:
        text = f"{cases}/{self._cases} cases on {workers} workers"
        self._bar.start()
        self._bar.update(self._task, completed=fraction, description=text)
        if not self._bar.console.is_terminal and time.monotonic() > self._last_line + _LINE_SECONDS:
            self._last_line = time.monotonic()
            with contextlib.suppress(OSError):
                print(f"{fraction:.0%}: {text}", file=sys.stderr)
