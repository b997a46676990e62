"""The law of one step as a record that kernels can read, and the random key of a case.

Every draw inverts a distribution function, so a last-bit change in a weight changes a draw with
a probability of about 1e-16. That is what lets unlike machines agree on every walker.
"""

import hashlib
import math
from functools import lru_cache
from typing import Any

import numpy as np

from fracsweep.lattice import Lattice
from fracsweep.schemes import OffLattice, RatioSide, Side

STREAM_VERSION = 1

HEAD = 1024  # jumps and lags below this come from a table, longer ones from the power law
RIGHT, LEFT, LAG = range(3)
STENCIL, STABLE, PARETO = range(3)

# The leading bits of a draw name a cell of (0, 1). Most cells hold a single jump.
CELL_BITS = 14
CELLS = 1 << CELL_BITS
UNSETTLED = -128  # the entry of a cell that holds several jumps, or one too long for a byte

LAW = np.dtype(
    [
        ("kind", "i8"),
        ("h", "f8"),
        ("alpha", "f8"),
        ("beta", "f8"),
        ("a", "f8", 2),  # by RIGHT and LEFT, as in Equation
        ("a_gap", "f8", 2),
        ("chance", "f8"),  # of a jump, given a lag of 1
        # By RIGHT, LEFT and LAG: P(size ≥ k) up to HEAD, and the power law beyond.
        ("survival", "f8", (3, HEAD + 1)),
        ("stretch", "f8", 3),
        ("power", "f8", 3),
        ("bend", "f8", 3),
        ("shift", "f8", 3),
        ("jump", "i1", CELLS + 2),
    ],
    align=True,
)
NO_JUMP, CHECK_LAG = CELLS, CELLS + 1  # two more cells, for steps whose lag is above 1


def key(lattice: Lattice, seed: int) -> tuple[int, int]:
    """The two words of the Philox key."""
    digest = hashlib.sha256(lattice.identity(seed).encode()).digest()
    return int.from_bytes(digest[:4], "little"), int.from_bytes(digest[4:8], "little")


@lru_cache(maxsize=64)
def step_law(lattice: Lattice) -> Any:
    """The `LAW` record of a lattice. Callers share it and must not change it."""
    eq, rule = lattice.equation, lattice.rule
    law = np.zeros(1, LAW)[0]
    law["h"], law["alpha"], law["beta"] = lattice.h, eq.alpha, eq.beta
    law["a"], law["a_gap"] = (eq.a, eq.mirror.a), (eq.a_gap, eq.mirror.a_gap)
    law["chance"] = lattice.mu / lattice.mu_max
    if eq.beta < 1:
        _set_side(law, LAG, RatioSide(eq.beta, eq.beta * (1 - eq.beta) / 2, eq.beta, 0.0), 1.0)
        law["survival"][LAG, 1] = 2.0  # every lag is at least 1, whatever the rounding
    if isinstance(rule, OffLattice):
        law["kind"] = {"stable": STABLE, "pareto": PARETO}[rule.jump]
        law["jump"][: min(CELLS, math.ceil(law["chance"] * CELLS))] = UNSETTLED
    else:
        _set_side(law, RIGHT, lattice.stencil.right, lattice.mu / eq.beta)
        _set_side(law, LEFT, lattice.stencil.left, lattice.mu / eq.beta)
        _set_cells(law)
    law["jump"][CHECK_LAG] = UNSETTLED
    return law


def _set_side(law: Any, row: int, side: Side, factor: float) -> None:
    survival = law["survival"][row]
    survival[0] = 2.0  # above every draw, which ends a search
    survival[1:] = factor * side.survival(np.arange(1, HEAD + 1))
    z = HEAD + side.shift
    scale = survival[HEAD] * z**side.index / (1 + side.curvature / z / z)
    # A long jump would feel the scale's last bits, which differ between maths libraries.
    mantissa, exponent = math.frexp(max(scale, 1e-200))
    law["stretch"][row] = 1 / math.ldexp(round(mantissa * 2**36), exponent - 36)
    law["power"][row] = -1 / side.index
    law["bend"][row] = side.curvature / side.index
    law["shift"][row] = side.shift


def _set_cells(law: Any) -> None:
    edges = np.arange(CELLS + 1) / CELLS
    right, left = (np.searchsorted(-law["survival"][row, 1:129], -edges) for row in (RIGHT, LEFT))
    jump = np.where(right > 0, right, -left[::-1])
    settled = (jump[:-1] == jump[1:]) & (np.abs(jump[1:]) < 128)
    law["jump"][:CELLS] = np.where(settled, jump[1:], UNSETTLED)
