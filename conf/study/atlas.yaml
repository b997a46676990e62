# @package _global_
title: Orders of convergence over the Feller-Takayasu diamond
alpha: range(0.1,2.05,0.1)
skew: [-1, -0.5, 0, 0.5, 1]
beta: [0.25, 0.5, 0.75, 1]
scheme: [grunwald, centered]
resolution: geomspace(1e-1,1e-9,9)
window: auto
walkers: 0
