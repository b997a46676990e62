"""A scheme's error on the whole line, at a cost that ignores h.

The error of a site changes sign only a few times along the line. So sites can be pooled, and the
sum of the pools' absolute errors is that of the sites'.
"""

import logging
import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from fracsweep.arrays import Floats
from fracsweep.equation import Equation
from fracsweep.errors import InputError
from fracsweep.green import Green
from fracsweep.lattice import Lattice
from fracsweep.schemes import SCHEMES
from fracsweep.solver.distribution import FARTHEST, Distribution
from fracsweep.windows import unresolved

log = logging.getLogger(__name__)

_SINGLE = 16  # sites on each side of a centre that stand alone
_GROWTH = 0.25  # each further pool is 2 to this power as far
_TAILS = np.geomspace(1e-5, 1 / 200, 20, endpoint=False)
_LEVELS = np.concatenate([_TAILS, np.arange(1, 200) / 200, 1 - _TAILS[::-1]])
_SPLIT = 12  # parts of a pool beside a change of sign
_RUNS, _RUN = 4, 8  # where the error may oscillate, so many runs of so many sites sample a pool
_NOISE = 1e-12  # of one pool's error
_WHOLE = 2.0**50  # floats tell neighbouring sites apart up to here


@dataclass(frozen=True)
class LineError:
    total: float  # Σ |mass − exact| over all sites
    ks: float  # the largest gap between the distribution functions at a cell's edge


@lru_cache(maxsize=256)
def _quantiles(equation: Equation, time: float) -> Floats:
    return np.asarray(Green(equation, time).ppf(_LEVELS))


def _around(centre: float, reach: float, growth: float) -> Floats:
    octaves = max(math.log2(reach / _SINGLE), 0)
    far = _SINGLE * 2 ** np.arange(0, octaves + growth, growth)
    offsets = np.append(np.arange(_SINGLE), np.floor(far))
    return np.concatenate([centre + offsets, centre - offsets - 1])


class _Comparison:
    """A cut j lies between the sites j and j + 1."""

    def __init__(self, lattice: Lattice, time: float) -> None:
        self.h, self.green = lattice.h, Green(lattice.equation, time)
        with np.errstate(over="ignore"):
            sites = np.clip(_quantiles(lattice.equation, time) / self.h, -FARTHEST, FARTHEST)
        low, middle, high = sites[[sites.size // 4, sites.size // 2, -sites.size // 4]]
        sharp = lattice.equation.beta == 1 and abs(middle) > 3 * (high - low)
        centre, reach = float(np.rint(middle)) * sharp, max(float(np.abs(sites).max()), 1.0)
        growth = _GROWTH / min(2 * lattice.equation.alpha, 1.0)  # small α spreads thinly
        cuts = [np.floor(sites), *(_around(at, reach, growth) for at in {0.0, centre})]
        self.cuts = np.unique(np.concatenate(cuts))
        self.law = Distribution(lattice, time, float(np.abs(self.cuts).max()))
        self.gaps = self._gap(self.cuts)

    def _gap(self, cuts: Floats) -> Floats:
        return np.asarray(self.law.below(cuts) - self.green.cdf((cuts + 0.5) * self.h))

    def split_at_sign_changes(self) -> None:
        errors = np.diff(self.gaps)
        turns = np.flatnonzero((errors[:-1] * errors[1:] < 0) & (np.abs(np.diff(errors)) > _NOISE))
        more = np.linspace(self.cuts[turns], self.cuts[turns + 2], 2 * _SPLIT + 1)
        more = np.setdiff1d(np.floor(more), self.cuts)
        order = np.argsort(np.append(self.cuts, more))
        self.gaps = np.append(self.gaps, self._gap(more))[order]
        self.cuts = np.append(self.cuts, more)[order]

    def _site_errors(self, j: Floats) -> Floats:
        # Far out a difference of the distribution function would round a site's mass away.
        by_cdf = self.green.cdf((j + 0.5) * self.h) - self.green.cdf((j - 0.5) * self.h)
        gauss = sum(self.green.pdf((j + side * 12**-0.5) * self.h) for side in (-1, 1)) * self.h / 2
        return np.asarray(self.law.mass(j) - np.where(np.abs(j) < 100, by_cdf, gauss))

    def hidden(self) -> float:
        """What pooling hides of an error that oscillates, from a sample of each pool's sites."""
        sizes, most = np.diff(self.cuts), _RUNS * _RUN
        pools = np.flatnonzero((sizes > 1) & (np.abs(self.cuts[1:]) < _WHOLE))
        first, size = self.cuts[pools, None] + 1, sizes[pools, None]
        run, place = np.divmod(np.arange(most), _RUN)
        spread = np.floor((run + 0.5) / _RUNS * size - _RUN / 2) + place
        offsets = np.where(size > most, spread, np.arange(most))
        errors = np.zeros(offsets.shape)
        errors[offsets < size] = self._site_errors((first + offsets)[offsets < size])
        sampled = np.abs(errors).sum(axis=1) * np.maximum(size[:, 0] / most, 1)
        wavy = ((errors[:, 1:] * errors[:, :-1] < 0).sum(axis=1) > 1) | (size[:, 0] < 4)
        excess = sampled - np.abs(np.diff(self.gaps))[pools]
        return float(excess[wavy & (excess > 100 * _NOISE)].sum())


def line_error(lattice: Lattice, time: float) -> LineError:
    """At a lattice instant. Off the lattice, a site stands for the cell of width h around it."""
    if time == 0:
        return LineError(0.0, 0.0)
    found = _Comparison(lattice, time)
    wavy = lattice.on_lattice and (lattice.scheme not in SCHEMES or found.law.revives)
    hidden = found.hidden() if wavy else 0.0
    if not hidden:
        found.split_at_sign_changes()
    total = np.abs(np.diff(found.gaps, prepend=0.0, append=0.0)).sum() + hidden
    return LineError(float(total), float(np.abs(found.gaps).max()))


def error(lattice: Lattice) -> float:
    """Σ |mass − exact| at t over the whole line, for any scheme and without walkers."""
    if not isinstance(lattice, Lattice):
        raise InputError(f"{lattice!r} is not a Lattice; pass fs.Lattice(equation, h)")
    if unresolved(lattice.resolution):
        log.warning(
            f"h={lattice.h} does not resolve the solution, so its error says little; lower h, or "
            "give resolution=0.1"
        )
    return line_error(lattice, lattice.t).total
