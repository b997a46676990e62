"""What a store is meant to hold: its layout, its cases and the runs that asked for them."""

import math
from dataclasses import dataclass, field
from typing import Any

from fracsweep.equation import Equation
from fracsweep.errors import InputError, StoreError
from fracsweep.lattice import MU_FRACTION, Lattice
from fracsweep.store.containers import COPIES
from fracsweep.store.files import Files, signed
from fracsweep.store.schema import (
    CELLS_PER_CHUNK,
    EIGHTHS,
    FORMAT_VERSION,
    LEVELS,
    PATHS_PER_CHUNK,
    ROWS_PER_CHUNK,
    Variable,
)


@dataclass(frozen=True)
class Layout:
    """What the first run fixes for every case."""

    window: float
    times: list[float] | None
    path_points: int
    chunk: int  # walkers in one chunk of `position`
    positions: bool = True  # False in a copy that leaves them out

    @property
    def time_count(self) -> int:
        return len(self.times) if self.times else 1

    def chunks(self, variable: Variable) -> tuple[int, ...]:
        lengths = {
            "case": 1 if variable.bulk else ROWS_PER_CHUNK,
            "time": self.time_count,
            "level": len(LEVELS),
            "moment": len(EIGHTHS),
            "cell": CELLS_PER_CHUNK,
            "walker": self.chunk,
            "sample": PATHS_PER_CHUNK,
            "step": self.path_points,
        }
        return tuple(lengths[dim] for dim in variable.dims)


@dataclass
class Case:
    """One point of a sweep. Its row is its place on the `case` dimension, and never changes."""

    id: str
    alpha: float
    theta: float
    beta: float
    scheme: str
    h: float
    t: float
    seed: int
    steps: int | None = None
    tau: float = math.nan
    mu: float = math.nan
    mu_max: float = math.nan
    mu_fraction: float = math.nan
    skew: float = math.nan
    cells: int = 0
    path_points: int = 0
    walkers: int = 0
    paths: int = 0
    status: str = "pending"
    reason: str = ""
    row: int = -1

    def lattice(self) -> Lattice:
        equation = Equation(self.alpha, self.theta, self.beta)
        return Lattice(equation, self.h, self.t, self.scheme, steps=self.steps)

    def __str__(self) -> str:
        further = {"t": 1.0, "mu_fraction": MU_FRACTION, "seed": 0}
        values = {name: getattr(self, name) for name in further}
        rest = "".join(f" {k}={v}" for k, v in values.items() if v == v and v != further[k])
        return (
            f"case {self.id} (alpha={self.alpha} theta={self.theta} beta={self.beta} "
            f"{self.scheme} h={self.h}{rest})"
        )


@dataclass
class Manifest:
    layout: Layout
    stream_version: int
    title: str
    cases: list[Case] = field(default_factory=list)
    runs: list[dict[str, Any]] = field(default_factory=list)
    # Digests of the tables and the Zarr metadata; None from a run's start until it ends in order.
    seal: dict[str, str] | None = None

    def sizes(self) -> dict[str, int]:
        cases = self.cases
        return {
            "case": len(cases),
            "time": self.layout.time_count,
            "level": len(LEVELS),
            "moment": len(EIGHTHS),
            "cell": max(case.cells for case in cases),
            "walker": max(case.walkers for case in cases),
            "sample": max(case.paths for case in cases),
            "step": max(case.path_points if case.paths else 0 for case in cases),
        }

    def content(self) -> dict[str, Any]:
        nested = {"layout": vars(self.layout), "cases": [vars(case) for case in self.cases]}
        return {"format_version": FORMAT_VERSION, **vars(self), **nested}

    def save(self, files: Files) -> None:
        data = signed(self.content())
        for key in COPIES:
            files.write(key, data, durable=True)

    @classmethod
    def find(cls, files: Files) -> "Manifest | None":
        """The store's manifest, or None where no store has been made yet."""
        content = files.read_signed(COPIES[0]) or files.read_signed(COPIES[1])
        if content is None:
            if any(files.size(key) is not None for key in COPIES):
                raise StoreError(
                    f"both copies of the manifest in {files.name} are damaged; restore "
                    f"{COPIES[0]} from a backup, or run the study into a new out"
                )
            return None
        check_format(content.pop("format_version"), files)
        content["layout"] = Layout(**content["layout"])
        content["cases"] = [Case(**case) for case in content["cases"]]
        return cls(**content)

    @classmethod
    def load(cls, files: Files) -> "Manifest":
        manifest = cls.find(files)
        if manifest is None:
            raise not_a_store(files)
        return manifest


def not_a_store(files: Files) -> InputError:
    return InputError(f"{files.name} is not a fracsweep store; give the `out` of a run")


def check_format(version: int, files: Files) -> None:
    if version > FORMAT_VERSION:
        raise InputError(
            f"{files.name} has store format {version}, and this fracsweep reads up to "
            f"{FORMAT_VERSION}; upgrade fracsweep"
        )
