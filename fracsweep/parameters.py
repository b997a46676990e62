"""Every parameter of a case, declared once.

Config keys, `--help`, a case's identity, the store's coordinates, tables, ladders and legends all
follow from this list. A new axis is an entry here, and an argument of `Equation` or `Lattice`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

from fracsweep.equation import check_alpha, check_beta, check_skew
from fracsweep.errors import InputError, positive, real, whole
from fracsweep.schemes import check_scheme

MU_FRACTION = 0.8


@dataclass(frozen=True)
class Parameter:
    name: str
    description: str
    check: Callable[[Any], Any] | None = None  # None: it follows from the others, and is no key
    default: Any = None
    type: type = float
    owner: Literal["equation", "lattice", "case"] = "lattice"  # which of them has it
    choice: str = ""  # parameters that share it say one thing in several ways
    # Whether it is part of a case's identity. At its default it is left out, so that a new
    # parameter changes no earlier case's id or walkers.
    identity: bool = True
    ladder: Literal["fixed", "refined", "ignored"] = "fixed"  # what a ladder does with it
    shown: Literal["always", "if swept", "never"] = "if swept"  # in tables and legends
    symbol: str = ""
    unit: float = 0.0  # its natural size, if it has one: rounding is judged against that


def _check_theta(value: object) -> float:
    theta = real("theta", value)
    if abs(theta) > 1:
        raise InputError(
            f"theta={theta} is outside the Feller-Takayasu diamond at every alpha; "
            "give |theta| <= min(alpha, 2 - alpha)"
        )
    return theta


def check_mu_fraction(value: object) -> float:
    fraction = real("mu_fraction", value)
    if not 0 < fraction <= 1:
        raise InputError(f"mu_fraction={fraction} is out of range; give 0 < mu_fraction <= 1")
    return fraction


def check_seed(value: object) -> int:
    return whole("seed", value, 0, 2**63 - 1)


_order = partial(Parameter, owner="equation", shown="always", unit=1.0)
_step = partial(Parameter, choice="time step", ladder="refined", identity=False, shown="never")
_derived = partial(Parameter, identity=False, ladder="refined", shown="never")

PARAMETERS = {
    parameter.name: parameter
    for parameter in (
        _order("alpha", "order of the space derivative", check_alpha, symbol="α"),
        _order("theta", "skewness", _check_theta, 0.0, choice="skewness", symbol="θ"),
        _order(
            "skew",
            "theta as a fraction of the diamond's half-width",
            check_skew,
            choice="skewness",
            identity=False,
            shown="never",
        ),
        _order("beta", "order of the time derivative", check_beta, 1.0, symbol="β"),
        Parameter("scheme", "scheme", check_scheme, "grunwald", str, shown="always"),
        Parameter("h", "space step", partial(positive, "h"), 0.1, ladder="refined", shown="always"),
        Parameter("t", "final time", partial(positive, "t"), 1.0),
        _step(
            "mu_fraction",
            "bound on mu / mu_max that chose the steps",
            check_mu_fraction,
            MU_FRACTION,
            shown="if swept",
            unit=1.0,
        ),
        _step(
            "steps",
            "number of time steps",
            partial(whole, "steps", least=1),
            type=int,
            identity=True,
            shown="always",
        ),
        _step("tau", "time step", partial(positive, "tau"), symbol="τ"),
        _derived("steps_exact", "number of time steps, with every digit", type=str),
        _derived("mu", "scaling parameter tau^beta / h^alpha", symbol="μ"),
        _derived("mu_max", "largest mu that keeps probabilities non-negative"),
        Parameter("seed", "random seed", check_seed, 0, int, "case", ladder="ignored"),
    )
}


def names(**wanted: Any) -> list[str]:
    """The parameters with these traits, such as `names(identity=True)`, in their order."""
    return [
        name
        for name, parameter in PARAMETERS.items()
        if all(getattr(parameter, trait) == value for trait, value in wanted.items())
    ]


AXES = [name for name, parameter in PARAMETERS.items() if parameter.check]
EXCLUSIVE = [names(choice=choice) for choice in ("skewness", "time step")]
