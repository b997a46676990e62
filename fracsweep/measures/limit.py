"""A user's scheme as τ → 0. Ladders in τ are measured against it, and analysis has not its code."""

from fracsweep import points
from fracsweep.lattice import Lattice
from fracsweep.measures.base import UNIT_TICKS, Context, Price, Work
from fracsweep.measures.solve import solving_ticks
from fracsweep.schemes import SCHEMES
from fracsweep.solver import masses, why_not
from fracsweep.store import Case, Layout
from fracsweep.store.arrays import Results
from fracsweep.store.schema import CELLS_PER_CHUNK, Kind, variables


class Limit(Work):
    name = "solve.limit"

    def applies(self, lattice: Lattice) -> bool:
        return lattice.scheme not in SCHEMES and not why_not(lattice)

    def kind(self, layout: Layout) -> Kind:
        limit = variables("time cell", limit_mass="the scheme's mass at the site as tau tends to 0")
        return Kind(self.name, tuple(limit))

    def price(self, case: Case, lattice: Lattice, layout: Layout) -> Price:
        size, files = 400 + 7.5 * layout.time_count * case.cells, -(-case.cells // CELLS_PER_CHUNK)
        return Price(UNIT_TICKS + solving_ticks(case, lattice, layout), bytes=size, files=files)

    def compute(self, context: Context, span: range) -> Results:
        lattice, layout = context.lattice, context.layout
        limit = points.time_limit(
            context.case.labels,
            {lattice.scheme: type(getattr(lattice.rule, "plain", lattice.rule))},
        )
        return {"limit_mass": masses(limit, layout.window, lattice.instants(layout.times))}
