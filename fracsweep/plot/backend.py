"""Import matplotlib whatever MPLBACKEND says.

A notebook leaves its own backend there for the commands that it starts. Where that is not
installed, matplotlib refuses to load at all, though writing a file needs no backend.
"""

import contextlib
import os
import sys

if "matplotlib" not in sys.modules and (chosen := os.environ.pop("MPLBACKEND", None)):
    try:
        import matplotlib
    finally:
        os.environ["MPLBACKEND"] = chosen
    with contextlib.suppress(ValueError):
        matplotlib.rcParams["backend"] = chosen
