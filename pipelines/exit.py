"""Exit times and sides against the exact formulas: writes results/exit/."""

import shutil
from pathlib import Path

import fracsweep as fs

ds = fs.run(study="exit")
report = fs.report("results/exit.zarr").parent
folder = Path("results/exit")
folder.mkdir(exist_ok=True)
for name in ["map-order.png", "exit_side_error-map-order.png", "exits.png", "survival.png"]:
    shutil.copy(report / name, folder)
columns = ["alpha", "theta", "scheme", "error", "order", "uncertainty", "flag"]
for name in ("exit_time_error", "exit_side_error"):
    orders = fs.table(fs.convergence(ds, of=name))[columns]
    orders.to_csv(folder / f"{name}.csv", index=False, float_format="%.4g")
