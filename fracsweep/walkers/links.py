"""The draw of a step with memory: its lag and, if that is 1, its jump."""

from typing import Any

import numpy as np

from fracsweep.jit import routine
from fracsweep.walkers.elementary import log2
from fracsweep.walkers.jumps import invert, padded, power_law, settle, uniform
from fracsweep.walkers.law import CELL_BITS, CHECK_LAG, HEAD, LAG, NO_JUMP, UNSETTLED
from fracsweep.walkers.philox import philox

# From a lag of 5 on, the power law misplaces a boundary between lags by less than this. So only a
# draw that lands so close to one needs the table.
DOUBT = 2.5e-4


@routine
def draw_links(law: Any, work: Any, count: int) -> int:
    """Draw step `work.step` of `work.walker` in the first `count` lanes.

    Set `work.lag`, and add table jumps to `work.near`. Return the number of other jumps, which
    are listed as `settle` leaves them.
    """
    key, survival = (work.key[0], work.key[1]), law.survival[LAG]
    stretch, power, bend, shift = law.stretch[LAG], law.power[LAG], law.bend[LAG], law.shift[LAG]
    s2, s3, s4, s5 = survival[2], survival[3], survival[4], survival[5]
    # Short loops in turn beat one long one: more of their iterations overlap in the processor.
    for i in range(padded(count)):
        w0, w1, w2, w3 = philox(key, work.step[i] - 1, work.walker[i])
        work.u[i] = uniform(w0, w1)
        work.spare[i] = (w2 << np.uint64(32)) | w3
    for i in range(padded(count)):
        work.z[i] = power * log2(work.u[i] * stretch)
    for i in range(padded(count)):
        work.z[i] = power_law(min(work.z[i], 62.5), bend, shift, work.spare[i])
    for i in range(padded(count)):
        u, z, spare = work.u[i], work.z[i], work.spare[i]
        lag = np.int64(z) ^ ((spare >> 21) & 1023 if z >= 2.0**53 else 0)
        short = 1 + np.int64(u < s2) + np.int64(u < s3) + np.int64(u < s4)
        work.lag[i] = lag if u < s5 else short
        doubtful = (u < s5) & (z < HEAD + 1) & (abs(z - np.rint(z)) < DOUBT)
        cell = np.int64(np.uint64(spare) >> np.uint64(64 - CELL_BITS))
        work.cell[i] = cell if u >= s2 else (CHECK_LAG if doubtful else NO_JUMP)
    unsettled = np.uint64(0)
    for i in range(count):
        jump = law.jump[np.uint64(work.cell[i])]
        if jump != UNSETTLED:
            work.near[i] += jump
        elif work.cell[i] == CHECK_LAG:
            k = invert(survival, work.u[i], work.z[i])
            work.lag[i] = max(work.lag[i], k) if k == HEAD else k
        else:
            work.slot[unsettled], work.who[unsettled] = i, work.walker[i]
            work.index[unsettled] = work.step[i] - 1
            work.lead[unsettled] = (work.spare[i] >> 48) & 0xFFFF
            unsettled += np.uint64(1)
    return settle(law, work, np.int64(unsettled)) if unsettled else 0
