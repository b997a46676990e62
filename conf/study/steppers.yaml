# @package _global_
title: Steppers and stencils, in tau and in h
scheme: [grunwald, centered, weighted]
initial: [point, gaussian]
width: 0.5
window: auto
walkers: 0
alpha: 1.5
theta: 0.3
beta: [0.5, 1]
cases:
  # Ladders in tau, on one coarse lattice that the explicit law can step too
  - {stepper: [explicit, implicit, l1, bdf2], h: 0.375, steps: [256, 512, 1024, 2048, 4096]}
  # Ladders in h. The explicit law must keep mu fixed, and the others take tau = h.
  - {stepper: explicit, h: "geomspace(0.1,0.0015625,7)"}
  - {stepper: [implicit, l1, bdf2], h: "geomspace(0.1,0.0015625,7)", tau_ratio: 1}
