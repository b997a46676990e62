"""Philox4x32-10, the counter-based generator of Salmon, Moraes, Dror and Shaw (2011)."""

from typing import Any

import numpy as np

from fracsweep.jit import inline

Words = tuple[Any, Any, Any, Any]

# What a block of random bits is for: the top two bits of the counter's index.
STEP, REFINE, VARIATE = (np.uint64(purpose << 62) for purpose in range(3))

LOW = np.uint64(0xFFFFFFFF)
_HALF = np.uint64(32)
_M0, _M1 = np.uint64(0xD2511F53), np.uint64(0xCD9E8D57)
_W0, _W1 = np.uint64(0x9E3779B9), np.uint64(0xBB67AE85)


@inline
def philox(key: tuple[Any, Any], index: Any, walker: Any) -> Words:
    """Four 32-bit words for the counter (index low, index high, walker low, walker high).

    Words sit in 64-bit integers whose upper halves are masked only before a product. A loop over
    counters then compiles to one vector multiplication per product.
    """
    k0, k1 = key
    c0, c2 = np.uint64(index), np.uint64(walker)
    c1, c3 = c0 >> _HALF, c2 >> _HALF
    for _ in range(10):
        p0, p1 = _M0 * (c0 & LOW), _M1 * (c2 & LOW)
        c0, c1, c2, c3 = (p1 >> _HALF) ^ c1 ^ k0, p1, (p0 >> _HALF) ^ c3 ^ k1, p0
        k0, k1 = k0 + _W0, k1 + _W1
    return c0 & LOW, c1 & LOW, c2 & LOW, c3 & LOW
