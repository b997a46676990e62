"""What two walls take of the scheme's solution, and the exact values that it tends to."""

import math

import numpy as np

from fracsweep.analysis import passage
from fracsweep.lattice import Lattice
from fracsweep.measures.base import UNIT_TICKS, Context, Price, Work
from fracsweep.measures.solve import solving_ticks
from fracsweep.solver import why_not
from fracsweep.store import Case, Layout
from fracsweep.store.arrays import Results
from fracsweep.store.schema import Axis, Kind, variables

SHARES = tuple(0.5 ** (k / 2) for k in range(24))[::-1]
_CHECKPOINT = Axis("checkpoint", len(SHARES), SHARES, "time as a fraction of t")

_VARIABLES = (
    *variables(
        "time",
        survival="the scheme's mass between the walls",
        exit_left="the scheme's mass that the left wall has taken",
        exit_right="the scheme's mass that the right wall has taken",
    ),
    *variables(
        "",
        _CHECKPOINT,
        checkpoint_time="lattice instant nearest to the checkpoint",
        survival_curve="survival at the checkpoint",
        exit_right_curve="exit_right at the checkpoint",
    ),
    *variables(
        "",
        mean_exit_time="the scheme's mean exit time, however long after t",
        right_share="the scheme's probability of leaving by the right, however long after t",
        decay_rate="the slowest decay rate of the scheme between its walls",
        exact_mean_exit_time="mean exit time of the equation",
        exact_right_share="the equation's probability of leaving by the right",
        exit_time_error="|mean_exit_time - exact_mean_exit_time|",
        exit_side_error="|right_share - exact_right_share|",
    ),
)


class Walls(Work):
    name = "solve.walls"

    def applies(self, lattice: Lattice) -> bool:
        return any(lattice.walls)

    def kind(self, layout: Layout) -> Kind:
        return Kind(self.name, _VARIABLES)

    def advice(self, case: Case, lattice: Lattice, layout: Layout) -> str:
        return "fewer sites between the walls, by a larger h, save much more than in proportion"

    def price(self, case: Case, lattice: Lattice, layout: Layout) -> Price:
        return Price(UNIT_TICKS + 3 * solving_ticks(case, lattice, layout), bytes=4000)

    def compute(self, context: Context, span: range) -> Results:
        lattice = context.lattice
        time, side = passage.mean_exit_time(lattice), passage.right_share(lattice)
        results: Results = {"exact_mean_exit_time": time, "exact_right_share": side}
        if why_not(lattice):
            return results
        from fracsweep.solver.walls import between_walls, eventually

        checkpoints = np.multiply(SHARES, lattice.t)
        now, curve = (
            between_walls(lattice, context.layout.times),
            between_walls(lattice, checkpoints),
        )
        final = eventually(lattice)
        return results | {
            "survival": now.survival,
            "exit_left": now.exit_left,
            "exit_right": now.exit_right,
            "checkpoint_time": lattice.instants(checkpoints),
            "survival_curve": curve.survival,
            "exit_right_curve": curve.exit_right,
            "mean_exit_time": final.mean_exit_time,
            "right_share": final.right_share,
            "decay_rate": final.decay_rate,
            "exit_time_error": abs(final.mean_exit_time - time)
            if math.isfinite(time)
            else math.nan,
            "exit_side_error": abs(final.right_share - side),
        }
