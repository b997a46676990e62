"""Read a store, and write a page and figures for people to look at."""

from fracsweep import plot as plot  # first, since it loads matplotlib
from fracsweep.reporting.page import report
from fracsweep.reporting.paper import paper_figures

__all__ = ["paper_figures", "report"]
