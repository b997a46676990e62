"""A user's plug-in file."""

import numpy as np
import xarray as xr

import fracsweep as fs

POWERS = [0.1, 0.2]


class Mine(fs.Stencil):
    name = "mine"

    def symbol(self, kappa):
        a, b = self.equation.a, self.equation.mirror.a
        return -((-np.expm1(1j * kappa)) ** a) * (-np.expm1(-1j * kappa)) ** b

    def side(self, equation):
        a, b = equation.a, equation.mirror.a
        first = self.rate * a / (1 + b)
        return fs.RatioSide(first, first * (1 - a) / (2 + b), a, b)


@fs.per_case
def peak(case):
    """The largest density."""
    return case.mass.max("cell") / case.h


@fs.per_walker
def positive(walkers):
    return walkers.position > 0


@fs.per_walker(paths=True)
def farthest(walkers):
    return abs(walkers.path).max("step")


@fs.per_walker
def powers(walkers):
    # Centred on the block's own median, so that any change of the blocks would show.
    spread = abs(walkers.position - walkers.position.median("walker"))
    return spread ** xr.DataArray(POWERS, {"power": POWERS})
