"""Positions and paths as plain arrays: choose the instants, then the kernel that reaches them."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fracsweep.arrays import Floats
from fracsweep.errors import whole
from fracsweep.lattice import Lattice
from fracsweep.walkers.costs import clocked, mean_draws, mean_links, route, stride
from fracsweep.walkers.law import key, step_law
from fracsweep.walkers.limits import check_memory, check_request, mean_jumps
from fracsweep.walkers.work import aligned, new_work

_EVERY_STEP = np.empty(0, np.int64)
_NAMED_STEPS = 2**50  # up to this many, each step has a float of its own for its instant
_LONGEST_FIRST_RUN = 1024  # draws; a walker that leaves at once wastes the rest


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
    from fracsweep.walkers.instants import instants  # this loads numba

    seed, first, count = check_request(lattice, seed, first, count)
    points, steps = whole("points", points, 2), lattice.steps
    if steps is not None and points > steps:
        check_memory(count, steps + 1, steps * (56 if lattice.returns else 8 * clocked(lattice)))
        time = instants(lattice.t, steps)
        return time, _observe(lattice, seed, first, count, _EVERY_STEP)
    check_memory(count, points, 512 * points)
    if steps is None:
        time = instants(lattice.t, points - 1)
        return time, _observe(lattice, seed, first, count, time)
    if steps > _NAMED_STEPS:  # a float no longer names one step, so the times choose the steps
        time = instants(lattice.t, points - 1)
        marks = np.array(lattice.step_numbers(time))
    else:
        index, (gap, rest) = np.arange(points), divmod(steps, points - 1)
        marks = index * gap + (index * rest + (points - 1) // 2) // (points - 1)
        time = instants(lattice.t, steps, marks)
    return time, _observe(lattice, seed, first, count, marks)


def _observe(lattice: Lattice, seed: int, first: int, count: int, marks: Any) -> Floats:
    """x[walker, mark] at strictly ascending steps, or times for `ctrw`. No marks: every step."""
    from fracsweep.walkers.origins import origins  # this loads numba

    points = marks.size or (lattice.steps or 0) + 1
    out = aligned(8 * count * points).view(float).reshape(count, points)
    if clocked(lattice):
        follow(lattice, seed, first, marks if marks.size else np.arange(points), out)
        return out
    work = new_work(key(lattice, seed))
    in_sites = lattice.on_lattice and lattice.source is not None
    _displace(lattice, step_law(lattice, in_sites), work, first, marks, out)
    if lattice.source:
        out += origins(lattice, work, first, count)[:, None]
    if in_sites:
        out *= lattice.h
    if lattice.start and (in_sites or lattice.source is None):
        out += lattice.start
    return out


def follow(lattice: Lattice, seed: int, first: int, marks: Any, out: Floats) -> tuple[Any, Floats]:
    """Fill out[walker, mark] for walkers that follow a clock. Return when and where they left.

    `when` is in the units of `marks`. For a walker still inside it is 0, and its x is NaN.
    """
    from fracsweep.walkers import flights, waiting  # these load numba
    from fracsweep.walkers.instants import last_alike
    from fracsweep.walkers.origins import origins

    count, law, work = len(out), step_law(lattice), new_work(key(lattice, seed))
    exits = np.zeros(count, marks.dtype), np.full(count, np.nan)
    if count == 0:
        return exits
    if lattice.steps is not None and lattice.steps > _NAMED_STEPS:
        # Else a walker could be seen inside at the very float that is its exit time.
        marks = last_alike(lattice.t, lattice.steps, marks)
    timed, last = lattice.rule.timed, marks[-1].item()
    draws = mean_draws(lattice, last * lattice.tau if timed else last)
    # Short runs cost more to set up, and long ones waste draws: the best grows like a root.
    batch = min(math.sqrt(draws) * (12 if lattice.on_lattice else 4), _LONGEST_FIRST_RUN)
    off_lattice = flights.in_steps if timed else flights.in_time
    advance = waiting.advance if lattice.on_lattice else off_lattice
    starts = origins(lattice, work, first, count)
    _finish(advance, law, work, first, starts, marks, out, exits, 32 * (1 + int(batch) // 32))
    return exits


def _displace(lattice: Lattice, law: Any, work: Any, first: int, marks: Any, out: Floats) -> None:
    """Fill out[walker, mark] with the distances from their origins of walkers in free space."""
    from fracsweep.walkers import backward, forward, markov, renewal  # these load numba

    beta, (count, points) = lattice.equation.beta, out.shape
    last: Any = marks[-1].item() if marks.size else lattice.steps
    if not marks.size or marks[0] == 0:
        out[:, 0] = 0.0
    if count == 0 or last == 0:
        return
    if lattice.steps is None:
        batch = 32 * (1 + int(min(mean_jumps(lattice, last), 1024)) // 128)
        _finish(renewal.advance, law, work, first, marks / lattice.tau, out, batch)
    elif beta == 1:
        _finish(markov.advance, law, work, first, marks, out)
    elif (way := _route(lattice, marks)) == "forward":
        _finish(forward.advance, law, work, first, marks, out, *forward.new_history(last))
    else:
        start, every = int(marks[0] == 0), stride(beta, last, points) if way == "shared" else last
        backward.trace(law, work, first, marks[start:], out[:, start:], every)


def _route(lattice: Lattice, marks: Any) -> str:
    if not marks.size:
        return "forward"
    some = marks[:: 1 + marks.size // 64].tolist()
    links = sum(mean_links(lattice.equation.beta, n) for n in some) * marks.size / len(some)
    return route(lattice, marks[-1].item(), marks.size, links)[1]


def _finish(advance: Callable[..., bool], *arguments: Any) -> None:
    while not advance(*arguments):
        pass
