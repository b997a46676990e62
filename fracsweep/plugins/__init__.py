"""Users' code: loading it, reading what it is, and carrying it to the workers."""
