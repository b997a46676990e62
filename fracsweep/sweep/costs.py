"""Estimates of CPU time, memory and disk. Time is counted in ticks, to suit any machine."""

import math
import time
from dataclasses import dataclass
from functools import cache

import numpy as np

from fracsweep import walkers
from fracsweep.store import Case, Layout
from fracsweep.store.schema import CELLS_PER_CHUNK

NOMINAL_TICK = 3e-9
EQUATION_TICKS = 8e6  # fitting one Green function
PROCESS_BYTES = 300e6
CASE_BYTES = 900  # in the manifest's two copies and the tables
_UNIT_TICKS = 4e5  # writing a unit's files


@cache
def tick() -> float:
    """The seconds that one number from NumPy's `Generator.random(out=)` takes here."""
    rng, out, best = np.random.default_rng(0), np.empty(2**15), math.inf
    for _ in range(20):
        start = time.perf_counter()
        rng.random(out=out)
        best = min(best, time.perf_counter() - start)
    return best / out.size


@dataclass(frozen=True)
class Price:
    """A unit's cost: so much for itself, and so much for each walker or path in it."""

    ticks: float
    ticks_each: float
    bytes: float
    bytes_each: float
    files: int

    def seconds(self, count: int, units: int = 1) -> float:
        return (units * self.ticks + count * self.ticks_each) * tick()


def _position_bytes(case: Case, on_lattice: bool) -> float:
    """A compressed position. Heavy tails and fine lattices repeat fewer values."""
    if not on_lattice:
        return 7.7
    spread = max(0.0, math.log2(case.t) * case.beta / case.alpha - math.log2(case.h))
    return min(7.0, 1.2 + 0.13 * spread + 0.35 / case.alpha)


def prices(case: Case, layout: Layout) -> dict[str, Price]:
    """The price of each kind of unit."""
    lattice, times = case.lattice(), layout.time_count
    values, chunks = times * case.cells, -(-case.cells // CELLS_PER_CHUNK)
    solving = (3e5 + 500 * case.cells) * (1 if case.beta == 1 else 2) * times * lattice.on_lattice
    each = _position_bytes(case, lattice.on_lattice)
    found = {
        "solve": Price(
            2 * _UNIT_TICKS + solving + 3e5 * times + 100 * values,
            0,
            900 + 200 * times + 5 * case.cells + 7.5 * values * (1 + lattice.on_lattice),
            0,
            1 + chunks * (2 + lattice.on_lattice),
        )
    }
    if case.walkers:
        walking = walkers.cost(lattice, layout.times) + 12 * times
        found["walk"] = Price(2 * _UNIT_TICKS, walking, 300, each * times, 2)
        size = 400 + 700 * times + 2 * values
        found["stats"] = Price(_UNIT_TICKS + 2e5 * times, 25 * times, size, 0, 1 + chunks)
    if case.paths:
        drawing = walkers.path_cost(lattice, case.path_points)
        size = 300 + 5 * case.path_points
        found["paths"] = Price(2 * _UNIT_TICKS, drawing, size, each * case.path_points, 3)
    return found


def worker_bytes(case: Case, layout: Layout) -> float:
    chunk = 40 * layout.time_count * min(layout.chunk, case.walkers)
    return PROCESS_BYTES + max(chunk, case.cells * (400 + 40 * layout.time_count))


def choose_chunk(cases: list[Case], times: list[float] | None) -> int:
    """Walkers in a chunk: few files, bounded memory, and minutes at most lost with one chunk."""
    most = max(case.walkers for case in cases)
    dearest = max((walkers.cost(c.lattice(), times) for c in cases if c.walkers), default=1.0)
    size = min(max(2**14, most / 16), 2**19 / len(times or [0]), 120 / (dearest * NOMINAL_TICK))
    return 2 ** int(math.log2(max(size, 256)))
