"""Orders over the whole diamond: writes results/atlas/."""

import shutil
from pathlib import Path

import fracsweep as fs

ds = fs.run(study="atlas")
report = fs.report("results/atlas.zarr").parent
folder = Path("results/atlas")
folder.mkdir(exist_ok=True)
for name in ["map-order.png"]:
    shutil.copy(report / name, folder)
fs.table(fs.convergence(ds)).to_csv(folder / "orders.csv", index=False, float_format="%.4g")
