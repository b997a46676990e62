kind: slurm
workers: 4
cores: 1  # workers in one job
memory: 2GB  # for one job; null leaves the request out
walltime: "01:00:00"
queue: null
account: null
interface: null  # the network that the scheduler listens on, such as ib0
host: null  # or its address
tls: true
log_directory: null
prologue: []  # shell lines and directives: accepted on the command line, never from a study file
directives: []
wait: 86400
dashboard: false  # true, or a port on 127.0.0.1
