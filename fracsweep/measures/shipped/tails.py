"""What the measures of squared displacement share."""

from typing import Any

from fracsweep.points import equation_of, is_set, labels_in


def infinite_variance(case: Any, name: str) -> str:
    """A note if the true mean is infinite, so that a standard error would flatter the sample's."""
    labels = labels_in(case)
    confined = all(is_set(labels.get(name)) for name in ("left_wall", "right_wall"))
    if confined or equation_of(labels).light_tailed:
        return ""
    return f"{name} has no finite mean at alpha < 2, so {name}_mean grows with the walkers"
