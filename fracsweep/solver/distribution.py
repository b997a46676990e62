"""A scheme's distribution function at any site, however far, at a cost that ignores h.

    P(Y ≤ j) = 1/2 − (1/π) ∫ Im[ŷ(κ) e^{−iκ(j + 1/2)}] / (2 sin(κ/2)) dκ,   over (0, π).

Off the lattice the divisor is κ, and the range has no end.
"""

import math
from functools import cached_property
from typing import Any

import numpy as np

from fracsweep.arrays import Complexes, Floats
from fracsweep.errors import InputError
from fracsweep.lattice import Lattice
from fracsweep.schemes import SCHEMES
from fracsweep.solver.filon import NODES, POWERS, SLOW, TO_SERIES, WEIGHTS, Integral
from fracsweep.solver.transform import transform_at

FARTHEST = 1e280  # in sites
_ROUGH = 3e-15  # what a panel may leave unresolved, as its share of a probability
# A series that stops falling below this has met the rounding of ŷ: of ours, and of a user's symbol.
_NOISY, _OWN_NOISY = 1e-11, 1e-7
_TURNS = 6.0  # of the phase, in radians, before |ŷ| has halved
_MOST_PANELS = 2**17
_NARROWEST = 2.0**-46  # of κ
_E_FOLDS = 38.0  # of the smallest |1 − ŷ| that counts
_LEAST_TOP, _MOST_TOP = 4096.0, 2.0**22  # where panels may end off the lattice


def _summits(lattice: Lattice) -> list[float]:
    """Where, apart from 0, a mode is damped least: ŷ may have a peak too narrow for any node."""
    if lattice.scheme in SCHEMES:
        return [math.pi]

    def gain(kappa: Floats) -> Floats:
        return np.abs(lattice.equation.beta + lattice.mu * lattice.rule.transform(kappa))

    kappa, found = np.linspace(0, math.pi, 1025)[1:], [math.pi]
    slope = np.diff(gain(kappa))
    for top in np.flatnonzero((slope[:-1] > 1e-12) & (slope[1:] <= 0))[:16] + 1:
        around = kappa[top - 1 : top + 2]
        for _ in range(5):
            fine = np.linspace(around[0], around[-1], 513)
            around = fine[max(int(np.argmax(gain(fine))), 1) - 1 :][:3]
        found.append(float(around[1]))
    return found


def _centre(lattice: Lattice, time: float, reach: float) -> float:
    """A sharp law far from 0 makes ŷ oscillate. This is the site to measure it from instead."""
    if lattice.equation.beta < 1:
        return 0.0
    kappa: Any = 0.5 ** np.arange(math.ceil(math.log2(max(reach, 2))) + 4)
    kappa = kappa[[np.argmax(np.abs(transform_at(lattice, time, kappa)) > 0.5)]]
    step = lattice.mu * lattice.rule.transform(kappa)[0]
    phase = time / lattice.tau * (np.angle(1 + step) if lattice.steps else step.imag)
    return float(np.rint(phase / kappa[0])) if abs(phase) > _TURNS else 0.0


