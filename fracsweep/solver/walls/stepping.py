"""All that the solver between walls knows of the time stepping."""

from dataclasses import dataclass
from typing import ClassVar, Protocol

import numpy as np

from fracsweep.arrays import Complexes, Floats

_DEAD = 1e-14  # a mode of this size no longer matters
_MEMORY_DAMPING = 0.1  # of 1 − β: a lower bound on what the memory takes from a turning mode
_UNSEEN = 1e-5  # by which a mode between two sampled ones may be less damped than they are


class Stepper(Protocol):
    """A method whose modes have Σ_n (ŷ(n) − ŷ(0)) zⁿ = −a(z) v/(g(z) + v) ŷ(0), for v = −μŵ."""

    positive: ClassVar[bool]  # whether non-negative weights keep the masses non-negative

    def generating(self, z: Complexes, w: Complexes) -> tuple[Complexes, Complexes]:
        """g and a for |z| < 1. Use w for 1 − z, which may be as small as 1e-250."""

    def ringing(self, v: Complexes, steps: int) -> Floats:
        """The angle that each mode turns by in a step, for those that outlive so many steps."""


@dataclass(frozen=True)
class Explicit:
    """The transition law (4.15), (5.8): g = (1 − z)^β/z and a = 1/(1 − z)."""

    beta: float
    positive: ClassVar[bool] = True

    def generating(self, z: Complexes, w: Complexes) -> tuple[Complexes, Complexes]:
        return w**self.beta / z, 1 / w

    def ringing(self, v: Complexes, steps: int) -> Floats:
        factor = self.beta - v
        size = np.abs(factor) + (1 - _MEMORY_DAMPING) * (1 - self.beta)
        return np.abs(np.angle(factor[size + _UNSEEN > _DEAD ** (1 / steps)]))
