# Every key and its default. docs/config.md explains them.
defaults:
  - _self_
  - study: null
  - cluster: local

title: null

# Axes: a value, a list, a,b,c or range(start,stop,step). Their product is the sweep.
alpha: null
theta: 0
skew: null
beta: 1
scheme: grunwald
h: 0.1
t: 1
mu_fraction: 0.8
steps: null
tau: null
seed: 0
cases: null

# What to record
walkers: 10000
paths: 0
path_points: 1001
times: null
window: 5

# How to run
out: null
chunk: null
fail_fast: false
recheck: true
figures: false
budget:
  cpu_hours: 10
  disk_gb: 50
  cases: 100000