class Distribution:
    """The law at `time`, for sites up to `reach` from 0."""

    def __init__(self, lattice: Lattice, time: float, reach: float) -> None:
        self._lattice, self._time, self._centre = lattice, time, _centre(lattice, time, reach)
        self._periodic = lattice.rule.periodic
        self._edges, self._values = self._resolved(self._first_edges(reach + abs(self._centre) + 1))

    def _modes(self, kappa: Floats) -> Complexes:
        values = transform_at(self._lattice, self._time, kappa.ravel()).reshape(kappa.shape)
        return values * np.exp(-1j * self._centre * kappa) if self._centre else values

    def _first_edges(self, reach: float) -> Floats:
        eq, top = self._lattice.equation, math.pi
        if not self._periodic:  # stable jumps near α = |θ| = 1 ring for long
            rings = math.log(_E_FOLDS / max(math.cos(eq.theta * math.pi / 2), 1e-9)) / eq.alpha
            top = max(_LEAST_TOP, math.exp(min(rings, math.log(_MOST_TOP))))
        edges = [top * 0.5 ** np.arange(math.ceil(math.log2(top * reach / SLOW)) + 1)]
        for summit in _summits(self._lattice) if self._periodic else ():
            gaps = summit * 0.5 ** np.arange(2, -math.log2(_NARROWEST))
            sizes = np.abs(self._modes(np.append(summit, summit - gaps[::4])))
            if sizes[0] > 1e-15 and sizes[0] > 1.01 * sizes[1]:
                gaps = gaps[: 4 * int(np.argmax(np.append(sizes[1:] > 0.9 * sizes[0], True))) + 1]
                edges += [summit - gaps, np.minimum(summit + gaps, math.pi), np.array([summit])]
        return np.unique(np.concatenate(edges))

    def _resolved(self, edges: Floats) -> tuple[Floats, Complexes]:
        """Halve the panels until each one's Legendre series has converged."""
        low, high, before = edges[:-1], edges[1:], np.full(edges.size - 1, np.inf)
        noisy = _NOISY if self._lattice.scheme in SCHEMES else _OWN_NOISY
        starts, parts, count = [], [], 0
        while low.size:
            if (count := count + low.size) > _MOST_PANELS:
                raise InputError("the law is too sharp for its distance from 0; raise h or lower t")
            middle, half = (low + high) / 2, (high - low) / 2
            values = self._modes(middle[:, None] + half[:, None] * NODES)
            rough = np.abs(np.einsum("pn,nc->pc", values, TO_SERIES[:, -2:])).sum(axis=1)
            quiet = rough < noisy + _ROUGH * abs(self._centre) * middle  # a large phase rounds too
            good = quiet & ((rough * half < _ROUGH * middle) | (rough > before / 8))
            good |= half < _NARROWEST * middle
            starts.append(low[good])
            parts.append(values[good])
            low, high = np.append(low[~good], middle[~good]), np.append(middle[~good], high[~good])
            before = np.tile(rough[~good], 2)
        order = np.argsort(np.concatenate(starts))
        return np.append(np.concatenate(starts)[order], edges[-1]), np.concatenate(parts)[order]

    @cached_property
    def _bottom(self) -> tuple[Floats, Floats, Complexes]:
        """Nodes, weights of dκ/κ and ŷ below the first edge, on panels that double in log κ."""
        edge, power = self._edges[0], min(self._lattice.equation.alpha, 1.0)
        depth = min(_E_FOLDS / power, math.log(edge / 1e-300))
        cuts = np.append(0.0, depth * 0.5 ** np.arange(math.ceil(math.log2(depth)))[::-1])
        half = np.diff(cuts)[:, None] / 2
        kappa = edge * np.exp(-np.append(cuts[:-1, None] + half * (1 + NODES), depth))
        return kappa, np.append(half * WEIGHTS, 1 / power), self._modes(kappa)

    def _integral(self, cumulative: bool) -> Integral:
        def divisor(kappa: Floats) -> Floats:
            return (
                (2 * np.sin(kappa / 2) if self._periodic else kappa)
                if cumulative
                else 1 + 0 * kappa
            )

        low, weights, values = self._bottom
        shares = (low / self._edges[0]) ** np.arange(POWERS)[:, None]
        first = (shares * (values * (weights * (low / divisor(low))))).sum(axis=1)
        half = np.diff(self._edges)[:, None] / 2
        kappa = self._edges[:-1, None] + half * (1 + NODES)
        return Integral(self._edges, self._values / divisor(kappa), first, self._periodic)

    @cached_property
    def _cumulative(self) -> Integral:
        return self._integral(True)

    @property
    def revives(self) -> bool:
        """Whether |ŷ| rises again as κ grows, so that the masses may oscillate."""
        sizes = np.abs(self._values).max(axis=1)
        return bool((sizes > 1.5 * np.minimum.accumulate(sizes) + 1e-13).any())

    def below(self, j: Floats) -> Floats:
        """P(Y < j + 1/2) for whole j."""
        return 0.5 - self._cumulative((j - self._centre) + 0.5).imag / math.pi

    def mass(self, j: Floats) -> Floats:
        """P(Y = j), on the lattice."""
        return self._integral(False)(j - self._centre).real / math.pi
