"""The mean squared displacement of the ensemble."""

from typing import Any

from fracsweep.measures.marks import per_walker
from fracsweep.measures.shipped.tails import infinite_variance


def _summary(case: Any, found: Any) -> dict[str, Any]:
    if reason := infinite_variance(case, "msd"):
        return {"se": found.se * float("nan"), "reason": reason}
    return {}


@per_walker(summary=_summary)
def msd(walkers: Any) -> Any:
    """Squared distance of a walker from the start."""
    return (walkers.position - walkers.get("start", 0.0)) ** 2
