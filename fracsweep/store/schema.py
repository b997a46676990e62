"""The variables of a store: their dimensions, types and descriptions."""

from dataclasses import dataclass
from typing import Any

import numpy as np

FORMAT_VERSION = 1
STATUSES = ("done", "pending", "failed", "skipped")
LEVELS = (0.01, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99)
EIGHTHS = (1, 2, 3, 4, 8)  # the moments' orders, in eighths of α

ROWS_PER_CHUNK = 1024
CELLS_PER_CHUNK = 4096
PATHS_PER_CHUNK = 16


@dataclass(frozen=True)
class Variable:
    name: str
    dims: tuple[str, ...]
    long_name: str
    dtype: str = "float64"
    coordinate: bool = False

    @property
    def bulk(self) -> bool:
        """Workers write bulk arrays, one case a chunk. The driver writes the others, the tables."""
        return bool({"cell", "walker", "step"} & set(self.dims))

    @property
    def fill(self) -> Any:
        """What a missing entry reads as: never a value that could be real."""
        return {"float64": np.nan, "int64": -1, "str": ""}[self.dtype]


def _variables(dims: str, coordinate: bool = False, **long_names: str) -> list[Variable]:
    types = {"seed": "int64"} | dict.fromkeys(
        ("case", "scheme", "steps_exact", "status", "reason"), "str"
    )
    return [
        Variable(name, tuple(dims.split()), text, types.get(name, "float64"), coordinate)
        for name, text in long_names.items()
    ]


_ALL = [
    *_variables(
        "case",
        True,
        case="case id, hashed from the parameters",
        alpha="order of the space derivative",
        theta="skewness",
        skew="theta as a fraction of the diamond's half-width",
        beta="order of the time derivative",
        scheme="scheme",
        h="space step",
        tau="time step",
        steps="number of time steps",
        steps_exact="number of time steps, with every digit",
        mu="scaling parameter tau^beta / h^alpha",
        mu_max="largest mu that keeps probabilities non-negative",
        mu_fraction="bound on mu / mu_max that chose the steps",
        t="final time",
        seed="random seed",
    ),
    *_variables("time", True, time="requested time"),
    *_variables("level", True, level="probability level of a quantile"),
    *_variables("moment", True, moment="order of a moment as a fraction of alpha"),
    *_variables("case cell", True, x="cell centre"),
    *_variables("case step", True, path_time="time of a point of the sample paths"),
    *_variables(
        "case",
        status="pending, done, failed or skipped",
        reason="why the case failed or was skipped, or what it lacks",
        walkers="number of walkers",
        paths="number of sample paths",
        scaling_exponent="fitted exponent of the ensemble's width against time",
        scaling_exponent_se="standard error of the scaling exponent",
        exact_scaling_exponent="beta / alpha",
    ),
    *_variables(
        "case time",
        instant="lattice instant nearest to the requested time",
        l1_error="scheme against exact: sum over the window of |mass - exact|",
        ks_error="scheme against exact: largest |running sum of mass - exact| in the window",
        l2_error="scheme against exact: L2 norm of the density error in the window",
        max_error="scheme against exact: largest density error in the window",
        chi2="walkers against scheme: Pearson's statistic",
        dof="walkers against scheme: degrees of freedom after pooling",
        p_value="walkers against scheme: p-value of the chi-square test",
        sampling_l1_error="walkers against scheme: sum over the window of |frequency - mass|",
        walker_l1_error="walkers against exact: sum over the window of |frequency - exact|",
        noise_floor="mean walker_l1_error of as many exact samples",
        outside="number of walkers outside the window",
    ),
    *_variables(
        "case time level",
        quantiles="quantile of the walkers' positions",
        exact_quantiles="quantile of the Green function",
    ),
    *_variables(
        "case time moment",
        moments="mean of |position|^(moment * alpha)",
        moments_se="standard error of the moment; NaN where its variance is infinite",
        exact_moments="absolute moment of the Green function",
    ),
    *_variables(
        "case time cell",
        mass="the scheme's exact probability of the site",
        exact="the Green function's mass in the cell",
        counts="number of walkers in the cell",
    ),
    *_variables("case time walker", position="position of a walker"),
    *_variables("case sample step", path="sample path; sample i is walker i"),
]
VARIABLES = {variable.name: variable for variable in _ALL}
