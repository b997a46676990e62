kind: local
workers: null  # one for each core
wait: 300  # seconds without any worker before the run stops
dashboard: false  # true, or a port on 127.0.0.1
