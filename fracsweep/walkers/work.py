"""The kernels' scratch space, which also carries their progress from one call to the next.

It is one record, so the compiler knows that its arrays do not overlap and vectorises loops
over them. A kernel returns after about `BUDGET` draws, which lets Python see Ctrl-C.
"""

from typing import Any

import numpy as np

LANES = 256  # Philox blocks made at a time
RUN = 8 * LANES  # steps that they hold at β = 1
BUDGET = 1 << 24

_PAD = (
    24  # room for loops to run on to a whole vector, and keeps arrays off each other's cache sets
)

WORK = np.dtype(
    [
        # Steps with memory, one a lane.
        *[(name, "i8", LANES + _PAD) for name in ("walker", "step", "lag", "near", "cell")],
        *[(name, "i8", LANES + _PAD) for name in ("stop", "node", "spare")],
        *[(name, "f8", LANES + _PAD) for name in ("u", "z")],
        # Steps without memory.
        ("bits", "u8", 2 * (LANES + _PAD)),
        ("jump", "i2", RUN + 8 * _PAD),
        # Draws that their cell did not settle: where they belong, their counters, their jumps.
        *[(name, "i8", RUN + _PAD) for name in ("slot", "who", "index", "lead")],
        *[(name, "f8", RUN + _PAD) for name in ("v", "w", "size")],
        ("key", "u8", 2),
        # Progress.
        *[(name, "i8") for name in ("row", "done", "mark", "lanes", "nodes", "near_sum")],
        ("far_sum", "i8", 5),
        *[(name, "f8") for name in ("clock", "position")],
    ],
    align=True,
)


def new_work(key: tuple[int, int]) -> Any:
    raw = np.zeros(WORK.itemsize + 64, np.uint8)
    start = -raw.ctypes.data % 64  # vectors should not straddle cache lines
    work = raw[start : start + WORK.itemsize].view(WORK)[0]
    work["key"] = key
    return work
