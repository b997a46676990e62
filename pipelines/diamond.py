"""The whole diamond, with walkers: writes results/diamond/."""

import shutil
from pathlib import Path

import fracsweep as fs

ds = fs.run(study="diamond")
report = fs.report("results/diamond.zarr").parent
folder = Path("results/diamond")
folder.mkdir(exist_ok=True)
for name in ["map-error.png", "walkers.png"]:
    shutil.copy(report / name, folder)
