kind: local
workers: null  # one for each core
