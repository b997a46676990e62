# @package _global_
# Table I of Gorenflo et al., Chemical Physics 284 (2002) 521-541.
title: The nine case studies of Gorenflo et al. (2002)
walkers: 10000
paths: 1
figures: true
cases:
  # The histograms' lattices, h_H and tau_H. Two rows as printed exceed mu_max.
  - {alpha: 2, theta: 0, beta: 1, h: 0.25, tau: 0.025}  # printed h = 0.20; section 4.1 has 0.25
  - {alpha: 1.75, theta: 0, beta: 1, h: 0.33, tau: 0.02}
  - {alpha: 1.75, theta: -0.25, beta: 1, h: 0.33, tau: 0.02}
  - {alpha: 1.5, theta: 0, beta: 1, h: 0.2, tau: 0.01}
  - {alpha: 1.5, theta: -0.5, beta: 1, h: 0.2, tau: 0.01}
  - {alpha: 2, theta: 0, beta: 0.75, h: 0.25, tau: 0.005}
  - {alpha: 2, theta: 0, beta: 0.5, h: 0.5, tau: 0.0025}  # printed tau = 0.025
  - {alpha: 1.5, theta: 0, beta: 0.5, h: 0.5, tau: 0.005}
  - {alpha: 1.5, theta: -0.5, beta: 0.5, h: 0.5, tau: 0.005}
  # The sample paths' lattices, h_S and tau_S: 500 steps.
  - {alpha: 2, theta: 0, beta: 1, h: 0.07, tau: 0.002}
  - {alpha: 1.75, theta: 0, beta: 1, h: 0.047, tau: 0.002}
  - {alpha: 1.75, theta: -0.25, beta: 1, h: 0.045, tau: 0.002}
  - {alpha: 1.5, theta: 0, beta: 1, h: 0.03, tau: 0.002}
  - {alpha: 1.5, theta: -0.5, beta: 1, h: 0.024, tau: 0.002}
  - {alpha: 2, theta: 0, beta: 0.75, h: 0.17, tau: 0.002}
  - {alpha: 2, theta: 0, beta: 0.5, h: 0.47, tau: 0.002}
  - {alpha: 1.5, theta: 0, beta: 0.5, h: 0.38, tau: 0.002}
  - {alpha: 1.5, theta: -0.5, beta: 0.5, h: 0.3, tau: 0.002}
