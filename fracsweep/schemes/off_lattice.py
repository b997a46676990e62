"""Walks whose jumps hY are continuous. The paper names these types; the formulas are ours."""

import math
from typing import ClassVar, Literal

from fracsweep.equation import Equation
from fracsweep.schemes.base import Scheme, sinpi


class OffLattice(Scheme):
    """A scheme with no stencil, and so no `solve`. `jump` names the law of Y."""

    jump: ClassVar[Literal["stable", "pareto"]]


class Stable(OffLattice):
    """Y is strictly stable (α, θ)."""

    name = "stable"
    jump = "stable"

    @property
    def rate(self) -> float:
        return 1.0


class ChechkinGonchar(OffLattice):
    """Y is symmetric with P(|Y| > y) = 1/(1 + y^α), for θ = 0 and α < 2."""

    name = "chechkin-gonchar"
    jump = "pareto"

    def __init__(self, equation: Equation) -> None:
        super().__init__(equation)
        self.require_symmetric_heavy_tails()

    @property
    def rate(self) -> float:
        alpha = self.equation.alpha
        return 2 * math.gamma(alpha) * sinpi(alpha / 2, 1 - alpha / 2) / math.pi


class Ctrw(Stable):
    """Stable jumps after Mittag-Leffler(β) waiting times of scale τ, with τ^β = h^α."""

    name = "ctrw"
    timed = False
