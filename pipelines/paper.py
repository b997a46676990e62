"""The paper's nine case studies: writes results/paper/."""

import fracsweep as fs
from fracsweep.reporting import paper_figures

ds = fs.run(study="paper")
folder = paper_figures("results/paper.zarr", "results/paper")
columns = ["alpha", "theta", "beta", "h", "tau", "mu", "mu_max", "total_error", "walker_l1_error"]
table = fs.table(ds)[[*columns, "noise_floor", "p_value"]]
table.to_csv(folder / "errors.csv", index=False, float_format="%.5g")
