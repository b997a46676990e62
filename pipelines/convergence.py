"""Orders for Table I's equations and some with α ≤ 1: writes results/convergence/."""

import shutil
from pathlib import Path

import fracsweep as fs

ds = fs.run(study="convergence")
report = fs.report("results/convergence.zarr").parent
folder = Path("results/convergence")
folder.mkdir(exist_ok=True)
for name in ["errors.png"]:
    shutil.copy(report / name, folder)
fs.table(fs.convergence(ds)).to_csv(folder / "orders.csv", index=False, float_format="%.4g")
