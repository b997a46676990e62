"""The schemes by name. A new one is a module in this package and an entry in `SCHEMES`."""

from fracsweep.errors import InputError, scalar, suggest
from fracsweep.schemes.base import RatioSide, Scheme, Side, Stencil
from fracsweep.schemes.centered import Centered
from fracsweep.schemes.gillis_weiss import GillisWeiss
from fracsweep.schemes.grunwald import Grunwald
from fracsweep.schemes.off_lattice import ChechkinGonchar, Ctrw, OffLattice, Stable

__all__ = ["SCHEMES", "OffLattice", "RatioSide", "Scheme", "Side", "Stencil", "check_scheme"]

_ALL: list[type[Scheme]] = [Grunwald, Centered, GillisWeiss, Stable, ChechkinGonchar, Ctrw]
SCHEMES = {scheme.name: scheme for scheme in _ALL}


def check_scheme(name: object) -> str:
    name = scalar(name)  # a label taken from a Dataset
    if not isinstance(name, str) or name not in SCHEMES:
        raise InputError(f"scheme={name!r} is unknown; {suggest(str(name), SCHEMES)}")
    return str(name)
