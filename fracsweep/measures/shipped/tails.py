"""What the measures of squared displacement share."""

from typing import Any

from fracsweep.points import equation_of, labels_in


def infinite_variance(case: Any, name: str) -> str:
    """A note if the true mean is infinite, so that a standard error would flatter the sample's."""
    if equation_of(labels_in(case)).light_tailed:
        return ""
    return f"{name} has no finite mean at alpha < 2, so {name}_mean grows with the walkers"
