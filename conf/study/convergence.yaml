# @package _global_
title: Orders of convergence as h and tau fall
scheme: [grunwald, centered]
h: [0.2, 0.1, 0.05, 0.025, 0.0125, 0.00625, 0.003125]
walkers: 0
cases:
  # Table I's equations
  - {alpha: 2, theta: 0, beta: [1, 0.75, 0.5]}
  - {alpha: 1.75, theta: [0, -0.25], beta: 1}
  - {alpha: 1.5, theta: [0, -0.5], beta: [1, 0.5]}
  # Beyond the table
  - {alpha: 1.75, theta: 0, beta: 0.75}
  - {alpha: 1, theta: 0, beta: [1, 0.5]}
  - {alpha: 1, theta: 0.5, beta: 0.8}
  - {alpha: 0.75, theta: 0.25, beta: 0.75}
  - {alpha: 0.6, theta: 0.3, beta: 0.5}
