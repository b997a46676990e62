"""The ways to step in time. A new implicit one is a module here and an entry in `STEPPERS`."""

from fracsweep.steppers.base import Implicit, Stepper
from fracsweep.steppers.bdf2 import Bdf2
from fracsweep.steppers.explicit import Explicit
from fracsweep.steppers.grunwald import Grunwald
from fracsweep.steppers.l1 import L1

__all__ = ["STEPPERS", "Explicit", "Implicit", "Stepper"]

_ALL: list[type[Stepper]] = [Explicit, Grunwald, L1, Bdf2]
STEPPERS = {stepper.name: stepper for stepper in _ALL}
