"""Positions and paths as plain arrays: choose the instants, then the kernel that reaches them."""

from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fracsweep.errors import whole
from fracsweep.lattice import Lattice
from fracsweep.walkers.costs import route
from fracsweep.walkers.law import key, step_law
from fracsweep.walkers.limits import check_memory, check_request, mean_jumps
from fracsweep.walkers.work import new_work

Floats = NDArray[np.float64]
_EVERY_STEP = np.empty(0, np.int64)


def positions(
    lattice: Lattice, seed: int, first: int, count: int, times: ArrayLike | None = None
) -> Floats:
    """x[time, walker] for the `count` walkers numbered from `first`, at `times` or else at t."""
    seed, first, count = check_request(lattice, seed, first, count)
    wanted = lattice.check_times(times) if lattice.steps is None else lattice.step_numbers(times)
    check_memory(count, 2 * len(wanted))
    marks, where = np.unique(wanted, return_inverse=True)
    return np.ascontiguousarray(_observe(lattice, seed, first, count, marks).T[where])


def sample_paths(
    lattice: Lattice, seed: int, first: int, count: int, points: int
) -> tuple[Floats, Floats]:
    """time[p] and x[walker, p] at p = min(points, steps + 1) evenly spread instants, 0 to t."""
    seed, first, count = check_request(lattice, seed, first, count)
    points, steps = whole("points", points, 2), lattice.steps
    if steps is not None and points > steps:
        check_memory(count, steps + 1, 56 * steps * (lattice.equation.beta < 1))
        time = _instants(lattice.t, steps, np.arange(steps + 1.0))
        return time, _observe(lattice, seed, first, count, _EVERY_STEP)
    check_memory(count, points, 64 * points)
    if steps is None:
        time = _instants(lattice.t, points - 1, np.arange(float(points)))
        return time, _observe(lattice, seed, first, count, time)
    if steps > 2**50:  # a float no longer names one step, so the times choose the steps
        time = _instants(lattice.t, points - 1, np.arange(float(points)))
        marks = np.array(lattice.step_numbers(time))
    else:
        index, (stride, rest) = np.arange(points), divmod(steps, points - 1)
        marks = index * stride + (index * rest + (points - 1) // 2) // (points - 1)
        time = _instants(lattice.t, steps, marks.astype(float))
    return time, _observe(lattice, seed, first, count, marks)


def _instants(t: float, steps: int, numbers: Floats) -> Floats:
    """Turn step numbers into the very floats of `Lattice.instants`, in place and far faster."""
    top, bottom = (Fraction(repr(t)) / steps).as_integer_ratio()
    if max(top * steps, bottom) > 2**53:
        return np.fromiter((int(n) * top / bottom for n in numbers), float, numbers.size)
    if top > 1:
        numbers *= top
    numbers /= bottom
    return numbers


def _observe(lattice: Lattice, seed: int, first: int, count: int, marks: Any) -> Floats:
    """x[walker, mark] at strictly ascending steps, or times for `ctrw`. No marks: every step."""
    from fracsweep.walkers import backward, forward, markov, renewal  # these load numba

    beta, last = lattice.equation.beta, marks[-1].item() if marks.size else lattice.steps
    out = np.zeros((count, marks.size or last + 1))
    if count == 0 or last == 0:
        return out
    law, work = step_law(lattice), new_work(key(lattice, seed))
    if lattice.steps is None:
        batch = 8 * (1 + int(min(mean_jumps(lattice, last), 1024)) // 32)
        _finish(renewal.advance, law, work, first, marks / lattice.tau, out, batch)
    elif beta == 1:
        _finish(markov.advance, law, work, first, marks, out)
    elif not marks.size or (way := route(beta, last, marks.size)) == "forward":
        _finish(forward.advance, law, work, first, marks, out, *forward.new_history(last))
    else:
        start = int(marks[0] == 0)
        backward.trace(law, work, first, marks[start:], out[:, start:], way == "shared")
    return out


def _finish(advance: Callable[..., bool], *arguments: Any) -> None:
    while not advance(*arguments):
        pass
