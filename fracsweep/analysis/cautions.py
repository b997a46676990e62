"""Where a window or a lattice makes an error look smaller than it is."""

from collections.abc import Iterable, Sequence

from fracsweep.windows import COARSEST, LEAST_COVERAGE, unresolved


def _some(count: int, total: int, example: object) -> str:
    return f"{count:,} of {total:,} cases, such as {example}" if count > 1 else str(example)


def cautions(
    cases: Sequence[object], coverages: Iterable[float], resolutions: Iterable[float]
) -> list[str]:
    """One sentence for each fault, with its worst case and its mend."""
    notes = []
    missed = [(c, i) for i, c in enumerate(coverages) if c < LEAST_COVERAGE]
    if missed:
        least, at = min(missed)
        notes.append(
            f"The window misses much of the mass in {_some(len(missed), len(cases), cases[at])}, "
            f"where it holds about {least:.0%}. l1_error and the histograms see only that part, "
            "and total_error sees all; give window=auto."
        )
    coarse = [(r, i) for i, r in enumerate(resolutions) if unresolved(r)]
    if coarse:
        worst, at = max(coarse)
        where = _some(len(coarse), len(cases), cases[at])
        notes.append(
            f"The lattice does not resolve the solution in {where}, whose resolution is "
            f"{worst:.3g}, over {COARSEST}. A small error there is chance; "
            "lower h, or give resolution=0.1 in its place."
        )
    return notes
