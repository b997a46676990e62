kind: external
address: null
scheduler_file: null
tls_ca_file: null
tls_cert: null
tls_key: null
wait: 300  # seconds without any worker before the run stops
