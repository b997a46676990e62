defaults:
  - slurm
  - _self_

kind: lsf
