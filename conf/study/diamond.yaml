# @package _global_
title: The Feller-Takayasu diamond
alpha: range(0.1,2.05,0.1)
skew: [-1, -0.5, 0, 0.5, 1]
beta: [0.25, 0.5, 0.75, 1]
scheme: [grunwald, centered]
h: [0.2, 0.1, 0.05, 0.025]
walkers: 10000
paths: 1
path_points: 201
