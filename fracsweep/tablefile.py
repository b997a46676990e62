"""A user's table of x and density, from a DataArray or a CSV file."""

from typing import Any

import numpy as np

from fracsweep.initial import Table, known_table


def read_table(source: Any) -> Table:
    order = np.argsort(source["x"].values)
    return known_table(source["x"].values[order], source.values[order])
