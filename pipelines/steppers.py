"""Orders in τ and in h for every stepper and stencil: writes results/steppers/."""

import shutil
from pathlib import Path

import fracsweep as fs

ds = fs.run(study="steppers")
report = fs.report("results/steppers.zarr").parent
folder = Path("results/steppers")
folder.mkdir(exist_ok=True)
shutil.copy(report / "steps.png", folder)
columns = ["along", "beta", "initial", "stepper", "scheme", "error", "order", "uncertainty", "flag"]
orders = fs.table(fs.convergence(ds))[columns].sort_values(columns[:5])
orders.to_csv(folder / "orders.csv", index=False, float_format="%.4g")
