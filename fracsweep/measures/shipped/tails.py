"""What the measures of squared displacement share."""

from typing import Any

from fracsweep.points import equation_of, is_confined, labels_in, walls_in


def has_finite_mean(case: Any) -> bool:
    """If not, a standard error would flatter the sample's mean."""
    labels = labels_in(case)
    return is_confined(labels) or equation_of(labels).light_tailed


def reason(case: Any, name: str, survivors: str) -> dict[str, str]:
    """The notes on a case's mean, as an entry of its summary."""
    notes = []
    if not has_finite_mean(case):
        notes.append(
            f"{name} has no finite mean at alpha < 2, so {name}_mean grows with the walkers"
        )
    if any(wall and wall.absorbs for wall in walls_in(labels_in(case))):
        notes.append(f"{name}_mean is that of the walkers that {survivors}")
    return {"reason": "; ".join(notes)} if notes else {}
