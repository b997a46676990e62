"""How often the uncertainty holds on ladders it was not tuned on: writes results/calibration/."""

from pathlib import Path

import numpy as np
import pandas as pd

import fracsweep as fs

rng, cases = np.random.default_rng(20261221), []
for i in range(200):
    ladder = {
        "alpha": round(rng.uniform(0.1, 2), 3),
        "beta": round(rng.uniform(0.1, 1), 3) if i % 5 else 1,
        "skew": round(np.random.default_rng(i).uniform(-1, 1), 2),
        "scheme": ["grunwald", "centered"][i % 2],
    }
    cases += [ladder | {"resolution": 10.0**-k} for k in range(1, 10)]
ds = fs.run(cases=cases, window="auto", walkers=0, out="results/calibration.zarr")

rows = []
for finest in (1e-4, 1e-5, 1e-7, 1e-9):
    orders = fs.table(fs.convergence(ds.isel(case=(ds.resolution > finest / 2).values)))
    quoted = orders[orders.order.notna()]
    miss = (quoted.order - quoted.expected_order).abs()
    rows.append(
        {
            "finest_resolution": finest,
            "ladders": len(orders),
            "quoted": len(quoted),
            "within_0.02": (miss <= 0.02).mean(),
            "within_twice_uncertainty": (miss <= 2 * quoted.uncertainty).mean(),
            "median_uncertainty": quoted.uncertainty.median(),
        }
    )
folder = Path("results/calibration")
folder.mkdir(exist_ok=True)
pd.DataFrame(rows).to_csv(folder / "shares.csv", index=False, float_format="%.3g")
