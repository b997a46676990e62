# @package _global_
title: Exit times and sides over the Feller-Takayasu diamond
alpha: range(0.2,2.05,0.2)
skew: [-1, -0.5, 0, 0.5, 1]
scheme: [grunwald, centered]
start: 0.25
left_wall: -1
right_wall: 1
t: 20  # by then every walker has left
h: geomspace(1/8,1/256,6)
walkers: 2000
