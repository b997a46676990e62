"""Walks at β = 1: a running sum of independent jumps, eight from each block of random bits."""

from typing import Any

import numpy as np

from fracsweep.jit import inline, kernel
from fracsweep.walkers import sums
from fracsweep.walkers.jumps import is_near, padded, settle
from fracsweep.walkers.law import CELL_BITS, UNSETTLED
from fracsweep.walkers.philox import philox
from fracsweep.walkers.work import BUDGET, RUN


@inline
def _draw(law: Any, work: Any, walker: int, done: int, count: int) -> int:
    """Put the near jumps of `count` steps in `work.jump`. List the far ones and count them."""
    key, half = (work.key[0], work.key[1]), np.uint64(32)
    for i in range(padded((count + 7) >> 3)):
        w0, w1, w2, w3 = philox(key, (done >> 3) + i, walker)
        work.bits[2 * i], work.bits[2 * i + 1] = w0 | (w1 << half), w2 | (w3 << half)
    leads, unsettled = work.bits.view(np.uint16), np.uint64(0)
    for i in range(count):
        lead = leads[i]
        jump = law.jump[np.uint64(lead >> (16 - CELL_BITS))]
        work.jump[i] = jump
        if jump == UNSETTLED:
            work.jump[i] = 0
            work.slot[unsettled], work.who[unsettled] = i, walker
            work.index[unsettled], work.lead[unsettled] = done + i, lead
            unsettled += np.uint64(1)
    far = 0
    for i in range(settle(law, work, np.int64(unsettled)) if unsettled else 0):
        if is_near(law, work.size[i]):
            work.jump[work.slot[i]] = work.size[i]
        else:
            work.slot[far], work.size[far] = work.slot[i], work.size[i]
            far += 1
    return far


@kernel
def advance(law: Any, work: Any, first: int, marks: Any, out: Any) -> bool:
    """Fill out[walker, mark] with positions at the ascending steps `marks`; True when finished.

    With no marks, every step from 0 is recorded.
    """
    dense, h = marks.size == 0, law.h
    last = out.shape[1] - 1 if dense else marks[marks.size - 1]
    row, done, mark = work.row, work.done, work.mark
    near, far = work.near_sum, sums.load(work.far_sum)
    for _ in range(BUDGET // RUN):
        count = min(RUN, last - done)
        if not dense and marks[mark] == 0:
            mark += 1
        listed = _draw(law, work, first + row, done, count)
        line, at, taken = out[row], 0, 0
        while at < count:  # from one event to the next: a far jump or a mark
            while taken < listed and work.slot[taken] == at:
                far = sums.add(far, work.size[taken])
                taken += 1
            end = work.slot[taken] if taken < listed else count
            if dense:
                offset, stretch = sums.value(far), line[done + 1 :]
                for i in range(np.uint64(at), np.uint64(end)):
                    near += work.jump[i]
                    stretch[i] = (near + offset) * h
            else:
                end = min(end, marks[mark] - done)
                part = np.int32(0)
                for i in range(np.uint64(at), np.uint64(end)):
                    part = np.int32(part + work.jump[i])
                near += part
                if done + end == marks[mark]:
                    line[mark] = (near + sums.value(far)) * h
                    mark += 1
            at = end
        done += count
        if done == last:
            row, done, mark, near, far = row + 1, 0, 0, 0, sums.empty()
            if row == out.shape[0]:
                return True
    work.row, work.done, work.mark, work.near_sum = row, done, mark, near
    sums.store(work.far_sum, far)
    return False
