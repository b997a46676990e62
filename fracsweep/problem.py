"""Where the mass starts, and the walls that it meets."""

import math
import os
import re
from dataclasses import dataclass
from typing import Any

from fracsweep.errors import InputError, positive, real, scalar, suggest
from fracsweep.initial import SHAPES, Gaussian, Initial, box, table_of

ABSORBING, REFLECTING = "absorbing", "reflecting"
BOUNDARIES = (ABSORBING, REFLECTING, f"{ABSORBING}-{REFLECTING}", f"{REFLECTING}-{ABSORBING}")
MEMORIES = ("return", "wait")
_ON_SITE = 1e-9  # of h: a wall this near a site is on it
_FARTHEST = 2.0**52  # sites from the start


def one_of(name: str, known: tuple[str, ...], value: object) -> str:
    word = scalar(value)
    if not isinstance(word, str) or word.lower() not in known:
        raise InputError(f"{name}={word!r} is unknown; {suggest(str(word), known)}")
    return word.lower()


def check_initial(value: Any) -> str:
    """A shape's name, or the label of a table that is known from then on."""
    from fracsweep.tablefile import read_table

    value = scalar(value)
    if isinstance(value, str) and table_of(value):
        return value
    if isinstance(value, str) and value.lower() in SHAPES:
        return value.lower()
    if isinstance(value, str) and not (re.search(r"[./\\]", value) or os.path.exists(value)):
        raise InputError(
            f"initial={value!r} is neither a shape nor a file; {suggest(value, SHAPES)}"
        )
    return read_table(value).label


def source_of(initial: str, start: float, width: float | None) -> Initial | None:
    """None for a point."""
    if initial in SHAPES[1:] and width is None:
        raise InputError(f"initial={initial} needs a width; give width > 0")
    if width is None:
        return table_of(initial)
    if initial not in SHAPES[1:]:
        raise InputError("width is that of initial=gaussian or box; give one, or leave it out")
    return (Gaussian if initial == "gaussian" else box)(start, positive("width", width))


@dataclass(frozen=True)
class Wall:
    place: float
    absorbs: bool
    last_site: int  # the j of the last site before it
    on_site: bool


def _wall(name: str, place: object, start: float, h: float, absorbs: bool) -> Wall | None:
    if place is None:
        return None
    place, sign = real(name, place), 1 if name == "right_wall" else -1
    sites = sign * (place - start) / h
    if not sites > _ON_SITE:
        raise InputError(f"start={start} is not inside {name}={place}; move one of them")
    if sites > _FARTHEST:
        raise InputError(f"{name}={place} is {sites:.3g} sites from the start; raise h")
    slack = _ON_SITE + 4e-16 * (abs(place) + abs(start)) / h
    on_site = abs(sites - round(sites)) <= slack
    last = max(round(sites) - 1, 0) if on_site else math.floor(sites)
    return Wall(place, absorbs, sign * last, on_site)


def walls_of(
    left: object, right: object, boundary: str, start: float, h: float
) -> tuple[Wall | None, Wall | None]:
    if (
        left is not None
        and right is not None
        and real("left_wall", left) >= real("right_wall", right)
    ):
        raise InputError(f"left_wall={left} is not left of right_wall={right}; swap them")
    if left is None and right is None and boundary != ABSORBING:
        raise InputError(f"boundary={boundary} has no wall; give left_wall or right_wall")
    kinds = boundary.split("-")
    return (
        _wall("left_wall", left, start, h, kinds[0] == ABSORBING),
        _wall("right_wall", right, start, h, kinds[-1] == ABSORBING),
    )
